using MathNet.Numerics;
using MultistateHpc.Compute;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Prediction;

/// <summary>A standard error and an interval.</summary>
internal readonly record struct Spread(double StdError, double Low, double High)
{
    public static Spread None { get; } = new(double.NaN, double.NaN, double.NaN);
}

/// <summary>Carries the uncertainty of a fit's parameters over to any functions of them.</summary>
internal sealed class Uncertainty(FittedModel fit, double level, ComputeContext compute)
{
    private const double Step = 1e-3;

    // Columns whose outer products add up to the covariance. Tied parameters move together along each.
    private readonly double[][] directions = Factor(fit.Covariance ?? [], fit.Values.Length);

    /// <summary>Which of the functions change with a parameter that is not identified.</summary>
    public bool[] Undetermined(Func<double[], double[]> functions, double[] values)
    {
        bool[] open = new bool[values.Length];
        foreach (int parameter in fit.NotIdentified)
        {
            double[] moved = [.. fit.Values];
            moved[parameter] += fit.Model.Parameters[parameter].Role == Models.ParameterRole.PerTime ? 1e-3 : 0.1;
            foreach ((int i, double value) in functions(moved).Index())
            {
                open[i] |= !(Math.Abs(value - values[i]) <= (1e-8 * Math.Abs(values[i])) + 1e-14);
            }
        }

        return open;
    }

    /// <summary>The delta method, by central differences along each direction.</summary>
    public Spread[] Delta(Func<double[], double[]> functions, double[] values, ValueRange[] ranges)
    {
        double[][] slopes = new double[directions.Length][];
        compute.For(directions.Length, k =>
        {
            double step = Step / Math.Max(1, directions[k].Max(Math.Abs));
            double[] above = functions(Moved(directions[k], step));
            slopes[k] = [.. functions(Moved(directions[k], -step)).Select((below, i) => (above[i] - below) / (2 * step))];
        });
        return [.. values.Select((value, i) =>
            Interval(value, Math.Sqrt(slopes.Sum(slope => slope[i] * slope[i])), ranges[i]))];
    }

    /// <summary>The spread and percentiles of the functions over normal draws of the parameters.</summary>
    public Spread[] Draws(Func<double[], double[]> functions, int count, RandomKey key)
    {
        double[][] drawn = new double[count][];
        compute.For(count, draw =>
        {
            double[] parameters = [.. fit.Values];
            for (int k = 0; k < directions.Length; k++)
            {
                double normal = -Constants.Sqrt2 * SpecialFunctions.ErfcInv(2 * key.Uniform(draw, k));
                Vectors.AddScaled(parameters, normal, directions[k]);
            }

            drawn[draw] = functions(parameters);
        });
        return [.. drawn[0].Select((_, i) => Percentiles([.. drawn.Select(draw => draw[i]).Order()]))];
    }

    /// <summary>A Cholesky factor that passes over parameters with no variance of their own.</summary>
    private static double[][] Factor(double[] covariance, int n)
    {
        List<double[]> columns = [];
        for (int j = 0; j < n && covariance.Length > 0; j++)
        {
            double[] column = covariance[(j * n)..((j + 1) * n)];
            foreach (double[] earlier in columns)
            {
                Vectors.AddScaled(column, -earlier[j], earlier);
            }

            if (column[j] > 1e-13 * covariance[(j * n) + j])
            {
                double root = Math.Sqrt(column[j]);
                columns.Add([.. column.Select(entry => entry / root)]);
            }
        }

        return [.. columns];
    }

    private double[] Moved(double[] direction, double step) => [.. fit.Values.Select((x, j) => x + (step * direction[j]))];

    /// <summary>Symmetric on the logit scale for a probability, and on the log scale for what is positive.</summary>
    private Spread Interval(double value, double error, ValueRange range)
    {
        if (!double.IsFinite(error))
        {
            return Spread.None;
        }

        double reach = Estimate.Critical(level) * error;
        if (range == ValueRange.Any)
        {
            return new(error, value - reach, value + reach);
        }

        if (value <= 0 || (range == ValueRange.Probability && value > 1 - 1e-12))
        {
            return new(error, value, value);
        }

        if (range == ValueRange.Positive)
        {
            double high = value * Math.Exp(reach / value);
            return new(error, value * Math.Exp(-reach / value), double.IsFinite(high) ? high : double.NaN);
        }

        double factor = Math.Exp(reach / (value * (1 - value)));
        return new(error, value / (value + ((1 - value) * factor)), value / (value + ((1 - value) / factor)));
    }

    /// <summary>A draw with no finite value would be an extreme one, so leaving it out would shorten the interval.</summary>
    private Spread Percentiles(double[] sorted) => sorted.All(double.IsFinite)
        ? new(
            MathNet.Numerics.Statistics.ArrayStatistics.StandardDeviation(sorted),
            Vectors.Quantile(sorted, (1 - level) / 2),
            Vectors.Quantile(sorted, (1 + level) / 2))
        : Spread.None;
}
