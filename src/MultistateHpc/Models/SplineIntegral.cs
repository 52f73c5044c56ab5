using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Models;

/// <summary>
/// The integral of a Royston-Parmar hazard, which counts as 0 where it is negative. Whole stretches between knots and
/// changes of sign are worked out once, so an integral costs two evaluations however many knots it spans.
/// </summary>
internal sealed class SplineIntegral
{
    private readonly List<RisingSpan> rising = [];

    public SplineIntegral(Curve curve, double[][] arguments)
    {
        foreach ((int k, Piece piece) in curve.Pieces.Index())
        {
            double end = k + 1 < curve.Pieces.Length ? curve.Pieces[k + 1].Start : double.PositiveInfinity;
            foreach ((double from, double to, bool isNegative) in
                NegativeHazards.Parts(arguments[k], k == 0 ? 0 : 1, (end - piece.Origin) / piece.Unit))
            {
                if (!isNegative)
                {
                    rising.Add(new(piece, arguments[k], from, to));
                }
            }
        }
    }

    /// <summary>The integral between two finite times on the curve's clock.</summary>
    public double Between(double from, double to)
    {
        double sum = 0;
        foreach (RisingSpan stretch in rising)
        {
            sum += stretch.Within(from, to);
        }

        return sum;
    }

    /// <summary>Some times of one piece, from low to high in its unit.</summary>
    private sealed class RisingSpan(Piece piece, double[] x, double low, double high)
    {
        private readonly double atLow = Cumulative(x, low);
        private readonly double atHigh = double.IsFinite(high) ? Cumulative(x, high) : high;

        public double Within(double from, double to)
        {
            (from, to) = ((from - piece.Origin) / piece.Unit, (to - piece.Origin) / piece.Unit);
            return to <= low || from >= high
                ? 0
                : (to < high ? Cumulative(x, to) : atHigh) - (from > low ? Cumulative(x, from) : atLow);
        }

        private static double Cumulative(double[] x, double time) => time == 0
            ? 0
            : Math.Exp(x[0]) * Families.Cumulative<Lane64>(Family.RoystonParmar, time, x[1], x[2], x[3]).Value.Value;
    }
}
