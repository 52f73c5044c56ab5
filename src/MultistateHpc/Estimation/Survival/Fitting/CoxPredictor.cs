using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>Answers a 'predict' from a Cox fit: each group's values and contrasts, with intervals.</summary>
internal sealed class CoxPredictor(CoxHazards hazards, PredictionRequest request, Variance variance, double level)
{
    /// <summary>How closely two averages over the population agree, which is far within any standard error.</summary>
    private const double Tolerance = 1e-5;

    /// <summary>How far a probability may stray from its range by rounding.</summary>
    private const double Rounding = 1e-9;

    private readonly CoxUncertainty uncertainty = new(hazards, variance == Variance.Robust);

    /// <summary>Whether some product passed through a probability below 0.</summary>
    public bool WentNegative { get; private set; }

    /// <summary>Whether some row's standard error is that of <see cref="AalenRecursion"/>.</summary>
    public bool UsedRecursion { get; private set; }

    /// <summary>Every cell of a group, and the error that the average over the population may have.</summary>
    public (CellEstimate[] Cells, double Error) Estimate(ProfileGroup group)
    {
        int rules = group.Members.Max(member => member.Rules);
        Refined<double[]>? refined = rules == 1 ? null : PopulationQuadrature.Converge(
            [.. Enumerable.Range(0, rules)], rule => Values(Profiles(group, rule)), group.Distance, Tolerance);
        CoxProfile[] profiles = Profiles(group, refined?.Values.Count - 1 ?? 0);

        // Row by row, so that only one gradient for each member is held at a time.
        Dictionary<GroupCell, CellEstimate> cells = [];
        foreach (PredictionEntry entry in request.Entries)
        {
            Linearised? reference = null;
            foreach ((int member, CoxProfile profile) in profiles.Index())
            {
                Linearised own = Predict(profile, entry);
                double? recursion = variance == Variance.Model && own.Gradient is not null
                    ? profile.AalenVariance(entry)
                    : null;
                Add(new(member, entry, null), own, recursion);
                foreach (ContrastScale scale in reference is null ? [] : Enum.GetValues<ContrastScale>())
                {
                    Add(new(member, entry, scale), Contrast(reference!, own, scale), null);
                }

                reference ??= own;
            }
        }

        if (profiles.Any(profile => profile.LowestProbability < -Rounding))
        {
            WentNegative = true;
        }

        return ([.. group.Cells.Select(cell => cells[cell])], refined?.Error ?? 0);

        void Add(GroupCell cell, Linearised found, double? recursion)
        {
            if (recursion is not null)
            {
                UsedRecursion = true;
            }

            cells[cell] = new(found.Value, Interval(found, recursion, cell.Range), found.Estimability);
        }
    }

    private static Linearised Contrast(Linearised first, Linearised other, ContrastScale scale)
    {
        if (first.Gradient is null || other.Gradient is null)
        {
            return first.Gradient is null ? first : other;
        }

        double ratio = first.Value > 0 && other.Value >= 0 ? other.Value / first.Value : double.NaN;
        (double value, double own, double against) = scale == ContrastScale.Ratio
            ? (ratio, 1 / first.Value, ratio / first.Value)
            : (other.Value - first.Value, 1, 1);
        double[] gradient = new double[first.Gradient.Length];
        Numerics.Vectors.AddScaled(gradient, own, other.Gradient);
        Numerics.Vectors.AddScaled(gradient, -against, first.Gradient);
        return new(value, gradient, Estimability.Sound);
    }

    private CoxProfile[] Profiles(ProfileGroup group, int rule) =>
        [.. group.Members.Select(member => new CoxProfile(hazards, member.At(rule).Quadrature, request.Plans))];

    private double[] Values(CoxProfile[] profiles) => [.. profiles.SelectMany(
        _ => request.Entries, (profile, entry) => profile.IsFollowed(entry) ? profile.Value(entry, null) : double.NaN)];

    private Linearised Predict(CoxProfile profile, PredictionEntry entry)
    {
        if (!profile.IsFollowed(entry))
        {
            return new(0, null, Estimability.NotFollowed);
        }

        double[] gradient = new double[hazards.GradientLength];
        double value = profile.Value(entry, gradient);
        double bounded = entry.Quantity.Range switch
        {
            ValueRange.Probability => Math.Clamp(value, 0, 1),
            ValueRange.Positive => Math.Max(value, 0),
            _ => value,
        };
        Estimability estimability =
            uncertainty.EstimabilityOf(value, gradient) is var own && own != Estimability.Sound ? own
            : Math.Abs(value - bounded) > Rounding ? Estimability.OutOfRange
            : Estimability.Sound;
        return estimability == Estimability.Sound ? new(bounded, gradient, estimability) : new(0, null, estimability);
    }

    private IntervalEstimate Interval(Linearised found, double? recursion, ValueRange range)
    {
        if (found.Gradient is null)
        {
            return IntervalEstimate.None;
        }

        double square = recursion ?? uncertainty.Variance(found.Gradient);
        return IntervalEstimate.Normal(
            found.Value, Math.Sqrt(square > -Rounding * Rounding ? Math.Max(square, 0) : double.NaN), range, level);
    }

    /// <summary>A value and its gradient; or, with no gradient, why there is no value.</summary>
    private sealed record Linearised(double Value, double[]? Gradient, Estimability Estimability);
}
