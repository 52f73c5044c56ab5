using MultistateHpc.Input;

namespace MultistateHpc.Data;

/// <summary>Decides what kind of covariate a column holds, by most of its cells, so that no slip changes it.</summary>
internal static class CovariateColumn
{
    /// <summary>Reads a column, with the entry that 'factors' has for it, if any.</summary>
    public static Covariate Read(DataTable table, TableColumn column, string name, Setting? factor)
    {
        if (factor is not null)
        {
            return factor.Items() is { Count: > 0 } levels
                ? ListedFactor(table, column, name, levels)
                : Factor(table, column, name);
        }

        if (column.HoldsDates(table.Dates.HasOrigin && name == Covariates.Birth))
        {
            double[] days = column.Days();
            table.Describe(column.Cells, "dates, as decimal years");
            return new(name, Array.ConvertAll(days, day => double.IsNaN(day) ? day : DateText.DecimalYear(day)));
        }

        (int numbers, int truths, int words) = Census(table, column.Cells);
        string advice = " If the column is a factor, list it under 'factors'.";
        return truths > 0 && truths >= numbers && words <= Math.Max(1, truths / 100) && words < truths
            ? new(name, column.Indicators(advice: advice))
            : truths > 0 && words == 0 && column.Labels(8).All(IsIndicator) ? new(name, column.Indicators())
            : numbers >= truths + words ? new(name, column.Numbers(advice: advice))
            : Factor(table, column, name);
    }

    /// <summary>The position of a label among levels, where 1.0 is 1 and letter case matters only in a tie.</summary>
    public static int FindLevel(string[] levels, string label) =>
        Array.IndexOf(levels, label) is >= 0 and int found ? found
        : Numerals.Parse(label) is { } number ? Array.FindIndex(levels, level => Numerals.Parse(level) == number)
        : Array.FindIndex(levels, level => level.Equals(label, StringComparison.OrdinalIgnoreCase));

    /// <summary>Warns of levels that were probably meant to be one.</summary>
    public static void WarnOfNearLevels(DataTable table, TableColumn column, IEnumerable<string> levels)
    {
        IEnumerable<IGrouping<string, string>> alike = levels.GroupBy(
            level => string.Concat(level.Where(letter => !char.IsWhiteSpace(letter))),
            StringComparer.OrdinalIgnoreCase);
        foreach (IGrouping<string, string> group in alike.Where(group => group.Count() > 1))
        {
            table.Warn($"the levels {string.Join(" and ", group.Select(level => Suggestion.Quote(level)))} of "
                + $"'{column.Name}' differ only in letter case or spaces. They were kept apart.");
        }

        if (column.Cells.Padded > 0 && column.Cells.Padded < column.Cells.Filled)
        {
            table.Warn($"some levels of '{column.Name}' have spaces around them, which were ignored.");
        }
    }

    private static bool IsIndicator(string label) => label is "0" or "1" || CellText.Truth(label) is not null;

    private static (int Numbers, int Truths, int Words) Census(DataTable table, CellColumn cells)
    {
        (int numbers, int truths, int words) = (0, 0, 0);
        foreach (ReadOnlySpan<char> cell in cells)
        {
            if (table.IsMissing(cell))
            {
                continue;
            }

            bool number = NumberFormat.IsNumber(cell);
            bool truth = !number && CellText.Truth(cell) is not null;
            numbers += number ? 1 : 0;
            truths += truth ? 1 : 0;
            words += number || truth ? 0 : 1;
            if (2 * numbers > cells.Filled && truths == 0 && numbers > 1000)
            {
                break;
            }
        }

        return (numbers, truths, words);
    }

    /// <summary>A factor with too many levels for a model may still mark clusters, and needs no order.</summary>
    private static Covariate Factor(DataTable table, TableColumn column, string name)
    {
        string[] levels = [.. column.Distinct().Keys.Select(TableColumn.Canonical).Distinct()];
        if (levels.Length <= Limits.FactorLevels)
        {
            Array.Sort(levels, LevelOrder.Instance);
            WarnOfNearLevels(table, column, levels);
        }

        Dictionary<string, int> positions = levels.Index().ToDictionary(level => level.Item, level => level.Index);
        return Coded(name, levels, column.Codes(label => positions.GetValueOrDefault(label, -1), _ => ""));
    }

    private static Covariate ListedFactor(DataTable table, TableColumn column, string name, IReadOnlyList<Setting> list)
    {
        string[] levels = [.. list.Select(item => item.Text())];
        if (levels.Length > Limits.FactorLevels || levels.Distinct().Count() < levels.Length)
        {
            throw list[0].Error($"list each level of '{name}' once, and at most {Limits.FactorLevels} of them.");
        }

        int[] codes = column.Codes(
            label => FindLevel(levels, label),
            label => $"{Suggestion.Quote(label)} is not among the levels that 'factors' gives '{name}'. "
                + Suggestion.For(label, levels));
        foreach (string label in column.Distinct(Limits.FactorLevels).Keys.Except(levels))
        {
            if (Numerals.Parse(label) is null && FindLevel(levels, label) is >= 0 and int level)
            {
                table.Warn($"{Suggestion.Quote(label)} in '{column.Name}' differs from the level '{levels[level]}' "
                    + "only in letter case, and was read as it.");
            }
        }

        WarnOfNearLevels(table, column, []);
        return Coded(name, levels, codes);
    }

    private static Covariate Coded(string name, string[] levels, int[] codes) =>
        new(name, Array.ConvertAll(codes, code => code < 0 ? double.NaN : code), levels);
}
