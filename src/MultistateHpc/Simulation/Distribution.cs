using System.Collections.Concurrent;
using MultistateHpc.Kernels.Simulation;
using MultistateHpc.Numerics;

namespace MultistateHpc.Simulation;

/// <summary>The distribution of one number.</summary>
internal abstract record Distribution
{
    /// <summary>The value with a share u of the distribution below it, for u strictly between 0 and 1.</summary>
    public abstract double Quantile(double u);

    /// <summary>The least value that it can give.</summary>
    public double Lowest => this is Discrete some ? some.Values.Min() : Quantile(1e-300);

    /// <summary>The probability of x or less.</summary>
    public abstract double Cdf(double x);

    /// <summary>The nodes of a quadrature rule of about so many points, with weights that add up to 1.</summary>
    public abstract IEnumerable<(double Value, double Weight)> Nodes(int points);

    /// <summary>The form in which kernels draw from it.</summary>
    public abstract (DistributionKind Kind, double[] Constants) Encode();

    protected static IEnumerable<(double Value, double Weight)> Legendre(double from, double to, int points)
    {
        GaussRule rule = GaussRule.Legendre(points);
        return rule.Nodes.Zip(rule.Weights, (node, weight) => (from + ((to - from) * node), (to - from) * weight));
    }
}

/// <summary>Some values and their probabilities, which add up to 1.</summary>
internal sealed record Discrete(double[] Values, double[] Probabilities) : Distribution
{
    public static Discrete Constant(double value) => new([value], [1]);

    /// <summary>Probabilities in proportion to some weights.</summary>
    public static Discrete Weighted(double[] values, double[] weights)
    {
        double total = weights.Sum();
        return new(values, [.. weights.Select(weight => weight / total)]);
    }

    public override double Quantile(double u)
    {
        int k = 0;
        while (k < Values.Length - 1 && u >= Probabilities[k])
        {
            u -= Probabilities[k++];
        }

        return Values[k];
    }

    public override double Cdf(double x) => Probabilities.Where((_, k) => Values[k] <= x).Sum();

    public override IEnumerable<(double Value, double Weight)> Nodes(int points) =>
        Values.Zip(Probabilities).Where(node => node.Second > 0);

    public override (DistributionKind Kind, double[] Constants) Encode() =>
        (DistributionKind.Discrete, [.. Values, .. Before()]);

    /// <summary>The form of a <see cref="GuideTable"/>.</summary>
    public (DistributionKind Kind, double[] Constants) EncodeGuided()
    {
        // A search starts a little before its slot, since the slot of a number is found with rounding.
        double[] upTo = [.. Before()[1..], 2];
        int slots = GuideTable.SlotsPerValue * Values.Length;
        IEnumerable<double> guide = Enumerable.Range(0, slots)
            .Select(slot => slots - slot + (2.0 * SortedTimes.CountUpTo(upTo, (slot - 0.001) / slots)));
        return (DistributionKind.Guided, [.. guide, .. upTo.SelectMany((total, k) => (double[])[total, Values[k]])]);
    }

    private double[] Before()
    {
        double[] before = new double[Values.Length];
        for (int k = 1; k < before.Length; k++)
        {
            before[k] = before[k - 1] + Probabilities[k - 1];
        }

        return before;
    }
}

/// <summary>A density that is linear between rising breaks, and 0 outside them. Its integral is 1.</summary>
internal sealed record PiecewiseLinear(double[] Breaks, double[] Heights) : Distribution
{
    private IEnumerable<int> Segments => Enumerable.Range(0, Breaks.Length - 1);

    public static PiecewiseLinear Uniform(double from, double to) => Weighted([from, to], [1, 1]);

    /// <summary>A density in proportion to some heights.</summary>
    public static PiecewiseLinear Weighted(double[] breaks, double[] heights)
    {
        double total = new PiecewiseLinear(breaks, heights).Cdf(breaks[^1]);
        return new(breaks, [.. heights.Select(height => height / total)]);
    }

    public double Density(double x)
    {
        int k = Math.Min(Array.FindLastIndex(Breaks, start => start <= x), Breaks.Length - 2);
        return k < 0 || x > Breaks[^1] ? 0 : Heights[k] + (Slope(k) * (x - Breaks[k]));
    }

