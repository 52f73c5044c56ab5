using MultistateHpc.Compute;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Prediction;

/// <summary>What parameters without an estimate do to a prediction.</summary>
internal enum Estimability
{
    Sound,
    NoInterval,
    Unbounded,
    NotIdentified,

    /// <summary>It needs a step function at a time, or in a stratum, of which the data say nothing.</summary>
    NotFollowed,

    /// <summary>The steps of a fitted hazard take it out of its range.</summary>
    OutOfRange,
}

/// <summary>Carries the uncertainty of a fit's parameters over to any functions of them.</summary>
internal sealed class PredictionUncertainty(FittedModel fit, double level, ComputeContext compute)
{
    private const double Step = 1e-3;

    // Columns whose outer products add up to the covariance. Tied parameters move together along each.
    private readonly double[][] directions = Factor(fit.Covariance ?? [], fit.Values.Length);

    /// <summary>
    /// How far each function can be trusted. A rate of 0 on a boundary does most functions no harm. But one may run
    /// off with the parameters, or rest on the sum of two that run opposite ways, whose variance is not known.
    /// </summary>
    public Estimability[] Standings(Func<double[], double[]> functions, double[] values)
    {
        var standings = new Estimability[values.Length];
        foreach (int parameter in fit.OnBoundary)
        {
            Mark([parameter], 1e-6, Estimability.NoInterval);
        }

        Mark(fit.OnBoundary, 1e-6, Estimability.Unbounded);
        foreach (int parameter in fit.NotIdentified)
        {
            Mark([parameter], 1e-10, Estimability.NotIdentified);
        }

        return standings;

        void Mark(IReadOnlyList<int> parameters, double tolerance, Estimability estimability)
        {
            double[] moved = [.. fit.Values];
            foreach (int j in parameters)
            {
                double step = fit.Model.Parameters[j].Role == ParameterRole.PerTime ? 1e-3 : 0.1;
                moved[j] += double.CopySign(step, moved[j]);
            }

            foreach ((int i, double value) in (parameters.Count == 0 ? [] : functions(moved)).Index())
            {
                bool same = Math.Abs(value - values[i]) <= tolerance * ((100 * Math.Abs(values[i])) + 0.01);
                standings[i] = same ? standings[i] : estimability;
            }
        }
    }

    /// <summary>The delta method, by central differences along each direction.</summary>
    public IntervalEstimate[] Delta(Func<double[], double[]> functions, double[] values, ValueRange[] ranges)
    {
        double[][] derivatives = new double[directions.Length][];
        compute.For(directions.Length, k =>
        {
            double step = Step / Math.Max(1, directions[k].Max(Math.Abs));
            double[] above = functions(Moved(directions[k], step));
            double[] below = functions(Moved(directions[k], -step));
            derivatives[k] = [.. above.Zip(below, (high, low) => (high - low) / (2 * step))];
        });
        return [.. values.Select((value, i) =>
            IntervalEstimate.Normal(value, Math.Sqrt(derivatives.Sum(one => one[i] * one[i])), ranges[i], level))];
    }

    /// <summary>The spread and percentiles of the functions over normal draws of the parameters.</summary>
    public IntervalEstimate[] Draws(Func<double[], double[]> functions, int count, RandomKey key)
    {
        double[][] drawn = new double[count][];
        compute.For(count, draw =>
        {
            double[] parameters = [.. fit.Values];
            for (int k = 0; k < directions.Length; k++)
            {
                double normal = Tails.NormalQuantile(key.Uniform(draw, k));
                Vectors.AddScaled(parameters, normal, directions[k]);
            }

            drawn[draw] = functions(parameters);
        });
        return [.. drawn[0].Select((_, i) => Percentiles([.. drawn.Select(draw => draw[i]).Order()]))];
    }

    /// <summary>A Cholesky factor that passes over parameters with no variance of their own.</summary>
    private static double[][] Factor(double[] covariance, int n) =>
        covariance.Length == 0 ? [] : new RankRevealingCholesky(covariance, n, tolerance: 1e-13).Columns();

    private double[] Moved(double[] direction, double step) =>
        [.. fit.Values.Select((x, j) => x + (step * direction[j]))];

    /// <summary>A draw with no finite value is an extreme one, so leaving it out would shorten the interval.</summary>
    private IntervalEstimate Percentiles(double[] sorted) => sorted.All(double.IsFinite)
        ? new(
            MathNet.Numerics.Statistics.ArrayStatistics.StandardDeviation(sorted),
            Vectors.Quantile(sorted, (1 - level) / 2),
            Vectors.Quantile(sorted, (1 + level) / 2))
        : IntervalEstimate.None;
}
