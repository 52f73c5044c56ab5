using System.Runtime.InteropServices;
using System.Text.Json;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Input;
using MultistateHpc.Results;

namespace MultistateHpc.Studies.External;

/// <summary>
/// One sample's file in a batch, and the types of its columns. It is CSV, or for the R and Python packages row after
/// row of doubles, in which a text is its position among its column's labels.
/// </summary>
internal sealed class SampleFile
{
    private const int BufferedNumbers = 1 << 13;

    private static readonly string[] StateColumns = ["state", "from", "to", "cause"];

    private readonly Stream stream;
    private readonly IReadOnlyList<string> columns;
    private readonly CsvWriter? csv;
    private readonly List<double> numbers = [];
    private readonly IReadOnlyList<string>?[] levels;
    private readonly OrderedDictionary<string, int>[] labels;
    private readonly bool hasNamedStates;

    /// <summary>The outcomes whose categories or codes are texts, so that any numbers must be labels too.</summary>
    private readonly bool[] mixed;

    public SampleFile(Stream stream, IReadOnlyList<string> columns, Sample first, bool isBinary)
    {
        (this.stream, this.columns, csv) = (stream, columns, isBinary ? null : new(stream, columns));
        levels = [.. columns.Select(name => first.Covariates.Find(name)?.Levels)];
        labels = [.. levels.Select(known => new OrderedDictionary<string, int>(
            (known ?? []).Select((level, position) => KeyValuePair.Create(level, position))))];
        hasNamedStates = !first.States.All(IsNumber);
        OutcomeColumn[] outcomes = isBinary ? (first as PanelSample)?.Outcomes?.Columns ?? [] : [];
        mixed = [.. columns.Select(name => outcomes.Any(column => column.Outcome.Name == name
            && (column.Outcome.IsCategorical || column.Outcome.Codes.Any(code => Numerals.Parse(code.Text) is null))))];
    }

    public void Write(Cell[] row)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(row.Length, columns.Count);
        csv?.Write(row);
        for (int i = 0; i < row.Length; i++)
        {
            double value = row[i].Text is { Length: > 0 } text ? Position(labels[i], text)
                : mixed[i] && !double.IsNaN(row[i].Number) ? Position(labels[i], Numerals.Format(row[i].Number))
                : row[i].Number;
            if (csv is null)
            {
                numbers.Add(value);
            }
        }

        if (numbers.Count >= BufferedNumbers)
        {
            Flush();
        }
    }

    public void Flush()
    {
        csv?.Flush();
        stream.Write(MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(numbers)));
        numbers.Clear();
    }

    /// <summary>Writes each column's name, its type and its labels. A state's type is that of all the states.</summary>
    public void Describe(Utf8JsonWriter json)
    {
        json.WriteStartArray("columns");
        foreach ((int i, string name) in columns.Index())
        {
            bool isText = (hasNamedStates && StateColumns.Contains(name)) || !labels[i].Keys.All(IsNumber);
            json.WriteStartObject();
            json.WriteString("name", name);
            json.WriteString("type", levels[i] is not null ? "factor" : isText ? "text" : "number");
            SampleBatch.WriteList(json, "labels", labels[i].Keys, json.WriteStringValue);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static int Position(OrderedDictionary<string, int> known, string label) =>
        known.TryGetValue(label, out int position) ? position : known[label] = known.Count;

    private static bool IsNumber(string label) =>
        Numerals.Parse(label) is double value && Numerals.Format(value) == label;
}