    public override double Quantile(double u)
    {
        if (Heights is [double height, double last] && height == last)
        {
            return Breaks[0] + (u / height);
        }

        int k = 0;
        while (k < Breaks.Length - 2 && u > Mass(k, Breaks[k + 1]))
        {
            u -= Mass(k, Breaks[k + 1]);
            k++;
        }

        double root = Math.Sqrt(Math.Max((Heights[k] * Heights[k]) + (2 * Slope(k) * u), 0));
        return Breaks[k] + (2 * u / (Heights[k] + root));
    }

    public override double Cdf(double x) => Segments.Sum(k => Mass(k, Math.Clamp(x, Breaks[k], Breaks[k + 1])));

    public override IEnumerable<(double Value, double Weight)> Nodes(int points) => Segments
        .SelectMany(k => Legendre(Breaks[k], Breaks[k + 1], points))
        .Select(node => (node.Value, node.Weight * Density(node.Value)));

    public override (DistributionKind Kind, double[] Constants) Encode() => Heights is [double a, double b] && a == b
        ? (DistributionKind.Uniform, [Breaks[0], Breaks[1] - Breaks[0]])
        : (DistributionKind.PiecewiseLinear,
            [.. Breaks[..^1], .. Breaks[..^1].Select(Cdf), .. Heights[..^1], .. Segments.Select(Slope)]);

    private double Slope(int k) => (Heights[k + 1] - Heights[k]) / (Breaks[k + 1] - Breaks[k]);

    private double Mass(int k, double to) => (to - Breaks[k]) * (Heights[k] + (Slope(k) * (to - Breaks[k]) / 2));
}

internal sealed record Gaussian(double Mean, double Sd) : Distribution
{
    private static readonly ConcurrentDictionary<int, (double Value, double Weight)[]> Rules = new();

    public override double Quantile(double u) => Mean + (Sd * Tails.NormalQuantile(u));

    public override double Cdf(double x) => Tails.NormalCdf((x - Mean) / Sd);

    public override IEnumerable<(double Value, double Weight)> Nodes(int points) =>
        Rules.GetOrAdd(points, Hermite).Select(node => (Mean + (Sd * node.Value), node.Weight));

    public override (DistributionKind Kind, double[] Constants) Encode() => (DistributionKind.Normal, [Mean, Sd]);

    /// <summary>The Gauss-Hermite rule, from the eigenvectors of the polynomials' recurrence.</summary>
    private static (double Value, double Weight)[] Hermite(int points)
    {
        double[] recurrence = new double[points * points];
        for (int i = 1; i < points; i++)
        {
            recurrence[(i * points) + i - 1] = Math.Sqrt(i);
        }

        return [.. SymmetricEigen.Scaled(recurrence, points, floor: 1)
            .Select(pair => (pair.Value, pair.Direction[0] * pair.Direction[0]))];
    }
}

/// <summary>The time whose cumulative hazard is Rate * x^Shape.</summary>
internal sealed record WeibullTime(double Rate, double Shape) : Distribution
{
    public override double Quantile(double u) => Math.Pow(-Elementary.Log1p(-u) / Rate, 1 / Shape);

    public override double Cdf(double x) => x <= 0 ? 0 : Elementary.Risk(Rate * Math.Pow(x, Shape));

    /// <summary>The cumulative hazard is taken as 36 s^4, which smooths the start and leaves out 2e-16.</summary>
    public override IEnumerable<(double Value, double Weight)> Nodes(int points)
    {
        (double Value, double Weight)[] nodes = [.. Legendre(0, 1, 2 * points).Select(node =>
        {
            double level = 36 * Math.Pow(node.Value, 4);
            return (Math.Pow(level / Rate, 1 / Shape), node.Weight * Math.Exp(-level) * level / node.Value);
        })];
        double total = nodes.Sum(node => node.Weight);
        return nodes.Select(node => (node.Value, node.Weight / total));
    }

    public override (DistributionKind Kind, double[] Constants) Encode() => (DistributionKind.Weibull, [Rate, Shape]);
}
