using MultistateHpc.Input;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Numerics;

namespace MultistateHpc.Models;

/// <summary>Finds where a spline on the log cumulative hazard falls, so that its hazard is negative.</summary>
internal static class NegativeHazards
{
    /// <summary>A sentence's start for each transition whose hazard is negative somewhere at some values.</summary>
    public static IEnumerable<(Transition Move, string Words)> Of(Model model, double[] values) =>
        from one in model.Graph.Transitions.Zip(model.Hazards)
        where one.Second.Curve >= 0 && model.Curves[one.Second.Curve].Family == Family.RoystonParmar
        let curve = model.Curves[one.Second.Curve]
        from words in Groups(model, curve).Select(g => Describe(model, curve, values, g)).OfType<string>().Take(1)
        select (one.First, $"hazard of {one.First.Label} is negative {words}");

    /// <summary>Warnings about a fit. Those of a study leave out the times, so that they can be counted.</summary>
    public static IEnumerable<string> Warnings(Model model, double[] values, bool inStudy) => Of(model, values).Select(
        found => $"The fitted {(inStudy ? $"hazard of {found.Move.Label} is negative at some times" : found.Words)}. "
            + "Predictions take it as 0 there. Use fewer knots, or put them where the events are.");

    /// <summary>
    /// Cuts some times of one piece, in its unit, where the hazard changes sign. Each part says whether it is negative.
    /// </summary>
    public static IEnumerable<(double From, double To, bool IsNegative)> Parts(double[] x, double from, double to)
    {
        // The roots of b + 2 c v + 3 d v^2, in the form that does not cancel.
        double half = -(x[2] + double.CopySign(Math.Sqrt((x[2] * x[2]) - (3 * x[1] * x[3])), x[2]));
        (double one, double other) = (Math.Exp(half / (3 * x[3])), Math.Exp(x[1] / half));
        foreach (double end in (double[])[one < other ? one : other, one < other ? other : one, to])
        {
            if (end > from && end <= to)
            {
                Lane64 v = Math.Max(0, Math.Log((from + Math.Min(end, (2 * from) + 1)) / 2));
                yield return (from, end, RoystonParmar.Slope<Lane64>(v, x[1], x[2], x[3]).Value < 0);
                from = end;
            }
        }
    }

    /// <summary>Each way to choose a level of every covariate that the coefficients are 'by'.</summary>
    private static IEnumerable<int[]> Groups(Model model, Curve curve) => curve.Pieces
        .SelectMany(piece => piece.Arguments[1], (_, product) => product.Regressor)
        .Where(regressor => model.Regressors[regressor].Parts.Count > 0)
        .Distinct()
        .GroupBy(regressor => model.Regressors[regressor].Parts[0].Covariate)
        .Aggregate(
            (IEnumerable<int[]>)[[0]],
            (groups, levels) => groups.SelectMany(_ => levels, (group, level) => (int[])[.. group, level]));

    private static string? Describe(Model model, Curve curve, double[] values, int[] group)
    {
        List<(double From, double To)> found = [];
        foreach ((int k, Piece piece) in curve.Pieces.Index())
        {
            double[] x = Array.ConvertAll(piece.Arguments, products => products
                .Where(product => group.Contains(product.Regressor))
                .Sum(product => product.Weight * values[product.Parameter]));
            double end = k + 1 < curve.Pieces.Length ? curve.Pieces[k + 1].Start : double.PositiveInfinity;
            found.AddRange(Parts(x, k == 0 ? 0 : 1, (end - piece.Origin) / piece.Unit)
                .Where(part => part.IsNegative)
                .Select(part => (piece.Origin + (part.From * piece.Unit), piece.Origin + (part.To * piece.Unit))));
        }

        if (found.Count == 0)
        {
            return null;
        }

        bool unbroken = found.Zip(found.Skip(1)).All(pair => TiedTimes.AreTied(pair.First.To, pair.Second.From));
        return (unbroken ? "" : "at times ") + $"from time {Round(found[0].From)} "
            + (double.IsFinite(found[^1].To) ? $"to {Round(found[^1].To)}" : "on")
            + (curve.ClockReset ? " in the state" : "")
            + (group.Length > 1 ? $", for {string.Concat(group[1..].Select(r => model.Regressors[r].Name))}" : "");

        static string Round(double time) => Numerals.Format(Numerals.Parse($"{time:G4}") ?? time);
    }
}
