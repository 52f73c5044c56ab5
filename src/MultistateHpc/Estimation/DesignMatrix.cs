using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using MultistateHpc.Numerics;
using static MultistateHpc.Numerics.PaddedVectors;

namespace MultistateHpc.Estimation;

/// <summary>
/// Some rows of a design matrix, scaled, centred if a column is constant, and less any column that is a combination
/// of earlier ones. Columns are <see cref="PaddedVectors"/>.
/// </summary>
internal sealed class DesignMatrix
{
    /// <summary>The weight, in a combination of scaled columns that is 0, above which a column takes part.</summary>
    public const double NullTolerance = 1e-6;

    private const double RankTolerance = 1e-11;

    private readonly double[] centres;
    private readonly double[] scales;
    private readonly List<int> kept = [];
    private readonly int constant = -1;

    public DesignMatrix(IReadOnlyList<double[]> columns, ReadOnlySpan<int> rows)
    {
        Length = LengthFor(rows.Length);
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

    private void Standardise(Span<double> column, int j)
    {
        var own = ColumnScale.Of(column, isCentred: constant >= 0 && j != constant);
        bool varies = own.Varies;
        centres[j] = own.Centre;
        scales[j] = j == constant ? column[0] : varies ? own.MeanDeviation : own.Centre == 0 ? 1 : Math.Abs(own.Centre);
        double factor = varies ? 1 / scales[j] : 0;
        foreach (ref double x in column)
        {
            x = (x - own.Centre) * factor;
        }
    }

    /// <summary>Keeps the columns that are not aliased in Z'Z.</summary>
    private void KeepIndependent(double[][] scaled)
    {
        int n = scaled.Length;
        double[] products = new double[n * n];
        for (int j = 0; j < n; j++)
        {
            for (int k = 0; k <= j; k++)
            {
                products[(j * n) + k] = Dot(scaled[j], scaled[k]);
            }
        }

        var factor = new RankRevealingCholesky(products, n, tolerance: RankTolerance);
        for (int j = 0; j < n; j++)
        {
            if (!factor.IsAliased(j))
            {
                kept.Add(j);
            }
        }

        factor.FlatDirections().ForEach(MarkCombination);
    }

    /// <summary>Marks the columns that take part in a combination that is 0 in every row.</summary>
    private void MarkCombination(double[] weights)
    {
        (double shift, double size) = (0, 0);
        for (int j = 0; j < weights.Length; j++)
        {
            if (Math.Abs(weights[j]) > NullTolerance)
            {
                Undetermined[j] = true;
                double part = weights[j] * centres[j] / scales[j];
                (shift, size) = (shift + part, size + Math.Abs(part));
            }
        }

        // Centring hides the constant's part: it is what the centres of the others leave over.
        if (constant >= 0 && Math.Abs(shift) > NullTolerance * Math.Max(size, 1))
        {
            Undetermined[constant] = true;
        }
    }
}
