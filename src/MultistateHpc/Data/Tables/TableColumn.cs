using System.Runtime.InteropServices;
using MultistateHpc.Input;

namespace MultistateHpc.Data.Tables;

/// <summary>
/// A column of a table, to be read as one kind of value. A cell that is not of that kind is a fault in its list, and
/// reads as missing, so that one pass finds every fault.
/// </summary>
internal sealed class TableColumn(DataTable table, CellColumn cells, Faults faults)
{
    /// <summary>The code of a missing cell.</summary>
    public const int Missing = -1;

    /// <summary>The code of a cell that has been reported as a fault.</summary>
    public const int Faulty = -2;

    private const int MaxReported = 20;
    private const int Sampled = 200;
    private const string PlaceholderAdvice =
        "If it stands for an unknown time, write the true one, or remove the row.";

    private static readonly double LastDay = new DateOnly(2500, 1, 1).DayNumber;

    private int faulty;

    private delegate double? Parser(ReadOnlySpan<char> cell);

    private delegate string Complaint(ReadOnlySpan<char> cell);

    public string Name => cells.Name;

    public CellColumn Cells => cells;

    /// <summary>Whether <see cref="Times"/> takes its cells for dates.</summary>
    public bool HoldsTimesAsDates => HoldsDates(table.Dates.HasOrigin);

    /// <summary>The name of the file's column that a row's cell is in.</summary>
    public string NameAt(int row) => cells.Source?.Invoke(row) ?? cells.Name;

    public string Text(int row) => cells[row];

    public bool IsMissing(int row) => table.IsMissing(cells[row]);

    /// <summary>Whether most of its first cells are dates. Eight digits count only if dates are expected.</summary>
    public bool HoldsDates(bool expected = false)
    {
        (int seen, int dates) = (0, 0);
        foreach (ReadOnlySpan<char> cell in cells)
        {
            if (!table.IsMissing(cell))
            {
                dates += DateText.LooksLikeDate(cell) || (expected && DateText.Parse(cell, true) is not null) ? 1 : 0;
                if (++seen == Sampled)
                {
                    break;
                }
            }
        }

        return 2 * dates > seen;
    }

    /// <summary>Finite numbers, NaN where missing. The advice follows the complaint about any other cell.</summary>
    public double[] Numbers(bool required = false, string advice = "") => ReadNumbers(required, advice, _ => null);

    /// <summary>The same, where some words stand for numbers.</summary>
    public double[] Numbers(Func<string, double?> word, string advice) =>
        ReadNumbers(false, advice, cell => word(cell.ToString()));

    /// <summary>The upper ends of intervals, where Inf and a missing cell leave one open.</summary>
    public double[] Ends() => Array.ConvertAll(
        ReadNumbers(false, "", cell => CellText.IsInfinity(cell) ? double.PositiveInfinity : null),
        end => double.IsNaN(end) ? double.PositiveInfinity : end);

    /// <summary>Numbers as they stand, or dates counted as the key 'dates' says.</summary>
    public double[] Times(bool required = false)
    {
        if (!HoldsTimesAsDates)
        {
            return Doubted(Numbers(required), Units.Times);
        }

        double[] times = Days(required);
        table.Dates.ToTimes(times, this);
        table.Describe(cells, ColumnReading.Of($"dates, as {table.Dates.Words}", times));
        return times;
    }

    /// <summary>Dates, as days since the year 1.</summary>
    public double[] Days(bool required = false)
    {
        bool dayFirst = table.Dates.IsDayFirst(cells);
        double[] days = Read(
            "dates",
            required,
            cell => DateText.Parse(cell, dayFirst) is { } day && day < LastDay ? day : null,
            cell => DateText.Parse(cell, dayFirst) is null
                ? "is not a date with a four-digit year, such as 2020-01-31, in the column's 'order' of day and month."
                : $"cannot be a real date. {PlaceholderAdvice}");
        if (table.ReadingOf(cells) is { Range: [double first, _, double last] } reading)
        {
            table.Describe(cells, new ColumnReading($"dates, {Date(first)} to {Date(last)}", reading.Missing));
        }

        return Doubted(days, Units.Days);
    }

