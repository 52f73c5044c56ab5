using MultistateHpc.Data;

namespace MultistateHpc.Designs;

/// <summary>What follows enrolment in a prevalent cohort. The likelihood adds the density of entry.</summary>
internal static class PrevalentEvidence
{
    public static Evidence Of(Sample sample)
    {
        var cohort = (PrevalentSample)sample;
        return new(cohort.Covariates.With(new(Covariates.Time, cohort.Entry)), (row, writer) =>
        {
            double entry = cohort.Entry[row];
            ulong death = cohort.Death[row];
            bool exact = death != 0 && double.IsNaN(cohort.Upper[row]);
            writer.Begin(Beginning.Given);
            writer.See(new(entry, 1UL << cohort.State, Scheme.Visit, row, row));
            writer.See(exact
                ? new(entry + cohort.FollowUp[row], death, Scheme.ExactEntry, row, row)
                : new(entry + cohort.FollowUp[row], writer.Graph.Live, Scheme.Visit, row, row));
            if (death != 0 && !exact)
            {
                writer.See(new(entry + cohort.Upper[row], death, Scheme.Visit, row, row));
            }
        });
    }
}
