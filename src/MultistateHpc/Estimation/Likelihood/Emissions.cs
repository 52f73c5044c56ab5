using MultistateHpc.Designs;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Hidden;
using MultistateHpc.Estimation.Likelihood.Terms;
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
/// proportional to exp(offset + its parameter); one with the parameter -1 is the reference. With outcomes or covariates
/// they differ from row to row, and all become factors.
/// </summary>
internal sealed class Emissions
{
    private const double UsualOdds = 0.05;

    private readonly List<int> groupEnds = [];
    private List<Emission> all = [];
    private readonly Dictionary<(ulong Recorded, ulong Allowed), RecordSources> sources = [];
    private readonly Dictionary<int, ulong> recordedSets = [];
    private readonly int startCode;
    private Phases? phases;
    private ulong fallible;
    private int codes;

    /// <summary>Adds the parameters to a list. A prefix goes before their targets, to tell samples apart.</summary>
    public Emissions(
        SampleSource source, StateGraph graph, List<Parameter> parameters, string prefix, bool estimateInitial)
    {
        (DesignStatement statement, startCode, codes) = (source.Statement, graph.Count, graph.Count + 1);
        ObservationModel model = statement.ObservationModel;
        int[] first = statement.Beginning == Beginning.Initial ? model.InitialStates : [];
        Factors = model.VariesByRow ? new(model.Outcomes.Count, model.Misclassified.Count > 0, first.Length > 1) : null;
        var own = new EmissionParameters(parameters, prefix, source.Place, Factors, Starts);
        AddErrors(statement, model.ErrorPredictors(graph, source.Schema), own);
        (int errorCount, int errorsEnd) = (all.Count, parameters.Count);
        estimateInitial |= model.InitialCovariates is not null;
        AddInitial(first, model.InitialPredictors(graph, source.Schema), own, estimateInitial);
        InitialStates = first.Aggregate(0UL, (set, state) => set | (1UL << state));
        InitialParameters = [.. Enumerable.Range(errorsEnd, parameters.Count - errorsEnd)];
        foreach ((ulong recorded, ulong allowed) in errorCount == 0 ? [] : Records(statement, graph).Distinct())
        {
            sources[(recorded, allowed)] = AddSums(recorded, allowed, errorCount);
        }

        own.AddOutcomes(source, InitialStates == 0 ? ulong.MaxValue : graph.Closure(InitialStates));
    }

    /// <summary>
    /// The probabilities that the kernels take as parameters; none if there are <see cref="Factors"/>.
    /// </summary>
    public IReadOnlyList<Emission> All => Factors is null ? all : [];

    /// <summary>Null unless the probabilities differ from row to row.</summary>
    public EmissionFactors? Factors { get; }

    /// <summary>The rows that those read, in a copy that <see cref="In"/> made.</summary>
    public EmissionRows? Rows { get; private set; }

    /// <summary>The number of the kernel's parameters.</summary>
    public int Count => Factors?.Count ?? all.Count;

    /// <summary>The parameters of the initial probabilities.</summary>
    public int[] InitialParameters { get; }

    /// <summary>The states that 'initial' allows.</summary>
    public ulong InitialStates { get; }

    /// <summary>Each of its parameters, by position, and where a fit starts it unless the data say more.</summary>
    public Dictionary<int, double> Starts { get; } = [];

    /// <summary>Who can give a record that may be wrong, among some true states.</summary>
    public RecordSources Giving(ulong recorded, ulong allowed) => sources[(recorded, allowed)];

    /// <summary>The same for a model's phases, each of which gives the records that its state does.</summary>
    public Emissions Over(Phases phases)
    {
        var copy = (Emissions)MemberwiseClone();
        copy.phases = phases;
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

    /// <summary>The same for the rows of one sample.</summary>
    public Emissions In(EmissionRows rows)
    {
        var copy = (Emissions)MemberwiseClone();
        copy.Rows = rows;
        return copy;
    }

    /// <summary>The code of a record that has outcomes too, from its code without them.</summary>
    public int Measured(int code) => codes + 1 + code;

    /// <summary>What a code stands for: any states that were recorded fallibly, the start, and outcomes.</summary>
    public (ulong Recorded, bool IsStart, bool IsMeasured) Meaning(int code)
    {
        int plain = code < codes ? code : code - codes - 1;
        ulong recorded = plain < 0 || plain == startCode ? 0 : plain < startCode ? 1UL << plain : recordedSets[plain];
        return (recorded, plain == startCode, code >= codes);
    }

    /// <summary>
    /// The table of the factors for a kernel with some of the model's states; empty if there are none.
    /// </summary>
    public int[] FactorTable(int[] states) =>
        Factors?.Table(Array.ConvertAll(states, state => state < 0 ? state : phases?.StateOf(state) ?? state)) ?? [];

    /// <summary>The kernel's parameters at values of the model's.</summary>
    public void Fill(ReadOnlySpan<double> values, Span<double> probabilities)
    {
        if (Factors is not null)
        {
            Factors.Fill(values, probabilities);
            return;
        }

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
        if (Factors is not null)
        {
            Factors.AddGradient(derivatives, gradient);
            return;
        }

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

    private void AddErrors(DesignStatement statement, RecordPredictor[] logOdds, EmissionParameters parameters)
    {
        ObservationModel model = statement.ObservationModel;
        bool sets = model.CensorsRecords || statement.Selection is { OnRecord: true };
        foreach (IGrouping<int, (Misclassification Error, RecordPredictor LogOdds)> errors in
            model.Misclassified.Zip(logOdds).GroupBy(pair => pair.First.True))
        {
            (int state, List<FittedPredictor> fitted) = (errors.Key, []);
            all.Add(new(state, state, -1));
            foreach ((Misclassification error, RecordPredictor one) in errors)
            {
                all.Add(new(state, error.Recorded, parameters.Next));
                fitted.Add(parameters.Add(one, Math.Log(UsualOdds))!);
            }

            Factors?.AddCategories(
                state, Factors.Errors, [state, .. errors.Select(pair => pair.Error.Recorded)], [.. fitted], sets);
            fallible |= 1UL << state;
            groupEnds.Add(all.Count);
        }
    }

    /// <summary>Each state's factor has all the log odds, and the bit 0, which a start has, for its own.</summary>
    private void AddInitial(int[] states, RecordPredictor[] logOdds, EmissionParameters parameters, bool estimate)
    {
        List<FittedPredictor> fitted = [];
        all.AddRange(states.Take(1).Select(state => new Emission(state, startCode, -1)));
        foreach ((int state, RecordPredictor one) in states.Skip(1).Zip(logOdds))
        {
            bool known = !estimate && !double.IsNaN(one.Value);
            all.Add(known ? new(state, startCode, -1, one.Value) : new(state, startCode, parameters.Next));
            fitted.Add((known ? Factors?.Add(one, -1) : parameters.Add(one, 0))!);
        }

        foreach (int state in states.Length > 1 ? states : [])
        {
            Factors?.AddCategories(
                state, Factors.Start, Array.ConvertAll(states, s => s == state ? 0 : 1), [.. fitted]);
        }

        groupEnds.Add(all.Count);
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

        recordedSets[codes] = recorded;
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
