using MultistateHpc.Data;
using MultistateHpc.Models;

namespace MultistateHpc.Designs;

/// <summary>
/// The age at which each subject recalls entering a state that cannot be entered twice, and the column that holds
/// it. NaN means that it is not known, or never happened.
/// </summary>
internal sealed record RecalledOnset(int State, string Column, double[] Ages)
{
    /// <summary>Writes the onsets that a subject recalls up to some age as exact entries, earliest first.</summary>
    public static void Write(
        IReadOnlyList<RecalledOnset> onsets, int subject, int row, double age, IHistoryWriter writer)
    {
        if (onsets.Count == 0)
        {
            return;
        }

        // Of two at one age, the state that leads to the other came first.
        IEnumerable<RecalledOnset> recalled = onsets
            .Where(onset => onset.Ages[subject] <= age)
            .OrderBy(onset => onset.Ages[subject])
            .ThenByDescending(onset => ulong.PopCount(writer.Graph.Reach(onset.State)));
        foreach (RecalledOnset onset in recalled)
        {
            writer.Recall(onset.Ages[subject], onset.State, row);
        }
    }

    /// <summary>
    /// The likelihood reads an empty age as not known. That is right only if the first row settles whether there was
    /// an onset, since those who had none never have an age.
    /// </summary>
    public static IEnumerable<string> Doubts(SampleContext context, DesignStatement statement)
    {
        StateGraph graph = context.RequireGraph();
        ulong born = context.Population.Initial.Values!.Aggregate(0UL, (set, state) => set | (1UL << (int)state));
        foreach ((int state, _) in OnsetColumns.States(context.Setting, graph, graph.Labels))
        {
            ulong after = graph.Closure(1UL << state);
            ulong without = born & ~(1UL << state);
            for (int moves = 0; moves < graph.Count; moves++)
            {
                without |= graph.NextOfAny(without) & ~(1UL << state);
            }

            if (Enumerable.Range(0, graph.Count)
                .Select(recorded => statement.StatesAtEntry(1UL << recorded, fallible: true) & graph.Transient)
                .Any(possible => (possible & after) != 0 && (possible & without) != 0))
            {
                yield return $"the first row does not settle whether state {graph.Labels[state]} was ever entered. An "
                    + "empty age of onset is read as not known, and never as no onset, which biases the rates. Leave "
                    + $"{graph.Labels[state]} out of 'onsets'.";
            }
        }
    }

    /// <summary>The ages of some rows, in the given order.</summary>
    public RecalledOnset Take(int[] rows) => this with { Ages = Rows.Take(Ages, rows) };
}
