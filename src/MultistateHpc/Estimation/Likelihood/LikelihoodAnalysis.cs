using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Checks;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.LargeSamples;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Estimation.Likelihood.Keys;
using MultistateHpc.Estimation.Likelihood.OnDevice;
using MultistateHpc.Estimation.Likelihood.PhaseType;
using MultistateHpc.Estimation.Likelihood.Presentation;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>Maximum likelihood over any mix of samples.</summary>
internal sealed class LikelihoodAnalysis : Analysis
{
    private readonly Comparison[] comparisons;

    /// <summary>In a study, an earlier analysis of the same process in some of these samples, to start from.</summary>
    private readonly LikelihoodAnalysis? starter;
    private readonly FitChecks? checks;

    private LikelihoodAnalysis(AnalysisContext context)
        : base(context)
    {
        Model = LikelihoodKeys.ReadModel(context);
        Options = InferenceKeys.Read(context);
        starter = context.Earlier.OfType<LikelihoodAnalysis>().LastOrDefault(other =>
            other.Context.IsSimulated && other.Options.IsOrdinary && Model.HasProcessOf(other.Model)
            && other.Context.Samples.ToHashSet().IsProperSubsetOf(context.Samples));
        comparisons = InferenceKeys.ReadComparisons(this);
        Predictions = FitPredictionKeys.Read(context, Model.Process);
        checks = CheckKeys.Read(context);
        Estimand[] tests = [.. checks?.Estimands(context.Samples) ?? []];
        Estimands = context.Samples.Count == 0 ? [] :
        [
            .. Model.Estimands, .. comparisons.Select(test => test.Estimand), .. Predictions?.Estimands ?? [], .. tests,
        ];
        foreach (SampleModel sample in Model.Samples)
        {
            sample.IsRefitted |= tests.Length > 0;
        }

        if (context.Samples.Count == 0)
        {
            _ = Predictions is null
                ? throw context.Place.Error("there is nothing to do: give 'samples' to fit, or use 'predict'.")
                : FittedModel.Stated(Model.Process);
        }
    }

    public static Method Method { get; } =
        new(Method.DefaultName, LikelihoodKeys.All, context => new LikelihoodAnalysis(context));

    public LikelihoodModel Model { get; }

    public LikelihoodAnalysis? Starter => starter;

    public InferenceOptions Options { get; }

    public LikelihoodPredictions? Predictions { get; }

    public override IReadOnlyList<Estimand> Estimands { get; }

    public override string Description => LikelihoodDescription.Of(Model, Options, predicts: Predictions is not null);

    public override IReadOnlyList<string> Citations =>
        [.. Context.Samples.Select(sample => sample.Context.Design.Citation).Distinct()];

    public override IEnumerable<string> Describe(IBackend backend) =>
        Model.Samples.Select(sample => $"{sample.Source.Name}: {MethodChoice.For(sample.Unfolded, backend)}.");

    public override DataNeeds Needs(Sample sample) =>
        Model.Samples.First(one => one.Source.Name == sample.Name).Needs(sample);

    protected override IEnumerable<string> OwnDoubts => Context.Samples
        .SelectMany(sample => sample.Statement.Doubts, (sample, doubt) => $"sample '{sample.Name}': {doubt}")
        .Concat(Model.Samples.Where(EntersPhasesLate).Select(sample => $"sample '{sample.Source.Name}': with an "
            + $"'entry', people are first seen during a sojourn. "
            + HistoryChecks.FirstPhaseAtEntry(Model.Process.Graph)))
        .Concat(Predictions?.Doubts ?? []);

    public override IEnumerable<string> Inspect(Replicate replicate) => [.. Model.Samples.SelectMany(sample =>
    {
        var histories = new Histories(sample, LikelihoodFit.Usable(sample, replicate));
        _ = PhaseHistories.Of(sample, histories);
        return HistoryChecks.Warnings(histories);
    })];

    public override AnalysisResult Fit(Replicate replicate) =>
        Context.Samples.Count == 0 ? new() { Message = "there are no samples to fit" } : Outcome(replicate).Result;

    public override AnalysisResult? Theory(ComputeContext compute, bool detailed) => Predictions?.Stated(compute);

    public override LargeSample? LimitByQuadrature(ComputeContext compute) =>
        Model.HasUnplacedKnots ? null : LikelihoodLimit.ByQuadrature(this, compute);

    public override LargeSample FitLarge(Replicate replicate) =>
        LikelihoodLimit.Fit(this, replicate, LargeDraw.People(this, replicate), scale: 1);

    public override IReadOnlyDictionary<Estimand, double> Truth(ComputeContext compute) =>
        TrueValues.Of(Context.TrueModel.Value, Model).Concat(Predictions?.Truth(compute) ?? []).ToDictionary();

    private static bool EntersPhasesLate(SampleModel sample) => sample is
    {
        Phases: not null,
        Source.DrawsEntry: true,
        Statement: { Beginning: not Beginning.Birth, ObservationModel.ExactAll: false },
    };

