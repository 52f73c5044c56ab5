using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation;

/// <summary>What the resamples of a bootstrap gave: a row of values for each, NaN where it had no estimate.</summary>
internal sealed class BootstrapDraws(int resamples, int width)
{
    private readonly double[] values = new double[checked(resamples * width)];

    public int Resamples => resamples;

    /// <summary>One resample's values.</summary>
    public Span<double> this[int resample] => Rows(resample, 1);

    /// <summary>The values of some resamples in a row. Threads may write different resamples at once.</summary>
    public Span<double> Rows(int first, int count) => values.AsSpan(first * width, count * width);

    /// <summary>How many resamples lack any of some values.</summary>
    public int Failed(params int[] columns) =>
        Enumerable.Range(0, resamples).Count(b => Array.Exists(columns, k => double.IsNaN(values[(b * width) + k])));

    /// <summary>An estimate with the standard error and percentile interval of the resamples that have it.</summary>
    public Estimate Percentile(int column, Estimand of, double value, double level) => Bootstrap.Percentile(
        of, value, Enumerable.Range(0, resamples).Select(b => values[(b * width) + column]), level);

    public double[] Covariance() => Covariance(0, width);

    /// <summary>
    /// The covariance of some columns, by Welford's updates, in the resamples that have them all; NaN with under two.
    /// </summary>
    public double[] Covariance(int first, int columns)
    {
        double[] mean = new double[columns], gap = new double[columns], sums = new double[columns * columns];
        int count = 0;
        for (int resample = 0; resample < resamples; resample++)
        {
            if (this[resample].Slice(first, columns) is var own && !own.Contains(double.NaN))
            {
                count++;
                own.CopyTo(gap);
                Vectors.AddScaled(gap, -1, mean);
                Vectors.AddScaled(mean, 1.0 / count, gap);
                Vectors.AddOuter(sums, (count - 1.0) / count, gap);
            }
        }

        double divisor = count > 1 ? count - 1 : double.NaN;
        return Array.ConvertAll(sums, sum => sum / divisor);
    }

    /// <summary>
    /// How many standard errors a band needs to hold some estimates all at once: the quantile of each resample's
    /// largest standardised distance from them, and never less than the pointwise number.
    /// </summary>
    public double BandWidth((int Column, double Value, double StdError)[] estimates, double level)
    {
        List<double> largest = new(resamples);
        for (int resample = 0; resample < resamples; resample++)
        {
            double own = double.NaN;
            foreach ((int column, double value, double stdError) in estimates)
            {
                own = double.MaxNumber(own, Math.Abs(values[(resample * width) + column] - value) / stdError);
            }

            largest.AddRange(double.IsNaN(own) ? [] : [own]);
        }

        return Math.Max(Bootstrap.Quantile([.. largest.Order()], level), Estimate.Critical(level));
    }
}
