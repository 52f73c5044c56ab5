using MultistateHpc.Data;
using MultistateHpc.Data.Tables;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Input;

namespace MultistateHpc.Designs.Panel;

/// <summary>Reads states seen at a series of times, from rows in any order.</summary>
internal static class PanelReader
{
    /// <summary>What to say of a repeated row that disagrees.</summary>
    public const string SameVisit = "which has the same time and state. Remove one, or make them agree.";

    private static readonly string[] Roles = ["subject", "time", "state"];

    /// <summary>The keys that name columns of a file of visits.</summary>
    public static Key[] ColumnKeys { get; } =
    [
        new("scheme", "A column that says how each row was observed: 1 or visit, 2 or exact, 3 or death."),
        new("error_free", "A column that is 1 in the rows whose state cannot have been misclassified."),
    ];

    public static Key[] Keys { get; } =
        [.. DataTable.Keys(Roles), .. PanelStatement.Keys, .. ColumnKeys, StateColumn.Levels];

    public static PanelSample Read(SampleContext context)
    {
        PanelSample sample = context.Files.Once(context.Setting, () => ReadFile(context));
        return sample with { ObservationModel = context.Statement.ObservationModel };
    }

    /// <summary>Opens a file of visits, which may have a row for each subject and columns for each visit.</summary>
    public static DataTable Open(SampleContext context, string[] roles)
    {
        return DataTable.Open(context.Setting, context.Files, roles, sheet =>
        {
            sheet = WideSheet.Lengthen(sheet, (NameOf("subject"), NameOf("time"), NameOf("state")), IsFinal);
            return context.Statement.ObservationModel.Outcomes is [OutcomeModel first, ..]
                ? WideSheet.Lengthen(sheet, (NameOf("subject"), NameOf("time"), NameOf(first.Name)), IsFinalCode)
                : sheet;

            bool IsFinalCode(string text) => context.Statement.ObservationModel.Outcomes[0].Codes.Any(
                code => code.Text == text && context.Graph!.IsAbsorbing(code.State));
        });

        string NameOf(string role) => context.Setting.Optional("columns")?.Optional(role)?.Text() ?? role;

        bool IsFinal(string label) => context.Graph?.Find(label) is >= 0 and int s && context.Graph.IsAbsorbing(s);
    }

    /// <summary>
    /// The rows that can be used, and the row of the table that each is. Faults are left in the table, so that the
    /// caller can add its own.
    /// </summary>
    public static (PanelSample Sample, int[] Order) ReadVisits(SampleContext context, DataTable table)
    {
        ObservationModel observationModel = context.Statement.ObservationModel;
        table.Require(observationModel.Outcomes.Count == 0 ? Roles : Roles[..2]);
        OutcomeReader? outcomes =
            observationModel.Outcomes.Count == 0 ? null : new(table, context.Statement, context.RequireGraph());
        IReadOnlyList<string> labels = StateColumn.Labels(table, context.Graph);
        SubjectColumn subjects = table.Subjects();
        int[] states = outcomes?.HasStates == false
            ? [.. Enumerable.Repeat(TableColumn.Missing, table.Rows)]
            : StateColumn.Read(table, context.Graph, labels, observationModel.Censored);
        double[] times = table["time"].Times();
        bool[]? errorFree = context.Setting.Optional("error_free") is { } sure
            ? Array.ConvertAll(table[sure].Indicators(), value => value == 1)
            : null;
        errorFree = outcomes is null ? errorFree : outcomes.Complete(states, errorFree, subjects, times);
        bool[] usable = UsableRows(table, times, states, outcomes is null ? "a missing state" : "having no outcome");
        (int[] first, int[] order, IReadOnlyList<string>? ids) = subjects.Arrange(times, row => usable[row]);
        var repeated = new RepeatedVisits(
            table, states, state => state < labels.Count && context.Graph?.IsAbsorbing(state) == true, usable,
            row => outcomes?.HasStates != false && !table["state"].IsMissing(row) ? table["state"].Text(row)
                : labels.ElementAtOrDefault(states[row]) ?? PanelSample.HiddenLabel);
        if (repeated.Settle(first, order, times))
        {
            (first, order, ids) = subjects.Arrange(times, row => usable[row]);
        }

        ObservationType[] types = ReadObservationTypes(table, observationModel, labels.Count, states);
        repeated.RequireSame(types, "scheme");
        repeated.RequireSame(context.Setting.Has("error_free") ? errorFree : null, "error_free");

        // With no model, each row is a response that its own covariates explain.
        Covariates covariates = table.Covariates()
            .Merged(table, repeated.Repeats, SameVisit)
            .CarriedForward(table, new(() => TimelineOf(subjects, times, first, order, IsOwn)), context.Graph is null);
        var sample = new PanelSample
        {
            Name = context.Name,
            Place = table.Place,
            Lines = Rows.Take(table.Lines, order),
            File = new(table, order),
            Ids = ids,
            Warnings = table.Warnings,
            Covariates = covariates.Take(order),
            States = labels,
            ObservationModel = observationModel,
            First = first,
            Time = Rows.Take(times, order),
            State = Rows.Take(states, order),
            ObservationTypes = Rows.Take(types, order),
            ErrorFree = errorFree is null ? null : Rows.Take(errorFree, order),
        };
        sample = outcomes?.AddTo(sample, order, repeated.Repeats) ?? sample;
        if (context.Graph is { } graph)
        {
            new PathCheck(sample, context.Statement, graph, table, order).Run();
        }

        return (sample, order);

        bool IsOwn(int row) => observationModel.VariesByRow && types[row] != ObservationType.ExactEntry;
    }

