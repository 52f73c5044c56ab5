namespace MultistateHpc.Estimation.Likelihood.Inference;

/// <summary>How a likelihood analysis gets its standard errors and intervals.</summary>
internal sealed record InferenceOptions(
    bool Robust, NamedColumn? Cluster, NamedColumn? Weights, int Resamples, bool ProfileIntervals)
{
    /// <summary>Whether differences in the log-likelihood have their usual chi-squared law.</summary>
    public bool IsOrdinary => Cluster is null && Weights is null;
}
