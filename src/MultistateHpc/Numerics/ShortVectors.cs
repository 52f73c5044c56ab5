using System.Runtime.CompilerServices;

namespace MultistateHpc.Numerics;

/// <summary>
/// The innermost loops over one row's regressors. Those are so few that range checks and setting up lanes would cost
/// more than the arithmetic, so each checks its lengths once and then goes through pointers.
/// </summary>
internal static unsafe class ShortVectors
{
    /// <summary>The dot product of x with as many entries of an array, from some position.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(double[] array, int start, ReadOnlySpan<double> x)
    {
        double sum = 0;
        fixed (double* a = new ReadOnlySpan<double>(array, start, x.Length), b = x)
        {
            for (nint i = 0; i < x.Length; i++)
            {
                sum += a[i] * b[i];
            }
        }

        return sum;
    }

    /// <summary>Adds weight * x to as many entries of an array, from some position.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Add(double[] array, int start, double weight, ReadOnlySpan<double> x)
    {
        fixed (double* a = new Span<double>(array, start, x.Length), b = x)
        {
            for (nint i = 0; i < x.Length; i++)
            {
                a[i] += weight * b[i];
            }
        }
    }

    /// <summary>Adds weight * x x' to the lower triangle of a matrix.</summary>
    public static void AddLower(double[] lower, double weight, ReadOnlySpan<double> x)
    {
        nint n = x.Length;
        fixed (double* matrix = new Span<double>(lower, 0, x.Length * x.Length), b = x)
        {
            double* row = matrix;
            for (nint i = 0; i < n; i++, row += n)
            {
                double factor = weight * b[i];
                for (nint j = factor == 0 ? -1 : i; j >= 0; j--)
                {
                    row[j] += factor * b[j];
                }
            }
        }
    }
}
