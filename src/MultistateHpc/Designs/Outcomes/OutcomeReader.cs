using MultistateHpc.Data;
using MultistateHpc.Data.Tables;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Designs.Outcomes;

/// <summary>Reads the outcomes in a file of visits, with the states that their codes tell.</summary>
internal sealed class OutcomeReader
{
    private readonly DataTable table;
    private readonly DesignStatement statement;
    private readonly StateGraph graph;
    private readonly OutcomeColumn[] columns;

    /// <summary>The state or the censored code that a code gives each row; -1 where none does.</summary>
    private readonly int[] told;

    public OutcomeReader(DataTable table, DesignStatement statement, StateGraph graph)
    {
        (this.table, this.statement, this.graph) = (table, statement, graph);
        IReadOnlyList<OutcomeModel> outcomes = statement.ObservationModel.Outcomes;
        table.Require([.. outcomes.Select(outcome => outcome.Name)]);
        told = [.. Enumerable.Repeat(-1, table.Rows)];
        HasStates = table.Has("state") && !outcomes.Any(outcome => table[outcome.Name].Cells == table["state"].Cells);
        columns = [.. outcomes.Select(outcome => outcome.IsCategorical ? ReadLabels(outcome) : ReadNumbers(outcome))];
    }

    /// <summary>Whether the file has a column of states that is not one of the outcomes.</summary>
    public bool HasStates { get; }

    private ObservationModel Model => statement.ObservationModel;

    private int Hidden => graph.Count + Model.Censored.Count;

    /// <summary>
    /// Gives a state to the rows that have a code, and marks as hidden those that have only outcomes. A subject's first
    /// row counts even with none, since it says when they entered. Gives the rows that are now free of error.
    /// </summary>
    public bool[]? Complete(int[] states, bool[]? errorFree, SubjectColumn subjects, double[] times)
    {
        for (int row = 0; row < states.Length; row++)
        {
            if (told[row] >= 0)
            {
                if (states[row] >= 0
                    && !StateGraph.Contains(TrueStates(states[row], errorFree?[row] == true), told[row]))
                {
                    table.Fault(row, $"a code says state {graph.Labels[told[row]]}, but the column of states says "
                        + $"{table["state"].Text(row)}.");
                }

                states[row] = told[row];
                errorFree = Model.Misclassified.Count > 0 ? errorFree ?? new bool[states.Length] : errorFree;
                errorFree?[row] = true;
            }
            else if (states[row] == TableColumn.Missing && Array.Exists(columns, one => !double.IsNaN(one.Values[row])))
            {
                states[row] = Hidden;
            }
        }

        (int[] first, int[] order, _) = subjects.Arrange(times, row => !double.IsNaN(times[row]));
        for (int subject = 0; subject + 1 < first.Length; subject++)
        {
            int[] atEntry = [.. order[first[subject]..first[subject + 1]].TakeWhile(IsAtEntry)];
            if (first[subject + 1] - first[subject] > 1 && atEntry.All(row => states[row] == TableColumn.Missing))
            {
                states[atEntry[0]] = Hidden;
            }

            bool IsAtEntry(int row) => times[row] == times[order[first[subject]]];
        }

        return errorFree;
    }

    /// <summary>The sample with the outcomes of its rows, which are these rows of the table.</summary>
    public PanelSample AddTo(PanelSample sample, int[] order, IReadOnlyList<(int Kept, int Repeat)> repeats)
    {
        Array.ForEach(columns, column => Merge(column, repeats));
        OutcomeRows rows = OutcomeRows.Of(Array.ConvertAll(columns, column => column with
        {
            Outcome = column.Outcome with { States = column.Outcome.States & ~Silent(column, sample, order) },
        })).Take(order);
        sample = sample with { Outcomes = rows };
        StartInFirstState(sample, rows, order);
        for (int row = 0; row < order.Length; row++)
        {
            if (sample.TrueStates(row) == 0)
            {
                table.Fault(order[row], Impossible(sample, rows, row));
                rows.Possible[row] = ulong.MaxValue;
            }
        }

        ulong unseen = Enumerable.Range(0, order.Length).Aggregate(Model.Exact, (set, row) => set & ~sample.SetOf(row));
        if (unseen != 0)
        {
            table.Warn($"no row is in the exact state {StateColumn.Words(graph.Labels, unseen)}. If a value of an "
                + "outcome stands for it, say so under 'codes'.");
        }

        return sample;
    }

