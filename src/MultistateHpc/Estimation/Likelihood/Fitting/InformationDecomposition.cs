using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// The information at a point, split into the directions that the data determine and those that are flat: with a
/// standard error over 100 in the optimiser's coordinates, or with a ten-millionth of their parameters' own
/// information.
/// </summary>
/// <param name="Covariance">The inverse of the information over the directions that are not flat.</param>
/// <param name="Flat">The others, any that bend upwards among them, as orthonormal vectors.</param>
/// <param name="RegularisedInverse">An inverse over all directions, with which a search can go on.</param>
/// <param name="IsIndefinite">Whether the point is clearly no maximum.</param>
internal sealed record InformationDecomposition(
    double[] Covariance, IReadOnlyList<double[]> Flat, double[] RegularisedInverse, bool IsIndefinite)
{
    /// <summary>A parameter's information counts as at least this in scaling, so that a flat axis stays flat.</summary>
    private const double Floor = 1e3;

    /// <summary>A flat eigenvalue of the scaled information. With Floor, it is a standard error of 100.</summary>
    private const double Flatness = 1e-7;

    /// <summary>An eigenvalue below minus this is more than the error of differences, and shows a saddle.</summary>
    private const double Indefinite = 1e-5;

    /// <summary>The share of a row's squared length, in some directions, from which it moves along them.</summary>
    private const double MovingShare = 1e-6;

    /// <summary>Inverting may magnify the errors of differences by at most this.</summary>
    private const double MaxInflation = 3e4;

    /// <summary>
    /// The curvature, if six digits of the information are plenty: each direction is clear, or is an axis whose whole
    /// row has died away, as that of a rate does on its way to 0.
    /// </summary>
    public static InformationDecomposition? IfClear(double[] information, int n)
    {
        double[] rest = [.. information];
        List<int> flat = [];
        for (int i = 0; i < n; i++)
        {
            if (Vectors.Largest(information.AsSpan(i * n, n)) < Flatness * Floor / 10)
            {
                flat.Add(i);
                for (int k = 0; k < n; k++)
                {
                    rest[(i * n) + k] = rest[(k * n) + i] = k == i ? Floor : 0;
                }
            }
        }

        double[]? inverse = Cholesky.Inverse(rest, n);
        double inflation = 0;
        for (int i = 0; inverse is not null && i < n; i++)
        {
            inflation = Math.Max(inflation, inverse[i * (n + 1)] * Math.Max(rest[i * (n + 1)], Floor));
        }

        if (inverse is null || !(inflation < MaxInflation))
        {
            return null;
        }

        if (flat.Count == 0)
        {
            return new(inverse, [], inverse, false);
        }

        double[] regularised = [.. inverse];
        foreach (int k in flat.Select(i => i * (n + 1)))
        {
            (inverse[k], regularised[k]) = (0, 1 / Math.Max(Math.Abs(information[k]), Flatness * Floor / 100));
        }

        List<double[]> axes = flat.ConvertAll(i => Enumerable.Range(0, n).Select(k => k == i ? 1.0 : 0).ToArray());
        return new(inverse, axes, regularised, false);
    }

    /// <summary>The curvature in any case; null if the information is not finite.</summary>
    public static InformationDecomposition? Of(double[] information, int n)
    {
        if (!information.All(double.IsFinite))
        {
            return null;
        }

        EigenPair[] axes = SymmetricEigen.Scaled(information, n, Floor);
        (double[] covariance, double[] guide) = (new double[n * n], new double[n * n]);
        foreach ((double value, double[] direction) in axes)
        {
            Vectors.AddOuter(covariance, value < Flatness ? 0 : 1 / value, direction);
            Vectors.AddOuter(guide, 1 / Math.Max(Math.Abs(value), Flatness / 100), direction);
        }

        List<double[]> flat = Orthonormal(axes.Where(axis => axis.Value < Flatness));
        return new(covariance, flat, guide, axes[0].Value < -Indefinite);
    }

    public static List<double[]> Orthonormal(IEnumerable<EigenPair> axes)
    {
        List<double[]> basis = [];
        foreach (double[] direction in axes.Select(axis => axis.Direction.ToArray()))
        {
            basis.ForEach(earlier => Vectors.AddScaled(direction, -Vectors.Dot(direction, earlier), earlier));
            double length = Math.Sqrt(Vectors.Dot(direction, direction));
            basis.Add([.. direction.Select(x => x / length)]);
        }

        return basis;
    }

    /// <summary>For each row of a Jacobian, whether its parameter moves along some orthonormal directions.</summary>
    public static bool[] Moving(double[] jacobian, int parameters, IReadOnlyList<double[]> directions) =>
        [.. jacobian.Chunk(Math.Max(1, jacobian.Length / parameters))
            .Select(row => directions.Sum(d => Math.Pow(Vectors.Dot(row, d), 2))
                > MovingShare * Vectors.Dot(row, row))];
}
