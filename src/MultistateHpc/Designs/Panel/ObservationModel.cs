using MultistateHpc.Data;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Designs.Panel;

/// <summary>A code in the data for a state that is known only to be in a set.</summary>
internal sealed record CensoredCode(string Code, ulong States);

/// <summary>A way to record a true state wrongly, and its probability; NaN if none was given.</summary>
internal sealed record Misclassification(int True, int Recorded, double Probability);

/// <summary>How the states of a panel or a registry are observed, for both reading and simulating.</summary>
internal sealed record ObservationModel
{
    private static readonly Key CensoredAs =
        new("censored_as", "What kind of states a censored code is a set of. The default is actual.")
        {
            Choices = ["actual", "recorded"],
        };

    private static readonly Key ErrorCovariatesKey =
        new("misclassified_covariates", "Covariates on the log odds of each error: a list, or a map with values.");

    private static readonly Key InitialCovariatesKey =
        new("initial_covariates", "Covariates on the log odds of each first state: a list, or a map with values.");

    public static Key[] Keys { get; } =
    [
        new("exact", "The absorbing states whose entry time is known, or all."),
        new("censored", "A map from codes in the data to the sets of states that they stand for."),
        CensoredAs,
        new("misclassified",
            "A map from true states to those that they may be recorded as, with probabilities to simulate."),
        new("initial",
            "With hidden states: the probability of each state at the first row, or a list to estimate."),
        ErrorCovariatesKey,
        InitialCovariatesKey,
        OutcomeModel.Key,
    ];

    /// <summary>The keys that make the probability of a record differ from row to row.</summary>
    public static string[] HiddenKeys { get; } =
        [OutcomeModel.Key.Name, ErrorCovariatesKey.Name, InitialCovariatesKey.Name];

    /// <summary>Visits with nothing special about them.</summary>
    public static ObservationModel Plain { get; } = new();

    public ulong Exact { get; init; }

    public bool ExactAll { get; init; }

    public IReadOnlyList<CensoredCode> Censored { get; init; } = [];

    public IReadOnlyList<Misclassification> Misclassified { get; init; } = [];

    /// <summary>The probability of each state at the first row, NaN where it is estimated; null if not given.</summary>
    public double[]? Initial { get; init; }

    /// <summary>Whether a censored code is a set of recorded states, and not of true ones.</summary>
    public bool CensorsRecords { get; init; }

    public IReadOnlyList<OutcomeModel> Outcomes { get; init; } = [];

    /// <summary>The covariates of the errors; null if they have none.</summary>
    public Setting? ErrorCovariates { get; init; }

    /// <summary>The covariates of the initial probabilities; null if they have none.</summary>
    public Setting? InitialCovariates { get; init; }

    /// <summary>Whether the probability of a record, given the state, differs from row to row.</summary>
    public bool VariesByRow => Outcomes.Count > 0 || ErrorCovariates is not null || InitialCovariates is not null;

    /// <summary>The states that 'initial' allows. The first is the reference for the log odds of the others.</summary>
    public int[] InitialStates => [.. Enumerable.Range(0, Initial?.Length ?? 0).Where(s => Initial![s] != 0)];

    public static ObservationModel Read(Setting sample, StateGraph graph)
    {
        Setting? exact = sample.Optional("exact");
        bool all = exact is { IsText: true } && exact.Text() == "all" && graph.Find("all") < 0;
        ulong exactStates = all || exact is null ? 0 : graph.States(exact);
        if ((exactStates & graph.Transient) != 0)
        {
            throw exact!.Error("'exact' lists absorbing states only. If every time is known, write 'exact: all'.");
        }

        IReadOnlyList<Setting> errors = sample.Optional("misclassified")?.Entries() ?? [];
        var model = new ObservationModel
        {
            Exact = exactStates,
            ExactAll = all,
            Censored = [.. (sample.Optional("censored")?.Entries() ?? []).Select(code => ReadCode(code, graph))],
            Misclassified = [.. errors.SelectMany(entry => ReadErrors(entry, graph))],
            Initial = sample.Optional("initial") is { } initial ? ReadInitial(initial, graph) : null,
            CensorsRecords = sample.Optional(CensoredAs.Name)?.Choice(CensoredAs.Choices!) == "recorded",
            Outcomes = OutcomeModel.ReadAll(sample, graph, all ? ~graph.Transient : exactStates),
            ErrorCovariates = Covariates(ErrorCovariatesKey),
            InitialCovariates = Covariates(InitialCovariatesKey),
        };
        bool fromOrigin = sample.Has("state") || sample.Optional("first_row")?.Text() == "from_origin";
        return model switch
        {
            { ErrorCovariates: { } key, Misclassified.Count: 0 } =>
                throw key.Error($"'{key.Name}' needs 'misclassified', with the errors that they act on."),
            { InitialCovariates: { } key, InitialStates.Length: < 2 } =>
                throw key.Error($"'{key.Name}' needs an 'initial' with two or more states."),
            { InitialCovariates: { } key } when fromOrigin =>
                throw key.Error($"'{key.Name}' cannot be used where lives count from the origin, since the model then "
                    + "gives the states at a first row. Let the 'initial' of 'population' go 'by' a covariate."),
            _ => model,
        };

        Setting? Covariates(Key key) =>
            RecordPredictor.HasEffects(sample.Optional(key.Name)) ? sample.Required(key.Name) : null;
    }

