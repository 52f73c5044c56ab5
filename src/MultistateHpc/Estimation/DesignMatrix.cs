using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using MultistateHpc.Numerics;
using static MultistateHpc.Numerics.PaddedVectors;

namespace MultistateHpc.Estimation;

/// <summary>What a column of a design matrix is divided by: one of its distances from its centre.</summary>
internal enum ColumnSpread
{
    /// <summary>The mean distance, which an outlier moves little.</summary>
    Mean,

    /// <summary>The largest, so that every value is within 1 of 0.</summary>
    Largest,
}

/// <summary>
/// Some rows of a design matrix, standardised for every regression. A column that varies only by rounding becomes 0.
/// Columns are <see cref="PaddedVectors"/>.
/// </summary>
internal sealed class DesignMatrix
{
    private const double RankTolerance = 1e-11;

    private readonly List<int> kept = [];
    private readonly int constant = -1;
    private readonly int rows;

    /// <summary>Centred if a column is constant, and less any column that is a combination of earlier ones.</summary>
    public DesignMatrix(IReadOnlyList<double[]> columns, ReadOnlySpan<int> rows)
        : this(columns, rows, ColumnSpread.Mean, isWhole: false)
    {
    }

    private DesignMatrix(IReadOnlyList<double[]> columns, ReadOnlySpan<int> rows, ColumnSpread spread, bool isWhole)
    {
        (this.rows, Length) = (rows.Length, LengthFor(rows.Length));
        (Centres, Scales, Varies) = (new double[columns.Count], new double[columns.Count], new bool[columns.Count]);
        double[][] scaled = new double[columns.Count][];
        for (int j = 0; j < scaled.Length; j++)
        {
            double[] own = scaled[j] = Take(columns[j], rows);
            bool isConstant = !isWhole && own[0] != 0 && !own.AsSpan(0, rows.Length).ContainsAnyExcept(own[0]);
            constant = constant < 0 && isConstant ? j : constant;
        }

        for (int j = 0; j < scaled.Length; j++)
        {
            Standardise(scaled[j].AsSpan(0, rows.Length), j, spread, isWhole || (constant >= 0 && j != constant));
        }

        FlatDirections = isWhole ? [] : KeepIndependent(scaled);
        Columns = isWhole ? scaled : [.. kept.Select(j => scaled[j])];
    }

    /// <summary>The rows, with the padding.</summary>
    public int Length { get; }

    /// <summary>The columns that are kept.</summary>
    public double[][] Columns { get; }

    /// <summary>The position among those of the column of ones; -1 if there is none.</summary>
    public int Intercept => kept.IndexOf(constant);

    /// <summary>What was taken from each column as it was given.</summary>
    public double[] Centres { get; }

    /// <summary>What it was then divided by.</summary>
    public double[] Scales { get; }

    public bool[] Varies { get; }

    /// <summary>The combinations of the given columns, once they are scaled, that are 0 in every row.</summary>
    public List<double[]> FlatDirections { get; }

    /// <summary>
    /// Every column, centred: for a model that has intercepts or a baseline of its own, and whose information tells
    /// which coefficients are open. There may be no rows.
    /// </summary>
    public static DesignMatrix Whole(IReadOnlyList<double[]> columns, ReadOnlySpan<int> rows, ColumnSpread spread) =>
        new(columns, rows, spread, isWhole: true);

    /// <summary>Writes the columns row after row, into the last entries of rows of some width.</summary>
    /// <param name="target">Those rows.</param>
    /// <param name="width">Their width.</param>
    /// <param name="places">The row of the target for each; null for the same.</param>
    public void CopyTo(double[] target, int width, int[]? places = null)
    {
        for (int j = 0; j < Columns.Length; j++)
        {
            for (int i = 0; i < rows; i++)
            {
                target[(((places?[i] ?? i) + 1) * width) - Columns.Length + j] = Columns[j][i];
            }
        }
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
        double[] map = new double[Scales.Length * kept.Count];
        for (int k = 0; k < kept.Count; k++)
        {
            int j = kept[k];
            map[(j * kept.Count) + k] = 1 / Scales[j];
            if (Centres[j] != 0)
            {
                map[(constant * kept.Count) + k] = -Centres[j] / Scales[j] / Scales[constant];
            }
        }

        return map;
    }

    private void Standardise(Span<double> column, int j, ColumnSpread spread, bool isCentred)
    {
        // Summed about the first value, so that a constant column has exactly that centre.
        (double origin, double sum) = (column.IsEmpty ? 0 : column[0], 0);
        foreach (double x in isCentred ? column : [])
        {
            sum += x - origin;
        }

        double centre = Centres[j] = isCentred ? origin + (sum / Math.Max(1, rows)) : 0;
        (double total, double largest) = (0, 0);
        foreach (double x in column)
        {
            total += Math.Abs(x - centre);
            largest = double.MaxNative(largest, Math.Abs(x - centre));
        }

        double distance = spread == ColumnSpread.Mean ? total / rows : largest;
        Varies[j] = distance > 1e-13 * Math.Abs(centre);
        Scales[j] = j == constant ? origin : Varies[j] ? distance : centre == 0 ? 1 : Math.Abs(centre);
        double factor = Varies[j] ? 1 / Scales[j] : 0;
        foreach (ref double x in column)
        {
            x = (x - centre) * factor;
        }
    }

    /// <summary>Keeps the columns that are not aliased in Z'Z, and gives its flat directions.</summary>
    private List<double[]> KeepIndependent(double[][] scaled)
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

        return factor.FlatDirections().ConvertAll(Uncentred);
    }

    /// <summary>
    /// Centring hides the constant's part in a combination: it is what the centres of the others leave over. It is
    /// given as a share of those, so that it does not dwarf the other parts.
    /// </summary>
    private double[] Uncentred(double[] weights)
    {
        (double shift, double size) = (0, 0);
        for (int j = 0; j < weights.Length; j++)
        {
            double part = Math.Abs(weights[j]) > InfiniteEstimates.Negligible ? weights[j] * Centres[j] / Scales[j] : 0;
            (shift, size) = (shift + part, size + Math.Abs(part));
        }

        if (constant >= 0)
        {
            weights[constant] -= shift / Math.Max(size, 1);
        }

        return weights;
    }
}
