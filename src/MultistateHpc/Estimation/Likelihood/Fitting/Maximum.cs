using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>Why the maximiser stopped.</summary>
internal enum Termination
{
    /// <summary>The Newton decrement is within the tolerance, and no flat direction leads higher.</summary>
    Converged,
    NotFiniteAtStart,
    NotFiniteNearby,
    Saddle,

    /// <summary>The fit has done all the work that it may.</summary>
    BudgetSpent,
    NoProgress,
    IterationLimit,

    /// <summary>The finest rule of integration leaves too large an error.</summary>
    Inaccurate,
}

/// <summary>Where a fit ended.</summary>
/// <param name="Status">The worst of the parameters' statuses.</param>
/// <param name="Reason">Why it stopped, in words.</param>
/// <param name="Values">The value of every parameter. One on a boundary is wherever it had got to.</param>
/// <param name="LogLikelihood">The log-likelihood there.</param>
/// <param name="Iterations">The steps taken.</param>
internal sealed record Maximum(FitStatus Status, string Reason, double[] Values, double LogLikelihood, int Iterations)
{
    /// <summary>The reason of a fit that has converged.</summary>
    public const string AtTop = "the gradient is 0";

    /// <summary>Why the search stopped.</summary>
    public Termination Termination { get; init; }

    /// <summary>Each parameter's status.</summary>
    public FitStatus[] Statuses { get; init; } = Array.ConvertAll(Values, _ => Status);

    /// <summary>
    /// The inverse of the observed information, a row for each parameter; valid for what is determined.
    /// </summary>
    public double[] Covariance { get; init; } = [];

    /// <summary>
    /// The directions that the data cannot determine, which do not count as parameters in AIC or a test.
    /// </summary>
    public int Undetermined { get; init; }

    /// <summary>Whether there are estimates, at least of some parameters.</summary>
    public bool IsReached => Status < FitStatus.NotConverged;
}
