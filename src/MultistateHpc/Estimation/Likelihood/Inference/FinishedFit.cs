using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Inference;

/// <summary>All that a replicate's results need of a fit, whether the host or a device made it.</summary>
/// <param name="Maximum">Where it ended.</param>
/// <param name="Summary">What comparing it with another needs.</param>
/// <param name="Covariance">That from which predictions take their intervals.</param>
/// <param name="Estimates">A row for each parameter.</param>
internal sealed record FinishedFit(Maximum Maximum, FitSummary Summary, double[] Covariance, Estimate[] Estimates)
{
    /// <summary>The model with the knots that the fit placed; null if it is the analysis's own.</summary>
    public LikelihoodModel? Placed { get; init; }

    /// <summary>What the sampling weights were divided by.</summary>
    public double MeanWeight { get; init; } = 1;

    public IReadOnlyList<string> Warnings { get; init; } = [];
}
