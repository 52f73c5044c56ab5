using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Designs.Outcomes;

/// <summary>A value of an outcome's column that tells the state for certain.</summary>
internal sealed record OutcomeCode(string Text, int State);

/// <summary>An entry of 'outcomes': a column whose law depends on the hidden state.</summary>
internal sealed record OutcomeModel(Setting Setting, OutcomeLaw Law, StateGraph Graph)
{
    /// <summary>A value's categories are the bits of one word.</summary>
    public const int MaxCategories = 64;

    private static readonly Key LawKey = new("law", "Its law in each state.")
    {
        Choices = [.. OutcomeLaw.All.Select(law => law.Name)],
    };

    private static readonly Key Total = new("total", "For a binomial law: the number of trials, or their column.");

    private static readonly Key ProbabilitiesKey = new(
        "probabilities", "For a categorical law: a map from states to their categories, with probabilities or listed.");

    private static readonly Key[] CommonKeys =
    [
        LawKey,
        new("covariates", "Covariates on its mean in each state: a list, or a map that gives values too."),
        new("codes", "A map from states to the values that tell them for certain."),
        new("missing", "In a simulation, the probability that a visit lacks it."),
    ];

    public static Key Key { get; } = new("outcomes", "The columns whose law depends on the hidden state.")
    {
        EntryKeys =
        [
            .. CommonKeys,
            .. OutcomeLaw.All.SelectMany(law => law.Parameters, (_, parameter) => parameter.Key).Distinct(),
            Total,
            ProbabilitiesKey,
        ],
    };

    public string Name => Setting.Name;

    public bool IsCategorical => Law.Density == OutcomeDensity.Category;

    public IReadOnlyList<OutcomeCode> Codes { get; private init; } = [];

    /// <summary>The states in which it has its law.</summary>
    public ulong States { get; init; }

    /// <summary>
    /// The absorbing states that nothing is said of. They have the law unless a file shows otherwise.
    /// </summary>
    public ulong Presumed { get; private init; }

    /// <summary>The labels of a categorical outcome, in order. Its values are positions among them.</summary>
    public IReadOnlyList<string> Categories { get; init; } = [];

    /// <summary>A binomial's number of trials, or the name of their column; null for another law.</summary>
    public Setting? Trials => Law.Density == OutcomeDensity.Binomial ? Setting.Required(Total.Name) : null;

    /// <summary>The states that have the law, in order.</summary>
    public int[] LawStates => StateGraph.Members(States);

    /// <summary>Whether some state may give categories that 'probabilities' does not name.</summary>
    public bool HasOpenCategories => LawStates.Any(state => !Probabilities.ContainsKey(state));

    /// <summary>
    /// For the states that 'probabilities' names, that of each category that they give; NaN if unknown.
    /// </summary>
    private Dictionary<int, Dictionary<string, double>> Probabilities { get; init; } = [];

    /// <summary>
    /// A live state has the law unless it has a code, and any state has it if a parameter names it. In a file, so has
    /// an absorbing state that nothing else could reveal.
    /// </summary>
    public static OutcomeModel[] ReadAll(Setting sample, StateGraph graph, ulong exact)
    {
        OutcomeModel[] all = [.. (sample.Optional(Key.Name)?.Entries() ?? []).Select(entry => Read(entry, graph))];
        if (sample.Has("file") && Array.Find(all, one => one.Setting.Has("missing")) is { Setting: var drawn })
        {
            throw drawn.Required("missing").Error(
                "an outcome's 'missing' is for simulating. List codes for no value under the sample's.");
        }

        ulong told = all.SelectMany(one => one.Codes).Aggregate(exact, (set, code) => set | (1UL << code.State));
        ulong untold = sample.Has("file") ? (ulong.MaxValue >> (64 - graph.Count)) & ~graph.Transient & ~told : 0;
        return Array.ConvertAll(all, one => (one.States | untold) == 0
            ? throw one.Setting.Error($"every state has a code, so none has the law of '{one.Name}'.")
            : one with { States = one.States | untold, Presumed = untold & ~one.States });
    }

    /// <summary>A state's categories. The first is the reference: the one with its own label, if it has that.</summary>
    public int[] CategoriesOf(int state) => [.. Enumerable.Range(0, Categories.Count)
        .Where(k => ProbabilityOf(state, k) != 0)
        .OrderBy(k => Graph.Find(Categories[k]) == state ? 0 : 1)];

    /// <summary>The probability of every category in a state, from the log odds of its later ones.</summary>
    public double[] ProbabilitiesAt(int state, double[] logOdds)
    {
        (double[] own, double[] all) = ([0, .. logOdds], new double[Categories.Count]);
        Vectors.Softmax(own);
        foreach ((int category, double probability) in CategoriesOf(state).Zip(own))
        {
            all[category] = probability;
        }

        return all;
    }

    /// <summary>
    /// For each of <see cref="LawStates"/>, the arguments of its law, or the log odds of its later categories.
    /// </summary>
    public RecordPredictor[][] Predictors(CovariateSchema schema)
    {
        RecordPredictor[][] all = Array.ConvertAll(LawStates, Intercepts);
        string[] targets = [.. all.SelectMany(own => own, (_, predictor) => predictor.Target.Label).Distinct()];
        RecordEffect[][] effects = RecordPredictor.ReadEffects(Setting.Optional("covariates"), schema, targets);
        if (effects.SelectMany(own => own).FirstOrDefault(effect => effect.Regressor.Uses(Name)) is { } itself)
        {
            throw itself.Regressor.Place.Error($"'{Name}' cannot be a covariate of itself.");
        }

        return Array.ConvertAll(all, own => own.Select((predictor, k) => k == 0 || IsCategorical
            ? predictor with { Effects = effects[Array.IndexOf(targets, predictor.Target.Label)] }
            : predictor).ToArray());
    }