    private ulong TrueStates(int state, bool isSure)
    {
        ulong set = state < graph.Count ? 1UL << state : Model.Censored[state - graph.Count].States;
        return isSure ? set : Model.TrueStates(set);
    }

    /// <summary>The states that were presumed to have the law, but are recorded only without a value.</summary>
    private static ulong Silent(OutcomeColumn column, PanelSample sample, int[] order)
    {
        (ulong recorded, ulong measured) = (0, 0);
        for (int row = 0; row < order.Length; row++)
        {
            ulong state = sample.State[row] < sample.States.Count ? 1UL << sample.State[row] : 0;
            (recorded, measured) = (recorded | state, measured | (double.IsNaN(column.Values[order[row]]) ? 0 : state));
        }

        return column.Outcome.Presumed & recorded & ~measured;
    }

    /// <summary>A first row that is taken as given must have a state.</summary>
    private void StartInFirstState(PanelSample sample, OutcomeRows rows, int[] order)
    {
        int[] hidden = statement.Beginning != Beginning.Given ? [] : Array.FindAll(
            sample.First[..^1], row => sample.State[row] == Hidden && !ulong.IsPow2(rows.Possible[row]));
        Array.ForEach(hidden, row => sample.State[row] = graph.InitialState);
        string first = graph.Labels[graph.InitialState];
        table.Warn(
            Rows.Take(order, hidden),
            $"with no state began a subject, who was taken to start in state {first}",
            $" Write 'initial: {{{first}: 1}}' if that is meant, or list the states under 'initial' to estimate them.");
    }

    private string Impossible(PanelSample sample, OutcomeRows rows, int row)
    {
        string values = string.Join(" with ", rows.Columns
            .Where(column => !double.IsNaN(column.Values[row]))
            .Select(column => $"{Suggestion.Quote(column.Text(row))} in '{column.Outcome.Name}'"));
        return sample.State[row] == Hidden || rows.Possible[row] == 0
            ? $"no state can give {values}."
            : $"state {sample.LabelOf(row)} cannot give {values}. Empty the cell, or give the state a law for it.";
    }

    /// <summary>Rows at one time are one visit, and may each have some of its outcomes.</summary>
    private void Merge(OutcomeColumn column, IReadOnlyList<(int Kept, int Repeat)> repeats)
    {
        foreach ((int kept, int repeat) in repeats.Where(pair => !double.IsNaN(column.Values[pair.Repeat])))
        {
            if (double.IsNaN(column.Values[kept]))
            {
                column.Values[kept] = column.Values[repeat];
                column.Totals?[kept] = column.TotalOf(repeat);
            }
            else if ((column.Values[kept], column.TotalOf(kept)) != (column.Values[repeat], column.TotalOf(repeat)))
            {
                table.Fault(repeat, $"'{column.Outcome.Name}' differs from line {table.Lines[kept]}, which has the "
                    + "same time. Remove one, set their times apart, or make the second a column of its own.");
            }
        }
    }

    private void Tell(int row, OutcomeCode code)
    {
        if (told[row] >= 0 && told[row] != code.State)
        {
            table.Fault(row, $"one code says state {Words(told[row])}, and another {Words(code.State)}.");
        }

        told[row] = code.State;

        string Words(int state) => StateColumn.Words(graph.Labels, TrueStates(state, isSure: true));
    }

    /// <summary>With no column of states, the sample's censored codes have nowhere else to stand.</summary>
    private OutcomeCode[] CodesOf(OutcomeModel outcome) => HasStates
        ? [.. outcome.Codes]
        : [.. outcome.Codes, .. Model.Censored.Select((code, k) => new OutcomeCode(code.Code, graph.Count + k))];