    /// <summary>Takes a device's fit as that of a replicate, whose samples it then does not need.</summary>
    public void Adopt(Replicate replicate, FinishedFit fit) =>
        replicate.Once(this, () => new Fitted(Result(replicate, fit), fit.Summary, fit.Maximum));

    private Fitted Outcome(Replicate replicate) => replicate.Once(this, () =>
    {
        Maximum? earlier = starter?.Outcome(replicate).Maximum;
        replicate.Compute.Trace?.Invoke($"Analysis {Name}");
        using var fit = new LikelihoodFit(Model, Options, replicate, startAtStated: !Context.IsSimulated, earlier);
        if (Doubt.Surrounds(fit) && Outcome(replicate.OnCpu) is var onCpu
            && !(replicate.IsOnly && Doubt.IsDispelled(fit.Maximum, onCpu.Maximum)))
        {
            replicate.Compute.Backend.CountHandedBack();
            return onCpu;
        }

        var uncertainty =
            new ParameterUncertainty(fit, Options, Context.Level, Context.Place, replicate.AnalysisKey(Name));
        bool inStudy = Context.IsSimulated && !replicate.IsOnly;
        var finished = new FinishedFit(fit.Maximum, fit.Summary, uncertainty.Covariance, uncertainty.Estimates)
        {
            Placed = fit.Model,
            MeanWeight = fit.Subjects.MeanWeight,
            Warnings =
            [
                .. fit.Warnings(), .. fit.Samples.SelectMany(HistoryChecks.Warnings), .. uncertainty.Warnings,
                .. fit.Maximum.IsReached && Model.MayTurnNegative
                    ? NegativeHazards.Warnings(fit.Model.Unfolded, fit.Maximum.Values, inStudy)
                    : [],
                .. PhaseSearch.Warnings(Model, fit.Maximum), .. fit.OutcomeWarnings(),
            ],
        };
        AnalysisResult result = Result(replicate, finished);
        bool more = replicate.Detailed && fit.Maximum.IsReached;
        result = more ? WithDetail(result, fit, uncertainty.Covariance, replicate) : result;
        if (checks is not null)
        {
            result = result.With(checks.Test(fit, Options, replicate.AnalysisKey(Name).For("checks"), more));
        }

        return new Fitted(result, fit.Summary, fit.Maximum);
    });

    private AnalysisResult Result(Replicate replicate, FinishedFit fit)
    {
        var result = new AnalysisResult
        {
            Status = fit.Maximum.Status,
            LogLikelihood = fit.Maximum.LogLikelihood * fit.MeanWeight,
            Subjects = fit.Summary.Subjects,
            Iterations = fit.Maximum.Iterations,
            Message = fit.Maximum.Reason,
            Estimates = fit.Estimates,
            Warnings = fit.Warnings,
        };
        foreach (Comparison comparison in comparisons)
        {
            (Estimate row, string note) = comparison.Test(fit.Summary, comparison.Other.Outcome(replicate).Summary);
            result = result.With(new()
            {
                Estimates = [row],
                Warnings = row.Status == FitStatus.Failed ? [note] : [],
                Notes = row.Status == FitStatus.Converged ? [note] : [],
            });
        }

        if (Predictions is not null && ((replicate.Detailed && fit.Maximum.IsReached) || Predictions.IsScored))
        {
            RandomKey key = replicate.AnalysisKey(Name).For("predict");
            LikelihoodModel model = fit.Placed ?? Model;
            result = result.With(Predictions.Of(model, fit.Maximum, fit.Covariance, key, replicate.Compute));
        }

        return result;
    }

    private AnalysisResult WithDetail(
        AnalysisResult result, LikelihoodFit fit, double[] covariance, Replicate replicate)
    {
        FittedModel fitted = LikelihoodPredictions.Fitted(fit, covariance) with
        {
            Scope = DataScope.Of(Model.Process, Context.Samples, [.. Context.Samples.Select(replicate.Sample)]),
        };
        FitSummary summary = fit.Summary;
        Cell[] row = [summary.LogLikelihood, summary.Parameters, Options.Weights is null ? summary.Aic : double.NaN];
        result = result with
        {
            Tables =
            [
                new("model_fit", "Fit of the model", ["log_likelihood", "parameters", "aic"], [row]),
                .. KnotTable.Of(Model.Unfolded, fit.Model.Unfolded),
                .. WritesCovariance(replicate)
                    ? CovarianceTable.Of([.. result.Estimates.Take(Model.Parameters.Count)], covariance)
                    : [],
            ],
            Curves = PhaseHazards.Of(fitted, Context.Schema, 2 * fit.Scaling.Span, Context.Level),
            Files = [SavedFit.Write(fitted, Context.Schema)],
        };
        return result.With(checks?.Run(fit, Context.Level, replicate.Compute)
            ?? (replicate.IsOnly ? DefaultCheck.Run(fit, Context.Level, replicate.Compute) : null));
    }

    private sealed record Fitted(AnalysisResult Result, FitSummary Summary, Maximum Maximum);
}
