using MultistateHpc.Data;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Survival.Keys;

/// <summary>The keys of the method cox.</summary>
internal static class CoxKeys
{
    private const string MarkovCheck = "markov_check";

    private static readonly Key Terms = new(
        FollowUpKeys.Terms.Name, $"{FollowUpKeys.Terms.Help} A map gives each transition a list of its own.");

    private static readonly Key Ties = new("ties", "The rule for tied events. The default is efron.")
    {
        Choices = ["efron", "breslow"],
    };

    private static readonly Key StdError = new(
        "std_error", "The standard error. se_delta is se_model, with the whole delta method for predictions.")
    {
        Choices = ["se_model", "se_delta", "se_robust"],
    };

    private static readonly Key Clock = new("clock", "With reset, time runs from entry to the current state.")
    {
        Choices = ["forward", "reset"],
    };

    private static readonly Key Strata =
        new("strata", "A covariate, or several, whose groups have their own baselines.");

    private static readonly Key Equal = new("equal", "Terms that have one effect on several transitions.")
    {
        Keys = Constraints.EqualKeys[..2],
    };

    private static readonly Key Proportional =
        new("proportional", "For some transitions, another whose baseline hazard they have up to a log_ratio.");

    public static Key[] All { get; } =
    [
        FollowUpKeys.Targets,
        Terms,
        Strata,
        Equal,
        Proportional,
        Ties,
        StdError,
        EstimatorKeys.Cluster,
        EstimatorKeys.Weights,
        Clock,
        new(MarkovCheck, "Whether to test if each later transition depends on when its state was entered."),
        CoxPredictionKeys.Key,
    ];

    public static CoxOptions Read(AnalysisContext context)
    {
        (Setting setting, StateGraph graph) = (context.Setting, context.RequireGraph());
        bool efron = setting.Optional(Ties.Name)?.Choice(Ties.Choices!) != "breslow";
        bool reset = setting.Optional(Clock.Name)?.Choice(Clock.Choices!) == "reset";
        (NamedColumn? cluster, NamedColumn? weights) = EstimatorKeys.ReadClusterAndWeights(context);
        Variance variance = !setting.Has(StdError.Name) && (cluster ?? weights) is not null
            ? Variance.Robust
            : EstimatorKeys.ReadVariance(setting, StdError.Choices!);
        Func<Endpoint, IReadOnlyList<Regressor>> termsOf = ReadTerms(context);
        CoxTarget[] own = [.. ReadEndpoints(context, reset).Select(one => new CoxTarget(one.Label, one, termsOf(one)))];
        RequireListed(setting.Optional(Terms.Name), own, graph);
        own = WithSharedBaselines(setting.Optional(Proportional.Name), own, graph);
        bool estimates = context.AsksForPredictions || own.Any(target => target.Regressors.Count > 0);
        CoxTarget[] targets =
        [
            .. estimates ? own : [],
            .. setting.Optional(MarkovCheck) is { } check && check.Flag() ? Checks(check, graph, termsOf, reset) : [],
        ];
        if (targets.Length == 0)
        {
            throw setting.Error($"'{context.Name}' needs 'covariates', 'predict', or '{MarkovCheck}: true'.");
        }

        CoxTerm[][] equal = [.. (setting.Optional(Equal.Name)?.Items() ?? []).SelectMany(one => Tied(one, own, graph))];
        return new(targets, CoxStructure.Of(targets, equal), efron, reset, variance)
        {
            Strata = ReadStrata(context),
            Cluster = cluster,
            Weights = weights,
        };
    }

    /// <summary>Keys that speak of transitions make those the default.</summary>
    private static IEnumerable<Endpoint> ReadEndpoints(AnalysisContext context, bool reset)
    {
        Setting setting = context.Setting;
        bool ofTransitions = setting.Has(Equal.Name) || setting.Has(Proportional.Name) || context.AsksForPredictions
            || setting.Optional(Terms.Name) is { IsMap: true };
        return setting.Has(FollowUpKeys.Targets.Name) ? FollowUpKeys.ReadEndpoints(context, withTransitions: true)
            : ofTransitions ? context.RequireGraph().Transitions.Select(Endpoint.Of)
            : FollowUpKeys.ReadEndpoints(context, withTransitions: true)
                .Where(endpoint => !reset || endpoint.Label != Endpoint.Overall);
    }

    private static Func<Endpoint, IReadOnlyList<Regressor>> ReadTerms(AnalysisContext context)
    {
        if (context.Setting.Optional(Terms.Name) is not { IsMap: true } map)
        {
            IReadOnlyList<Regressor> common = FollowUpKeys.ReadRegressors(context);
            return _ => common;
        }

        Dictionary<string, IReadOnlyList<Regressor>> own = [];
        foreach (Setting entry in map.Entries())
        {
            string label = LabelOf(entry.Name, entry, context.RequireGraph());
            if (!own.TryAdd(label, RegressionTerms.Read(entry, FollowUpKeys.Schema(context))))
            {
                throw entry.Error($"the transition '{label}' is given twice.");
            }
        }

        return endpoint => own.GetValueOrDefault(endpoint.Label, []);
    }

