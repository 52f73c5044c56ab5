using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Galerkin;

/// <summary>
/// The terms of a Markov model whose hazards change with time in different ways. A factor in which no move can have
/// gone unseen has a closed form, and only the others need the forward equations.
/// </summary>
internal sealed class ChangingHazardTerms
{
    /// <summary>Steps of one path share a rule, so none may be much longer than this many typical intervals.</summary>
    private const double LongestInTypical = 3;

    private readonly Histories histories;
    private readonly StateGraph graph;

    public ChangingHazardTerms(Histories histories)
    {
        (this.histories, graph) = (histories, histories.Graph);
        (double latest, double total, int intervals) = (0, 0, 0);
        foreach (History history in histories.All)
        {
            ReadOnlySpan<VisitRecord> records = histories.RecordsOf(history);
            latest = records.IsEmpty ? latest : Math.Max(latest, records[^1].Time);
            total += records.IsEmpty ? 0 : records[^1].Time - records[0].Time;
            intervals += Math.Max(0, records.Length - 1);
        }

        double typical = total > 0 ? total / intervals : double.PositiveInfinity;
        double longest = Math.Max(latest / OriginLattices.Panels, LongestInTypical * typical);
        Sojourns = new(histories.RowsNearTimes, new TermList(histories.All.Count));
        Moves = new(histories.RowsNearTimes, new TermList(histories.All.Count), longest);
        Write(new OriginLattices(Moves, FirstRecords(), latest));
    }

    /// <summary>The terms that have closed forms.</summary>
    public StepWriter Sojourns { get; }

    /// <summary>The terms that need the forward equations.</summary>
    public StepWriter Moves { get; }

    private void Write(OriginLattices lattices)
    {
        double stride = MarkovTerms.Stride(histories);
        foreach (History history in histories.All)
        {
            ReadOnlySpan<VisitRecord> records = histories.RecordsOf(history);
            for (var start = new FactorStart(history); !records.IsEmpty;)
            {
                int count = MarkovTerms.FactorLength(records);
                if (IsSojourn(history, start, records[0]))
                {
                    count = WriteSojourn(history, start, records);
                }
                else if (IsExactPath(start, records[..count]))
                {
                    MarkovTerms.WriteFactor(Sojourns, history, start, records[..count], stride);
                }
                else
                {
                    MarkovTerms.WriteFactor(Moves, history, lattices.Read(start, records[0]), records[..count], stride);
                }

                start = new(records[count - 1].Time, records[count - 1].Possible, null);
                records = records[count..];
            }
        }
    }

    /// <summary>The first records of the histories from the origin that need the forward equations.</summary>
    private List<(FactorStart, VisitRecord)> FirstRecords()
    {
        List<(FactorStart, VisitRecord)> found = [];
        foreach (History history in histories.All)
        {
            if (history is { Start: 0, Count: > 0 } && histories.RecordsOf(history)[0] is var first
                && OriginLattices.CanRead(new(history), first) && !IsSojourn(history, new(history), first))
            {
                found.Add((new(history), first));
            }
        }

        return found;
    }

    /// <summary>Whether one known state must have lasted until a record, whose own state is known.</summary>
    private bool IsSojourn(in History history, FactorStart start, in VisitRecord record)
    {
        if (!record.IsKnown || !ulong.IsPow2(start.States) || history.Given != 0)
        {
            return false;
        }

        ulong before = record.ObservationType == ObservationType.ExactEntry
            ? graph.PreviousOfAny(record.Possible)
            : record.Possible;
        return record.ObservationType == ObservationType.ExactPath
            || (graph.NextOfAny(start.States) & graph.Ancestry(before)) == 0;
    }

    private static bool IsExactPath(FactorStart start, ReadOnlySpan<VisitRecord> records)
    {
        double time = start.Time;
        foreach (VisitRecord record in records)
        {
            if (record.ObservationType != ObservationType.ExactPath && record.Time > time)
            {
                return false;
            }

            time = record.Time;
        }

        return true;
    }

    /// <summary>
    /// Writes a sojourn through as many records as only confirm it, and gives their number. Each stretch between jumps
    /// of the hazards is a term of its own, which other subjects may have too.
    /// </summary>
    private int WriteSojourn(in History history, FactorStart start, ReadOnlySpan<VisitRecord> records)
    {
        int count = 1;
        while (count < records.Length && MarkovTerms.JumpOf(records[count - 1], start.States) == 0
            && records[count].Row == records[0].Row && IsSojourn(history, start, records[count]))
        {
            count++;
        }

        VisitRecord last = records[count - 1];
        double time = start.Time;
        foreach (double next in Sojourns.Breaks(last.Row, time, last.Time))
        {
            Sojourns.Stay(last.Row, time, next);
            Sojourns.Terms.Last.End = new(start.States);
            Sojourns.Terms.EndPath(start.States);
            Sojourns.Terms.EndTerm(history);
            time = next;
        }

        Sojourns.Stay(last.Row, time, last.Time);
        Sojourns.See(last, MarkovTerms.JumpOf(last, start.States));
        Sojourns.Terms.EndPath(start.States);
        Sojourns.Terms.EndTerm(history);
        return count;
    }
}
