using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation;

/// <summary>
/// Some rows of a design matrix, scaled, centred if a column is constant, and less any column that is a combination
/// of earlier ones. Columns are padded with zeros to a multiple of four rows, and sums over rows always run in four
/// strands, so that they do not depend on the processor.
/// </summary>
internal sealed class ScaledDesign
{
    private const double RankTolerance = 1e-11;
    private const double NullTolerance = 1e-6;

    private readonly double[] centres;
    private readonly double[] scales;
    private readonly List<int> kept = [];
    private readonly int constant = -1;

    public ScaledDesign(IReadOnlyList<double[]> columns, ReadOnlySpan<int> rows)
    {
        Length = (rows.Length + 3) & ~3;
        (centres, scales) = (new double[columns.Count], new double[columns.Count]);
        double[][] scaled = new double[columns.Count][];
        for (int j = 0; j < scaled.Length; j++)
        {
            scaled[j] = Take(columns[j], rows);
            bool isConstant = scaled[j][0] != 0 && !scaled[j].AsSpan(0, rows.Length).ContainsAnyExcept(scaled[j][0]);
            constant = constant < 0 && isConstant ? j : constant;
        }

        for (int j = 0; j < scaled.Length; j++)
        {
            Standardise(scaled[j].AsSpan(0, rows.Length), j);
        }

        Undetermined = new bool[columns.Count];
        KeepIndependent(scaled);
        Columns = [.. kept.Select(j => scaled[j])];
    }

    /// <summary>The rows, with the padding.</summary>
    public int Length { get; }

    /// <summary>The columns that are kept.</summary>
    public double[][] Columns { get; }

    /// <summary>The position among those of the column of ones; -1 if there is none.</summary>
    public int Intercept => kept.IndexOf(constant);

    /// <summary>For each column as it was given, whether these rows leave its coefficient open.</summary>
    public bool[] Undetermined { get; }

    /// <summary>Some rows of a column, padded.</summary>
    public static double[] Take(double[] column, ReadOnlySpan<int> rows)
    {
        double[] taken = new double[(rows.Length + 3) & ~3];
        for (int i = 0; i < rows.Length; i++)
        {
            taken[i] = column[rows[i]];
        }

        return taken;
    }

    public static Span<Vector256<double>> Fours(Span<double> padded) =>
        MemoryMarshal.Cast<double, Vector256<double>>(padded);

    public static double Total(Vector256<double> strands) => strands[0] + strands[1] + (strands[2] + strands[3]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(Span<double> first, Span<double> second)
    {
        Span<Vector256<double>> a = Fours(first);
        Span<Vector256<double>> b = Fours(second);
        Vector256<double> sum = default;
        for (int i = 0; i < a.Length; i++)
        {
            sum += a[i] * b[i];
        }

        return Total(sum);
    }

    /// <summary>result = Z coefficients.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Multiply(ReadOnlySpan<double> coefficients, double[] result)
    {
        Span<Vector256<double>> sums = Fours(result);
        sums.Clear();
        for (int j = 0; j < Columns.Length; j++)
        {
            Span<Vector256<double>> column = Fours(Columns[j]);
            for (int i = 0; i < sums.Length; i++)
            {
                sums[i] += column[i] * coefficients[j];
            }
        }
    }

    /// <summary>result = Z' diag(weights) Z, a block of rows at a time so that it stays in the cache.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CrossProduct(double[] weights, Span<double> result)
    {
        const int Block = 256;
        Span<double> weighted = stackalloc double[Math.Min(Block, Length)];
        result.Clear();
        for (int start = 0; start < Length; start += Block)
        {
            int count = Math.Min(Block, Length - start);
            Span<Vector256<double>> w = Fours(weights.AsSpan(start, count));
            Span<Vector256<double>> product = Fours(weighted);
            for (int j = 0; j < Columns.Length; j++)
            {
                Span<Vector256<double>> column = Fours(Columns[j].AsSpan(start, count));
                for (int i = 0; i < w.Length; i++)
                {
                    product[i] = w[i] * column[i];
                }

                for (int k = 0; k <= j; k++)
                {
                    result[(j * Columns.Length) + k] += Dot(weighted[..count], Columns[k].AsSpan(start, count));
                    result[(k * Columns.Length) + j] = result[(j * Columns.Length) + k];
                }
            }
        }
    }

    /// <summary>The matrix that turns coefficients of the kept columns into those of the given ones.</summary>
    public double[] ToGiven()
    {
        double[] map = new double[scales.Length * kept.Count];
        for (int k = 0; k < kept.Count; k++)
        {
            int j = kept[k];
            map[(j * kept.Count) + k] = 1 / scales[j];
            if (centres[j] != 0)
            {
                map[(constant * kept.Count) + k] = -centres[j] / scales[j] / scales[constant];
            }
        }

        return map;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Standardise(Span<double> column, int j)
    {
        double sum = 0;
        foreach (double x in column)
        {
            sum += x - column[0];
        }

        double centre = constant < 0 || j == constant ? 0 : column[0] + (sum / column.Length);
        double spread = 0;
        foreach (double x in column)
        {
            spread += Math.Abs(x - centre);
        }

        spread /= column.Length;
        bool varies = spread > 1e-13 * Math.Abs(centre);
        centres[j] = centre;
        scales[j] = j == constant ? column[0] : varies ? spread : centre == 0 ? 1 : Math.Abs(centre);
        double factor = varies ? 1 / scales[j] : 0;
        foreach (ref double x in column)
        {
            x = (x - centre) * factor;
        }
    }

    /// <summary>Builds the Cholesky factor of Z'Z a column at a time, passing over those that add nothing.</summary>
    private void KeepIndependent(double[][] scaled)
    {
        double[][] factor = new double[scaled.Length][];
        for (int j = 0; j < scaled.Length; j++)
        {
            double[] row = new double[kept.Count + 1];
            for (int k = 0; k < kept.Count; k++)
            {
                row[k] = (Dot(scaled[j], scaled[kept[k]]) - Vectors.Dot(row.AsSpan(0, k), factor[k])) / factor[k][k];
            }

            double size = Dot(scaled[j], scaled[j]);
            double rest = size - Vectors.Dot(row, row);
            if (rest > RankTolerance * size)
            {
                row[^1] = Math.Sqrt(rest);
                factor[kept.Count] = row;
                kept.Add(j);
            }
            else
            {
                MarkCombination(j, row, factor);
            }
        }
    }

    /// <summary>Solves for the combination of kept columns that gives column j, and marks all that are in it.</summary>
    private void MarkCombination(int j, double[] row, double[][] factor)
    {
        Undetermined[j] = true;
        double shift = centres[j] / scales[j];
        double size = Math.Abs(shift);
        for (int k = kept.Count - 1; k >= 0; k--)
        {
            row[k] /= factor[k][k];
            Vectors.AddScaled(row.AsSpan(0, k), -row[k], factor[k]);
            if (Math.Abs(row[k]) > NullTolerance)
            {
                Undetermined[kept[k]] = true;
                double part = row[k] * centres[kept[k]] / scales[kept[k]];
                (shift, size) = (shift - part, size + Math.Abs(part));
            }
        }

        // Centring hides the constant's part: it is what the centres of the others leave over.
        if (constant >= 0 && Math.Abs(shift) > NullTolerance * Math.Max(size, 1))
        {
            Undetermined[constant] = true;
        }
    }
}
