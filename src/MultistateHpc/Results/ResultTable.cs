namespace MultistateHpc.Results;

/// <summary>A cell of a table: text, or a number where Text is null. NaN is empty.</summary>
internal readonly record struct Cell(string? Text, double Number)
{
    public static Cell Empty => double.NaN;

    public static implicit operator Cell(string text) => new(text, double.NaN);

    public static implicit operator Cell(double number) => new(null, number);
}

/// <summary>A table for a CSV file, the terminal or the report.</summary>
/// <param name="Name">A fixed name in snake case, never a user's text, from which a file is named.</param>
/// <param name="Title">Its heading for readers.</param>
/// <param name="Columns">The header.</param>
/// <param name="Rows">The rows, which may be gone through more than once.</param>
internal sealed record ResultTable(string Name, string Title, IReadOnlyList<string> Columns, IEnumerable<Cell[]> Rows);
