using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace MultistateHpc.Numerics;

/// <summary>Arithmetic on short vectors and row-major matrices, always summed from left to right.</summary>
internal static class Vectors
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += a[i] * b[i];
        }

        return sum;
    }

    /// <summary>target += factor * source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(Span<double> target, double factor, ReadOnlySpan<double> source)
    {
        int i = 0;
        for (; i + 2 <= target.Length; i += 2)
        {
            Span<double> pair = target.Slice(i, 2);
            (Vector128.Create<double>(pair) + (Vector128.Create(source.Slice(i, 2)) * factor)).CopyTo(pair);
        }

        if (i < target.Length)
        {
            target[i] += factor * source[i];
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
