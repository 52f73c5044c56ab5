using System.Collections.Concurrent;
using MultistateHpc.Compute;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation;

/// <summary>Fills in how often each subject is drawn in one resample, numbered from 0.</summary>
internal delegate void Resampler(int resample, Span<double> counts);

/// <summary>How many resamples there are, of how many subjects or clusters, and how they are drawn.</summary>
internal sealed record BootstrapPlan(int Resamples, int Units, Resampler Resampler)
{
    /// <summary>How many of them the method fits at once.</summary>
    public int Lanes { get; init; } = 1;
}

/// <summary>The bootstrap over subjects that every method shares. A resample is a set of weights.</summary>
internal static class Bootstrap
{
    /// <summary>Draws and refits every resample, for some number of values. Each thread opens a refitter.</summary>
    public static BootstrapDraws Run(BootstrapPlan plan, int width, ComputeContext compute, Func<IRefitter> open)
    {
        var draws = new BootstrapDraws(plan.Resamples, width);
        ConcurrentBag<(IRefitter Refitter, double[][] Counts)> idle = [];
        try
        {
            compute.For((plan.Resamples + plan.Lanes - 1) / plan.Lanes, batch =>
            {
                (IRefitter refitter, double[][] counts) = idle.TryTake(out var spare)
                    ? spare
                    : (open(), [.. Enumerable.Range(0, plan.Lanes).Select(_ => new double[plan.Units])]);
                try
                {
                    int first = batch * plan.Lanes, count = Math.Min(plan.Lanes, plan.Resamples - first);
                    for (int lane = 0; lane < count; lane++)
                    {
                        plan.Resampler(first + lane, counts[lane]);
                    }

                    refitter.Fit(counts.AsSpan(0, count), draws.Rows(first, count));
                }
                finally
                {
                    idle.Add((refitter, counts));
                }
            });
            return draws;
        }
        finally
        {
            Array.ForEach([.. idle], worker => worker.Refitter.Dispose());
        }
    }

    /// <summary>The same where a resample is drawn from a fitted model, by a function of its number.</summary>
    public static BootstrapDraws Parametric(int resamples, int width, ComputeContext compute, Func<int, double[]> refit)
    {
        var draws = new BootstrapDraws(resamples, width);
        compute.For(resamples, resample => refit(resample).CopyTo(draws[resample]));
        return draws;
    }

    /// <summary>Draws with replacement. A resample depends only on the key and its number.</summary>
    public static Resampler Draws(RandomKey key) => (resample, counts) =>
    {
        counts.Clear();
        for (int draw = 0; draw < counts.Length; draw += 2)
        {
            (uint a, uint b, uint c, uint d) = key.Words(resample, draw);
            counts[Pick(a, b, counts.Length)]++;
            counts[Pick(c, d, counts.Length)] += draw + 1 < counts.Length ? 1 : 0;
        }
    };

    /// <summary>The standard deviation of the resamples that gave a value; NaN with fewer than two.</summary>
    public static double StandardDeviation(IEnumerable<double> values) =>
        MathNet.Numerics.Statistics.Statistics.StandardDeviation(values.Where(double.IsFinite));

    /// <summary>An estimate with the bootstrap's standard error and percentile interval.</summary>
    public static Estimate Percentile(Estimand of, double value, IEnumerable<double> values, double level)
    {
        double[] sorted = [.. values.Where(double.IsFinite).Order()];
        return Estimate.Wald(of, value, StandardDeviation(sorted), level) with
        {
            Low = Quantile(sorted, (1 - level) / 2),
            High = Quantile(sorted, (1 + level) / 2),
        };
    }

    /// <summary>
    /// Order statistic (B + 1) p of B sorted resamples, interpolated, and held to the first and last. One more draw
    /// falls below it with probability p, whereas the usual sample quantile lies nearer the middle and undercovers.
    /// </summary>
    public static double Quantile(ReadOnlySpan<double> sorted, double p) => Vectors.Quantile(
        sorted, sorted.Length < 2 ? 0 : Math.Clamp((((sorted.Length + 1) * p) - 1) / (sorted.Length - 1), 0, 1));

    /// <summary>A warning if (B + 1) p is below 1 for an interval's lower end, so that no resample is there.</summary>
    public static IEnumerable<string> Doubts(int resamples, double level)
    {
        double needed = Math.Ceiling((2 / (1 - level)) - 1 - 1e-6);
        if (resamples > 0 && resamples < needed)
        {
            yield return $"{resamples} resamples are too few for {100 * level:0.####}% intervals, which will cover "
                + $"less than that. 'bootstrap' needs at least {needed}; {(25 * (needed + 1)) - 1} is usual.";
        }
    }

    private static int Pick(uint high, uint low, int count) =>
        (int)Math.BigMul(((ulong)high << 32) | low, (ulong)count, out _);
}
