using MultistateHpc.Estimation.Likelihood.Prevalent;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Galerkin;

/// <summary>
/// How far the integrals of D must reach at some values, and on what scales the wait's integrand changes. These are
/// judged from the profiles that are most extreme in some linear predictor. A depth d stands for a remainder exp(-d).
/// </summary>
internal sealed class SelectionScales(OnsetRoute route, ModelRows rows, int count, double typical, double latest)
{
    /// <summary>A lattice is made to this depth, which leaves the rates room to fall by half.</summary>
    public const double Depth = 44;

    public const int MaxSegments = 24;

    /// <summary>It is kept for as long as it has this depth.</summary>
    private const double MinDepth = 22;

    /// <summary>The furthest horizon, as a multiple of the latest entry. Only a power of time reaches it.</summary>
    private const double MaxReach = 1e6;

    /// <summary>The factors by which a segment may end later than it starts: in the wait, and in rho w^kappa.</summary>
    private const double WaitRatio = 4;
    private const double HazardRatio = 5;

    private OnsetToEntryTerms Wait => route.OnsetToEntry;

    /// <summary>A time past which nobody is enrolled: onsets have ended, and then so have sojourns or waits.</summary>
    public double Horizon(double[] values, double depth) =>
        Extremes(values).Max(row => Horizon(values, row, depth).Time);

    /// <summary>Whether a horizon is the furthest there may be, so that it can leave a tail out.</summary>
    public bool IsFurthest(double horizon) => horizon >= MaxReach * latest;

    /// <summary>About the largest share of D that lies beyond the furthest horizon.</summary>
    public double Remainder(double[] values) => Extremes(values).Max(row => Horizon(values, row, Depth).Remainder);

    /// <summary>Whether a horizon is still far enough, and not so far that its panels are wasted.</summary>
    public bool Suits(double horizon, double[] values) =>
        Horizon(values, MinDepth) is var needed && needed <= horizon && horizon < 8 * needed;

    /// <summary>
    /// The waits at which the segments of the wait's rule end. They are powers of two times a constant, so that they
    /// stay the same while the parameters move a little.
    /// </summary>
    public double[] Segments(double[] values, double horizon)
    {
        int[] extremes = Extremes(values);
        double longest = Math.Min(horizon, Round(extremes.Max(row => WaitOf(values, row).At(Depth)), Math.Ceiling));
        longest = Math.Min(longest, Wait.Limit);
        double wait = Math.Min(longest / WaitRatio, extremes.Min(row => MeanSojourn(values, row)));
        wait = Math.Max(Math.Min(wait, extremes.Min(row => WaitOf(values, row).At(1))), longest * 1e-12);
        List<double> ends = [];
        while (ends.Count < MaxSegments - 1 && Next(wait, 0.5) < longest)
        {
            ends.Add(Round(wait, Math.Round));
            wait = Next(wait, 1);
        }

        return [.. ends.Distinct().Where(end => end < longest), longest];

        // A row whose waits have all but ended asks for nothing more.
        double Next(double start, double steps) => extremes
            .Select(row => (Row: row, Spent: WaitOf(values, row).Cumulative(start)))
            .Where(one => one.Spent < Depth)
            .Select(one => WaitOf(values, one.Row).At(Math.Max(1, one.Spent * Math.Pow(HazardRatio, steps))))
            .Append(start * Math.Pow(WaitRatio, steps / Math.Min(1, extremes.Min(row => WaitOf(values, row).Shape))))
            .Min(next => Math.Max(next, start * 1.05));

        double Round(double time, Func<double, double> whole)
        {
            double grain = Math.Ceiling(2 * extremes.Max(row => WaitOf(values, row).Shape));
            return latest * Math.Pow(2, whole(grain * Math.Log2(time / latest)) / grain);
        }
    }

