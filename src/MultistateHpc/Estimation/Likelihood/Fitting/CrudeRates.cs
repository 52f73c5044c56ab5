using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// Rough rates and time scales, as if everyone took the shortest way between the states that they were seen in.
/// </summary>
internal sealed class CrudeRates
{
    private readonly StateGraph graph;
    private readonly double[] events;
    private readonly double[] sojourns;
    private readonly double unseenRate;

    /// <summary>For each state, the records that follow one in it: their number, and the sum of their times.</summary>
    private readonly (double Count, double Times)[] following;

    public CrudeRates(StateGraph graph, IReadOnlyList<Histories> samples, bool isHidden)
    {
        this.graph = graph;
        int n = graph.Count;
        (events, sojourns) = (new double[graph.Transitions.Count], new double[n]);
        following = new (double, double)[n];
        (double[] moves, double[] times) = (new double[n * n], new double[n * n]);
        (double count, double sum, double squares, double histories, double spans) = (0, 0, 0, 0, 0);
        foreach (Histories sample in samples)
        {
            Tally tally = sample.Once(Tally.Of);
            Vectors.AddScaled(moves, 1, tally.Moves);
            Vectors.AddScaled(times, 1, tally.Times);
            for (int state = 0; state < n; state++)
            {
                (double records, double total) = tally.Following[state];
                following[state] = (following[state].Count + records, following[state].Times + total);
                (count, sum) = (count + records, sum + total);
            }

            (squares, histories, spans) = (squares + tally.Squares, histories + tally.Lasting, spans + tally.Spans);
        }

        Span = spans > 0 ? spans / histories : 1;

        // Outcomes hide all moves, which may be as rare as one in a history or as common as one between two visits.
        unseenRate = (isHidden && histories > 0 ? 0.5 * Math.Sqrt(count / histories) : 0.1) / Span;
        MeanTime = sum > 0 ? sum / count : Span;
        double variance = count > 0 ? (squares / count) - Math.Pow(sum / count, 2) : 0;
        TimeSpread = Math.Sqrt(Math.Max(variance, Span * Span / 100));
        for (int pair = 0; pair < n * n; pair++)
        {
            Credit(pair / n, pair % n, moves[pair], times[pair]);
        }
    }

    /// <summary>The mean length of a history.</summary>
    public double Span { get; }

    /// <summary>The mean time of the records, since the origin.</summary>
    public double MeanTime { get; }

    /// <summary>About their standard deviation.</summary>
    public double TimeSpread { get; }

    /// <summary>The state that a record suggests, after another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int ApparentState(in VisitRecord record, int before, StateGraph graph) =>
        record.Sources.Code is >= 0 and int code && code < graph.Count ? code
        : StateGraph.Contains(record.Possible, before) ? before
        : (int)ulong.TrailingZeroCount(record.Possible);

    /// <summary>A transition's rate. One that nobody was seen to make starts where a few would have.</summary>
    public double Rate(int transition) => events[transition] > 0 && sojourns[graph.Transitions[transition].From] > 0
        ? events[transition] / sojourns[graph.Transitions[transition].From]
        : unseenRate;

    /// <summary>A time at which people are typically at risk of leaving a state, on one clock or the other.</summary>
    public double TimeAtRisk(int state, bool reset) => following[state].Times <= 0 ? Math.Min(MeanTime, Span)
        : reset && sojourns[state] > 0 ? sojourns[state] / following[state].Count
        : following[state].Times / following[state].Count;

    private void Credit(int from, int to, double count, double time)
    {
        if (count == 0)
        {
            return;
        }

        int[] way = graph.ShortestWay(from, to);
        int steps = way.Length;
        double share = time / (steps + (steps > 0 && graph.IsAbsorbing(to) ? 0 : 1));
        sojourns[steps == 0 ? from : to] += share;
        foreach (int j in way)
        {
            events[j] += count;
            sojourns[graph.Transitions[j].From] += share;
        }
    }

    /// <summary>What one sample adds.</summary>
    /// <param name="Moves">For each pair of states, the weighted number of records that follow one another so.</param>
    /// <param name="Times">The weighted time between those.</param>
    /// <param name="Following">For each state, the number of records that follow it and the sum of their times.</param>
    /// <param name="Squares">The sum of the squares of all records' times.</param>
    /// <param name="Lasting">The histories that have some length.</param>
    /// <param name="Spans">The sum of those lengths.</param>
    private sealed record Tally(
        double[] Moves, double[] Times, (double Count, double Times)[] Following, double Squares, int Lasting,
        double Spans)
    {
        public static Tally Of(Histories sample)
        {
            (StateGraph graph, double[]? counts) = (sample.Graph, sample.LikelihoodData.Counts);
            int n = graph.Count;
            (double[] moves, double[] times) = (new double[n * n], new double[n * n]);
            var following = new (double Count, double Times)[n];
            (double squares, int lasting, double spans) = (0, 0, 0);
            ReadOnlySpan<History> all = CollectionsMarshal.AsSpan(sample.All);
            for (int h = 0; h < all.Length; h++)
            {
                // What came before someone was selected says more about the selection than about the rates.
                ref readonly History history = ref all[h];
                bool selected = h + 1 < all.Length && all[h + 1].Divides;
                double usable = selected ? sample.RecordsOf(all[h + 1])[0].Time : history.Start;
                double weight = counts?[history.Subject] ?? 1;
                (double time, int state) = (history.Start, (int)ulong.TrailingZeroCount(history.States));
                foreach (ref readonly VisitRecord record in history.Divides ? [] : sample.RecordsOf(history))
                {
                    int next = record.IsKnown
                        ? (int)ulong.TrailingZeroCount(record.Possible)
                        : ApparentState(record, state, graph);
                    moves[(state * n) + next] += time >= usable ? weight : 0;
                    times[(state * n) + next] += time >= usable ? weight * (record.Time - time) : 0;
                    following[state].Count++;
                    following[state].Times += record.Time;
                    (time, state, squares) = (record.Time, next, squares + (record.Time * record.Time));
                }

                (lasting, spans) = (lasting + (time > history.Start ? 1 : 0), spans + time - history.Start);
            }

            return new(moves, times, following, squares, lasting, spans);
        }
    }
}
