using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Estimation.Direct.Fitting;
using MultistateHpc.Estimation.Direct.Keys;
using MultistateHpc.Estimation.Direct.Presentation;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Estimation.Survival.Keys;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Direct;

/// <summary>
/// The method direct: at each time, a weighted binary regression of being in a state then, among those who were in
/// some state at a landmark. It needs no Markov property.
/// </summary>
internal sealed class DirectAnalysis : Analysis
{
    /// <summary>The subjects, summed over regressions, that take some seconds.</summary>
    private const double SlowWork = 2e7;

    private readonly SampleSource source;
    private readonly StateGraph graph;
    private readonly Landmarks landmarks;
    private readonly DirectOptions options;
    private readonly IReadOnlyList<Regressor> regressors;
    private readonly IReadOnlyList<DirectProfile> profiles;
    private readonly DirectResults results;

    private DirectAnalysis(AnalysisContext context)
        : base(context)
    {
        (source, graph) = (context.Single("follow_up"), context.RequireGraph());
        landmarks = LandmarkKeys.Read(context, inclusive: false);
        options = DirectKeys.ReadOptions(context);
        regressors = [Regressor.Intercept, .. FollowUpKeys.ReadRegressors(context)];
        profiles = DirectKeys.ReadProfiles(context, regressors);
        string[] terms = [.. regressors.Select(regressor => regressor.Name)];
        Meaning[] meanings = [.. regressors.Select(regressor => options.Link.MeaningOf(regressor))];
        results = new(terms, meanings, profiles, context.Level, context.IsSimulated);
        Estimands = [.. landmarks.Estimands(results.RowsOf)];
        foreach (LandmarkTarget target in landmarks.Targets)
        {
            RefuseTooLarge(landmarks.Times(target.Landmark));
            if (graph.Leads(target.To, target.To))
            {
                throw context.PlaceOf("targets").Error(
                    $"'direct' cannot estimate {target.Label}, because state {graph.Labels[target.To]} can be entered "
                    + "twice. The method 'aalen_johansen' can.");
            }
        }
    }

    public static Method Method { get; } = new("direct", DirectKeys.All, context => new DirectAnalysis(context));

    public override IReadOnlyList<Estimand> Estimands { get; }

    public override IReadOnlyList<string> Citations =>
    [
        "Azarang L, Scheike T, de Uña-Álvarez J (2017). Direct modeling of regression effects for transition "
            + "probabilities in the progressive illness-death model. Statistics in Medicine 36:1964-1976.",
    ];

    public override string Description =>
        $"The transition probabilities {Prose.List(landmarks.Targets.Select(one => one.Transition).Distinct())} were "
        + $"regressed on {Prose.List(regressors.Skip(1).Select(x => x.Entry).Distinct().DefaultIfEmpty("a constant"))} "
        + $"at each time, with a {options.Link.InWords()} link, by "
        + $"{(options.LeastSquares ? "least-squares" : "binomial")} "
        + "estimating equations weighted by the inverse probability of censoring from a "
        + $"{(options.CoxWeights ? "Cox model" : "Kaplan-Meier curve")}. Standard errors came from "
        + (options.Resamples > 0 ? $"{options.Resamples} bootstrap resamples of subjects." : "the sandwich estimator.");

    /// <summary>Every jump has a regression over all subjects, so the work grows with their square.</summary>
    public override string? CostWarning =>
        landmarks.AtJumps && landmarks.Estimates * source.Size * (1 + (options.Resamples / 10.0)) > SlowWork
            ? $"'times: all' takes up to {landmarks.Estimates:N0} regressions of {source.Size:N0} subjects each, "
                + "a cost that grows with the square of their number. A grid of 50 'times', written {from: A, to: B, "
                + $"step: C}}, would be up to {landmarks.Estimates / landmarks.Targets.Count / 50:N0} times as fast."
            : null;

    public override string? LimitObstacle => Context.IsSimulated ? landmarks.LimitObstacle : null;

    public override DataNeeds Needs(Sample sample) => new(Regressor.CovariatesOf(regressors));

    private bool UsesEntryTime => regressors.Any(regressor => regressor.Uses(Covariates.EntryTime));

