using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>
/// The probability of a record given a true state. A code below the number of states is a recorded state, that number
/// stands for the start, and a higher one for a set of recorded states or for a record of somebody selected.
/// </summary>
internal readonly record struct Emission(int State, int Code, int Parameter, double Offset = 0)
{
    /// <summary>For a higher code, the positions of the emissions whose probabilities add up to this one.</summary>
    public int[]? Sum { get; init; }
}

/// <summary>
/// A sample's misclassification and initial probabilities. They come in groups that add up to 1, in which each is
/// proportional to exp(offset + its parameter); one with the parameter -1 is the reference.
/// </summary>
internal sealed class Emissions
{
    private const double UsualOdds = 0.05;

    private readonly List<int> groupEnds = [];
    private List<Emission> all = [];
    private readonly Dictionary<(ulong Recorded, ulong Allowed), RecordSources> sources = [];
    private readonly ulong fallible;
    private int codes;

    /// <summary>Adds the parameters to a list. A prefix goes before their targets, to tell samples apart.</summary>
    public Emissions(
        DesignStatement statement,
        StateGraph graph,
        Place place,
        List<Parameter> parameters,
        string prefix,
        bool estimateInitial)
    {
        (ObservationModel observationModel, codes) = (statement.ObservationModel, graph.Count + 1);
        foreach (IGrouping<int, Misclassification> errors in observationModel.Misclassified.GroupBy(
            error => error.True))
        {
            int state = errors.Key;
            double right = 1 - errors.Sum(error => error.Probability);
            all.Add(new(state, state, -1));
            foreach (Misclassification error in errors)
            {
                int recorded = error.Recorded;
                Add(state, recorded, graph.Label(state, recorded), "log_odds", error.Probability / right, UsualOdds);
            }

            fallible |= 1UL << state;
            groupEnds.Add(all.Count);
        }

        int errorCount = all.Count;
        double[] initial = statement.Beginning == Beginning.Initial ? observationModel.Initial! : [];
        int[] possible = [.. Enumerable.Range(0, initial.Length).Where(s => initial[s] != 0)];
        foreach (int s in possible)
        {
            InitialStates |= 1UL << s;
            if (s != possible[0] && (estimateInitial || double.IsNaN(initial[s])))
            {
                Add(s, graph.Count, graph.Labels[s], "initial_log_odds", initial[s] / initial[possible[0]], 1);
            }
            else
            {
                all.Add(new(s, graph.Count, -1, s == possible[0] ? 0 : Math.Log(initial[s] / initial[possible[0]])));
            }
        }

        groupEnds.Add(all.Count);
        foreach ((ulong recorded, ulong allowed) in errorCount == 0 ? [] : Records(statement, graph).Distinct())
        {
            sources[(recorded, allowed)] = AddSums(recorded, allowed, errorCount);
        }

        void Add(int state, int code, string target, string term, double odds, double usual)
        {
            all.Add(new(state, code, parameters.Count));
            parameters.Add(new(prefix + target, term, double.NaN, Math.Log(odds), place));
            Starts[parameters.Count - 1] = Math.Log(usual);
        }
    }

    public IReadOnlyList<Emission> All => all;

    /// <summary>The states that 'initial' allows.</summary>
    public ulong InitialStates { get; }

    /// <summary>Where a fit starts each parameter, by its position.</summary>
    public Dictionary<int, double> Starts { get; } = [];

    /// <summary>Who can give a record that may be wrong, among some true states.</summary>
    public RecordSources Giving(ulong recorded, ulong allowed) => sources[(recorded, allowed)];

    /// <summary>The same for a model's phases, each of which gives the records that its state does.</summary>
    public Emissions Over(Phases phases)
    {
        var copy = (Emissions)MemberwiseClone();
        copy.all =
        [
            .. all,
            .. from emission in all.Index()
               where emission.Item.Code != phases.Whole.Count
               from phase in phases.Of(emission.Item.State).Skip(1)
               select new Emission(phase, emission.Item.Code, -1) { Sum = emission.Item.Sum ?? [emission.Index] },
        ];
        return copy;
    }

