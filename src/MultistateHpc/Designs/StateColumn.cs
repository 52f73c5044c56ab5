using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Designs;

/// <summary>Reads the column of states that several designs have.</summary>
internal static class StateColumn
{
    /// <summary>Each row's position among the labels or, past their end, among the censored codes.</summary>
    public static int[] Read(
        DataTable table, StateGraph? graph, IReadOnlyList<string> labels, IReadOnlyList<CensoredCode> censored)
    {
        string[] known = [.. labels, .. censored.Select(code => code.Code)];
        string owner = graph is null ? "among the 'levels'" : "in the model";
        TableColumn column = table["state"];
        int[] states = column.Codes(
            Find,
            label => $"the state {Suggestion.Quote(label)} is not {owner}. Known: {string.Join(", ", known)}.");
        table.Describe(column.Cells, "states");
        return states;

        int Find(string label) => StateGraph.Find(known, label) is >= 0 and int found ? found
            : graph?.Find(label) is >= 0 and int named ? named
            : labels.Count == 2 && CellText.Truth(label) is { } truth && labels.Order().SequenceEqual(["0", "1"])
                ? StateGraph.Find(known, Numerals.Format(truth))
                : -1;
    }

    /// <summary>The labels of a set of states, such as "1 or 2".</summary>
    public static string Words(IReadOnlyList<string> labels, ulong set) =>
        string.Join(" or ", labels.Where((_, state) => StateGraph.Contains(set, state)));
}
