using MultistateHpc.Data;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Direct.Fitting;

/// <summary>
/// The different rows of a design matrix that starts with an intercept, in coordinates where its columns are
/// uncorrelated and have a mean square of 1. The length of a step in the coefficients is then the root mean square
/// of the change in the linear predictor. Columns that add nothing are left out.
/// </summary>
internal sealed class DirectPatterns
{
    /// <summary>The patterns that are worked on at a time, so that they stay in the cache.</summary>
    public const int ChunkSize = 64;

    /// <summary>The sums that are kept in registers at a time. Rows of values are padded to a multiple of it.</summary>
    public const int Tile = 8;

    private const long MaxStoredProducts = 4_000_000;

    private readonly double[]? products;

    /// <summary>Takes at least one row from some columns, the first of which is the intercept.</summary>
    public DirectPatterns(IReadOnlyList<double[]> columns, int[] rows)
    {
        (Of, int[] distinct) = RowGroups.Of(columns, rows);
        var scaled = new DesignMatrix(columns, rows);
        Undetermined = Array.ConvertAll(
            new InfiniteEstimates(scaled.FlatDirections, []).Statuses(columns.Count),
            status => status != FitStatus.Converged);
        Size = scaled.Columns.Length;
        Count = distinct.Length;
        Padded = (Count + 3) & ~3;
        Stride = PadToTile(Size);
        ProductStride = PadToTile(Size * (Size + 1) / 2);

        double[] factor = new double[Size * Size];
        scaled.CrossProduct([.. Enumerable.Repeat(1.0 / rows.Length, scaled.Length)], factor);
        Cholesky.Factor(factor, Size, 0);
        Values = new double[Padded * Stride];
        for (int pattern = 0; pattern < Count; pattern++)
        {
            Span<double> row = Values.AsSpan(pattern * Stride, Size);
            for (int j = 0; j < Size; j++)
            {
                row[j] = scaled.Columns[j][distinct[pattern]];
            }

            Cholesky.SolveLower(factor, Size, row);
            Longest = Math.Max(Longest, Math.Sqrt(Vectors.Dot(row, row)));
        }

        ToGiven = scaled.ToGiven();
        for (int j = 0; j < columns.Count; j++)
        {
            Cholesky.SolveLower(factor, Size, ToGiven.AsSpan(j * Size, Size));
        }

        if ((long)Padded * ProductStride <= MaxStoredProducts)
        {
            products = new double[Padded * ProductStride];
            Multiply(0, Padded, products);
        }
    }

    /// <summary>The pattern of each row that was taken.</summary>
    public int[] Of { get; }

    public int Count { get; }

    /// <summary>The count with enough patterns of zeros to make a multiple of four.</summary>
    public int Padded { get; }

    /// <summary>The number of coefficients.</summary>
    public int Size { get; }

    /// <summary>The length of the longest pattern: the most that a step of 1 can change a predictor.</summary>
    public double Longest { get; }

    public int Stride { get; }

    public int ProductStride { get; }

    /// <summary>Pattern after pattern, each <see cref="Stride"/> long.</summary>
    public double[] Values { get; }

    /// <summary>The matrix that turns these coefficients into those of the columns as they were given.</summary>
    public double[] ToGiven { get; }

    /// <summary>For each column as it was given, whether the rows leave its coefficient open.</summary>
    public bool[] Undetermined { get; }

    public ReadOnlySpan<double> this[int pattern] => Values.AsSpan(pattern * Stride, Size);

    /// <summary>Working memory for <see cref="Products"/>.</summary>
    public double[] NewScratch() => products is null ? new double[ChunkSize * ProductStride] : [];

    /// <summary>
    /// The lower triangle of z z', row after row, for each pattern z of a chunk. Where a table of them all would be
    /// large, they are worked out anew in the scratch.
    /// </summary>
    public ReadOnlySpan<double> Products(int first, int count, double[] scratch)
    {
        if (products is not null)
        {
            return products.AsSpan(first * ProductStride, count * ProductStride);
        }

        Multiply(first, count, scratch);
        return scratch;
    }

    /// <summary>Turns coefficients into those of the columns as they were given.</summary>
    public double[] Given(ReadOnlySpan<double> coefficients)
    {
        double[] given = new double[Undetermined.Length];
        Vectors.Multiply(ToGiven, coefficients, given);
        return given;
    }

    private static int PadToTile(int count) => (count + Tile - 1) / Tile * Tile;

    private void Multiply(int first, int count, double[] target)
    {
        for (int pattern = 0; pattern < count; pattern++)
        {
            ReadOnlySpan<double> z = this[first + pattern];
            for (int a = 0, next = pattern * ProductStride; a < Size; a++)
            {
                for (int b = 0; b <= a; b++)
                {
                    target[next++] = z[a] * z[b];
                }
            }
        }
    }
}
