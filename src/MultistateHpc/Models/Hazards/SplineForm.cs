using MultistateHpc.Input;
using MultistateHpc.Kernels.Hazards;

namespace MultistateHpc.Models.Hazards;

/// <summary>
/// A cubic B-spline on the log hazard, flat before its first knot and after its last. K knots give K + 2
/// coefficients, which are the logs of 'rates'; equal ones give a constant hazard. As a time transform, the first
/// is 0 and is left out.
/// </summary>
internal static class SplineForm
{
    public static Key Knots { get; } = new("knots", "A spline's knots, as times, the two boundary knots included.");

    public static HazardForm Form { get; } = new(
        "spline",
        [
            Knots,
            new("rates", "The exponentials of its coefficients: two more than there are knots."),
        ],
        Read)
    { TransformsTime = true };

    private static Baseline Read(HazardContext context)
    {
        double[] knots = context.Times("knots");
        if (knots.Length < 2)
        {
            throw context.Setting.Required("knots").Error("a spline needs at least its two boundary knots.");
        }

        int skipped = context.HasLevel ? 0 : 1;
        ParameterRole role = context.HasLevel ? ParameterRole.LogRate : ParameterRole.Plain;
        IReadOnlyList<Setting?> rates =
            context.List("rates", knots.Length + 2 - skipped, $"{2 - skipped} more than there are knots");
        List<Product[]> coefficients = context.HasLevel ? [] : [[]];
        coefficients.AddRange(rates.Select((rate, k) =>
            context.Parameter(rate, $"log_rate_{k + 1 + skipped}", double.NaN, ParameterScale.Log, role, "rates")));

        double[] padded = [knots[0], knots[0], knots[0], .. knots, knots[^1], knots[^1], knots[^1]];
        List<Piece> pieces = [new(double.NegativeInfinity, knots[0], [coefficients[0], [], [], []])];
        for (int span = 0; span < knots.Length - 1; span++)
        {
            double[][] basis = [.. Enumerable.Range(span, 4).Select(k => Basis(padded, k, 3, span + 3))];
            pieces.Add(new(knots[span], knots[span], [Combine(0), Combine(1), Combine(2), Combine(3)]));

            Product[] Combine(int power) => [.. basis
                .SelectMany((cubic, k) => coefficients[span + k].Select(term => term with { Weight = cubic[power] }))
                .Where(term => term.Weight != 0)];
        }

        pieces.Add(new(knots[^1], knots[^1], [coefficients[^1], [], [], []]));
        return new([]) { Family = Family.LogCubic, Pieces = [.. pieces] };
    }

    /// <summary>The k-th B-spline from knots[span] to the next, as a polynomial in the time since that knot.</summary>
    private static double[] Basis(double[] knots, int k, int degree, int span)
    {
        double[] result = new double[4];
        if (degree == 0)
        {
            result[0] = k == span ? 1 : 0;
            return result;
        }

        // The Cox-de Boor recursion: each neighbour of lower degree is multiplied by a line that is 0 at one end.
        Add(Basis(knots, k, degree - 1, span), knots[k], knots[k + degree]);
        Add(Basis(knots, k + 1, degree - 1, span), knots[k + degree + 1], knots[k + 1]);
        return result;

        void Add(double[] lower, double zero, double one)
        {
            for (int power = 0; power < degree && one != zero; power++)
            {
                result[power] += lower[power] * (knots[span] - zero) / (one - zero);
                result[power + 1] += lower[power] / (one - zero);
            }
        }
    }
}
