using MultistateHpc.Input;

namespace MultistateHpc.Results;

/// <summary>The covariance of a fit's estimates, with a row and a column for each.</summary>
internal static class CovarianceTable
{
    public const string Name = "covariance";

    private const int MaxRows = 2000;

    /// <summary>The table, or none if it would be too large to be of use.</summary>
    /// <param name="rows">The estimates. Those with no value get empty cells.</param>
    /// <param name="entry">The covariance of two of them by position; NaN where the method does not know it.</param>
    public static ResultTable[] Of(IReadOnlyList<Estimate> rows, Func<int, int, double> entry)
    {
        if (rows.Count is 0 or > MaxRows)
        {
            return [];
        }

        // Where resamples gave the standard errors but not the matrix, it keeps only its correlations.
        double[] scales = [.. rows.Select((row, i) => double.IsNaN(row.Value) ? double.NaN
            : row.StdError / Math.Sqrt(entry(i, i)) is var ratio && double.IsFinite(ratio) && Math.Abs(ratio - 1) > 1e-9
                ? ratio
                : 1)];
        IEnumerable<Cell[]> cells = rows.Select((row, i) => (Cell[])
        [
            row.Of.Target,
            row.Of.Term,
            row.Of.Time,
            .. scales.Select((scale, j) => (Cell)(scale * scales[i] * entry(Math.Max(i, j), Math.Min(i, j)))),
        ]);
        return [new(Name, "Covariance of the estimates", ["target", "term", "time", .. rows.Select(Label)], cells)];
    }

    /// <summary>The table for a whole matrix, whose rows are those of the estimates.</summary>
    public static ResultTable[] Of(IReadOnlyList<Estimate> rows, double[] matrix) =>
        Of(rows, (i, j) => matrix[(i * rows.Count) + j]);

    /// <summary>
    /// The table for models that were fitted apart, each with its own estimates and matrix. Between two it is empty.
    /// </summary>
    public static ResultTable[] OfBlocks(IReadOnlyList<(Estimate[] Rows, double[] Matrix)> blocks)
    {
        (int Block, int Row)[] at = [.. blocks.SelectMany((block, k) => block.Rows.Select((_, i) => (k, i)))];
        return Of([.. blocks.SelectMany(block => block.Rows)], (i, j) => at[i].Block == at[j].Block
            ? blocks[at[i].Block].Matrix[(at[i].Row * blocks[at[i].Block].Rows.Length) + at[j].Row]
            : double.NaN);
    }

    private static string Label(Estimate row) =>
        $"{row.Of.Target}:{row.Of.Term}" + (double.IsNaN(row.Of.Time) ? "" : $"@{Numerals.Format(row.Of.Time)}");
}
