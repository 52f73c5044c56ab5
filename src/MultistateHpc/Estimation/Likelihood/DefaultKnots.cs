using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;
using MultistateHpc.Models.Hazards;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>
/// Places the knots that a model leaves open: at the first and last event of a transition, and at equally spaced
/// quantiles of the log event times. Transitions that share a curve or a coefficient share their events.
/// </summary>
internal static class DefaultKnots
{
    /// <summary>The model with all its knots, given the histories of its samples.</summary>
    public static LikelihoodModel Place(LikelihoodModel model, IReadOnlyList<Histories> samples)
    {
        Model process = model.Process;
        Seen[] seen = [.. samples.SelectMany(Walk)];
        return model.WithCurves([.. process.Curves.Select(curve => curve.Unplaced is null ? curve : Placed(curve))]);

        Curve Placed(Curve curve)
        {
            int[] tiedTo = TiedTo(curve);
            bool[] shares = [.. process.Hazards.Select((_, j) => (process.Phases?.PartsOf(j) ?? [j])
                .Select(part => model.Unfolded.Hazards[part])
                .Any(hazard => hazard.Curve >= 0 && TiedTo(process.Curves[hazard.Curve]).Intersect(tiedTo).Any()))];
            int count = curve.Unplaced!.Length + 1;

            // With fewer events than coefficients, knots need only lie among the times that were observed.
            double[] times = Quantiles(seen.Where(one => one.Transition >= 0 && shares[one.Transition]))
                ?? Quantiles(seen)
                ?? [.. Enumerable.Range(0, count).Select(k => Latest() * Math.Pow(10, (k / (count - 1.0)) - 1))];
            return RoystonParmarForm.WithKnots(curve, Array.ConvertAll(times, time => curve.Pieces[0].Origin + time));

            double Latest() => seen.Select(Clock).Where(time => time > 0).DefaultIfEmpty(1).Max();

            double Clock(Seen one) => curve.ClockReset ? one.Since : one.Time;

            double[]? Quantiles(IEnumerable<Seen> events)
            {
                double[] logs = [.. events.Select(Clock).Where(time => time > 0).Select(time => Math.Log(time))];
                Array.Sort(logs);
                double[] distinct = [.. logs.DistinctBy(log => Math.Round(log, 7))];
                return distinct.Length < count ? null : Rising(logs, count) ?? Rising(distinct, count);
            }
        }

        int[] TiedTo(Curve curve) =>
            [.. (curve.Unplaced ?? []).SelectMany(sum => sum, (_, product) => model.TiedTo[product.Parameter])];
    }

    /// <summary>The times at some equally spaced quantiles of sorted logs; null if any two of those are tied.</summary>
    private static double[]? Rising(double[] logs, int count)
    {
        double[] knots = [.. Enumerable.Range(0, count).Select(k => Vectors.Quantile(logs, k / (count - 1.0)))];
        return knots.Zip(knots.Skip(1)).All(pair => pair.Second - pair.First > 1e-7)
            ? Array.ConvertAll(knots, Math.Exp)
            : null;
    }

    /// <summary>
    /// Every record, and the moves that the shortest way to it makes. One that was not seen is put midway between two
    /// records. But a first look since the origin tells only of its own time, so the move is put there.
    /// </summary>
    private static List<Seen> Walk(Histories sample)
    {
        StateGraph graph = sample.Graph;
        List<Seen> seen = [];
        foreach (History history in sample.All.Where(history => !history.Divides))
        {
            (double time, double entered) = (history.Start, history.Entered);
            int state = (int)ulong.TrailingZeroCount(history.States);
            foreach (VisitRecord record in sample.RecordsOf(history))
            {
                int next = CrudeRates.ApparentState(record, state, graph);
                seen.Add(new(-1, record.Time, record.Time - entered));
                int[] way = graph.ShortestWay(state, next);
                foreach ((int k, int transition) in way.Index())
                {
                    bool isExact = k == way.Length - 1 && record.ObservationType != ObservationType.Visit;
                    double between = time + ((record.Time - time) * (k + 1) / (way.Length + 1));
                    double at = isExact || time == 0 ? record.Time : between;
                    seen.Add(new(transition, at, at - entered));
                    entered = isExact ? at : between;
                }

                (time, state) = (record.Time, next);
            }
        }

        return seen;
    }

    /// <summary>A transition, or -1 for a record, with its time on the forward and the reset clock.</summary>
    private readonly record struct Seen(int Transition, double Time, double Since);
}