    private (double Time, double Remainder) Horizon(double[] values, int row, double depth)
    {
        var rates = new Rates(rows, row, values);
        double origin = route.Model.Origin;
        double longestWait = WaitOf(values, row).At(depth);
        double[] cumulative = new double[route.Transitions.Length];
        (double time, double spent, double stayed, double onsets) = (0, 0, 0, 0);
        (double lastOnset, double entering, double sojourn) = (double.PositiveInfinity, 0, 0);

        // With no end to the waits, what is left is the integral of the sojourn's tail, which is longer than the tail.
        while (stayed < depth + (double.IsFinite(longestWait) ? 0 : Math.Log(Math.Max(1, time / latest)))
            && time < lastOnset + longestWait && time < MaxReach * latest)
        {
            double next = Math.Max(typical, time * (time < 30 * latest ? 1.15 : 2));
            entering = 0;
            for (int k = 0; k < cumulative.Length; k++)
            {
                cumulative[k] = rates.Cumulative(route.Transitions[k], origin + time, origin + next);
                entering += route.Model.Graph.Transitions[route.Transitions[k]].To == route.State ? cumulative[k] : 0;
            }

            (double slowest, _, double leaving) = route.Decay(cumulative);
            entering *= Math.Exp(-spent);
            (spent, onsets) = (spent + slowest, onsets + entering);
            leaving = route.Recurrent == 0 ? leaving : Escape(rates, origin + time, origin + next);
            sojourn += time >= lastOnset ? (next - time) * Math.Exp(-stayed - (leaving / 2)) : 0;
            stayed += time >= lastOnset ? leaving : 0;
            bool ended = !(spent < depth) || (time > latest && entering < onsets * Math.Exp(-depth));
            (time, lastOnset) = (next, Math.Min(lastOnset, ended ? next : lastOnset));
        }

        // Under a power of time, about as much lies beyond as in the last doubling: of onsets, or else of the sojourn.
        double remainder = !IsFurthest(time) || time >= lastOnset + longestWait ? 0
            : sojourn > 0 ? time * Math.Exp(-stayed) / sojourn
            : entering / onsets;
        return (Math.Max(time, latest), remainder);
    }

    /// <summary>
    /// The least cumulative hazard of leaving for good, among the states that can return or the phases.
    /// </summary>
    private double Escape(Rates rates, double from, double to) => route.Model.Graph.Transitions.Index()
        .Where(one => StateGraph.Contains(route.Recurrent, one.Item.From))
        .GroupBy(one => one.Item.From)
        .Min(exits => exits
            .Where(one => !route.Returns || !StateGraph.Contains(route.Recurrent, one.Item.To))
            .Sum(one => rates.Cumulative(one.Index, from, to)));

    /// <summary>The mean sojourn in the state, were its exits to keep their intensities at the typical entry.</summary>
    private double MeanSojourn(double[] values, int row)
    {
        var rates = new Rates(rows, row, values);
        return 1 / route.Transitions
            .Where(j => route.Model.Graph.Transitions[j].From == route.State)
            .Sum(j => rates.Hazard(j, route.Model.Origin + typical));
    }

    private WaitScale WaitOf(double[] values, int row) => WaitScale.Of(Wait, rows, row, values);

    /// <summary>The rows at which some predictor, stratum or date of birth is least or greatest.</summary>
    private int[] Extremes(double[] values)
    {
        Model model = route.Model;
        IEnumerable<Func<int, double>> predictors = route.Transitions
            .Select(j => model.Hazards[j].Scale)
            .Concat(model.Curves.SelectMany(curve => curve.Pieces[^1].Arguments.Append(curve.Susceptible ?? [])))
            .Concat([Wait.Rate, Wait.Shape])
            .Where(products => Array.Exists(products, product => product.Regressor != 0))
            .Select(products => new Func<int, double>(row => rows.Sum(products, row, values)))
            .Concat(rows.Strata.Select(strata => new Func<int, double>(row => strata[row])))
            .Append(row => rows.Births?[row] ?? 0);
        IEnumerable<int> all = Enumerable.Range(0, count);
        return [.. predictors.SelectMany(predictor => new[] { all.MinBy(predictor), all.MaxBy(predictor) }).Distinct()];
    }
}