    private OutcomeColumn ReadNumbers(OutcomeModel outcome)
    {
        // A code that is a word is read as a number that no file has.
        OutcomeCode[] own = CodesOf(outcome);
        string[] texts = Array.ConvertAll(own, code => code.Text);
        double[] codes = [.. texts.Select((text, k) => Numerals.Parse(text) ?? (double.MinValue / (k + 2)))];
        TableColumn column = table[outcome.Name];
        double[] values = column.Numbers(
            word => LabelMatch.Find(texts, word) is >= 0 and int k ? codes[k] : null,
            " If it tells the state, list it under 'codes', and if it stands for no value, under 'missing'.");
        double[]? totals = outcome.Trials is { } trials ? ReadTotals(trials) : null;
        for (int row = 0; row < values.Length; row++)
        {
            if (Array.IndexOf(codes, values[row]) is >= 0 and int code)
            {
                Tell(row, own[code]);
                values[row] = double.NaN;
            }
            else if (!double.IsNaN(values[row]) && Fault(outcome, values[row], totals?[row] ?? 1) is { } fault)
            {
                column.Refuse(row, $"{Suggestion.Quote(column.Text(row))} in '{column.NameAt(row)}' {fault}");
                values[row] = 1;
                totals?[row] = 1;
            }
        }

        table.Describe(column.Cells, ColumnReading.Of($"a {outcome.Law.Words} outcome", values));
        return new(outcome, column.Doubted(values, Units.Covariate), totals);
    }

    private static string? Fault(OutcomeModel outcome, double value, double total) =>
        double.IsNaN(total) ? "has no total."
        : total < 0 || total != Math.Floor(total) ? $"has the total {Numerals.Format(total)}, which is not a count."
        : outcome.Law.Fault(value, total);

    private double[] ReadTotals(Setting trials) => Numerals.Parse(trials.Text()) is null
        ? table[trials].Numbers()
        : [.. Enumerable.Repeat((double)trials.Integer(1), table.Rows)];

    private OutcomeColumn ReadLabels(OutcomeModel outcome)
    {
        TableColumn column = table[outcome.Name];
        OutcomeCode[] own = CodesOf(outcome);
        string[] texts = Array.ConvertAll(own, code => code.Text);
        string[] stated = [.. texts, .. outcome.Categories];
        string[] categories = [.. outcome.Categories
            .Concat(outcome.HasOpenCategories ? column.Labels(2 * OutcomeModel.MaxCategories).Where(IsNew) : [])
            .Order(LevelOrder.Instance)];
        if (categories.Length is 0 or > OutcomeModel.MaxCategories)
        {
            throw outcome.Setting.Error($"a categorical outcome has 1 to {OutcomeModel.MaxCategories} categories, but "
                + $"'{outcome.Name}' has {(categories.Length == 0 ? "none" : "more")}.");
        }

        CovariateColumn.WarnOfNearLevels(table, column, categories);
        string[] known = [.. categories, .. texts];
        int[] found = column.Codes(
            label => LabelMatch.Find(known, label),
            label =>
                $"no state can give {Suggestion.Quote(label)} in '{column.Name}'. Known: {string.Join(", ", known)}.");
        double[] values = new double[found.Length];
        for (int row = 0; row < found.Length; row++)
        {
            values[row] = found[row] >= 0 && found[row] < categories.Length ? found[row] : double.NaN;
            if (found[row] >= categories.Length)
            {
                Tell(row, own[found[row] - categories.Length]);
            }
        }

        table.Describe(column.Cells, $"a categorical outcome: {string.Join(", ", categories.Take(8))}"
            + (categories.Length > 8 ? ", ..." : ""));
        return new(outcome with { Categories = categories }, values, null);

        bool IsNew(string label) => LabelMatch.Find(stated, label) < 0;
    }
}
