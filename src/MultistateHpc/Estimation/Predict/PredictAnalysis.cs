using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Predict.Keys;
using MultistateHpc.Models;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Predict;

/// <summary>Predictions with no data: from a fit that an earlier run saved, or from the stated model.</summary>
internal sealed class PredictAnalysis : Analysis
{
    private readonly FittedModel fit;
    private readonly PredictionRequest request;

    private PredictAnalysis(AnalysisContext context)
        : base(context with { Samples = [] }) => (fit, request, OwnDoubts) = PredictKeys.Read(context);

    public static Method Method { get; } = new("predict", PredictKeys.All, context => new PredictAnalysis(context));

    public override IReadOnlyList<Estimand> Estimands => [];

    public override string LimitObstacle => "needs a method that estimates something from a sample";

    protected override IEnumerable<string> OwnDoubts { get; }

    public override string Description => fit.Covariance is null
        ? "Predictions were computed from the stated model, with no data."
        : "Predictions and their intervals were computed from the estimates and covariance of an earlier fit.";

    public override AnalysisResult Fit(Replicate replicate) => new();

    public override AnalysisResult Theory(ComputeContext compute, bool detailed) =>
        request.Predict(fit, Context.Level, Context.Key.For(Name), compute)
            .With(new() { Warnings = [.. NegativeHazards.Warnings(fit.Model, fit.Values, inStudy: false)] });
}