    /// <summary>For each error, its log odds against a right record.</summary>
    public RecordPredictor[] ErrorPredictors(StateGraph graph, CovariateSchema schema) => Predictors(
        [.. Misclassified.Select(error => graph.Label(error.True, error.Recorded))],
        "log_odds",
        Misclassified.Select(error => error.Probability
            / (1 - Misclassified.Where(other => other.True == error.True).Sum(other => other.Probability))),
        ErrorCovariates,
        schema);

    /// <summary>For each of the <see cref="InitialStates"/> after the first, its log odds against that.</summary>
    public RecordPredictor[] InitialPredictors(StateGraph graph, CovariateSchema schema) => Predictors(
        [.. InitialStates.Skip(1).Select(state => graph.Labels[state])],
        "initial_log_odds",
        InitialStates.Skip(1).Select(state => Initial![state] / Initial[InitialStates[0]]),
        InitialCovariates,
        schema);

    /// <summary>The true states that can be recorded as one of some states.</summary>
    public ulong TrueStates(ulong recorded)
    {
        ulong states = recorded;
        for (int k = 0; k < Misclassified.Count; k++)
        {
            states |= StateGraph.Contains(recorded, Misclassified[k].Recorded) ? 1UL << Misclassified[k].True : 0;
        }

        return states;
    }

    /// <summary>Whether no error takes a state into a set or out of it.</summary>
    public bool IsClosed(ulong states) => Misclassified.All(
        error => StateGraph.Contains(states, error.True) == StateGraph.Contains(states, error.Recorded));

    /// <summary>What a sample's other keys leave in doubt, where states may be recorded wrongly.</summary>
    public IEnumerable<string> Doubts(Setting sample)
    {
        if (Censored.Count > 0 && Misclassified.Count > 0 && !sample.Has(CensoredAs.Name))
        {
            yield return "it has both 'censored' and 'misclassified', and a code is taken as a set of true states. "
                + "Write 'censored_as: actual' if that is meant, or 'censored_as: recorded' for a set of recorded "
                + "states, as in msm.";
        }

        if (Misclassified.Count > 0 && Initial is null && sample.Optional(Selection.Key.Name)?.Text() == "recorded")
        {
            yield return "'selected_on: recorded' changes nothing, since a first row is taken as true. If it may be "
                + "wrong, give the sample an 'initial'.";
        }

        Setting? drawn = sample.Optional(Visits.Name) is { IsMap: true } visits ? visits.Optional("censored") : null;
        CensoredCode? code = Censored.FirstOrDefault(one => drawn?.Has(one.Code) == true && !IsClosed(one.States));
        if (!CensorsRecords && code is not null)
        {
            yield return $"only true states in its set are given the code {code.Code}, so a visit without it says "
                + "something of the true state, which the likelihood ignores. Write 'censored_as: recorded'.";
        }
    }

    private static RecordPredictor[] Predictors(
        string[] targets, string term, IEnumerable<double> odds, Setting? covariates, CovariateSchema schema)
    {
        RecordEffect[][] effects = RecordPredictor.ReadEffects(covariates, schema, targets);
        return [.. odds.Select((one, k) => new RecordPredictor(new(targets[k]), term, Math.Log(one), effects[k]))];
    }

    private static CensoredCode ReadCode(Setting code, StateGraph graph) =>
        graph.Find(code.Name) >= 0 ? throw code.Error($"'{code.Name}' is a state, so it cannot stand for a set.")
        : graph.States(code) == 0 ? throw code.Error($"the code '{code.Name}' needs a list of states.")
        : new(code.Name, graph.States(code));

    private static Misclassification[] ReadErrors(Setting entry, StateGraph graph)
    {
        int state = graph.State(entry.Name, entry.Place);
        Misclassification[] errors =
            [.. Probabilities(entry, graph, Domain.Share).Select(
                to => new Misclassification(state, to.State, to.Probability))];
        bool repeats = errors.Select(error => error.Recorded).Append(state).Distinct().Count() <= errors.Length;
        return repeats || errors.Sum(error => error.Probability) >= 1
            ? throw entry.Error(
                $"list each other state that '{entry.Name}' may be recorded as once, with probabilities "
                + "that add up to less than 1.")
            : errors;
    }

    private static double[] ReadInitial(Setting initial, StateGraph graph)
    {
        double[] probabilities = new double[graph.Count];
        foreach ((int state, double probability) in Probabilities(initial, graph, Domain.Probability))
        {
            probabilities[state] = probability;
        }

        return Math.Abs(probabilities.Sum() - 1) > 1e-6
            ? throw initial.Error($"the probabilities in 'initial' add up to {probabilities.Sum()}, not 1.")
            : probabilities;
    }

    /// <summary>A map from states to probabilities, or a list of states whose probabilities are NaN.</summary>
    private static IEnumerable<(int State, double Probability)> Probabilities(
        Setting setting, StateGraph graph, Domain domain) =>
        setting.IsMap
            ? setting.Entries().Select(entry => (graph.State(entry.Name, entry.Place), entry.Number(domain)))
            : setting.Items().Select(item => (graph.State(item), double.NaN));
}
