using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>
/// Splits a sample's histories at every record whose state is known. A factor that is one matrix exponential is an
/// interval, and any other a chain of steps.
/// </summary>
internal sealed class SamplePacker
{
    private readonly Histories histories;
    private readonly IntervalPacker intervals;
    private readonly double[]? cuts;
    private StepWriter? chains;
    private double? stride;

    private SamplePacker(Histories histories, Coefficients coefficients)
    {
        var classes = IntervalClasses.Of(histories.Rows.Model, coefficients);
        (this.histories, intervals, cuts) = (histories, new(histories, coefficients, classes), classes.Cuts);
    }

    private StepWriter Chains => chains ??= new(histories.Rows, new TermList());

    public static CompiledTerms Pack(Histories histories)
    {
        var coefficients = Coefficients.Of(histories.RowsNearTimes, histories.Emissions);
        var packer = new SamplePacker(histories, coefficients);
        foreach (ref History history in CollectionsMarshal.AsSpan(histories.All))
        {
            packer.Split(history);
        }

        List<TermBlocks> groups = packer.intervals.Pack();
        List<TermWeight> shares = packer.intervals.Shares;
        if (packer.chains is { Terms.Terms.Count: > 0 } chains)
        {
            int first = groups.Sum(group => group.Rows) * Block.Size;
            groups.Add(new ChainPacker(histories.Rows.Model, coefficients, chains.Terms).Pack(shares, first));
        }

        return new(coefficients, [.. groups], shares, histories.Sample.Subjects);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Split(in History history)
    {
        ReadOnlySpan<VisitRecord> records = histories.RecordsOf(history);
        (double time, ulong states) = (history.Start, history.States);
        for (int first = 0, end; first < records.Length; first = end)
        {
            end = first + MarkovTerms.FactorLength(records[first..]);
            bool weighted = first == 0 && history.Probabilities is not null;
            int route = end > first + 1 || weighted ? -1 : RouteOf(records[first], states);

            // Visits that find someone where they must have been all along add nothing to the one after them.
            while (route >= 0 && intervals[route].IsSojourn && records[end - 1].Possible == states
                && end < records.Length && records[end].IsKnown && records[end].Row == records[first].Row
                && RouteOf(records[end], states) is >= 0 and int next && intervals[next].IsSojourn)
            {
                (route, end) = (next, end + 1);
            }

            if (route < 0 || !TryAdd(history, route, records[first].Row, time, records[end - 1].Time))
            {
                var start = new FactorStart(time, states, weighted ? history.Probabilities : null);
                stride ??= MarkovTerms.Stride(histories);
                MarkovTerms.WriteFactor(Chains, history, start, records[first..end], stride.Value);
            }

            (time, states) = (records[end - 1].Time, records[end - 1].Possible);
        }
    }

    /// <summary>The route to a record from some states; -1 if it needs a chain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int RouteOf(in VisitRecord record, ulong states) => record.Sources.Code >= 0
        || (record.ObservationType == ObservationType.ExactPath
            && (!ulong.IsPow2(states) || MarkovTerms.JumpOf(record, states) < 0))
            ? -1
            : intervals.Route(states, record.Possible, record.ObservationType);

    /// <summary>
    /// The number of cuts before an interval; -1 if it has one within it, has no length, or cannot tell.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int BandOf(double from, double to)
    {
        int band = cuts is null ? -1 : 0;
        foreach (double cut in cuts.AsSpan())
        {
            if (cut <= from ? to - cut < 1e-9 * Math.Abs(cut) || to == from : cut < to)
            {
                return -1;
            }

            band += cut <= from ? 1 : 0;
        }

        return band;
    }

    /// <summary>False if rates change within the interval, and the state then is not known.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryAdd(in History history, int route, int row, double from, double to)
    {
        double multiple = history.Divides ? -1 : 1;
        if (BandOf(from, to) < 0 && Chains.Breaks(row, from, to) is { Count: > 0 } breaks)
        {
            if (!intervals[route].IsSojourn || history.Given != 0)
            {
                return false;
            }

            ulong state = 1UL << intervals[route].Class.Shape.Generator.States[0];
            int sojourn = intervals.Route(state, state, ObservationType.ExactPath);
            foreach (double cut in breaks)
            {
                intervals.Add(sojourn, row, BandOf(from, cut), from, cut, history.Subject, multiple);
                from = cut;
            }
        }

        int band = BandOf(from, to);
        intervals.Add(route, row, band, from, to, history.Subject, multiple);
        if (history.Given != 0)
        {
            ulong given = history.Given & histories.Graph.Closure(history.States);
            route = intervals.Route(history.States, given, ObservationType.Visit);
            intervals.Add(route, row, band, from, to, history.Subject, -multiple);
        }

        return true;
    }
}
