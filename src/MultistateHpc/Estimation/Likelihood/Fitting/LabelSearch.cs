using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// Finds the maximum of a model with outcomes, which has about one for each way to label its hidden states. States keep
/// the order that the experiment's values give them. With no such values the likelihood decides, and where it cannot,
/// the outcome rises with the state.
/// </summary>
internal sealed class LabelSearch(LikelihoodModel model, LogLikelihood likelihood, Scaling scaling, Maximiser maximiser)
{
    /// <summary>Two maxima this close are one, or mirror each other.</summary>
    private const double Tie = 1e-3;

    /// <summary>The gain for which a fit to a file gives up the stated order: a likelihood ratio of 150.</summary>
    private const double Decisive = 5;

    /// <summary>The same in a study, where the stated order is the truth and no gain outweighs it.</summary>
    private const double Binding = 1e9;

    /// <summary>
    /// What an SD can gain by collapsing onto a row or two, as it can in any sample. That hides no proper maximum.
    /// </summary>
    private const double Spike = 20;

    /// <summary>The other labellings that are climbed from, and the most that are looked at.</summary>
    private const int Climbs = 5, MaxLabellings = 120;

    /// <summary>How far below the best a short climb may end, and still be worth finishing.</summary>
    private const double Promising = 3;

    private static readonly SearchOptions Rough = new() { DecrementTolerance = 1e-4, MaxUncheckedSteps = 15 };

    private readonly EmissionScaling emissions = scaling.Emissions!;
    private double[] reference = [];
    private double preference;
    private int iterations;

    /// <summary>What to say of a maximum whose states are not in the stated order.</summary>
    public static IEnumerable<string> Warnings(EmissionScaling emissions, double[] values) =>
        emissions.IsOrderStated && !emissions.Matching(values, emissions.Stated).SequenceEqual(emissions.States)
            ? ["The hidden states are not in the order that the values under 'outcomes' give them, since no maximum in "
                + "that order comes near this one. Check which state is which."]
            : [];

    /// <param name="own">The start that the data give.</param>
    /// <param name="given">Another, from the experiment or an earlier fit.</param>
    /// <param name="thorough">Whether to climb from every start, as for a file, and not only until one serves.</param>
    public Maximum Run(double[] own, double[] given, bool thorough)
    {
        reference = emissions.IsOrderStated ? emissions.Stated : own;
        preference = !emissions.IsOrderStated ? 2 * Tie : thorough ? Decisive : Binding;
        double[][] grouped = Ranked(
            Enumerable.Range(0, emissions.Groupings)
                .Select(grouping => emissions.Start(thorough ? own : given, grouping)));
        IEnumerable<double[]> starts = !thorough ? grouped :
        [
            .. given.SequenceEqual(own) ? [] : (double[][])[given],
            .. grouped,
            .. Ranked(Labellings().Select(order => emissions.Relabelled(own, grouped[0], order))).Take(Climbs),
        ];
        Maximum? best = null;
        foreach (double[] start in starts)
        {
            if (best is not null && !MayBeat(best, start))
            {
                continue;
            }

            Maximum found = Climb(start);
            found = best is null || found.LogLikelihood > Merit(best) + Tie ? InOrder(found, own) : found;
            best = best is null || Merit(found) > Merit(best) + Tie ? found : best;
            if (!thorough && best.Status == FitStatus.Converged && IsInOrder(best))
            {
                return (ReferenceEquals(best, found) ? best : maximiser.Restore(best)) with { Iterations = iterations };
            }
        }

        return maximiser.Restore(best!) with { Iterations = iterations };
    }

    private double Merit(Maximum maximum) => !maximum.IsReached ? double.NegativeInfinity : maximum.LogLikelihood
        - (IsInOrder(maximum) ? 0 : preference)
        - (emissions.Floors.Exists(floor => maximum.Values[floor.Parameter] <= floor.Value) ? Spike : 0);

    private bool IsInOrder(Maximum maximum) =>
        emissions.Matching(maximum.Values, reference).SequenceEqual(emissions.States);

    /// <summary>Whether a short climb from a start passes a maximum, or is near it and still going.</summary>
    private bool MayBeat(Maximum best, double[] start)
    {
        Search? search = maximiser.Explore(start, Rough, Rough.MaxUncheckedSteps + model.Free.Length);
        iterations += search?.Iterations ?? 0;
        return search is not null && search.Value + (search.HasStopped ? -Tie : Promising) > Merit(best);
    }

    private Maximum Climb(double[] start)
    {
        likelihood.Follow(start);
        Maximum maximum = maximiser.From(start);
        iterations += maximum.Iterations;
        return maximum;
    }

    /// <summary>The starts from the likeliest down, less any that is as likely as the one before.</summary>
    private double[][] Ranked(IEnumerable<double[]> starts) => [.. starts
        .Select(start => (Start: start, Value: likelihood.Evaluate(start, new double[start.Length])))
        .OrderByDescending(one => one.Value)
        .DistinctBy(one => (float)one.Value)
        .Select(one => one.Start)];

    /// <summary>The other orders of the states: all of a few, and of more the reverse and the nearest.</summary>
    private IEnumerable<int[]> Labellings()
    {
        int[] states = emissions.States;
        List<int[]> found = [states, [.. Enumerable.Reverse(states)]];
        for (int next = 0; next < found.Count && found.Count < MaxLabellings; next++)
        {
            for (int k = 1; k < states.Length; k++)
            {
                int[] swapped = [.. found[next]];
                (swapped[k - 1], swapped[k]) = (swapped[k], swapped[k - 1]);
                found.AddRange(found.Exists(swapped.SequenceEqual) ? [] : [swapped]);
            }
        }

        return found.Where(order => !order.SequenceEqual(states));
    }

    /// <summary>
    /// A maximum, or the one that is found from its mirror image in the right order, if that is better.
    /// </summary>
    private Maximum InOrder(Maximum maximum, double[] own)
    {
        if (!maximum.IsReached || IsInOrder(maximum))
        {
            return maximum;
        }

        int[] matching = emissions.Matching(maximum.Values, reference);
        double[] start = [.. own];
        StateGraph graph = model.Process.Graph;
        foreach (Transition move in graph.Transitions)
        {
            int[] source = TermsOf(graph.Label(MatchOf(move.From), MatchOf(move.To)));
            int[] target = TermsOf(move.Label);
            bool alike = source.Select(NameOf).SequenceEqual(target.Select(NameOf))
                && Array.TrueForAll(source, i => maximum.Statuses[i] == FitStatus.Converged);
            for (int k = 0; alike && k < target.Length; k++)
            {
                start[target[k]] = maximum.Values[source[k]];
            }
        }

        Maximum mirrored = Climb(emissions.Relabelled(start, maximum.Values, matching));
        return Merit(mirrored) > Merit(maximum) ? mirrored : maximiser.Restore(maximum);

        int MatchOf(int state) => Array.IndexOf(emissions.States, state) is >= 0 and int k ? matching[k] : state;

        int[] TermsOf(string label) =>
            [.. Enumerable.Range(0, model.Process.Parameters.Count).Where(i => model.Parameters[i].Target == label)];

        (string, double) NameOf(int i) => (model.Parameters[i].Term, model.Parameters[i].Time);
    }
}
