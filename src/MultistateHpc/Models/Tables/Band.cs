using MultistateHpc.Data.Tables;
using MultistateHpc.Input;
using MultistateHpc.Numerics;

namespace MultistateHpc.Models.Tables;

/// <summary>The ages or the years of a row of a rate table, from one value up to but not including another.</summary>
internal readonly record struct Band(double From, double To)
{
    /// <summary>Reads the columns AXIS_from and AXIS_to, or one column AXIS with labels such as 1-4 and 110+.</summary>
    public static Band[] Read(DataTable table, string axis)
    {
        Band[] bands = StartColumn(table, axis) == axis ? FromLabels(table, axis) : FromColumns(table, axis);
        double[] starts = [.. bands.Select(band => band.From).Distinct().Order(), double.PositiveInfinity];
        for (int row = 0; row < bands.Length; row++)
        {
            if (double.IsNaN(bands[row].To) && !double.IsNaN(bands[row].From))
            {
                bands[row] = bands[row] with { To = starts[SortedTimes.CountUpTo(starts, bands[row].From)] };
            }
            else if (bands[row].To <= bands[row].From)
            {
                table.Fault(row, $"the band of {axis}s ends at {bands[row].To}, which is not after its start.");
            }
        }

        return bands;
    }

    public static string StartColumn(DataTable table, string axis) =>
        table.Has(axis) && !table.Has($"{axis}_from") ? axis : $"{axis}_from";

    /// <summary>With no column of ends, each band runs to the next. An empty or infinite end is open.</summary>
    private static Band[] FromColumns(DataTable table, string axis)
    {
        double[] starts = table[$"{axis}_from"].Numbers(required: true);
        double[]? ends = table.Has($"{axis}_to") ? table[$"{axis}_to"].Ends() : null;
        return [.. starts.Select((start, row) => new Band(start, ends?[row] ?? double.NaN))];
    }

    /// <summary>A label such as 1-4 includes its last year, and a lone number runs to the next.</summary>
    private static Band[] FromLabels(DataTable table, string axis)
    {
        List<Band> known = [];
        int[] codes = table[axis].Codes(
            label =>
            {
                known.Add(Parse(label));
                return double.IsNaN(known[^1].From) ? -1 : known.Count - 1;
            },
            label => $"{Suggestion.Quote(label)} in '{axis}' is not a number, nor a band such as 1-4 or 110+.",
            required: true);
        return [.. codes.Select(code => code < 0 ? new Band(double.NaN, double.NaN) : known[code])];
    }

    private static Band Parse(string label) =>
        label.TrimEnd('+').Split('-', '\u2013').Select(part => Numerals.Parse(part)).ToArray() switch
        {
            [double from] => new(from, label.EndsWith('+') ? double.PositiveInfinity : double.NaN),
            [double from, double last] => new(from, last + 1),
            _ => new(double.NaN, double.NaN),
        };
}
