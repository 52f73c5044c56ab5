using MultistateHpc.Data;
using MultistateHpc.Data.Tables;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Models;

namespace MultistateHpc.Designs.Registry;

/// <summary>
/// Turns a registry's row for each person into two visits: entry, then an exact death or a code for the live states
/// that they could be in by then.
/// </summary>
internal sealed class RegistryFollowUp(
    SampleContext context, DataTable table, ObservationModel observationModel, ulong selected)
{
    private readonly StateGraph graph = context.RequireGraph();
    private readonly List<CensoredCode> codes = [.. observationModel.Censored];
    private readonly List<(int Row, double Time, int State, ObservationType ObservationType)> visits = [];

    /// <summary>The visits, and the row of the table that each comes from.</summary>
    public (PanelSample Sample, int[] Order) Read()
    {
        string[] visitKeys = ["scheme", "error_free", "misclassified", "outcomes"];
        if (Array.Find(visitKeys, context.Setting.Has) is { } key)
        {
            throw context.Setting.Required(key).Error($"'{key}' needs a row for each visit, with a column 'time'.");
        }

        table.Require("entry", "exit", "died");
        int[] people = table.Subjects().RefuseRepeats();
        int[] first = AddVisits(people);
        int[] order = [.. visits.Select(visit => visit.Row)];
        var sample = new PanelSample
        {
            Name = context.Name,
            Place = table.Place,
            Lines = Rows.Take(table.Lines, order),
            File = new(table, order),
            Ids = table.Subjects().IdsAt(people),
            Warnings = table.Warnings,
            Covariates = table.Covariates().Take(order),
            States = graph.Labels,
            ObservationModel = observationModel with { Censored = codes },
            First = first,
            Time = [.. visits.Select(visit => visit.Time)],
            State = [.. visits.Select(visit => visit.State)],
            ObservationTypes = [.. visits.Select(visit => visit.ObservationType)],
        };
        return (sample, order);
    }

    private int[] AddVisits(int[] people)
    {
        double[] entry = table["entry"].Times(required: true);
        double[] exit = table["exit"].Times(required: true);
        int[]? states = table.Has("state") ? StateColumn.Read(table, graph, graph.Labels, codes) : null;
        ulong[] deaths = DeathColumns.Read(table, graph, Start);
        ulong transient = graph.Transient;
        int[] first = new int[people.Length + 1];
        foreach ((int subject, int row) in people.Index())
        {
            visits.Add((row, entry[row], Code(Start(row)), ObservationType.Visit));
            if (exit[row] > entry[row])
            {
                visits.Add(deaths[row] != 0
                    ? (row, exit[row], Code(deaths[row]), ObservationType.ExactEntry)
                    : (row, exit[row], Code(graph.Closure(Start(row)) & transient), ObservationType.Visit));
            }
            else if (exit[row] < entry[row] || (exit[row] == entry[row] && deaths[row] != 0))
            {
                table.Fault(row, $"'exit' ({table["exit"].Text(row)}) must come after 'entry' "
                    + $"({table["entry"].Text(row)}). For a death on the day of entry, write a later time.");
            }

            first[subject + 1] = visits.Count;
        }

        return first;

        int Code(ulong set) => CodeOf(graph, codes, set);

        ulong Start(int row) => states is null || states[row] < 0 ? selected
            : states[row] < graph.Count ? 1UL << states[row]
            : codes[states[row] - graph.Count].States;
    }

    /// <summary>The state, or else the censored code, that stands for a set. A code is added if need be.</summary>
    public static int CodeOf(StateGraph graph, List<CensoredCode> codes, ulong states)
    {
        if (ulong.IsPow2(states))
        {
            return (int)ulong.TrailingZeroCount(states);
        }

        if (!codes.Exists(code => code.States == states))
        {
            codes.Add(new(StateColumn.Words(graph.Labels, states), states));
        }

        return graph.Count + codes.FindIndex(code => code.States == states);
    }
}
