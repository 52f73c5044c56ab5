namespace MultistateHpc.Numerics;

/// <summary>A node of a rule on (0, 1): its place, its distance from 1 with all its digits, and its weight.</summary>
internal readonly record struct Abscissa(double X, double Rest, double Weight);

/// <summary>
/// Quadrature by equal steps in a variable that crowds nodes double-exponentially towards the ends. It converges
/// geometrically even where the integrand behaves like a fractional power there.
/// </summary>
internal static class DoubleExponential
{
    /// <summary>The tanh-sinh rule on (0, 1), which comes within exp(-depth) of each end.</summary>
    public static Abscissa[] Interval(int count, double depth) => Interval(count, depth, depth);

    public static Abscissa[] Interval(int count, double leftDepth, double rightDepth)
    {
        double first = -Math.Asinh(leftDepth / Math.PI);
        double step = (Math.Asinh(rightDepth / Math.PI) - first) / (count - 1);
        var nodes = new Abscissa[count];
        for (int k = 0; k < count; k++)
        {
            double growth = Math.Exp(first + (k * step));
            double odds = Math.Exp(Math.PI / 2 * (growth - (1 / growth)));
            double rest = 1 / (1 + odds);
            nodes[k] = new(odds * rest, rest, step * Math.PI / 2 * (growth + (1 / growth)) * odds * rest * rest);
        }

        return nodes;
    }

    /// <summary>
    /// A rule for an integrand in y = log t that falls exponentially to the left and is negligible past y = end.
    /// It runs from about y = -depth, with even steps to the right of 0. The weights are those of dy.
    /// </summary>
    public static void LogHalfLine(Span<(double Y, double Weight)> nodes, double depth, double end)
    {
        double first = -Math.Log(depth - Math.Log(depth) + 0.2);
        double step = (Math.Max(end, 1) + 0.05 - first) / (nodes.Length - 1);
        double shrink = Math.Exp(-step);
        double pull = Math.Exp(-first);
        for (int k = 0; k < nodes.Length; k++, pull *= shrink)
        {
            nodes[k] = (first + (k * step) - pull, step * (1 + pull));
        }
    }
}
