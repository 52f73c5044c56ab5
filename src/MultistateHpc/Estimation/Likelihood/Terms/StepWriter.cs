using System.Runtime.InteropServices;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>
/// When the current state was entered, as a distance before a later time, so that a very short stay keeps its digits.
/// </summary>
internal readonly record struct EntryTime(double Anchor, double Before = 0)
{
    public double Time => Anchor - Before;

    public double Since(double time) => Math.Max(0, time - Anchor + Before);
}

/// <summary>
/// Cuts a stretch of someone's time into steps: where hazards jump, and into equal parts if unseen moves are possible
/// over more than a longest time.
/// </summary>
internal sealed class StepWriter(ModelRows rows, TermList terms, double longest = double.PositiveInfinity)
{
    private readonly bool timeless = rows.Model is { Curves.Count: 0, Tables.Count: 0, IsMarkov: true };
    private readonly bool broken = rows.Model.Tables.Count > 0 || rows.Model.Curves.Any(c => c.Pieces.Length > 1);

    /// <summary>Whether a stay is cut only at a table's last band, and has its mean rate before that.</summary>
    private readonly bool averagesTables = rows.Model is { IsMarkov: false, Tables.Count: > 0 }
        && rows.Model.Hazards.All(hazard => hazard.Table < 0 || hazard.Curve < 0);

    private readonly List<double> breaks = [];

    public ModelRows Rows => rows;

    /// <summary>Whether steps need their own times even if no hazard does. Otherwise they then start at 0.</summary>
    public bool KeepsTimes { get; init; }

    public TermList Terms => terms;

    /// <summary>
    /// The times strictly between two others at which a row's hazards jump. All are since the origin.
    /// </summary>
    public List<double> Breaks(int row, double from, double to, double entry = 0, bool lastBand = false)
    {
        breaks.Clear();
        if (broken)
        {
            double origin = rows.Model.Origin;
            rows.Breaks(breaks, row, from + origin, to + origin, entry + origin, lastBand);
            for (int i = 0; i < breaks.Count; i++)
            {
                breaks[i] = Math.Clamp(breaks[i] - origin, from, to);
            }
        }

        return breaks;
    }

    /// <summary>Adds one or more steps in which nothing is seen. If not open, the state is known to last.</summary>
    public void Move(int row, double from, double to, bool open, EntryTime? entry = null, bool fromEntry = false)
    {
        int first = terms.Steps.Count;
        var step = new Step { Row = row, End = RecordSources.Unseen, Open = open ? 1 : 0 };
        if (timeless && !KeepsTimes)
        {
            step.To = to - from;
            terms.Steps.Add(step);
            return;
        }

        double start = from;
        foreach (double next in Breaks(row, from, to, entry?.Time ?? 0, lastBand: averagesTables && !open))
        {
            Cover(step, start, next);
            start = next;
        }

        Cover(step, start, to);
        if (entry is { } clock)
        {
            foreach (ref Step added in CollectionsMarshal.AsSpan(terms.Steps)[first..])
            {
                added.Entry = clock.Time;
                (added.SinceFrom, added.SinceTo) = (clock.Since(added.From), clock.Since(added.To));
            }

            ref Step opening = ref CollectionsMarshal.AsSpan(terms.Steps)[first];
            opening.SinceFrom = fromEntry ? 0 : opening.SinceFrom;
        }
    }

    /// <summary>Adds one step in which the state lasts and no hazard jumps.</summary>
    public void Stay(int row, double from, double to) =>
        terms.Steps.Add(new() { From = from, To = to, Row = row, End = RecordSources.Unseen });

    /// <summary>Puts a record at the end of the last step.</summary>
    public void See(in VisitRecord record, double jump) => (terms.Last.End, terms.Last.Jump) = (record.Sources, jump);

    private void Cover(Step step, double from, double to)
    {
        int count = step.Open == 0 || to - from <= longest ? 1 : (int)Math.Ceiling((to - from) / longest);
        step.To = from;
        for (int k = 1; k <= count; k++)
        {
            (step.From, step.To) = (step.To, k == count ? to : from + ((to - from) * k / count));
            terms.Steps.Add(step);
        }
    }
}
