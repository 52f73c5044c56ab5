using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Presentation;

/// <summary>A Cox analysis in the words of a paper's methods.</summary>
internal static class CoxDescription
{
    public static string Of(CoxOptions options, bool predicts) => Prose.Join(
    [
        "Proportional hazards (Cox) models were fitted for "
            + $"{Prose.List(options.Targets.Select(one => one.Endpoint.Label).Distinct())}, "
            + $"with {(options.Efron ? "Efron's" : "Breslow's")} method for ties, "
            + $"{(options.IsRobust ? "sandwich" : "model-based")} standard errors, "
            + $"and time counted from {(options.Reset ? "entry to each state" : "the origin")}.",
        options.Strata.Count == 0
            ? ""
            : $"Baseline hazards were stratified by {Prose.List(options.Strata.Select(column => column.Name))}.",
        .. options.Models.SelectMany(SharedEffects),
        .. options.Targets.Where(target => target.ProportionalTo is not null).Select(target =>
            $"The baseline hazard of {target.Label} was proportional to that of {target.ProportionalTo!.Label}."),
        options.Weights is null ? "" : $"Rows were weighted by {options.Weights.Name}.",
        options is { Cluster: { } cluster, IsRobust: true } ? $"The sandwich was clustered by {cluster.Name}." : "",
        predicts ? Predictions(options) : "",
    ]);

    private static IEnumerable<string> SharedEffects(CoxStructure model) => model.Targets
        .SelectMany(target => target.Terms)
        .GroupBy(model.Coefficient)
        .Where(tie => tie.Skip(1).Any())
        .GroupBy(tie => Prose.List(tie.Select(term => term.Target.Label)), tie => tie.First().Regressor.Name)
        .Select(terms => $"The transitions {terms.Key} shared the "
            + $"{(terms.Skip(1).Any() ? "coefficients" : "coefficient")} of {Prose.List(terms)}.");

    private static string Predictions(CoxOptions options) =>
        $"Predictions came from the product integral of the {(options.Efron ? "Efron" : "Breslow")} estimates of the "
        + "cumulative hazards, which takes the process to be Markov, with "
        + options.Variance switch
        {
            Variance.Robust => "infinitesimal jackknife standard errors.",
            Variance.Delta => "standard errors by the delta method.",
            _ => "Aalen-type standard errors for the probabilities at given covariates, and the delta method for any "
                + "other quantity.",
        };
}
