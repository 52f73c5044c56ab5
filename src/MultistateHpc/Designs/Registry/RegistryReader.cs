using MultistateHpc.Data;
using MultistateHpc.Data.Tables;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Designs.Registry;

/// <summary>Reads people who were selected for their state: a row for each visit, or one for each person.</summary>
internal static class RegistryReader
{
    private static readonly string[] Roles = ["subject", "time", "state", "entry", "exit", "died", "cause"];

    public static Key[] Keys { get; } =
    [
        .. DataTable.Keys(Roles),
        .. RegistryStatement.Keys,
        OnsetColumns.Key,
        .. PanelReader.ColumnKeys,
    ];

    public static RegistrySample Read(SampleContext context)
    {
        ObservationModel observationModel = context.Statement.ObservationModel;
        RegistrySample sample = context.Files.Once(context.Setting, () => ReadFile(context, observationModel));
        return sample with { ObservationModel = observationModel with { Censored = sample.ObservationModel.Censored } };
    }

    /// <summary>Some visits as those of a registry.</summary>
    public static RegistrySample Registry(PanelSample rows, ulong selected, RecalledOnset[] onsets) => new()
    {
        Name = rows.Name,
        Place = rows.Place,
        Lines = rows.Lines,
        File = rows.File,
        Ids = rows.Ids,
        Warnings = rows.Warnings,
        Covariates = rows.Covariates,
        States = rows.States,
        ObservationModel = rows.ObservationModel,
        First = rows.First,
        Time = rows.Time,
        State = rows.State,
        ObservationTypes = rows.ObservationTypes,
        ErrorFree = rows.ErrorFree,
        Outcomes = rows.Outcomes,
        Selected = selected,
        Onsets = onsets,
    };

    private static RegistrySample ReadFile(SampleContext context, ObservationModel observationModel)
    {
        StateGraph graph = context.RequireGraph();
        ulong selected = context.Statement.Selection!.States;
        DataTable table = PanelReader.Open(context, Roles);
        bool byPerson = !table.Has("time") && (table.Has("entry") || table.Has("exit"));
        (PanelSample rows, int[] order) = byPerson
            ? new RegistryFollowUp(context, table, observationModel, selected).Read()
            : PanelReader.ReadVisits(context, table);
        RecalledOnset[] onsets = OnsetColumns.Read(table, graph, graph.Labels);
        int[] entries = Rows.Take(order, rows.First[..^1]);
        for (int subject = 0; subject < rows.Subjects; subject++)
        {
            ulong atEntry = CheckEntry(table, rows, rows.First[subject], entries[subject], context.Statement);
            OnsetColumns.Check(table, graph, onsets, entries[subject], (rows.Time[rows.First[subject]], atEntry));
        }

        table.ThrowIfFaulty();
        return rows.Subjects == 0
            ? throw table.Place.Error("no row has a state.")
            : Registry(rows, selected, [.. onsets.Select(onset => onset.Take(entries))]);
    }

    /// <summary>The states that a subject may truly be in at entry.</summary>
    private static ulong CheckEntry(
        DataTable table, PanelSample rows, int first, int tableRow, DesignStatement statement)
    {
        ulong possible = statement.StatesAtEntry(rows.SetOf(first), rows.IsFallible(first));
        if (rows.Time[first] < 0)
        {
            table.Fault(tableRow, $"the age at entry is {rows.Time[first]}, but must be 0 or more.");
        }

        if (possible == 0)
        {
            table.Fault(tableRow, statement.NotEligible(rows.LabelOf(first)));
        }

        return possible == 0 ? rows.SetOf(first) : possible;
    }
}
