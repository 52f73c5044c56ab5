using MultistateHpc.Designs.Panel;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>
/// The paths of an illness-death model with a reset clock: one for each way to leave the first state, at a record or
/// never, and one for each Gauss node of an onset between two records. The nodes crowd towards the origin, and towards
/// the record at which a sojourn would have no length.
/// </summary>
internal sealed class OnsetTerms
{
    /// <summary>The nodes of a piece at the first resolution, which is good to about 1e-4.</summary>
    private const int FirstNodes = 5;

    /// <summary>A piece is graded if its ends differ by this factor in distance from a singular time.</summary>
    private const double GradingRatio = 3;

    /// <summary>A piece within this share of its interval, and far from a singular time, needs fewer nodes.</summary>
    private const double ShortPiece = 1.0 / 6, ShareOfNodes = 0.4;

    private static readonly EntryTime AtOrigin = new(0);

    private readonly StateGraph graph;
    private readonly ulong healthy;
    private readonly int nodes;
    private readonly int originPower;
    private readonly int sojournPower;

    /// <summary>The times after entry at which a hazard on a reset clock jumps.</summary>
    private readonly double[] resetCuts;
    private readonly List<double> ends = [];

    public OnsetTerms(Histories histories, double[] values, double resolution, int subjects)
    {
        Model model = histories.Rows.Model;
        (graph, healthy) = (model.Graph, 1UL << model.Graph.InitialState);
        nodes = (int)Math.Round(FirstNodes * resolution);
        Writer = new(histories.RowsNearTimes, new TermList(subjects, 2 * (nodes + 1)));
        resetCuts = [.. model.Curves.Where(curve => curve.ClockReset)
            .SelectMany(curve => curve.Pieces.Skip(1), (_, piece) => piece.Start)];

        // The first state's clock starts at the origin even if it is reset, and log(entry_time) is singular there.
        VisitRecord[] records = histories.Records[..Math.Min(histories.Records.Length, 200)].ToArray();
        int[] rows = [.. records.Select(record => record.Row).Distinct().Take(16)];
        double length = Math.Max(records.Max(record => record.Time) / 4, double.Epsilon);
        originPower = Singularity.Power(Math.Min(Kappa(null), histories.Rows.UsesEntryTime ? 0.5 : double.MaxValue));
        sojournPower = Singularity.Power(Kappa(true));

        double Kappa(bool? reset) => rows.Min(row => Singularity.AtOrigin(histories.Rows, row, values, length, reset));
    }

    public StepWriter Writer { get; }

    /// <summary>Writes the paths from a time in the first state through some records.</summary>
    public void Write(double start, ReadOnlySpan<VisitRecord> records)
    {
        for (int k = 0; k < records.Length; k++)
        {
            VisitRecord record = records[k];
            double before = k == 0 ? start : records[k - 1].Time;
            if (record.ObservationType != ObservationType.Visit && (record.Possible & graph.NextOfAny(healthy)) != 0)
            {
                StayHealthy(start, records[..k]);
                Writer.Move(record.Row, before, record.Time, open: false, AtOrigin);
                Writer.See(record, 1);
                Follow(record.Time, new(record.Time), records[(k + 1)..]);
                Writer.Terms.EndPath(healthy);
            }

            ulong viaIllness = graph.NextOfAny(graph.NextOfAny(healthy));
            if (record.ObservationType != ObservationType.ExactPath && record.Time > before
                && (record.Possible & (record.ObservationType == ObservationType.Visit ? ~healthy : viaIllness)) != 0)
            {
                Integrate(start, before, records, k);
            }

            if ((record.Possible & healthy) == 0)
            {
                return;
            }
        }

        StayHealthy(start, records);
        Writer.Terms.EndPath(healthy);
    }

    /// <summary>The paths that leave the first state just before record k, in pieces between the kinks.</summary>
    private void Integrate(double start, double before, ReadOnlySpan<VisitRecord> records, int k)
    {
        double last = records[k].Time;
        ends.Clear();
        ends.AddRange(Writer.Breaks(records[k].Row, before, last));
        foreach (VisitRecord later in resetCuts.Length > 0 ? records[k..] : [])
        {
            ends.AddRange(resetCuts.Select(cut => later.Time - cut).Where(end => end > before && end < last));
        }

        if (originPower > 1 && GradingRatio * before < last)
        {
            ends.Add((before + last) / 2);
        }

        ends.Add(last);
        ends.Sort();
        double singular = records[k + PassedOver(records[k..])].Time;
        double from = before;
        foreach (double to in ends)
        {
            bool early = originPower > 1 && GradingRatio * from < to;
            int power = early ? originPower : GradingRatio * (singular - to) < singular - from ? sojournPower : 1;
            bool isShort = to - from < Math.Min(ShortPiece * (last - before), Math.Min(from, singular - to) / 2);
            int count = to <= from ? 0 : isShort ? (int)Math.Round(ShareOfNodes * nodes) : nodes;
            foreach ((double beyond, double weight) in
                Singularity.Nodes(early ? from : singular - to, to - from, power, count))
            {
                EntryTime onset = early ? new(from + beyond) : new(to, beyond);
                StayHealthy(start, records[..k]);
                Writer.Move(records[k].Row, before, Math.Max(before, onset.Time), open: false, AtOrigin);
                Writer.Terms.Last.Jump = 1;
                Follow(onset.Time, onset, records[k..]);
                Writer.Terms.EndPath(healthy, weight);
            }

            from = to;
        }
    }

    private void StayHealthy(double time, ReadOnlySpan<VisitRecord> records)
    {
        foreach (VisitRecord record in records)
        {
            Writer.Move(record.Row, time, record.Time, open: false, AtOrigin);
            Writer.See(record, 0);
            time = record.Time;
        }
    }

    /// <summary>The records after onset. A visit that is passed over still tells the state of the sojourn.</summary>
    private void Follow(double time, EntryTime entry, ReadOnlySpan<VisitRecord> records)
    {
        for (bool atOnset = true; !records.IsEmpty; atOnset = false)
        {
            int passed = PassedOver(records);
            if (passed > 0)
            {
                Writer.Terms.Last.End = Writer.Terms.Last.End.Among(records[0].Sources.Sure);
            }

            VisitRecord record = records[passed];
            bool exact = record.ObservationType == ObservationType.ExactEntry
                || (MayBeDead(record) && record.ObservationType != ObservationType.Visit);
            Writer.Move(record.Row, time, record.Time, IsOpen(record), entry, atOnset);
            Writer.See(record, exact ? 1 : 0);
            time = record.Time;
            records = records[(passed + 1)..];
        }
    }

    /// <summary>How many visits, from the first, find someone in a state that lasts to the next record.</summary>
    private int PassedOver(ReadOnlySpan<VisitRecord> records)
    {
        int k = 0;
        while (k + 1 < records.Length && records[k] is { IsKnown: true, ObservationType: ObservationType.Visit }
            && !MayBeDead(records[k]) && !IsOpen(records[k + 1]) && records[k + 1].Row == records[k].Row)
        {
            k++;
        }

        return k;
    }

    private bool MayBeDead(in VisitRecord record) => (record.Possible & ~graph.Transient) != 0;

    private bool IsOpen(in VisitRecord record) => MayBeDead(record) && record.ObservationType == ObservationType.Visit;
}