    private static OutcomeModel Read(Setting entry, StateGraph graph)
    {
        string name = entry.Allow(Key.EntryKeys!).Required(LawKey.Name).Choice(LawKey.Choices!);
        OutcomeLaw law = OutcomeLaw.All.First(known => known.Name == name);
        Key[] own =
            law.Density == OutcomeDensity.Category ? [ProbabilitiesKey] : [.. law.Parameters.Select(p => p.Key)];
        entry.Allow([.. CommonKeys, .. own, .. law.Density == OutcomeDensity.Binomial ? [Total] : (Key[])[]]);
        OutcomeCode[] codes = ReadCodes(entry.Optional("codes"), graph);
        ulong named = own.Select(key => entry.Optional(key.Name))
            .SelectMany(map => map is { IsMap: true } ? map.Entries() : [])
            .Aggregate(0UL, (set, one) => set | (1UL << graph.State(one.Name, one.Place)));
        Dictionary<int, Dictionary<string, double>> probabilities = [];
        foreach (Setting state in entry.Optional(ProbabilitiesKey.Name)?.Entries() ?? [])
        {
            probabilities[graph.State(state.Name, state.Place)] = ReadProbabilities(state, codes);
        }

        var outcome = new OutcomeModel(entry, law, graph)
        {
            Codes = codes,
            States = codes.Aggregate(graph.Transient, (set, code) => set & ~(1UL << code.State)) | named,
            Probabilities = probabilities,
            Categories = [.. probabilities.Values.SelectMany(one => one.Keys).Distinct().Order(LevelOrder.Instance)],
        };
        _ = (outcome.Trials, Array.ConvertAll(outcome.LawStates, outcome.Arguments));
        return outcome.Categories.Count <= MaxCategories ? outcome
            : throw entry.Error($"'{entry.Name}' has more than {MaxCategories} categories, which is the limit.");
    }

    private static OutcomeCode[] ReadCodes(Setting? map, StateGraph graph)
    {
        List<OutcomeCode> codes = [];
        foreach (Setting entry in map?.Entries() ?? [])
        {
            int state = graph.Find(entry.Name) is >= 0 and int found ? found : throw entry.Error(
                $"there is no state '{entry.Name}'. In 'codes' the state comes first, as in "
                + $"{{{graph.Labels[^1]}: 999}}.");
            foreach (string text in entry.Items().DefaultIfEmpty(entry).Select(item => item.Text()))
            {
                codes.Add(LabelMatch.Find(codes.ConvertAll(code => code.Text), text) < 0 ? new(text, state)
                    : throw entry.Error($"the code '{text}' is given twice."));
            }
        }

        return [.. codes];
    }

    private static Dictionary<string, double> ReadProbabilities(Setting state, OutcomeCode[] codes)
    {
        Dictionary<string, double> own = [];
        foreach (Setting item in state.IsMap ? state.Entries() : state.Items())
        {
            string label = Data.Tables.TableColumn.Canonical(state.IsMap ? item.Name : item.Text());
            if (Array.Exists(codes, code => code.Text == label)
                || !own.TryAdd(label, state.IsMap ? item.Number(Domain.Probability) : double.NaN))
            {
                throw item.Error($"'{label}' is a code, or is listed twice for state {state.Name}.");
            }
        }

        return Math.Abs(own.Values.Sum() - 1) > 1e-6
            ? throw state.Error($"the probabilities of state {state.Name} add up to {own.Values.Sum()}, not 1.")
            : own;
    }

    private double ProbabilityOf(int state, int category) =>
        Probabilities.GetValueOrDefault(state)?.GetValueOrDefault(Categories[category]) ?? double.NaN;

    private RecordPredictor[] Intercepts(int state) => !IsCategorical ? Arguments(state)
        : CategoriesOf(state) is [int reference, .. int[] others] ? Array.ConvertAll(others, k => new RecordPredictor(
            new(Graph.Labels[state], Categories[k]),
            "log_odds",
            Math.Log(ProbabilityOf(state, k) / ProbabilityOf(state, reference)),
            []))
        : [];

    /// <summary>A parameter has one value for every state, or a map from states.</summary>
    private RecordPredictor[] Arguments(int state) => Array.ConvertAll(Law.Parameters, parameter =>
    {
        Setting? given = Setting.Optional(parameter.Key.Name);
        if (given is { IsList: true })
        {
            throw given.Error($"'{given.Name}' must be a map from states, as in {{{Graph.Labels[state]}: 0.5}}.");
        }

        given = given is not { IsMap: true } ? given : given.Entries().FirstOrDefault(
            entry => Graph.Find(entry.Name) == state);
        double value = given is null || given.Items().Count == 0 ? double.NaN : given.Number();
        return double.IsNaN(value) || parameter.Domain.Contains(value)
            ? new RecordPredictor(
                new(Graph.Labels[state]), parameter.Term, double.IsNaN(value) ? value : parameter.Link(value), [])
            : throw given!.Error($"'{parameter.Key.Name}' of state {Graph.Labels[state]} must be "
                + $"{parameter.Domain.Words}, but is {value}.");
    });
}
