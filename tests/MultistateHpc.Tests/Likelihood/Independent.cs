using MathNet.Numerics.Integration;
using MathNet.Numerics.LinearAlgebra;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>Slow and plain solutions that share no code with the engine.</summary>
internal static class Independent
{
    /// <summary>The exponential of a small matrix, by Taylor's series.</summary>
    public static Matrix<double> Exponential(Matrix<double> h)
    {
        Matrix<double> identity = Matrix<double>.Build.DenseIdentity(h.RowCount);
        return Enumerable.Range(1, 60).Reverse().Aggregate(identity, (sum, k) => identity + (h * sum / k));
    }

    /// <summary>
    /// A row of P(from, to) by classical Runge-Kutta steps in s, where t = from + (to - from) s^8 tames a hazard that
    /// is infinite at the start.
    /// </summary>
    public static double[] Forward(
        (int From, int To, Func<double, double> Hazard)[] moves, int start, double from, double to, int steps)
    {
        double[] p = new double[moves.Max(move => move.To) + 1];
        p[start] = 1;
        double h = 1.0 / steps;
        for (int k = 0; k < steps; k++)
        {
            double[] a = Slope(k * h, p);
            double[] b = Slope((k + 0.5) * h, Moved(a, h / 2));
            double[] c = Slope((k + 0.5) * h, Moved(b, h / 2));
            double[] d = Slope((k + 1) * h, Moved(c, h));
            p = Moved([.. a.Select((x, s) => (x + (2 * b[s]) + (2 * c[s]) + d[s]) / 6)], h);
        }

        return p;

        double[] Moved(double[] slope, double length) => [.. p.Select((x, s) => x + (length * slope[s]))];

        double[] Slope(double s, double[] at)
        {
            double[] slope = new double[at.Length];
            foreach ((int source, int target, Func<double, double> hazard) in s == 0 ? [] : moves)
            {
                double time = from + ((to - from) * Math.Pow(s, 8));
                double flow = at[source] * hazard(time) * 8 * (to - from) * Math.Pow(s, 7);
                (slope[source], slope[target]) = (slope[source] - flow, slope[target] + flow);
            }

            return slope;
        }
    }

    /// <summary>
    /// An integral whose integrand may behave like a power at either end, by a smooth change of variable.
    /// </summary>
    public static double Integral(Func<double, double> function, double from, double to) => GaussLegendreRule.Integrate(
        s => function(from + ((to - from) * Math.Pow(s, 4) * (35 - (84 * s) + (70 * s * s) - (20 * s * s * s))))
            * (to - from) * 140 * Math.Pow(s * (1 - s), 3),
        0,
        1,
        96);
}
