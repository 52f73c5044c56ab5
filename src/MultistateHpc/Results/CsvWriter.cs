using System.Buffers;
using System.Globalization;
using System.Text;
using MultistateHpc.Input;

namespace MultistateHpc.Results;

/// <summary>
/// Writes rows as UTF-8 CSV that R reads back exactly: the shortest digits that give the same double, an empty field
/// for NaN, and a line feed after each row on every platform.
/// </summary>
/// <param name="stream">Where rows go. It stays the caller's; call Flush after the last row.</param>
internal sealed class CsvWriter(Stream stream)
{
    private const int BufferBytes = 1 << 14;
    private const int LongestNumber = 32;
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\"\t\r\n");

    private readonly ArrayBufferWriter<byte> buffer = new();

    /// <summary>Starts a table with its header.</summary>
    public CsvWriter(Stream stream, IEnumerable<string> columns)
        : this(stream) => Write([.. columns.Select(column => (Cell)column)]);

    public static void Write(ResultTable table, Stream stream)
    {
        var writer = new CsvWriter(stream, table.Columns);
        foreach (Cell[] row in table.Rows)
        {
            writer.Write(row);
        }

        writer.Flush();
    }

    /// <summary>
    /// Puts an apostrophe before text that a spreadsheet would run as a formula. Numbers, and transitions from a
    /// state with a signed number for its label, stay as they are.
    /// </summary>
    public static string Defuse(string text)
    {
        ReadOnlySpan<char> start = text.AsSpan().TrimStart();
        bool runs = start is ['=' or '@', ..] || (start is ['+' or '-', _, ..] && !text.Split("->").All(IsLabel));
        return runs ? $"'{text}" : text;
    }

    public void Write(ReadOnlySpan<Cell> row)
    {
        for (int i = 0; i < row.Length; i++)
        {
            if (row[i].Text is { } text)
            {
                WriteText(Defuse(text));
            }
            else
            {
                WriteNumber(row[i].Number);
            }

            buffer.Write(i + 1 < row.Length ? ","u8 : "\n"u8);
        }

        if (buffer.WrittenCount >= BufferBytes)
        {
            Flush();
        }
    }

    public void Flush()
    {
        stream.Write(buffer.WrittenSpan);
        buffer.ResetWrittenCount();
    }

    private static bool IsLabel(string text) => text is "+" or "-"
        || Numerals.Parse(text) is not null
        || text.All(letter => char.IsLetterOrDigit(letter) || letter is '_' or ' ');

    private void WriteText(string text) => Encoding.UTF8.GetBytes(
        text.AsSpan().ContainsAny(NeedQuotes) ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : text,
        buffer);

    private void WriteNumber(double value)
    {
        if (double.IsFinite(value))
        {
            // Counts are much quicker to write as integers, which also turns -0 into 0.
            Span<byte> digits = buffer.GetSpan(LongestNumber);
            _ = (int)value == value
                ? ((int)value).TryFormat(digits, out int length, "", CultureInfo.InvariantCulture)
                : value.TryFormat(digits, out length, "", CultureInfo.InvariantCulture);
            buffer.Advance(length);
        }
        else if (!double.IsNaN(value))
        {
            buffer.Write(value > 0 ? "Inf"u8 : "-Inf"u8);
        }
    }
}