    /// <summary>Warns of the values that look like placeholders, or lie far from the others, and gives all.</summary>
    public double[] Doubted(double[] values, Units scale)
    {
        if (Placeholders.Find(values, scale) is ([int row, ..] rows, double least, double most))
        {
            string range = scale == Units.Days ? $"{Date(least)} to {Date(most)}" : $"{least} to {most}";
            string more = rows.Count > 1 ? $" {table.Count(rows.Count)} are like this ({table.Where(rows)})." : "";
            table.Warn(table.PlaceOf(row), $"{table.About(row)}{Suggestion.Quote(cells[row])} in '{NameAt(row)}' "
                + $"stands apart from the other values, {range}, but was taken as it is.{more} "
                + (scale == Units.Covariate
                    ? $"If it stands for an unknown value, write 'missing: [{cells[row]}]'."
                    : PlaceholderAdvice));
        }

        return values;
    }

    /// <summary>The numbers or days that its cells plainly hold, with no fault and no record; NaN for others.</summary>
    public double[] Glimpse()
    {
        NumberFormat format = table.NumberFormatOf(cells) ?? NumberFormat.Plain;
        double[] values = new double[cells.Count];
        int row = 0;
        foreach (ReadOnlySpan<char> cell in cells)
        {
            values[row++] = format.Parse(cell) ?? DateText.Parse(cell, dayFirst: true) ?? double.NaN;
        }

        return values;
    }

    /// <summary>The first row whose cell passes a test, which one must.</summary>
    public int FirstRow(Func<string, bool> test)
    {
        CellColumn.Enumerator rest = cells.GetEnumerator();
        int row = 0;
        while (rest.MoveNext() && !test(rest.Current.ToString()))
        {
            row++;
        }

        return row;
    }

    /// <summary>Adds a fault of one of its cells.</summary>
    public void Refuse(int row, string cause)
    {
        if (CountFault(row))
        {
            Fault(row, cause);
        }
    }

    /// <summary>0 or 1, from those numbers or from words such as yes and FALSE.</summary>
    public double[] Indicators(bool required = false, string advice = "") => Read(
        "indicators",
        required,
        cell => (NumberFormat.Plain.Parse(cell) ?? CellText.Truth(cell) ?? new NumberFormat(',', false).Parse(cell))
            is (0 or 1) and double value ? value : null,
        _ => $"is not 0 or 1, yes or no, or TRUE or FALSE.{advice}");

    /// <summary>The code of each cell's label: 0 or more, or else Missing or Faulty.</summary>
    /// <param name="find">The code of a label, or -1. It is asked once for each, even one that spells missing.</param>
    /// <param name="unknown">What to say of a label that has no code.</param>
    /// <param name="required">Whether a missing cell is a fault.</param>
    public int[] Codes(Func<string, int> find, Func<string, string> unknown, bool required = false)
    {
        var known = new Dictionary<string, int>().GetAlternateLookup<ReadOnlySpan<char>>();
        int?[] byLetter = new int?[128];
        int[] codes = new int[cells.Count];
        int row = 0;
        foreach (ReadOnlySpan<char> cell in cells)
        {
            int code = cell is [< (char)128 and char letter] ? byLetter[letter] ??= Recall(cell) : Recall(cell);
            bool refused = code == Faulty || (code == Missing && required);
            if (refused && CountFault(row))
            {
                Fault(row, code == Missing ? $"'{NameAt(row)}' is missing." : Failed(cell) ?? unknown($"{cell}"));
            }

            codes[row++] = refused ? Faulty : code;
        }

        table.Describe(cells, new ColumnReading("labels", codes.AsSpan().Count(Missing)));
        return codes;

        int Recall(ReadOnlySpan<char> label) =>
            known.TryGetValue(label, out int found) ? found : known[label] = Look(label.ToString(), find);
    }

    /// <summary>Each cell's position among the distinct texts, which are in the order of the rows.</summary>
    public (int[] Codes, List<string> Labels) Labelled()
    {
        List<string> labels = [];
        return (Codes(Add, _ => ""), labels);

        int Add(string label)
        {
            if (!IsLabel(label))
            {
                return -1;
            }

            labels.Add(label);
            return labels.Count - 1;
        }
    }

    /// <summary>The distinct texts but missing ones and errors, with counts, until there are more than some.</summary>
    public Dictionary<string, int> Distinct(int max = int.MaxValue)
    {
        Dictionary<string, int> counts = [];
        var lookup = counts.GetAlternateLookup<ReadOnlySpan<char>>();
        foreach (ReadOnlySpan<char> cell in cells)
        {
            if (counts.Count > max)
            {
                break;
            }

            if (IsLabel(cell))
            {
                CollectionsMarshal.GetValueRefOrAddDefault(lookup, cell, out _)++;
            }
        }

        return counts;
    }

