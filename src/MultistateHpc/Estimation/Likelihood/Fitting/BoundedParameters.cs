using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>What it means for the estimates that a maximum lies on some of the <see cref="SoftBounds"/>.</summary>
/// <param name="Covariance">That of the parameters, with the bounded quantities held.</param>
/// <param name="RunAway">Whether each parameter would move on with a bound, and so has no estimate.</param>
internal sealed record BoundedParameters(double[] Covariance, bool[] RunAway)
{
    /// <summary>The standard errors by which a wider bound must move a parameter.</summary>
    private const double Moved = 2;

    /// <summary>What rounding leaves of the variance of a quantity that earlier bounds hold.</summary>
    private const double AlreadyHeld = 1e-12;

    /// <summary>
    /// With V the covariance in z and n a bound's normal, the maximum follows the bound along V n / n' V n, and holding
    /// it leaves V - V n n' V / n' V n.
    /// </summary>
    public static BoundedParameters Of(ScaledObjective objective, double[] point, double[] values, double[] covariance)
    {
        (int n, int count) = (objective.Count, values.Length);
        if (n == 0)
        {
            return new(new double[count * count], new bool[count]);
        }

        double[] jacobian = objective.Coordinates.Jacobian(values);
        double[] held = [.. covariance];
        List<double[]> moves = [];
        foreach (ActiveBound bound in objective.ActiveBounds(point))
        {
            double[] direction = new double[n];
            Vectors.Multiply(held, bound.Normal, direction);
            double variance = Vectors.Dot(bound.Normal, direction);
            if (variance > AlreadyHeld)
            {
                Vectors.AddOuter(held, -1 / variance, direction);
                double length = bound.Widening / variance;
                moves.Add([.. jacobian.Chunk(n).Select(row => Vectors.Dot(row, direction) * length)]);
            }
        }

        double[] result = Vectors.Sandwich(jacobian, held, n);
        bool[] runAway = new bool[count];
        foreach (double[] move in moves)
        {
            // Some parameter always goes with a bound, even if all have such errors that none moves by two of them.
            double[] errors = [.. move.Select(
                (way, i) => way == 0 ? 0 : Math.Abs(way) / Math.Sqrt(Math.Max(0, result[i * (count + 1)])))];
            double least = errors.Max() > Moved ? Moved : errors.Max() / 2;
            for (int i = 0; i < count; i++)
            {
                runAway[i] |= errors[i] > least;
            }
        }

        return new(result, runAway);
    }
}
