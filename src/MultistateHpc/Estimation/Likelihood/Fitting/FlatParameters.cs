using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// Tells apart the parameters that move along a flat direction of the likelihood. The rank of the scores' outer
/// product at a generic point tests identifiability: a direction that no subject's score has, even there, is one that
/// the data cannot determine. Any other is flat because it leads to infinity.
/// </summary>
internal static class FlatParameters
{
    /// <summary>The distance of the generic point from the start, which may have rates that are equal.</summary>
    private const double Jitter = 0.3;

    /// <summary>An eigenvalue of the scaled outer product that is only rounding.</summary>
    private const double RankTolerance = 1e-12;

    /// <summary>A fall of the profile log-likelihood, along a supposed ridge, that shows it to be none.</summary>
    private const double RidgeFall = 1e-4;

    /// <summary>A parameter this far from the generic point may have been driven there, and not have drifted.</summary>
    private const double Far = 5;

    /// <summary>
    /// Gives a maximum its statuses, from its flat directions and the parameters that a bound has stopped. The last
    /// argument maximises with one parameter held.
    /// </summary>
    public static Maximum Classify(
        Maximum maximum, IReadOnlyList<double[]> directions, bool[] stopped, LikelihoodModel model,
        ScaledObjective objective, Func<double[], int, (double Value, double[] Values)> profile)
    {
        (Reparameterisation coordinates, int count) = (objective.Coordinates, maximum.Values.Length);
        bool[] flat = InformationDecomposition.Moving(
            coordinates.Jacobian(maximum.Values, bounded: false), count, directions);
        double[] genericPoint = [.. Enumerable.Range(1, objective.Count).Select(k => Jitter * Math.Sin(k))];
        double[] genericValues = coordinates.ValuesAt(genericPoint);
        List<double[]> nullSpace =
            directions.Count == 0 ? [] : NullSpace(objective.OuterProduct(genericPoint), objective.Count);
        bool[] open = InformationDecomposition.Moving(coordinates.Jacobian(genericValues), count, nullSpace);

        // A ridge can end at a boundary, where the rest of it looks determined. With very few subjects scores lack
        // directions too, and then there is no ridge. Holding the flat parameter inside shows which it is.
        int end = Enumerable.Range(0, count).FirstOrDefault(i => open[i] && flat[i], -1);
        bool doubtful = open.Where((isOpen, i) => isOpen && !flat[i]).Any()
            || (end >= 0 && Math.Abs(maximum.Values[end] - genericValues[end]) > Far);
        if (end < 0 || (doubtful && !(profile(genericValues, end).Value > maximum.LogLikelihood - RidgeFall)))
        {
            Array.Clear(open);
        }

        FitStatus[] statuses = [.. flat.Select((isFlat, i) => InfiniteEstimates.Status(open[i], isFlat || stopped[i]))];
        return WithStatuses(maximum, statuses, model) with { Undetermined = open.Contains(true) ? nullSpace.Count : 0 };
    }

    /// <summary>A maximum at which some parameters have no estimate, with the words that say so.</summary>
    public static Maximum WithStatuses(Maximum maximum, FitStatus[] statuses, LikelihoodModel model)
    {
        string?[] reasons =
        [
            Name(FitStatus.NotIdentified, "the data cannot determine"),
            Name(FitStatus.Boundary, "the likelihood has no finite maximum in"),
        ];
        return maximum with
        {
            Status = statuses.Max(),
            Statuses = statuses,
            Reason = string.Join("; ", reasons.OfType<string>()),
        };

        string? Name(FitStatus status, string words) => !statuses.Contains(status) ? null
            : $"{words} {string.Join(", ", model.Parameters.Where((_, i) => statuses[i] == status))}";
    }

    private static List<double[]> NullSpace(double[] outer, int n) => !outer.All(double.IsFinite)
        ? []
        : InformationDecomposition.Orthonormal(SymmetricEigen
            .Scaled(outer, n, Math.Max(1e-6 * outer.Max(), 1e-100))
            .Where(pair => pair.Value < RankTolerance));
}
