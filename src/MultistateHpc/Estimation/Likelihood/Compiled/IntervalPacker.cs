using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>
/// Lays intervals out for their classes' programs. Those of one class with the same covariates share a lane, so that
/// their rates are worked out once, and lanes are sorted by their length. An interval that has just been seen is only
/// counted again, which shrinks a study with fixed visits to a few terms.
/// </summary>
/// <param name="histories">The sample.</param>
/// <param name="coefficients">Its model's.</param>
/// <param name="classes">Its model's too.</param>
internal sealed class IntervalPacker(Histories histories, Coefficients coefficients, IntervalClasses classes)
{
    private const int MaxLength = IntervalProgram.MaxRows;

    /// <summary>The recent intervals and lanes that are remembered, by their hashes.</summary>
    private const int Remembered = 2048;

    /// <summary>The most intervals that there is room for at first. In a large sample, most may be alike.</summary>
    private const int FirstRoom = 1 << 15;

    // The sample's classes and routes, in the order in which it meets them.
    private readonly List<IntervalClass> groups = [];
    private readonly List<IntervalRoute> routes = [];
    private readonly List<int> groupOfRoute = [];
    private readonly int states = histories.Graph.Count;
    private readonly int[] routeOfPair = new int[3 * histories.Graph.Count * histories.Graph.Count];
    private readonly int[] recentIntervals = Recycled.Array<int>(Remembered);
    private readonly int[] recentLanes = Recycled.Array<int>(Remembered);
    private KnownInterval[] intervals =
        Recycled.AtLeast<KnownInterval>(Math.Min(histories.Records.Length + 2, FirstRoom));
    private Lane[] lanes = Recycled.AtLeast<Lane>(Math.Min(histories.Records.Length + 2, FirstRoom));

    // Number 0 of each stands for none.
    private int intervalCount = 1, laneCount = 1;

    public List<TermWeight> Shares { get; } = Recycled.List<TermWeight>(histories.Records.Length);

    public IntervalRoute this[int route] => routes[route];

    /// <summary>The number of the route between two sets of states.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Route(ulong start, ulong end, ObservationType type)
    {
        (int from, int to) = ((int)ulong.TrailingZeroCount(start), (int)ulong.TrailingZeroCount(end));
        int pair = (3 * ((from * states) + to)) + (int)type - 1;
        int known = routeOfPair[pair] - 1;
        return known >= 0 && routes[known].Start == start && routes[known].End == end
            ? known
            : (routeOfPair[pair] = FindRoute(start, end, type) + 1) - 1;
    }

    /// <summary>Adds a multiple of the log of an interval's probability to a subject's log-likelihood.</summary>
    /// <remarks>Intervals in one band of time have the same rates for one row; the band -1 is like no other.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(int route, int row, int band, double from, double to, int subject, double multiple)
    {
        (from, to) = classes.IsTimeless ? (0, to - from) : (from, to);
        long hash = CovariatePatterns.Mix(BitConverter.DoubleToInt64Bits(from), ((long)row << 16) + route);
        hash = CovariatePatterns.Mix(hash, BitConverter.DoubleToInt64Bits(to));
        ref int recent = ref recentIntervals[hash & (Remembered - 1)];
        ref KnownInterval known = ref intervals[recent];
        if (recent == 0 || known.To != to || known.From != from || known.Route != route || lanes[known.Lane].Row != row)
        {
            if (intervalCount == Math.Min(intervals.Length, lanes.Length))
            {
                Array.Resize(ref intervals, 2 * intervalCount);
                Array.Resize(ref lanes, 2 * intervalCount);
            }

            int lane = LaneFor(groupOfRoute[route], row, band);
            intervals[recent = intervalCount++] = new(from, to, route, lane, lanes[lane].Length++);
        }

        Shares.Add(new(recent, subject, multiple));
    }

