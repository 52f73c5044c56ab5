using MultistateHpc.Data;

namespace MultistateHpc.Designs;

/// <summary>The likelihood of exactly observed stays. A gap between stays starts a new history.</summary>
internal static class FollowUpEvidence
{
    public static Evidence Of(Sample sample)
    {
        var stays = (FollowUpSample)sample;
        return new(stays.Covariates.With(new(Covariates.Time, stays.Start)), (subject, writer) =>
        {
            for (int row = stays.First[subject]; row < stays.First[subject + 1]; row++)
            {
                bool continues = row > stays.First[subject]
                    && stays.Start[row] == stays.Stop[row - 1] && stays.From[row] == End(row - 1);
                if (!continues)
                {
                    writer.Begin(Beginning.Given);
                    writer.See(new(stays.Start[row], 1UL << stays.From[row], Scheme.Visit, row, row));
                }

                writer.See(new(stays.Stop[row], 1UL << End(row), Scheme.ExactPath, row, row));
            }
        });

        int End(int row) => stays.To[row] == FollowUpSample.Censored ? stays.From[row] : stays.To[row];
    }
}
