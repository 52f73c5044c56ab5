using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>
/// The terms of a model whose hazards depend on when the current state was entered. Exactly observed paths need
/// nothing more, nor do the visits of an illness-death model that find someone still in the first state. What follows
/// those has an unseen onset, which <see cref="OnsetTerms"/> integrates out.
/// </summary>
internal sealed class SemiMarkovTerms
{
    private readonly Histories histories;
    private readonly ulong healthy;

    /// <summary>The histories with an unseen onset, in groups that are alike and so share a term.</summary>
    private readonly IGrouping<Remainder, History>[] unseen;

    public SemiMarkovTerms(Histories histories)
    {
        (this.histories, healthy) = (histories, 1UL << histories.Graph.InitialState);
        Seen = new(histories.RowsNearTimes, new TermList(histories.All.Count));
        List<(Remainder Later, History History)> found = [];
        foreach (History history in histories.All)
        {
            if (histories.IsExact(history))
            {
                WriteExact(history);
            }
            else if (WriteHealthy(history) is int first && first < history.Count)
            {
                ReadOnlySpan<VisitRecord> records = histories.RecordsOf(history);
                double start = first == 0 ? history.Start : records[first - 1].Time;
                VisitRecord[] later = [.. records[first..].ToArray().Select(record => record with { Source = 0 })];
                found.Add((new(start, later), history));
            }
        }

        unseen = [.. found.GroupBy(one => one.Later, one => one.History)];
    }

    /// <summary>The terms that need no quadrature.</summary>
    public StepWriter Seen { get; }

    public bool HasUnseenOnsets => unseen.Length > 0;

    /// <summary>The other terms, with nodes placed for some values.</summary>
    public StepWriter Onsets(double[] values, double resolution)
    {
        var terms = new OnsetTerms(histories, values, resolution, unseen.Length);
        TermList list = terms.Writer.Terms;
        foreach (IGrouping<Remainder, History> alike in unseen)
        {
            terms.Write(alike.Key.Start, alike.Key.Records);
            int term = list.EndTerm();
            list.Shares.AddRange(alike.Select(one => new TermWeight(term, one.Subject, one.Divides ? -1 : 1)));
        }

        return terms.Writer;
    }

    /// <summary>Whether a state with exits of different shapes may have been left at an unknown time.</summary>
    public bool NeedsForwardEquations(TermList terms) => terms.Steps.Exists(step => step.Open != 0)
        && Enumerable.Range(0, histories.Rows.Model.Hazards.Count)
            .GroupBy(j => histories.Graph.Transitions[j].From)
            .Any(exits => !StateGraph.Contains(healthy, exits.Key) && !histories.Rows.Model.HaveOneShape(exits));

    private void WriteExact(in History history)
    {
        (double time, ulong state) = (history.Start, history.States);
        double entry = history.Entered;
        foreach (VisitRecord record in histories.RecordsOf(history))
        {
            Seen.Move(record.Row, time, record.Time, open: false, new EntryTime(entry));
            Seen.See(record, MarkovTerms.JumpOf(record, state));
            Seen.Terms.EndPath(state);
            Seen.Terms.EndTerm(history);
            (time, entry, state) = (record.Time, record.Possible == state ? entry : record.Time, record.Possible);
        }
    }

    /// <summary>Writes the records that find someone still in the first state, and gives their number.</summary>
    private int WriteHealthy(in History history)
    {
        ReadOnlySpan<VisitRecord> records = histories.RecordsOf(history);
        (double time, int count) = (history.Start, 0);
        for (; IsHealthy(records, count); count++)
        {
            if (!IsHealthy(records, count + 1) || records[count + 1].Row != records[count].Row)
            {
                Seen.Move(records[count].Row, time, records[count].Time, open: false, new EntryTime(0));
                Seen.See(records[count], 0);
                Seen.Terms.EndPath(healthy);
                Seen.Terms.EndTerm(history);
                time = records[count].Time;
            }
        }

        return count;
    }

    private bool IsHealthy(ReadOnlySpan<VisitRecord> records, int k) =>
        k < records.Length && records[k].IsKnown && records[k].Possible == healthy;

    /// <summary>The last time at which someone was known to be in the first state, and their records since.</summary>
    private sealed record Remainder(double Start, VisitRecord[] Records)
    {
        public bool Equals(Remainder? other) => Start == other?.Start && Records.SequenceEqual(other.Records);

        public override int GetHashCode() => HashCode.Combine(Start, Records[0], Records[^1]);
    }
}
