using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace MultistateHpc.Numerics;

/// <summary>
/// Arithmetic on short vectors and row-major matrices, always summed from left to right. The innermost loops are so
/// short that range checks would cost more than the arithmetic, so they check their lengths once.
/// </summary>
internal static class Vectors
{
    /// <summary>The dot product of a with as many entries of b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        ref double other = ref MemoryMarshal.GetReference(b[..a.Length]);
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += a[i] * Unsafe.Add(ref other, (uint)i);
        }

        return sum;
    }

    /// <summary>target += factor * source, for as many entries as the target has.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(Span<double> target, double factor, ReadOnlySpan<double> source)
    {
        ref double to = ref MemoryMarshal.GetReference(target);
        ref double from = ref MemoryMarshal.GetReference(source[..target.Length]);
        (nuint i, nuint length) = (0, (uint)target.Length);
        for (; i + 2 <= length; i += 2)
        {
            (Vector128.LoadUnsafe(ref to, i) + (Vector128.LoadUnsafe(ref from, i) * factor)).StoreUnsafe(ref to, i);
        }

        if (i < length)
        {
            Unsafe.Add(ref to, i) += factor * Unsafe.Add(ref from, i);
        }
    }

    /// <summary>Adds weight * x x' to the lower triangle of a matrix.</summary>
    public static void AddLower(Span<double> lower, double weight, ReadOnlySpan<double> x)
    {
        ref double row = ref MemoryMarshal.GetReference(lower[..(x.Length * x.Length)]);
        ref double first = ref MemoryMarshal.GetReference(x);
        for (nint i = 0; i < x.Length; i++, row = ref Unsafe.Add(ref row, x.Length))
        {
            double factor = weight * Unsafe.Add(ref first, i);
            for (nint j = factor == 0 ? -1 : i; j >= 0; j--)
            {
                Unsafe.Add(ref row, j) += factor * Unsafe.Add(ref first, j);
            }
        }
    }

    /// <summary>matrix += weight * x x'.</summary>
    public static void AddOuter(Span<double> matrix, double weight, ReadOnlySpan<double> x)
    {
        for (int i = 0; i < x.Length; i++)
        {
            AddScaled(matrix.Slice(i * x.Length, x.Length), weight * x[i], x);
        }
    }

    /// <summary>result = matrix * x.</summary>
    public static void Multiply(ReadOnlySpan<double> matrix, ReadOnlySpan<double> x, Span<double> result)
    {
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = Dot(matrix.Slice(i * x.Length, x.Length), x);
        }
    }

    /// <summary>target += factor * x' matrix.</summary>
    public static void AddProduct(
        Span<double> target, double factor, ReadOnlySpan<double> x, ReadOnlySpan<double> matrix)
    {
        for (int i = 0; i < x.Length; i++)
        {
            AddScaled(target, factor * x[i], matrix.Slice(i * target.Length, target.Length));
        }
    }

    /// <summary>Copies the lower triangle of a matrix into the upper.</summary>
    public static double[] Mirror(double[] lower, int n)
    {
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j < i; j++)
            {
                lower[(j * n) + i] = lower[(i * n) + j];
            }
        }

        return lower;
    }

    /// <summary>
    /// B M B', for a symmetric n by n meat M and a bread B of n columns: a sandwich covariance, or the covariance
    /// of linear combinations.
    /// </summary>
    public static double[] Sandwich(ReadOnlySpan<double> bread, ReadOnlySpan<double> meat, int n)
    {
        int rows = n == 0 ? 0 : bread.Length / n;
        double[] result = new double[rows * rows];
        double[] product = new double[n];
        for (int i = 0; i < rows; i++)
        {
            Multiply(meat, bread.Slice(i * n, n), product);
            Multiply(bread, product, result.AsSpan(i * rows, rows));
        }

        return result;
    }

    /// <summary>Scales some weights to add up to 1, and gives what they added up to before.</summary>
    public static double Normalise(Span<double> weights)
    {
        double total = 0;
        foreach (double weight in weights)
        {
            total += weight;
        }

        foreach (ref double weight in weights)
        {
            weight /= total;
        }

        return total;
    }

    /// <summary>Turns log odds into probabilities, in place.</summary>
    public static void Softmax(Span<double> values)
    {
        double largest = double.NegativeInfinity;
        foreach (double value in values)
        {
            largest = Math.Max(largest, value);
        }

        foreach (ref double value in values)
        {
            value = Math.Exp(value - largest);
        }

        Normalise(values);
    }

    /// <summary>The largest size among some values.</summary>
    public static double Largest(ReadOnlySpan<double> values)
    {
        double largest = 0;
        foreach (double value in values)
        {
            largest = Math.Max(largest, Math.Abs(value));
        }

        return largest;
    }

    /// <summary>The quantile of sorted values, interpolated at position 1 + (n - 1) q as R's default is.</summary>
    public static double Quantile(ReadOnlySpan<double> sorted, double q)
    {
        if (sorted.IsEmpty)
        {
            return double.NaN;
        }

        double position = (sorted.Length - 1) * q;
        int below = (int)position;
        int above = Math.Min(below + 1, sorted.Length - 1);
        return sorted[below] + ((position - below) * (sorted[above] - sorted[below]));
    }
}
