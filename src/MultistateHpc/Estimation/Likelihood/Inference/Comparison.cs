using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Inference;

/// <summary>
/// The likelihood-ratio test between an analysis and an earlier one, of which one is a special case of the other.
/// </summary>
internal sealed record Comparison(LikelihoodAnalysis Other, bool IsLarger)
{
    /// <summary>The row of the test in the estimates.</summary>
    public Estimand Estimand =>
        new(Other.Name, "lr_statistic") { Meaning = new(EstimandKind.Diagnostic, EstimandScale.Natural) };

    /// <summary>The statistic with its p-value, and a sentence about it.</summary>
    public (Estimate Row, string Note) Test(FitSummary own, FitSummary other)
    {
        (FitSummary small, FitSummary large) = IsLarger ? (other, own) : (own, other);
        double statistic = 2 * (large.LogLikelihood - small.LogLikelihood);
        int freedom = large.Parameters - small.Parameters;
        string? obstacle = own.Subjects != other.Subjects ? "missing covariates leave them with different subjects"
            : double.IsNaN(statistic) ? "one of the fits has no maximum"
            : statistic < -1e-4 || freedom < 1 ? "the larger model does not do at least as well with more parameters"
            : null;
        if (obstacle is not null)
        {
            return (Estimate.Empty(Estimand, FitStatus.Failed), $"No test against '{Other.Name}': {obstacle}.");
        }

        statistic = Math.Max(0, statistic);
        double p = Tails.ChiSquared(statistic, freedom);
        return (Estimate.Empty(Estimand, FitStatus.Converged) with { Value = statistic, PValue = p },
            $"Likelihood ratio against '{Other.Name}': {statistic:F2} on {freedom} degrees of freedom, p = {p:G3}.");
    }
}

/// <summary>What comparing fits needs of each. The log-likelihood is NaN if no maximum was reached.</summary>
internal sealed record FitSummary(double LogLikelihood, int Parameters, long Subjects)
{
    public double Aic => 2 * (Parameters - LogLikelihood);
}
