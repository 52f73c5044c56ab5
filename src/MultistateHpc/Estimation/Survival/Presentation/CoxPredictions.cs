using MultistateHpc.Compute;
using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Models;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Presentation;

/// <summary>A Cox analysis's 'predict': from each fit and, in a study, from the true model.</summary>
/// <param name="request">What is asked.</param>
/// <param name="ofTruth">The same request of the true model; null if there is none, or it cannot answer.</param>
/// <param name="trueModel">The model that samples are drawn from.</param>
/// <param name="variance">The kind of standard error.</param>
/// <param name="level">The coverage of intervals.</param>
internal sealed class CoxPredictions(
    PredictionRequest request, PredictionRequest? ofTruth, Lazy<Model> trueModel, Variance variance, double level)
{
    private const string Negative = "Where few are at risk, the predicted hazards out of a state step by more than 1, "
        + "so a probability falls below 0. Trust later times less, or predict for more usual covariates.";

    private const string Recursion = "The probabilities have mstate's Aalen-type standard errors, which only "
        + "approximate the effect of the coefficients. 'std_error: se_delta' allows for it in full.";

    public PredictionRequest Request => request;

    public IReadOnlyList<string> Doubts { get; init; } = [];

    /// <summary>The predictions of a fit. One that has no maximum keeps any rows of estimates, empty.</summary>
    public AnalysisResult Of(CoxHazards hazards, ComputeContext compute)
    {
        if (hazards.Models.Any(model => !model.Regression.Fit.IsSettled))
        {
            Estimate[] empty = [.. request.Estimands.Select(of => Estimate.Empty(of, FitStatus.NotConverged))];
            return new() { Estimates = empty };
        }

        var predictor = new CoxPredictor(hazards, request, variance, level);
        AnalysisResult result = request.Predict(predictor.Estimate, hasIntervals: true, compute);
        bool hasCoefficients = hazards.Models.Any(model => model.Regression.Fit.Freedom > 0);
        return result.With(new()
        {
            Warnings = predictor.WentNegative ? [Negative] : [],
            Notes = predictor.UsedRecursion && hasCoefficients ? [Recursion] : [],
        });
    }

    /// <summary>What the true model predicts, with its value of each row that is scored.</summary>
    public AnalysisResult? True(ComputeContext compute) =>
        ofTruth?.Predict(FittedModel.Stated(trueModel.Value), level, default, compute);
}
