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
            string? text = row[i].Text;
            Span<byte> room = buffer.GetSpan(LongestNumber + 1);
            int length = text is null ? WriteNumber(row[i].Number, room) : WritePlain(text, room);
            if (length < 0)
            {
                WriteText(Defuse(text!));
                room = buffer.GetSpan(1);
                length = 0;
            }

            room[length] = (byte)(i + 1 < row.Length ? ',' : '\n');
            buffer.Advance(length + 1);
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

    /// <summary>Copies a short name that needs no quotes and no defusing, and gives its length; otherwise -1.</summary>
    private static int WritePlain(string text, Span<byte> room)
    {
        if (text.Length > LongestNumber || (text.Length > 0 && !char.IsAsciiLetterOrDigit(text[0])))
        {
            return -1;
        }

        for (int k = 0; k < text.Length; k++)
        {
            if (text[k] is < ' ' or > '~' or ',' or ';' or '"')
            {
                return -1;
            }

            room[k] = (byte)text[k];
        }

        return text.Length;
    }

    private static int WriteNumber(double value, Span<byte> room)
    {
        if (!double.IsFinite(value))
        {
            ReadOnlySpan<byte> word = double.IsNaN(value) ? [] : value > 0 ? "Inf"u8 : "-Inf"u8;
            word.CopyTo(room);
            return word.Length;
        }

        // Counts are much quicker to write as integers, which also turns -0 into 0.
        _ = (int)value == value
            ? ((int)value).TryFormat(room, out int length, "", CultureInfo.InvariantCulture)
            : value.TryFormat(room, out length, "", CultureInfo.InvariantCulture);
        return length;
    }

    private void WriteText(string text) => Encoding.UTF8.GetBytes(
        text.AsSpan().ContainsAny(NeedQuotes) ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : text,
        buffer);
}