    /// <summary>The distinct labels in sorted order, where 1.0 is 1; more than the most asked for if it has.</summary>
    public string[] Labels(int max) =>
        [.. Distinct(4 * max).Keys.Select(Canonical).Distinct().Order(LevelOrder.Instance)];

    /// <summary>A label that is a number with a decimal mark, in its shortest form; any other as it is.</summary>
    public static string Canonical(string label) => label.AsSpan().ContainsAny('.', ',')
        && (NumberFormat.Plain.Parse(label) ?? new NumberFormat(',', false).Parse(label)) is { } number
            ? Numerals.Format(number)
            : label;

    private static string Date(double day) =>
        CellText.Of(DateOnly.FromDayNumber((int)Math.Clamp(day, 0, DateOnly.MaxValue.DayNumber)));

    private bool IsLabel(ReadOnlySpan<char> cell) =>
        !table.IsMissing(cell) && !CellText.IsError(cell) && !CellText.IsDitto(cell);

    private int Look(string label, Func<string, int> find)
    {
        int code = label.Length == 0 ? -1 : find(label);
        return code >= 0 ? code
            : table.IsMissing(label) ? Missing
            : find(Canonical(label)) is >= 0 and int found ? found
            : Faulty;
    }

    private double[] ReadNumbers(bool required, string advice, Parser otherwise)
    {
        NumberFormat? format = table.NumberFormatOf(cells);
        bool commas = format?.Decimal == ',';
        Parser parse = format is { } known
            ? cell => known.Parse(cell) ?? otherwise(cell)
            : cell => NumberFormat.IsAmbiguous(cell) ? null : NumberFormat.Plain.Parse(cell) ?? otherwise(cell);
        return Read(commas ? "decimal-comma numbers" : "numbers", required, parse, cell =>
            NumberFormat.IsAmbiguous(cell)
                ? "is ambiguous: its mark could be a decimal one or separate thousands. Settle it with "
                    + "'decimal: point' or 'decimal: comma'."
                : NumberFormat.IsNumber(cell)
                    ? $"does not fit the column's 'decimal' mark, which is a {(commas ? "comma" : "point")}."
                    : $"is not a number.{advice}");
    }

    private double[] Read(string kind, bool required, Parser parse, Complaint complain)
    {
        double[] values = new double[cells.Count];
        int row = 0;
        foreach (ReadOnlySpan<char> cell in cells)
        {
            bool missing = table.IsMissing(cell);
            double? value = missing ? null : parse(cell);
            if (value is null && (required || !missing) && CountFault(row))
            {
                Fault(row, missing
                    ? $"'{NameAt(row)}' is missing."
                    : Failed(cell) ?? $"{Suggestion.Quote(cell)} in '{NameAt(row)}' {complain(cell)}"
                        + (row == 0 && !cell.ContainsAnyInRange('0', '9') ? " Remove any row of units." : ""));
            }

            values[row++] = value ?? double.NaN;
        }

        table.Describe(cells, ColumnReading.Of(kind, values));
        return values;
    }

    /// <summary>What to say of a cell whose formula failed, or of a ditto mark; null for any other.</summary>
    private string? Failed(ReadOnlySpan<char> cell) => CellText.IsError(cell)
        ? $"{Suggestion.Quote(cell)} in '{Name}' is a spreadsheet's error. Mend the cell, or take it as missing with "
            + $"\"missing: [{Suggestion.Quote(cell)}]\"."
        : CellText.IsDitto(cell) ? $"'{Name}' has a ditto mark. Write the value out."
        : null;

    /// <summary>Whether one more fault is to be spelt out. One bad column must not crowd out the others.</summary>
    private bool CountFault(int row)
    {
        if (++faulty == MaxReported + 1)
        {
            faults.Add(table.PlaceOf(row), $"'{Name}' has more faults from this line on.");
        }

        if (faulty == Limits.Faults)
        {
            faults.ThrowIfAny();
        }

        return faulty <= MaxReported;
    }

    private void Fault(int row, string cause) => faults.Add(table.PlaceOf(row), table.About(row) + cause);
}
