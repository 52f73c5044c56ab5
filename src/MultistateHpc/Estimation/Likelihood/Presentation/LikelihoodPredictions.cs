using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Presentation;

/// <summary>A likelihood analysis's 'predict': from each fit and, in a study, from the true model.</summary>
/// <param name="process">The model that is fitted.</param>
/// <param name="request">What is asked of it.</param>
/// <param name="ofTruth">The same request of the true model; null if there is none, or it cannot answer.</param>
/// <param name="trueModel">The model that samples are drawn from.</param>
/// <param name="level">The coverage of intervals.</param>
internal sealed class LikelihoodPredictions(
    Model process, PredictionRequest request, PredictionRequest? ofTruth, Lazy<Model> trueModel, double level)
{
    /// <summary>Whether every sample is a file, so that stated values are merely a start.</summary>
    public bool FitsFiles { get; init; }

    public bool IsScored => request.IsScored;

    public IEnumerable<Estimand> Estimands => request.Estimands;

    public IReadOnlyList<string> Doubts { get; init; } = [];

    /// <summary>The process at a fit's maximum, with its block of a covariance of all the parameters.</summary>
    public static FittedModel Fitted(LikelihoodFit fit, double[] covariance) =>
        Fitted(fit.Model, fit.Maximum, covariance);

    public static FittedModel Fitted(LikelihoodModel model, Maximum maximum, double[] covariance)
    {
        if (model.HasUnplacedKnots)
        {
            throw new InvalidOperationException("The model is not the one whose knots the fit placed.");
        }

        int n = model.Process.Parameters.Count;
        IEnumerable<double[]> rows = covariance.Chunk(Math.Max(1, model.Parameters.Count)).Take(n);
        return new(model.Process, maximum.Values[..n], [.. rows.SelectMany(row => row[..n])])
        {
            NotIdentified = With(FitStatus.NotIdentified),
            OnBoundary = With(FitStatus.Boundary),
        };

        int[] With(FitStatus status) => [.. Enumerable.Range(0, n).Where(i => maximum.Statuses[i] == status)];
    }

    /// <summary>The predictions of a fit. One that has no maximum keeps any rows of estimates, empty.</summary>
    public AnalysisResult Of(
        LikelihoodModel model, Maximum maximum, double[] covariance, RandomKey? key, ComputeContext compute) =>
        maximum.IsReached
            ? request.Predict(Fitted(model, maximum, covariance), level, key, compute)
            : new() { Estimates = [.. Estimands.Select(row => Estimate.Empty(row, maximum.Status))] };

    /// <summary>The rows that are scored, by the delta method, which is what any draws converge to.</summary>
    public IEnumerable<Estimate> Scored(LikelihoodFit fit, double[] covariance, ComputeContext compute) =>
        IsScored ? Of(fit.Model, fit.Maximum, covariance, null, compute).Estimates : [];

    /// <summary>Predictions from stated values, where those are the truth and not merely a start.</summary>
    public AnalysisResult? Stated(ComputeContext compute) =>
        (process.IsStated && !FitsFiles
            ? request.Predict(FittedModel.Stated(process), level, default, compute)
            : True(compute)) is { } result
            ? result with { Estimates = [] }
            : null;

    /// <summary>The true model's value of each row that is scored.</summary>
    public IEnumerable<KeyValuePair<Estimand, double>> Truth(ComputeContext compute) =>
        IsScored ? True(compute)?.ConvergedValues() ?? [] : [];

    private AnalysisResult? True(ComputeContext compute) =>
        ofTruth?.Predict(FittedModel.Stated(trueModel.Value), level, default, compute);
}
