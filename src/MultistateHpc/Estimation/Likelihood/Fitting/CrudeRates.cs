using System.Runtime.CompilerServices;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;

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
            for (int h = 0; h < sample.All.Count; h++)
            {
                // What came before someone was selected says more about the selection than about the rates.
                History history = sample.All[h];
                bool selected = h + 1 < sample.All.Count && sample.All[h + 1].Divides;
                double usable = selected ? sample.RecordsOf(sample.All[h + 1])[0].Time : history.Start;
                double weight = sample.LikelihoodData.Counts?[history.Subject] ?? 1;
                (double time, int state) = (history.Start, (int)ulong.TrailingZeroCount(history.States));
                foreach (ref readonly VisitRecord record in history.Divides ? [] : sample.RecordsOf(history))
                {
                    int next = ApparentState(record, state, graph);
                    moves[(state * n) + next] += time >= usable ? weight : 0;
                    times[(state * n) + next] += time >= usable ? weight * (record.Time - time) : 0;
                    following[state] = (following[state].Count + 1, following[state].Times + record.Time);
                    (time, state) = (record.Time, next);
                    (count, sum, squares) = (count + 1, sum + time, squares + (time * time));
                }

                (histories, spans) = (histories + (time > history.Start ? 1 : 0), spans + time - history.Start);
            }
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
}
