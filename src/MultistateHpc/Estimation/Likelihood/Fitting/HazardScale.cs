using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// The parameters of one transition or wait: those that set its level, and those that multiply a column, with the
/// columns' means and covariances. Its Weibull shape, if it has one, moves the level by its log time.
/// </summary>
internal sealed record HazardScale(int[] Levels, int[] Effects, double[] Means, double[] Covariances)
{
    public int Shape { get; init; } = -1;

    public double LogTime { get; init; }

    /// <summary>The log of its crude rate.</summary>
    public double LogRate { get; init; }

    /// <summary>The column of each of the first effects. The others are slopes in time.</summary>
    public CentredColumn[] Columns { get; init; } = [];

    /// <summary>The time at which people are at risk of it, as a multiple of the typical time.</summary>
    public double AtRisk { get; init; } = 1;

    /// <summary>Added to its level and effects, where they make a log cumulative hazard, to give a log rate.</summary>
    public double Constant { get; init; }

    /// <summary>For a spline on the cumulative hazard, the power of time that it starts from.</summary>
    public double Power { get; init; } = 1;

    /// <summary>For such a spline, the products that make that power at each knot, for each group; else none.</summary>
    public Product[][] Slopes { get; init; } = [];

    /// <summary>What its effects and shape add to the log of its level, at the means and the typical time.</summary>
    public double Offset(double[] values)
    {
        double sum = Constant;
        for (int k = 0; k < Effects.Length; k++)
        {
            sum += values[Effects[k]] * Means[k];
        }

        return sum + (Shape < 0 ? 0 : (Math.Exp(values[Shape]) - 1) * LogTime);
    }

    /// <summary>
    /// The log of the hazard's mean over the rows at the time at risk, with one of its levels or with -1, and its
    /// gradient. If it cannot be above a limit, it is not worked out and has no gradient.
    /// </summary>
    public (double Value, double[]? Gradient) LogMean(int level, double[] values, double limit)
    {
        double logTime = Shape < 0 ? 0 : LogTime + Math.Log(AtRisk);
        double power = Shape < 0 ? 1 : Math.Exp(values[Shape]);
        (double centre, double reach) = (Constant + (level < 0 ? 0 : values[level]) + ((power - 1) * logTime), 0);
        for (int k = 0; k < Effects.Length; k++)
        {
            centre += values[Effects[k]] * Means[k] * (k < Columns.Length ? 1 : AtRisk);
            reach += k < Columns.Length ? Math.Abs(values[Effects[k]]) * Columns[k].Largest : 0;
        }

        if (!(centre + reach > limit))
        {
            return default;
        }

        double[] weights = new double[Columns.Length == 0 ? 1 : Math.Max(1, Columns[0].Values.Length)];
        for (int k = 0; k < Columns.Length; k++)
        {
            Vectors.AddScaled(weights.AsSpan(0, Columns[k].Values.Length), values[Effects[k]], Columns[k].Values);
        }

        double largest = weights.Max();
        foreach (ref double weight in weights.AsSpan())
        {
            weight = Math.Exp(weight - largest);
        }

        double logMean = centre + largest + Math.Log(Vectors.Normalise(weights) / weights.Length);
        double[] gradient = new double[values.Length];
        for (int k = 0; k < Effects.Length; k++)
        {
            gradient[Effects[k]] +=
                k < Columns.Length ? Means[k] + Vectors.Dot(Columns[k].Values, weights) : Means[k] * AtRisk;
        }

        if (level >= 0)
        {
            gradient[level] += 1;
        }

        if (Shape >= 0)
        {
            gradient[Shape] += power * logTime;
        }

        return (logMean, gradient);
    }
}