    public override IEnumerable<string> Inspect(Replicate replicate) =>
        (source.Data as FollowUpSample)?.UnknownEntries(graph, Context.Origin, landmarks.Targets
            .Where(_ => UsesEntryTime)
            .Aggregate(0UL, (states, target) => states | (1UL << target.From))) ?? [];

    public override AnalysisResult Fit(Replicate replicate)
    {
        var sample = FollowUpSample.Ranked(replicate, source);
        DirectCurve[] curves = Curves(sample, Bootstrap.Draws(replicate.AnalysisKey(Name)), replicate.Compute);
        AnalysisResult result = results.Of(curves).With(new() { Warnings = [.. Inspect(replicate)] });
        if (!replicate.Detailed)
        {
            return result;
        }

        double[][] bandWidths = Array.ConvertAll(curves, results.BandWidths);
        return result with
        {
            Tables =
            [
                .. new DirectTables(curves, bandWidths, results).Tables(),
                .. WritesCovariance(replicate) && !landmarks.AtJumps ? results.Covariance(curves) : [],
            ],
            Curves = CoefficientCurves.Of(curves, bandWidths, results, landmarks.AtJumps),
            Notes = Context.IsSimulated ? [DirectResults.TruthNote] : [],
        };
    }

    /// <summary>Fits every target. All of them share the resamples.</summary>
    public DirectCurve[] Curves(FollowUpSample sample, Resampler resampler, ComputeContext compute) =>
    [
        .. landmarks.Targets.Select(target =>
        {
            double[][] columns = Columns(sample, target);
            var responses = new DirectResponses(
                sample, graph, target, FollowUpTerms.Complete(columns, sample.From.Length));
            double[] times = landmarks.AtJumps ? responses.Jumps(target.Landmark) : landmarks.Times(target.Landmark);
            RefuseTooLarge(times);
            return new DirectCurve(target, responses, columns, times, options, resampler, compute);
        }),
    ];

    public override IReadOnlyDictionary<Estimand, double> Truth(ComputeContext compute) =>
        TrueProcess.Truths(source, Regressor.CovariatesOf(regressors), process => TruthOf(process, compute));

    public override IReadOnlyList<Limit>? LargeSampleLimit(ComputeContext compute) =>
        Context.IsSimulated ? [.. Truth(compute).Select(pair => new Limit(pair.Key, pair.Value, double.NaN))] : null;

    private Dictionary<Estimand, double> TruthOf(TrueProcess process, ComputeContext compute)
    {
        Dictionary<Estimand, double> truth = [];
        foreach (LandmarkTarget target in landmarks.Targets)
        {
            double[] times = landmarks.Times(target.Landmark);
            double[][] limits = DirectLimit.Of(process, target, times, regressors, options, compute);
            foreach ((double time, double[] limit) in times.Zip(limits))
            {
                double[] values = [.. limit, .. profiles.Select(one => options.Link.At(Vectors.Dot(one.Row, limit)).P)];
                foreach ((string term, double value) in results.RowsOf(target).Select(row => row.Term).Zip(values))
                {
                    truth[new(target.Label, term, time)] = value;
                }
            }
        }

        return truth;
    }

    /// <summary>The design matrix. Rows in other states get an entry time of 1, so that its log exists.</summary>
    private double[][] Columns(FollowUpSample sample, LandmarkTarget target)
    {
        Covariates covariates = sample.Covariates;
        if (UsesEntryTime)
        {
            double[] entries = [.. sample.EntryTimes(graph, Context.Origin)
                .Zip(sample.From, (t, from) => from == target.From ? t : 1)];
            covariates = covariates.With(new(Covariates.EntryTime, entries));
        }

        return [.. regressors.Select(regressor => regressor.Values(covariates))];
    }

    private void RefuseTooLarge(double[] times)
    {
        if ((long)options.Resamples * times.Length * regressors.Count > DirectBootstrap.MaxValues)
        {
            throw Context.PlaceOf("bootstrap").Error(
                $"{options.Resamples} resamples of {regressors.Count} terms at {times.Length} times are more than "
                + $"{DirectBootstrap.MaxValues} numbers. Give fewer resamples, or a coarser grid of 'times'.");
        }
    }
}
