using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Double;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace MultistateHpc.Numerics;

/// <summary>A direction, and the value of a quadratic form along it.</summary>
internal sealed record Axis(double Value, double[] Direction);

internal static class Spectrum
{
    // Otherwise Math.NET looks for native providers, which takes time and could change the last digits.
    static Spectrum() => Control.UseManaged();

    /// <summary>
    /// The eigenvalues of a symmetric matrix A, smallest first, after each row and column is divided by the root of its
    /// diagonal entry or of a floor. Directions d are in A's own coordinates, so that d'A d is the eigenvalue.
    /// </summary>
    public static Axis[] Scaled(double[] matrix, int n, double floor)
    {
        double[] scales = [.. Enumerable.Range(0, n).Select(i => 1 / Math.Sqrt(Math.Max(matrix[i * (n + 1)], floor)))];
        Evd<double> parts = DenseMatrix
            .Create(n, n, (i, j) => matrix[(Math.Max(i, j) * n) + Math.Min(i, j)] * (scales[i] * scales[j]))
            .Evd(Symmetricity.Symmetric);
        return [.. Enumerable.Range(0, n).Select(k => new Axis(
            parts.EigenValues[k].Real,
            [.. scales.Select((scale, i) => scale * parts.EigenVectors[i, k])]))];
    }
}
