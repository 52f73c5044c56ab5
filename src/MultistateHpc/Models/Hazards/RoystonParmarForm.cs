using MultistateHpc.Input;
using MultistateHpc.Kernels.Hazards;

namespace MultistateHpc.Models.Hazards;

/// <summary>
/// A natural cubic spline in u = log t for the log cumulative hazard, in the basis of Royston and Parmar (2002):
///     log H = gamma0 + gamma1 u + the sum over inner knots k of gamma(k) v(k, u),
///     v(k, u) = (u - k)+^3 - w (u - first)+^3 - (1 - w) (u - last)+^3,   w = (last - k) / (last - first).
/// </summary>
internal static class RoystonParmarForm
{
    /// <summary>The term of the slope in log time, which is a Weibull shape if the others are 0.</summary>
    public const string Slope = "gamma1";

    private const int DefaultInnerKnots = 1, MaxInnerKnots = 30;

    public static HazardForm Form { get; } = new(
        "royston_parmar",
        [
            SplineForm.Knots,
            new("inner_knots", "Without 'knots': how many to put at quantiles of the event times. The default is 1."),
            new("gamma", "The coefficients gamma0, gamma1, ...: as many as there are knots."),
        ],
        Read);

    /// <summary>A curve that waited for its knots, with those times.</summary>
    public static Curve WithKnots(Curve curve, double[] knots) => curve with
    {
        Pieces = Pieces(curve.Unplaced!, knots, curve.Pieces[0].Origin),
        Unplaced = null,
    };

    private static Baseline Read(HazardContext context)
    {
        Setting? inner = context.Setting.Optional("inner_knots");
        double[]? knots = context.Setting.Has("knots") ? ReadKnots(context, inner) : null;
        int count = knots?.Length ?? 2 + (inner?.Integer(0, MaxInnerKnots) ?? DefaultInnerKnots);
        Product[][] gammas = [.. context.List("gamma", count, "one for each knot").Select(Gamma)];
        bool waits = knots is null && count > 2;
        if (waits && gammas.Any(sum => !double.IsNaN(context.Builder.Parameters[sum[0].Parameter].Value)))
        {
            throw context.Setting.Required("gamma").Error("values of 'gamma' mean nothing without their 'knots'.");
        }

        // Until a sample has placed the knots, any will do.
        knots ??= [.. Enumerable.Range(1, count).Select(k => context.Origin + k)];
        return new(gammas[0])
        {
            Family = Family.RoystonParmar,
            Pieces = Pieces(gammas[1..], knots, context.Origin),
            Unplaced = waits ? gammas[1..] : null,
        };

        // An entry of {} leaves a coefficient to the fit, beside others that are 'by' a covariate.
        Product[] Gamma(Setting? value, int k) => context.Parameter(
            value is { IsText: false, IsList: false } && value.Entries().Count == 0 ? null : value,
            $"gamma{k}",
            double.NaN,
            ParameterScale.Plain,
            k == 0 ? ParameterRole.LogRate : ParameterRole.Basis);
    }

    private static double[] ReadKnots(HazardContext context, Setting? inner)
    {
        double[] knots = context.Times("knots");
        Setting list = context.Setting.Required("knots");
        return inner is not null ? throw inner.Error("give either 'knots' or 'inner_knots', not both.")
            : knots.Length < 2 ? throw list.Error("'knots' lists times, and needs at least the two boundary knots. "
                + "To have some number of knots placed for you, use 'inner_knots'.")
            : knots[0] <= context.Origin ? throw list.Error($"'knots' must come after {context.Origin}, where time "
                + "starts, since the spline is in log time. Give the times themselves, not their logs.")
            : knots;
    }

    /// <summary>
    /// The spline less gamma0, as a polynomial in the log time since each knot. That keeps its digits, and stays clear
    /// of overflow, however close the knots lie and whatever the unit of time.
    /// </summary>
    private static Piece[] Pieces(Product[][] gammas, double[] knots, double origin)
    {
        double[] logs = Array.ConvertAll(knots, knot => Math.Log(knot - origin));
        int last = knots.Length - 1;
        Piece line = From(0) with { Start = double.NegativeInfinity, Arguments = [Sum(0, 0), Sum(0, 1), [], []] };
        return last == 1 ? [line] : [line, .. Enumerable.Range(0, last + 1).Select(From)];

        Piece From(int knot) =>
            new(knots[knot], origin, [Sum(knot, 0), Sum(knot, 1), Sum(knot, 2), Sum(knot, 3)])
            {
                Unit = knots[knot] - origin,
            };

        // Beyond the last knot the squares and cubes cancel.
        Product[] Sum(int knot, int power) => knot == last && power > 1 ? [] : [.. gammas
            .SelectMany((gamma, j) => gamma.Select(term => term with { Weight = Coefficient(j, knot, power) }))
            .Where(term => term.Weight != 0)];

        double Coefficient(int j, int knot, int power)
        {
            double share = (logs[last] - logs[j]) / (logs[last] - logs[0]);
            return j == 0 ? power switch { 0 => logs[knot], 1 => 1, _ => 0 } : Cube(j) - (share * Cube(0));

            double Cube(int from) =>
                from > knot ? 0 : (power is 1 or 2 ? 3 : 1) * Math.Pow(logs[knot] - logs[from], 3 - power);
        }
    }
}
