using MultistateHpc.Data;
using MultistateHpc.Designs.Panel;

namespace MultistateHpc.Designs.FollowUp;

/// <summary>The likelihood of exactly observed stays. A gap between stays starts a new history.</summary>
internal static class FollowUpLikelihoodData
{
    public static LikelihoodData Of(Sample sample)
    {
        var sojourns = (FollowUpSample)sample;
        return new(sojourns.Covariates.With(new(Covariates.Time, sojourns.Start)), (subject, writer) =>
        {
            for (int row = sojourns.First[subject]; row < sojourns.First[subject + 1]; row++)
            {
                bool continues = row > sojourns.First[subject]
                    && sojourns.Start[row] == sojourns.Stop[row - 1] && sojourns.From[row] == End(row - 1);
                if (!continues)
                {
                    writer.Enter(sojourns.Start[row], 1UL << sojourns.From[row], row);
                }

                writer.See(sojourns.Stop[row], 1UL << End(row), row, ObservationType.ExactPath, row);
            }
        });

        int End(int row) => sojourns.To[row] == FollowUpSample.Censored ? sojourns.From[row] : sojourns.To[row];
    }
}
