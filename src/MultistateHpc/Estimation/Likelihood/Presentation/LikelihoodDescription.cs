using MultistateHpc.Designs;
using MultistateHpc.Estimation.Likelihood.Hidden;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Presentation;

/// <summary>A likelihood analysis in the words of a paper's methods.</summary>
internal static class LikelihoodDescription
{
    public static string Of(LikelihoodModel fitted, InferenceOptions options, bool predicts)
    {
        Model model = fitted.Process;
        string process = $"{(model.IsMarkov ? "Markov" : "semi-Markov")} multistate model with {model.Graph.Count} "
            + $"states and {Intensities(model.Unfolded())}";
        if (fitted.Samples.Count == 0)
        {
            return $"Predictions were computed from a {process}, at its stated values.";
        }

        string[] covariates = [.. model.CovariateNames];
        string[] stretching = [.. model.Parameters
            .Where(one => one.Role == ParameterRole.TimeRatio).SelectMany(one => one.Covariates).Distinct()];
        return Prose.Join(
        [
            $"A continuous-time {process} was fitted by maximum likelihood to "
                + $"{Prose.List(fitted.Samples.Select(sample => sample.Source.Name))}.",
            .. (model.Phases?.PhasedStates ?? []).Select(state =>
                $"The sojourn in state {model.Graph.Labels[state]} had a Coxian phase-type distribution, "
                + $"with {model.Phases!.Of(state).Length} hidden phases."),
            covariates.Length == 0 ? "" : $"The intensities depended on {Prose.List(covariates)}.",
            stretching.Length == 0 ? "" : $"Time was accelerated by {Prose.List(stretching)}.",
            model.HasUnplacedKnots ? "Knots were placed at equally spaced quantiles of the log event times." : "",
            .. fitted.Samples.Select(sample => Contribution(sample.Statement)).Distinct(),
            fitted.Samples.Any(sample => sample.Emissions.Count > 0)
                ? "The true states were treated as hidden, and summed over by the forward algorithm."
                : "",
            .. fitted.Samples.SelectMany(Records).Distinct(),
            fitted.Free.Length < fitted.Parameters.Count
                ? $"Constraints left {fitted.Free.Length} of the {fitted.Parameters.Count} parameters free."
                : "",
            options.Weights is { } weights ? $"Subjects were weighted by {weights.Name}." : "",
            Inference(options),
            predicts ? "Predictions were computed from the fitted intensities." : "",
        ]);
    }

    private static string Intensities(Model model)
    {
        IGrouping<string, string>[] forms = [.. model.Graph.Transitions.Zip(model.Hazards)
            .GroupBy(pair => Form(model, pair.Second), pair => pair.First.Label)];
        return forms is [{ } only]
            ? $"{only.Key} transition intensities"
            : "transition intensities that were "
                + Prose.List(forms.Select(form => $"{form.Key} ({string.Join(", ", form)})"));
    }

    private static string Form(Model model, Hazard hazard) => hazard switch
    {
        { Table: >= 0 } => "proportional to a table of known rates",
        { Curve: < 0 } => "constant",
        _ => Families.Unaccelerated(model.Curves[hazard.Curve].Family) switch
        {
            Family.Flat => "piecewise constant",
            Family.LogCubic => "spline",
            Family.Lognormal => "lognormal",
            Family.LogLogistic => "log-logistic",
            Family.GeneralisedGamma =>
                model.Curves[hazard.Curve].Pieces[0].Arguments[3] is [] ? "lognormal" : "generalised gamma",
            Family.RoystonParmar => "Royston-Parmar spline",
            Family family => family.ToString(),
        },
    };

    private static string Contribution(DesignStatement design) => design switch
    {
        { Enrolment: not null } => "Prevalent cases contributed their follow-up conditional on being enrolled, "
            + "integrated over the unobserved time of onset.",
        { IsCrossSection: true } => "Surveyed people contributed the probability of their state given that they were "
            + "alive at their age.",
        { Selection: { } selection } => "People who were selected for their state contributed their histories from "
            + $"the origin, conditional on that selection{(selection.OnRecord ? " by a fallible record" : "")}.",
        { Beginning: Beginning.Birth } => "Panel data contributed the probability of each history from the origin; "
            + "visit times were taken to be uninformative.",
        { ObservationModel.ExactAll: true } => "Continuously observed paths contributed the intensity of each "
            + "transition and the probability of each sojourn, under independent censoring.",
        _ => "Panel data contributed the probabilities of the transitions between successive observations, with "
            + "intensities for events whose times were exact; visit times were taken to be uninformative.",
    };

    /// <summary>Sentences on a sample's outcomes, and on the covariates of its records.</summary>
    private static IEnumerable<string> Records(SampleModel sample)
    {
        List<FittedOutcome> outcomes = sample.Emissions.Factors?.Outcomes ?? [];
        foreach (FittedOutcome outcome in outcomes)
        {
            string covariates = Names(outcome.Predictors.Values.SelectMany(own => own).SelectMany(one => one.Effects));
            yield return $"The outcome {outcome.Outcome.Name} had a {outcome.Outcome.Law.Words} distribution in each "
                + $"hidden state{(covariates == "" ? "" : $", and depended on {covariates}")}.";
        }

        yield return outcomes.Count > 1 ? "The outcomes were independent given the state." : "";
        IEnumerable<int> errors = sample.Emissions.Starts.Keys
            .Except(sample.Emissions.InitialParameters)
            .Except(outcomes.SelectMany(
                outcome => outcome.Predictors.Values.SelectMany(own => own), (_, one) => one.Effects)
                .SelectMany(effects => effects));
        yield return Logit("misclassification", Names(errors));
        yield return Logit("each state at the first observation", Names(sample.Emissions.InitialParameters));

        string Names(IEnumerable<int> parameters) =>
            Prose.List(parameters.SelectMany(i => sample.Parameters[i].Covariates).Distinct());

        static string Logit(string what, string covariates) =>
            covariates == "" ? "" : $"The log odds of {what} were linear in {covariates}.";
    }

    private static string Inference(InferenceOptions options)
    {
        string units = options.Cluster is { } cluster ? $"clusters ({cluster.Name})" : "subjects";
        string errors = options.Resamples > 0 ? $"{options.Resamples} bootstrap resamples of {units}"
            : options.Robust ? $"the sandwich estimator over {units}"
            : "the observed information";
        string intervals = options.ProfileIntervals ? "profile-likelihood"
            : options.Resamples > 0 ? "bootstrap"
            : "Wald";
        return $"Standard errors came from {errors}, with {intervals} intervals.";
    }
}
