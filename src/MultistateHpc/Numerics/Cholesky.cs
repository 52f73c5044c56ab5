using System.Runtime.CompilerServices;

namespace MultistateHpc.Numerics;

/// <summary>
/// Small positive definite systems, solved in place for the inner loops of fits, where Math.NET would allocate and
/// throw. Matrices are n by n, row after row, and only the lower triangle is read.
/// </summary>
internal static class Cholesky
{
    /// <summary>
    /// Overwrites the lower triangle with L, where A = L L'. False if a pivot is not above tolerance times its
    /// diagonal entry, which means that its column is, to that share, a combination of the earlier ones.
    /// </summary>
    public static bool Factor(Span<double> a, int n, double tolerance = 1e-12)
    {
        for (int i = 0; i < n; i++)
        {
            Span<double> row = a.Slice(i * n, i + 1);
            for (int j = 0; j <= i; j++)
            {
                double rest = row[j] - Vectors.Dot(row[..j], a.Slice(j * n, j));
                if (j == i && !(rest > tolerance * row[i] && double.IsFinite(rest)))
                {
                    return false;
                }

                row[j] = j == i ? Math.Sqrt(rest) : rest / a[(j * n) + j];
            }
        }

        return true;
    }

    /// <summary>Overwrites b with the solution of L z = b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SolveLower(ReadOnlySpan<double> factor, int n, Span<double> b)
    {
        for (int i = 0; i < n; i++)
        {
            b[i] = (b[i] - Vectors.Dot(factor.Slice(i * n, i), b[..i])) / factor[(i * n) + i];
        }
    }

    /// <summary>Overwrites b with the solution of A x = b, given the factor of A.</summary>
    public static void Solve(ReadOnlySpan<double> factor, int n, Span<double> b)
    {
        SolveLower(factor, n, b);
        for (int i = n - 1; i >= 0; i--)
        {
            b[i] /= factor[(i * n) + i];
            Vectors.AddScaled(b[..i], -b[i], factor.Slice(i * n, i));
        }
    }

    /// <summary>The whole inverse, or null if the matrix is not positive definite.</summary>
    public static double[]? Inverse(ReadOnlySpan<double> a, int n, double tolerance = 1e-12)
    {
        double[] factor = a.ToArray();
        return Factor(factor, n, tolerance) ? Invert(factor, n) : null;
    }

    /// <summary>The whole inverse of A, given its factor.</summary>
    public static double[] Invert(ReadOnlySpan<double> factor, int n)
    {
        double[] inverse = new double[n * n];
        for (int i = 0; i < n; i++)
        {
            inverse[(i * n) + i] = 1;
            Solve(factor, n, inverse.AsSpan(i * n, n));
        }

        return inverse;
    }
}
