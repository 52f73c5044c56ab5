using MultistateHpc.Compute;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Ordinal.Fitting;

/// <summary>The bootstrap of one fit. With no resamples it changes nothing.</summary>
internal sealed class Resampling(Resampler resampler, int resamples, ComputeContext compute)
{
    /// <summary>Some rows with the bootstrap's standard errors and intervals.</summary>
    /// <param name="rows">The estimates from the sample itself.</param>
    /// <param name="subjects">How many can be drawn.</param>
    /// <param name="level">The coverage of the intervals.</param>
    /// <param name="refit">A value for each row, NaN where there is none, from each subject's count.</param>
    /// <returns>The rows, and for each the number of resamples that were left out.</returns>
    public (Estimate[] Rows, int[] Failed) Apply(
        Estimate[] rows, int subjects, double level, Func<double[], double[]> refit)
    {
        int[] failed = new int[rows.Length];
        if (resamples == 0 || !Array.Exists(rows, row => row.Status == FitStatus.Converged))
        {
            return (rows, failed);
        }

        BootstrapDraws draws =
            Bootstrap.Run(new(resamples, subjects, resampler), rows.Length, compute, () => new Refitter(refit));
        Estimate[] result = [.. rows];
        foreach ((int k, Estimate row) in rows.Index().Where(pair => pair.Item.Status == FitStatus.Converged))
        {
            (result[k], failed[k]) = (draws.Percentile(k, row.Of, row.Value, level), draws.Failed(k));
        }

        return (result, failed);
    }

    public string[] Warn(int[] failed) => resamples > 0 && failed.Max() is > 0 and int max
        ? [$"Up to {max} of {resamples} resamples had no estimate and were left out, so intervals may be too narrow."]
        : [];
}