    public void Probabilities(ReadOnlySpan<double> values, Span<double> probabilities)
    {
        int start = 0;
        foreach (int end in groupEnds)
        {
            double total = 0;
            for (int e = start; e < end; e++)
            {
                probabilities[e] = Math.Exp(all[e].Offset + (all[e].Parameter < 0 ? 0 : values[all[e].Parameter]));
                total += probabilities[e];
            }

            for (; start < end; start++)
            {
                probabilities[start] /= total;
            }
        }

        for (; start < all.Count; start++)
        {
            probabilities[start] = 0;
            foreach (int part in all[start].Sum!)
            {
                probabilities[start] += probabilities[part];
            }
        }
    }

    /// <summary>Adds to the gradient in the parameters, given that in the probabilities.</summary>
    public void AddGradient(ReadOnlySpan<double> probabilities, ReadOnlySpan<double> derivatives, Span<double> gradient)
    {
        derivatives = groupEnds[^1] == all.Count ? derivatives : WithSums(derivatives);
        int start = 0;
        foreach (int end in groupEnds)
        {
            double mean = Vectors.Dot(probabilities[start..end], derivatives[start..end]);
            for (; start < end; start++)
            {
                if (all[start].Parameter >= 0)
                {
                    gradient[all[start].Parameter] += probabilities[start] * (derivatives[start] - mean);
                }
            }
        }
    }

    /// <summary>Every fallible record that the design can have, with the true states that it may then have.</summary>
    private static IEnumerable<(ulong Recorded, ulong Allowed)> Records(DesignStatement statement, StateGraph graph)
    {
        ObservationModel model = statement.ObservationModel;
        ulong[] sets =
        [
            .. Enumerable.Range(0, graph.Count).Select(state => 1UL << state),
            .. model.Censored.Where(_ => model.CensorsRecords).Select(code => code.States),
        ];
        Selection? selection = statement.FirstRowIsFallible ? statement.Selection : null;
        IEnumerable<(ulong, ulong)> atEntry = selection is null ? []
            : selection.OnRecord ? sets.Append(selection.States).Select(set => (set & selection.States, ulong.MaxValue))
            : sets.Select(set => (set, selection.States));
        return sets.Select(set => (set, ulong.MaxValue)).Concat(atEntry);
    }

    /// <summary>Gives a record a code of its own, with its emissions, unless that of a single state serves.</summary>
    private RecordSources AddSums(ulong recorded, ulong allowed, int errorCount)
    {
        IGrouping<int, int>[] giving = [.. Enumerable.Range(0, errorCount)
            .Where(e => StateGraph.Contains(recorded, all[e].Code))
            .GroupBy(e => all[e].State)];
        bool plain = ulong.IsPow2(recorded) && giving.All(own => StateGraph.Contains(allowed, own.Key));
        (ulong sure, ulong unsure) = (recorded & allowed & ~fallible, 0);
        foreach (IGrouping<int, int> own in giving.Where(own => StateGraph.Contains(allowed, own.Key)))
        {
            bool always = own.Count() == all.Take(errorCount).Count(emission => emission.State == own.Key);
            (sure, unsure) = always ? (sure | (1UL << own.Key), unsure) : (sure, unsure | (1UL << own.Key));
            if (!always && !plain)
            {
                all.Add(new(own.Key, codes, -1) { Sum = [.. own] });
            }
        }

        return new(sure, unsure, unsure == 0 ? -1 : plain ? (int)ulong.TrailingZeroCount(recorded) : codes++);
    }

    /// <summary>The derivatives, with that in each sum passed on to its parts.</summary>
    private double[] WithSums(ReadOnlySpan<double> derivatives)
    {
        double[] total = derivatives[..all.Count].ToArray();
        for (int e = groupEnds[^1]; e < all.Count; e++)
        {
            foreach (int part in all[e].Sum!)
            {
                total[part] += derivatives[e];
            }
        }

        return total;
    }
}