    private static PanelSample ReadFile(SampleContext context)
    {
        DataTable table = Open(context, Roles);
        (PanelSample sample, int[] order) = ReadVisits(context, table);
        table.ThrowIfFaulty();
        return sample.Subjects > 0 ? sample with { Entered = EnteredColumn.Read(context, table, sample, order) }
            : throw table.Place.Error("no row has a state.");
    }

    /// <summary>A row with no state is a missed visit. One that lacks only its time is unsafe to drop.</summary>
    private static bool[] UsableRows(DataTable table, double[] times, int[] states, string lack)
    {
        TableColumn time = table["time"];
        bool[] usable = new bool[table.Rows];
        List<int> missed = [];
        for (int row = 0; row < usable.Length; row++)
        {
            usable[row] = states[row] >= 0 && !double.IsNaN(times[row]);
            if (states[row] == TableColumn.Missing)
            {
                missed.Add(row);
            }
            else if (double.IsNaN(times[row]) && time.IsMissing(row))
            {
                table.Fault(row, $"'{time.NameAt(row)}' is missing. Write the time, or remove the row or its state.");
            }
        }

        table.LeaveOut(missed, $"for {lack}");
        return usable;
    }

    /// <summary>
    /// A missed visit may still give a covariate. Those of a last row hold over no time, but its record may use them.
    /// </summary>
    private static Timeline TimelineOf(
        SubjectColumn subjects, double[] times, int[] first, int[] order, Predicate<int> usesOwn)
    {
        double[] keys = Array.ConvertAll(times, Math.BitDecrement);
        bool[] needed = new bool[times.Length];
        foreach (int row in order)
        {
            (keys[row], needed[row]) = (times[row], true);
        }

        foreach (int end in first.AsSpan(1))
        {
            needed[order[end - 1]] = usesOwn(order[end - 1]);
        }

        (first, order, _) = subjects.Arrange(keys);
        return new(first, order, needed);
    }

    private static ObservationType[] ReadObservationTypes(
        DataTable table, ObservationModel observationModel, int stateCount, int[] states)
    {
        ObservationType[] usual = [.. Enumerable.Range(0, stateCount)
            .Select(state => 1UL << state)
            .Concat(observationModel.Censored.Select(code => code.States))
            .Append(ulong.MaxValue)
            .Select(set => observationModel.ExactAll ? ObservationType.ExactPath
                : (set & ~observationModel.Exact) == 0 ? ObservationType.ExactEntry
                : ObservationType.Visit)];
        int[]? given = table.Setting.Optional("scheme") is { } column
            ? table[column].Codes(FindObservationType, label =>
                $"{Suggestion.Quote(label)} is not a scheme. Write 1 or visit, 2 or exact, or 3 or death.")
            : null;
        var observationTypes = new ObservationType[states.Length];
        for (int row = 0; row < observationTypes.Length; row++)
        {
            observationTypes[row] = given?[row] > 0 ? (ObservationType)given[row] : usual[Math.Max(states[row], 0)];
        }

        return observationTypes;
    }

    private static int FindObservationType(string label) => label.ToLowerInvariant() switch
    {
        "1" or "visit" or "panel" => (int)ObservationType.Visit,
        "2" or "exact" => (int)ObservationType.ExactPath,
        "3" or "death" => (int)ObservationType.ExactEntry,
        _ => -1,
    };
}