    private static void RequireListed(Setting? terms, CoxTarget[] targets, StateGraph graph)
    {
        foreach (Setting entry in terms is { IsMap: true } ? terms.Entries() : [])
        {
            _ = Find(entry.Name, entry, targets, graph);
        }
    }

    private static NamedColumn[] ReadStrata(AnalysisContext context) =>
        [.. (context.Setting.Optional(Strata.Name)?.Items() ?? []).DistinctBy(item => item.Text())
            .Select(item => EstimatorKeys.ReadColumn(item, context.Schema))];

    private static string LabelOf(string transition, Setting place, StateGraph graph) =>
        graph.Transitions[graph.Transition(transition, place.Place)].Label;

    private static CoxTarget Find(string transition, Setting place, CoxTarget[] targets, StateGraph graph)
    {
        string label = LabelOf(transition, place, graph);
        return Array.Find(targets, target => target.Label == label)
            ?? throw place.Error($"'{label}' is not among the 'targets'.");
    }

    private static CoxTarget[] WithSharedBaselines(Setting? map, CoxTarget[] targets, StateGraph graph)
    {
        Dictionary<CoxTarget, (CoxTarget Basis, Setting Entry)> bases = [];
        foreach (Setting entry in map?.Entries() ?? [])
        {
            CoxTarget target = Find(entry.Name, entry, targets, graph);
            if (!bases.TryAdd(target, (Find(entry.Text(), entry, targets, graph), entry)))
            {
                throw entry.Error($"the transition '{target.Label}' is given twice.");
            }
        }

        Dictionary<CoxTarget, CoxTarget> made = [];
        return Array.ConvertAll(targets, target => Share(target, depth: 0));

        CoxTarget Share(CoxTarget target, int depth) => !bases.TryGetValue(target, out var given) ? target
            : depth > bases.Count ? throw given.Entry.Error(
                $"'{Proportional.Name}' leads in a circle, so no transition has a baseline hazard of its own.")
            : made.GetValueOrDefault(target) ?? (made[target] = target with
            {
                Regressors = [.. target.Regressors, CoxTarget.LogRatio],
                ProportionalTo = Share(given.Basis, depth + 1),
            });
    }

    /// <summary>The terms that an entry of 'equal' ties. A factor stands for each of its levels.</summary>
    private static CoxTerm[][] Tied(Setting rule, CoxTarget[] targets, StateGraph graph)
    {
        string name = rule.Allow(Equal.Keys!).Required("term").Text();
        CoxTarget[] listed =
            [.. (rule.Optional("transitions")?.Items() ?? []).Select(item => Find(item.Text(), item, targets, graph))];
        CoxTerm[] named = listed.Length == 0
            ? On("no transition has the term", [.. targets.Where(target => target.IsTransition)])
            : [.. listed.Distinct().SelectMany(target => On($"{target.Label} has no term", target))];
        return named.DistinctBy(term => term.Target).Skip(1).Any()
            ? [.. named.GroupBy(term => term.Regressor.Name, (_, tie) => tie.ToArray())]
            : throw rule.Error("'equal' needs two or more transitions that have the term.");

        CoxTerm[] On(string lack, params CoxTarget[] some)
        {
            CoxTerm[] all = [.. some.SelectMany(target => target.Terms)];
            CoxTerm[] found = Array.FindAll(all, term => term.Regressor.Name == name || term.Regressor.Entry == name);
            string advice = name == "log_rate"
                ? $"A Cox model has no rates: '{Proportional.Name}' shares a baseline hazard."
                : Suggestion.For(name, all.Select(term => term.Regressor.Name).Distinct());
            return found.Length > 0 ? found : throw rule.Error($"{lack} '{name}'. {advice}");
        }
    }

    /// <summary>For each transition out of a state that can be entered, a model with the time of entry too.</summary>
    private static CoxTarget[] Checks(
        Setting check, StateGraph graph, Func<Endpoint, IReadOnlyList<Regressor>> termsOf, bool reset)
    {
        Regressor entry = new(Covariates.EntryTime, [new(Covariates.EntryTime)], check.Place);
        CoxTarget[] checks = [.. graph.Transitions
            .Where(move => graph.CanBeEntered(move.From))
            .Select(Endpoint.Of)
            .Select(endpoint => new CoxTarget(
                $"{endpoint.Label}|{MarkovCheck}",
                endpoint,
                [entry, .. termsOf(endpoint).Where(regressor => regressor.Name != entry.Name)]))];
        return checks.Length == 0 ? throw check.Error("there is nothing to check: no state is both entered and left.")
            : reset ? throw check.Error($"'{MarkovCheck}' compares people at one time, so 'clock' cannot be reset.")
            : checks;
    }
}
