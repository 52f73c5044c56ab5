using MultistateHpc.Data;
using MultistateHpc.Designs.Panel;

namespace MultistateHpc.Designs.Prevalent;

/// <summary>What follows enrolment in a prevalent cohort. The likelihood adds the density of entry.</summary>
internal static class PrevalentLikelihoodData
{
    public static LikelihoodData Of(Sample sample)
    {
        var cohort = (PrevalentSample)sample;
        return new(cohort.Covariates.With(new(Covariates.Time, cohort.Entry)), (row, writer) =>
        {
            double entry = cohort.Entry[row];
            ulong death = cohort.Death[row];
            bool exact = death != 0 && double.IsNaN(cohort.Upper[row]);
            writer.Enter(entry, 1UL << cohort.State, row);
            writer.See(
                entry + cohort.FollowUp[row], exact ? death : writer.Graph.Transient, row,
                exact ? ObservationType.ExactEntry : ObservationType.Visit, row);
            if (death != 0 && !exact)
            {
                writer.See(entry + cohort.Upper[row], death, row, ObservationType.Visit, row);
            }
        });
    }
}
