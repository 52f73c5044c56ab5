using MultistateHpc.Data.Tables;
using MultistateHpc.Models;

namespace MultistateHpc.Designs.FollowUp;

/// <summary>
/// A row for each time and event: R's Surv(time, event) and Surv(start, stop, event), a cause of competing risks, and
/// etm's stays. With no start, a row begins where the one before ends. With no 'from', it is in
/// the state that the one before ends in.
/// </summary>
internal sealed class EventLayout : FollowUpLayout
{
    private readonly StateGraph graph;
    private readonly int first;
    private readonly double beginning;
    private readonly int[]? from;
    private readonly int[] to;
    private readonly double[]? start;
    private readonly double[] stop;
    private readonly Comparison<int> inOrder;

    public EventLayout(DataTable table, StateGraph graph, double origin)
        : base(table)
    {
        this.graph = graph;
        (string? starts, string stops) = table.Interval();
        string events = table.Has("from") && table.Has("to") ? "to" : table.Event() ?? "event";
        table.Require([.. events == "to" ? ["subject"] : (string[])[], stops, events]);
        if (starts is null && graph.Transitions.Count == 1)
        {
            Subjects.RefuseRepeats();
        }

        string? froms = graph.Transitions.Count > 1 || events == "to" ? table.From() : null;
        from = froms is null ? null : table[froms].Codes(graph.Find, graph.Unknown, required: true);
        first = from is null ? EventCodes.FirstState(table, graph) : -1;
        var codes = new EventCodes(table, graph);
        to = events == "to" ? codes.Destinations(table[events], graph.Find)
            : graph.Transitions.Count > 1 && table.CauseBeside(events) is { } cause ? codes.Causes(table[events], cause)
            : codes.Events(table[events]);
        start = starts is null ? null : table[starts].Times(required: true);
        stop = table[stops].Times(required: true);
        beginning = StartOf(origin, stop);
        for (int row = 0; start is null && row < stop.Length; row++)
        {
            if (stop[row] < 0)
            {
                table.Fault(row, $"'{table[stops].Name}' is {stop[row]}, but follow-up starts at 0.");
            }
        }

        inOrder = (a, b) => (stop[a], start?[a] ?? 0, Depth(a), to[a]).CompareTo(
            (stop[b], start?[b] ?? 0, Depth(b), to[b]));

        // Of events at one time, that which can lead to the others comes first, and censoring last.
        int Depth(int row) => to[row] < 0 ? 1 : -(int)ulong.PopCount(graph.Reach(to[row]));
    }

    public override void AddSojourns(Span<int> rows, List<Sojourn> sojourns)
    {
        rows.Sort(inOrder);
        (int state, double time, int previous) = (first, beginning, -1);
        foreach (int row in rows)
        {
            if (from is null && graph.IsAbsorbing(state))
            {
                Table.Fault(row, $"this row follows the event on line {Table.Lines[previous]}, after which state "
                    + $"{graph.Labels[state]} cannot be left. If events recur, give the model a state for each, as in "
                    + "[0->1, 1->2], and write that state as the event.");
                return;
            }

            state = from?[row] ?? state;
            int end = to[row] == state ? FollowUpSample.Censored : to[row];
            sojourns.Add(new(row, state, end, start?[row] ?? time, stop[row]));
            (state, time, previous) = (end == FollowUpSample.Censored ? state : end, stop[row], row);
        }
    }
}
