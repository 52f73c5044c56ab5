using MultistateHpc.Data.Tables;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Designs.FollowUp;

/// <summary>
/// A row for each stay or, as R's mstate writes it, for each transition that was at risk during a stay. The second
/// has a column status, which is 1 for the transition that was made, and never leaves 'to' empty.
/// </summary>
internal sealed class SojournLayout : FollowUpLayout
{
    private readonly StateGraph graph;
    private readonly int[] from;
    private readonly int[] to;
    private readonly double[] start;
    private readonly double[] stop;
    private readonly double[]? status;
    private readonly List<int> incomplete = [];

    public SojournLayout(DataTable table, StateGraph graph)
        : base(table)
    {
        this.graph = graph;
        (string starts, string stops) = (table.Start() ?? "start", table.Stop() ?? "stop");
        table.Require("subject", starts, stops);
        from = table["from"].Codes(FindState, graph.Unknown, required: true);
        to = new EventCodes(table, graph).Destinations(table["to"], FindState);
        start = table[starts].Times(required: true);
        stop = table[stops].Times(required: true);
        bool isLong = table.Has("status") && !to.Contains(FollowUpSample.Censored);
        status = isLong ? table["status"].Indicators(required: true) : null;
    }

    public override void AddSojourns(Span<int> rows, List<Sojourn> sojourns)
    {
        rows.Sort((a, b) => (start[a], stop[a], from[a], to[a], a).CompareTo((start[b], stop[b], from[b], to[b], b)));
        for (int first = 0, next = 1; first < rows.Length; first = next++)
        {
            int row = rows[first];
            while (status is not null && next < rows.Length && IsSameSojourn(row, rows[next]))
            {
                next++;
            }

            sojourns.Add(
                new(row, from[row], status is null ? to[row] : Made(rows[first..next]), start[row], stop[row]));
        }
    }

    public override void Finish() =>
        Table.Warn(incomplete, "of a stay that lacks rows for some transitions, which count as at risk all the same");

    private bool IsSameSojourn(int a, int b) => start[a] == start[b] && stop[a] == stop[b] && from[a] == from[b];

    /// <summary>The state that the rows of one stay lead to.</summary>
    private int Made(ReadOnlySpan<int> rows)
    {
        int made = -1;
        for (int k = 0; k < rows.Length; k++)
        {
            int row = rows[k];
            Repeats.AddRange(k > 0 ? [(rows[0], row)] : []);
            if (graph.FindTransition(from[row], to[row]) < 0)
            {
                Table.Fault(row, $"the model has no transition {graph.Label(from[row], to[row])}.");
            }
            else if (k > 0 && to[row] == to[rows[k - 1]])
            {
                Table.Fault(row, $"line {Table.Lines[rows[k - 1]]} has the same transition over the same time.");
            }
            else if (status![row] == 1 && made >= 0)
            {
                Table.Fault(row, $"'status' is 1 here and on line {Table.Lines[made]}, but a stay has one end.");
            }

            made = status![row] == 1 ? row : made;
        }

        if (rows.Length < (int)ulong.PopCount(graph.Next(from[rows[0]])))
        {
            incomplete.Add(rows[0]);
        }

        return made < 0 ? FollowUpSample.Censored : to[made];
    }

    /// <summary>Where the model's states are words, mstate's numbers stand for them in the model's order.</summary>
    private int FindState(string label)
    {
        if (graph.Find(label) is >= 0 and int state)
        {
            return state;
        }

        bool byNumber = Table.Has("status") && graph.Labels.All(known => Numerals.Parse(known) is null);
        if (!byNumber || Numerals.Parse(label) is not { } number || !double.IsInteger(number) || number < 1
            || number > graph.Count)
        {
            return -1;
        }

        Table.Warn($"the states 1, 2, ... were taken to be {string.Join(", ", graph.Labels)}, the model's order.");
        return (int)number - 1;
    }
}
