namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// The launch's parameters after the coefficients: these five, the places of the outer nodes, and each one's inner
/// nodes. The places rise, and their number is a multiple of four.
/// </summary>
internal static class OnsetRule
{
    public const int OuterNodes = 0;
    public const int InnerNodes = 1;

    /// <summary>Added to each item's log(u).</summary>
    public const int LogScale = 2;

    /// <summary>The integral is multiplied by u^(kappa + this).</summary>
    public const int Power = 3;

    /// <summary>1 if the wait has a rate, 0 if it is uniform.</summary>
    public const int Decays = 4;

    public const int Length = 5;

    // An inner node: the log of its weight, the share of the clock spent after onset, (w/u)^kappa, and the slopes
    // of those in log(gamma) and log(kappa).
    public const int LogWeight = 0;
    public const int Sojourn = 1;
    public const int OnsetToEntry = 2;
    public const int LogWeightInClock = 3;
    public const int SojournInClock = 4;
    public const int WaitInClock = 5;
    public const int LogWeightInShape = 6;
    public const int WaitInShape = 7;

    public const int NodeLength = 8;

    /// <summary>
    /// The largest cumulative exit hazard for which the integral is a number. Its factors are then scaled by the
    /// exponential of half this, which is near the largest double.
    /// </summary>
    public const double Reach = 1300;
}