    /// <summary>The blocks of each class. The shares then name terms by their places in those.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public List<TermBlocks> Pack()
    {
        List<TermBlocks> packed = PlaceLanes();
        int[] firstTerms = new int[packed.Count + 1];
        for (int g = 0; g < packed.Count; g++)
        {
            firstTerms[g + 1] = firstTerms[g] + (packed[g].Rows * Block.Size);
        }

        foreach (ref KnownInterval interval in intervals.AsSpan(1..intervalCount))
        {
            IntervalRoute route = routes[interval.Route];
            int number = groupOfRoute[interval.Route];
            var group = (IntervalBlocks)packed[number];
            (int block, int lane) = Math.DivRem(lanes[interval.Lane].Place, Block.Size);
            int row = group.FirstRows[block] + interval.Place;
            if (interval.Place == 0)
            {
                var step = new Step { Row = lanes[interval.Lane].Row, From = interval.From, To = interval.To };
                coefficients.WriteColumns(
                    group.Predictors.Columns, step, group.Fields.AsSpan(group.ColumnsAt(block) + lane));
            }

            Span<double> fields = group.Fields.AsSpan(group.RowAt(block, row) + lane);
            group.Shape.Clock.Write(fields, interval.From, interval.To, coefficients);
            foreach (int mark in route.Marks)
            {
                fields[mark * Block.Size] = 1;
            }

            group.Moves[row] = (byte)Math.Max(group.Moves[row], route.Moves);
            interval.Place = firstTerms[number] + (row * Block.Size) + lane;
        }

        foreach (ref TermWeight share in CollectionsMarshal.AsSpan(Shares))
        {
            share = new(intervals[share.Term].Place, share.Subject, share.Multiple);
        }

        for (int g = packed.Count - 1; g >= 0; g--)
        {
            ((IntervalBlocks)packed[g]).TakeLogs();
            if (packed[g].Rows == 0)
            {
                packed.RemoveAt(g);
            }
        }

        return packed;
    }

    private int FindRoute(ulong start, ulong end, ObservationType type)
    {
        IntervalRoute route = classes.Route(start, end, type);
        int number = routes.IndexOf(route);
        if (number < 0)
        {
            int group = groups.IndexOf(route.Class);
            if (group < 0)
            {
                groups.Add(route.Class);
            }

            groupOfRoute.Add(group < 0 ? groups.Count - 1 : group);
            routes.Add(route);
        }

        return number < 0 ? routes.Count - 1 : number;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int LaneFor(int group, int row, int band)
    {
        ref int recent = ref recentLanes[((row * 37) + (band * 7) + group) & (Remembered - 1)];
        ref Lane known = ref lanes[recent];
        if (recent == 0 || band < 0 || known.Row != row || known.Group != group || known.Band != band
            || known.Length == MaxLength)
        {
            lanes[recent = laneCount++] = new() { Group = group, Row = row, Band = band };
        }

        return recent;
    }

    /// <summary>Gives each lane its place in its class, the longest first, by a counting sort.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private List<TermBlocks> PlaceLanes()
    {
        int[] places = new int[groups.Count * (MaxLength + 1)];
        foreach (ref Lane lane in lanes.AsSpan(1..laneCount))
        {
            places[(lane.Group * (MaxLength + 1)) + lane.Length]++;
        }

        List<TermBlocks> packed = [];
        foreach (IntervalClass kind in groups)
        {
            List<int> firstRows = [0];
            for (int length = MaxLength, placed = 0; length > 0; length--)
            {
                ref int place = ref places[(packed.Count * (MaxLength + 1)) + length];
                (place, placed) = (placed, placed + place);
                while (firstRows.Count <= Block.Count(placed))
                {
                    firstRows.Add(firstRows[^1] + length);
                }
            }

            packed.Add(new IntervalBlocks(kind, [.. firstRows]));
        }

        foreach (ref Lane lane in lanes.AsSpan(1..laneCount))
        {
            lane.Place = places[(lane.Group * (MaxLength + 1)) + lane.Length]++;
        }

        return packed;
    }

    /// <summary>Its place is that in its lane, and after packing that among all terms.</summary>
    private record struct KnownInterval(double From, double To, int Route, int Lane, int Place);

    private record struct Lane(int Group, int Row, int Band, int Length, int Place);
}
