using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// A spline on the log cumulative hazard is a regression on functions of log time, which are nearly collinear. Taken as
/// effects, they are centred and made uncorrelated with the covariates, over times that are spread as the knots are.
/// </summary>
internal static class SplineScale
{
    private const int PointsInPiece = 4;

    /// <summary>The steepest start, which is about that of deaths in old age.</summary>
    private const double MaxPower = 12;

    /// <summary>A hazard's scale with the spline's coefficients added to its effects.</summary>
    /// <param name="scale">The scale of its level and covariates.</param>
    /// <param name="own">A product for each of its own parameters.</param>
    /// <param name="model">The model that they belong to.</param>
    /// <param name="curve">The spline.</param>
    /// <param name="moments">Those of the regressors.</param>
    public static HazardScale Extend(HazardScale scale, Product[] own, Model model, Curve curve, ColumnMoments moments)
    {
        (Piece Piece, double V)[] points = [.. Points(curve, scale.LogTime)];
        (Product Product, double[] Values)[] columns =
        [
            .. With(ParameterRole.Effect).Select(effect => (effect, Array.ConvertAll(points, _ => 1.0))),
            .. With(ParameterRole.Basis).Select(term => (term, Array.ConvertAll(points, at => Basis(term, at)))),
        ];
        double[] means = [.. columns.Select(one => one.Values.Average() * moments.Mean(one.Product.Regressor))];
        double[] logs = Array.ConvertAll(points, at => Math.Log(at.Piece.Unit) + at.V);
        double centre = logs.Average();

        // Events that are close together in log time, as ages are, speak for a steep hazard.
        double power = Math.Clamp(1 / Math.Sqrt(logs.Average(u => (u - centre) * (u - centre))), 1, MaxPower);
        return scale with
        {
            Effects = [.. columns.Select(column => column.Product.Parameter)],
            Means = means,
            Covariances = [.. columns.SelectMany(_ => columns, Covariance)],
            AtRisk = 1,
            Constant = Math.Log(power) - centre,
            Power = power,
            Slopes = [.. curve.Pieces.DistinctBy(piece => piece.Unit).SelectMany(piece => ByGroup(piece.Arguments[1]))],
        };

        IEnumerable<Product> With(ParameterRole role) => own.Where(one => model.Parameters[one.Parameter].Role == role);

        // Time is taken as independent of the covariates.
        double Covariance((Product Product, double[] Values) a, (Product Product, double[] Values) b)
        {
            (double meanA, double meanB) = (a.Values.Average(), b.Values.Average());
            (int x, int y) = (a.Product.Regressor, b.Product.Regressor);
            double inTime = a.Values.Zip(b.Values, (p, q) => (p - meanA) * (q - meanB)).Average();
            return (inTime * moments.Mean(x) * moments.Mean(y))
                + ((inTime + (meanA * meanB)) * moments.Covariance(x, y));
        }
    }

    /// <summary>Log times since a piece's knot. With no inner knots they lie about the typical time.</summary>
    private static IEnumerable<(Piece, double)> Points(Curve curve, double logTime) => curve.Pieces is [Piece only]
        ? [(only, logTime - Math.Log(only.Unit) - 1), (only, logTime - Math.Log(only.Unit) + 1)]
        : curve.Pieces.Skip(1).Zip(curve.Pieces.Skip(2)).SelectMany(
            _ => Enumerable.Range(0, PointsInPiece),
            (span, k) => (span.First, Math.Log(span.Second.Unit / span.First.Unit) * (k + 0.5) / PointsInPiece));

    /// <summary>The products that apply to each level of a 'by' covariate, or else all of them.</summary>
    private static IEnumerable<Product[]> ByGroup(Product[] products) => products
        .Select(product => product.Regressor).Where(regressor => regressor != 0).Distinct().DefaultIfEmpty()
        .Select(level => Array.FindAll(products, product => product.Regressor == 0 || product.Regressor == level));

    private static double Basis(Product term, (Piece Piece, double V) at) => at.Piece.Arguments
        .Select((sum, power) => Math.Pow(at.V, power) * sum.Sum(p => p.Parameter == term.Parameter ? p.Weight : 0))
        .Sum();
}
