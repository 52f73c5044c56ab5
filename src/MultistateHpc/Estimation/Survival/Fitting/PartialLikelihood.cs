using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>
/// Cox's log partial likelihood: the sum of the parts of some baselines, which may share coefficients. A coefficient
/// whose column adds nothing to the earlier ones, within every risk set, is held at 0. For one thread.
/// </summary>
internal sealed class PartialLikelihood : INewtonProblem
{
    // Added to the information for each event, so that a direction of recession never stops the fit.
    private const double Ridge = 1e-12;

    // The information for each event below which a standardised column is constant but for rounding.
    private const double NoInformation = 1e-10;

    private readonly int size;
    private readonly RankRevealingCholesky atZero;

    /// <summary>Starts with every coefficient at 0.</summary>
    public PartialLikelihood(RiskSums[] parts, int size)
    {
        (Parts, this.size) = (parts, size);
        (Score, Information) = (new double[size], new double[size * size]);
        double value = Sum(new double[size]);
        Events = parts.Sum(part => part.Events);
        atZero = new(Information, size, floor: NoInformation * Events);
        NullValue = Invert(value);
    }

    public RiskSums[] Parts { get; }

    /// <summary>The total weight of the events.</summary>
    public double Events { get; }

    /// <summary>The value with every coefficient at 0.</summary>
    public double NullValue { get; }

    /// <summary>The number of coefficients that are not held.</summary>
    public int Rank => size - atZero.Aliased;

    public double[] Score { get; }

    public double[] Information { get; }

    /// <summary>The inverse of the information at the last point; zeros if rounding has spoilt it.</summary>
    public double[] Covariance { get; private set; } = [];

    /// <summary>The directions along which it does not change.</summary>
    public List<double[]> FlatDirections() => atZero.FlatDirections();

    /// <summary>The log partial likelihood; NaN where it overflows, or the information is spoilt.</summary>
    public double Evaluate(double[] point) => Invert(Sum(point));

    public double Reach(double[] step)
    {
        double reach = 0;
        foreach (RiskSums part in Parts)
        {
            double[] own = part.Sets.Own(step);
            for (int row = 0; row < part.Risks.Length; row++)
            {
                reach = double.MaxNative(reach, Math.Abs(Vectors.Dot(own, part.Sets.Row(row))));
            }
        }

        return reach;
    }

    public bool Diverges(double[] point, double reach, double decrement) => InfiniteEstimates.Recedes(reach, decrement);

    private double Sum(double[] point)
    {
        Array.Clear(Score);
        Array.Clear(Information);
        double value = 0;
        foreach (RiskSums part in Parts)
        {
            RiskSets sets = part.Sets;
            value += part.Evaluate(sets.Own(point));
            sets.AddTo(Score, 1, part.Score);
            for (int j = 0; j < sets.Width; j++)
            {
                Span<double> row = Information.AsSpan(sets.Coefficients[j] * size, size);
                sets.AddTo(row, 1, part.Information.AsSpan(j * sets.Width, sets.Width));
            }
        }

        return value;
    }

    private double Invert(double value)
    {
        for (int j = 0; j < size; j++)
        {
            ref double diagonal = ref Information[j * (size + 1)];
            diagonal = atZero.IsAliased(j) ? 0 : diagonal + (Ridge * Math.Max(Events, 1));
        }

        var factor = new RankRevealingCholesky(Information, size, atZero, tolerance: 0);
        bool isSound = factor.Aliased == atZero.Aliased;
        Covariance = isSound ? factor.Inverse() : new double[size * size];
        return double.IsFinite(value) && isSound ? value : double.NaN;
    }
}
