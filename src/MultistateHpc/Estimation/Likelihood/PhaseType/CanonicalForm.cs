using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.PhaseType;

/// <summary>
/// Several sets of rates give one Coxian sojourn, since the order of the phases' total rates cannot be told from it.
/// The one in which no total exceeds that before it always exists, and is the one that is reported.
/// Phases with the totals a and b, the rate v between them and the exits m and n change places by
/// <code>
/// v' = b - (a - v),    m' = m,    n' = (v n + (b - a) m) / v'
/// </code>
/// This holds for a state whose every phase has every exit, each with a free rate and the same multipliers.
/// </summary>
internal sealed class CanonicalForm
{
    /// <summary>Totals within this share of one another count as equal.</summary>
    private const double Equal = 1e-3;

    /// <summary>For each phase, the parameters of the log rates: of its exits, and then of its move onward.</summary>
    private readonly int[][] rates;

    private CanonicalForm(int state, int[][] rates) => (State, this.rates) = (state, rates);

    public int State { get; }

    /// <summary>One for each state of a model whose phases can change places.</summary>
    public static CanonicalForm[] Of(LikelihoodModel model)
    {
        Phases? phases = model.Process.Phases;
        return [.. (phases?.PhasedStates ?? []).Select(state => Of(model, phases!, state)).OfType<CanonicalForm>()];
    }

    /// <summary>Some values, with every state that has such a form put into it.</summary>
    public static double[] Apply(IEnumerable<CanonicalForm> forms, double[] values)
    {
        double[] result = [.. values];
        foreach (CanonicalForm form in forms)
        {
            form.Sort(result);
        }

        return result;
    }

    /// <summary>
    /// Whether two neighbours have one total, which is the edge of the sojourns that phases can give.
    /// </summary>
    public bool HasEqualTotals(double[] values) => Enumerable.Range(1, rates.Length - 1)
        .Any(k => Math.Abs(Math.Log(Total(k, values) / Total(k - 1, values))) < Equal);

    private static CanonicalForm? Of(LikelihoodModel model, Phases phases, int state)
    {
        int[] chain = phases.Of(state);
        int[] exits = phases.Whole.Destinations(state);
        int[][] moves = [.. chain.Select((phase, k) => exits.Concat(chain.Skip(k + 1).Take(1))
            .Select(to => phases.Graph.FindTransition(phase, to)).ToArray())];
        if (moves.Any(own => own.Contains(-1)))
        {
            return null;
        }

        Hazard first = phases.Hazards[moves[0][0]];
        return moves.SelectMany(own => own).All(j => IsLikeFirst(phases.Hazards[j]))
            ? new(state, [.. moves.Select(own => Array.ConvertAll(own, j => phases.Hazards[j].Scale[0].Parameter))])
            : null;

        bool IsLikeFirst(Hazard hazard) => hazard.Scale is [{ Regressor: 0, Parameter: int rate }, ..]
            && (hazard.Curve, hazard.Table) == (first.Curve, first.Table)
            && model.Parameters[rate] is { Role: ParameterRole.LogRate, Fixed: null }
            && model.TiedTo.Count(leader => leader == model.TiedTo[rate]) == 1
            && phases.Hazards.Count(other => other.Scale.Contains(hazard.Scale[0])) == 1
            && Multipliers(hazard).SequenceEqual(Multipliers(first));

        IEnumerable<Product> Multipliers(Hazard hazard) =>
            hazard.Scale.Skip(1).Select(product => product with { Parameter = model.TiedTo[product.Parameter] });
    }

    private double Total(int phase, double[] values) => rates[phase].Sum(rate => Math.Exp(values[rate]));

    private void Sort(double[] values)
    {
        for (int pass = 1; pass < rates.Length; pass++)
        {
            for (int k = 1; k < rates.Length; k++)
            {
                if (Total(k, values) > (1 + Equal) * Total(k - 1, values))
                {
                    Exchange(k - 1, values);
                }
            }
        }
    }

    private void Exchange(int phase, double[] values)
    {
        (int[] first, int[] second) = (rates[phase], rates[phase + 1]);
        (double onward, double gap) = (Math.Exp(values[first[^1]]), Total(phase + 1, values) - Total(phase, values));
        for (int k = 0; k < second.Length; k++)
        {
            double exit = k < first.Length - 1 ? Math.Exp(values[first[k]]) : 0;
            values[second[k]] = Math.Log(((onward * Math.Exp(values[second[k]])) + (gap * exit)) / (onward + gap));
        }

        values[first[^1]] = Math.Log(onward + gap);
    }
}
