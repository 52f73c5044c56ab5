namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// The tolerances and limits of a search for the maximum. Distances are in the coordinates of
/// <see cref="Reparameterisation"/>. The Newton decrement, g' H^-1 g, is twice the gain that is left, and also the
/// squared distance to the maximum in standard errors.
/// </summary>
internal sealed record SearchOptions
{
    public static SearchOptions Default { get; } = new();

    /// <summary>Is given a line for each iteration, and one for why the search stopped.</summary>
    public Action<string>? Trace { get; init; }

    /// <summary>Ends a search within 1e-4 standard errors of the maximum; a last Newton step squares that.</summary>
    public double DecrementTolerance { get; init; } = 1e-8;

    /// <summary>
    /// The information changes over distances of about 1, so within this of the maximum it has six digits. While the
    /// step is longer, the decrement must fall to a hundredth of its tolerance.
    /// </summary>
    public double ShortStep { get; init; } = 2e-6;

    /// <summary>A gain in the log-likelihood beyond what rounding or an unfinished search could explain.</summary>
    public double RealGain { get; init; } = 1e-6;

    /// <summary>A decrement that will do where no step gains anything: 0.01 standard errors from the top.</summary>
    public double AcceptableDecrement { get; init; } = 1e-4;

    /// <summary>
    /// Newton's method is used if an evaluation with the Hessian costs at most so many gradients. It takes about 7
    /// evaluations, where BFGS takes the work of about 40 gradients and then needs one Hessian itself.
    /// </summary>
    public double MaxHessianCost { get; init; } = 6.5;

    /// <summary>The longest Newton step in a log rate. Beyond a factor of 4.5 a quadratic is a poor guide.</summary>
    public double TrustRadius { get; init; } = 1.5;

    /// <summary>A parameter that runs to infinity takes about 25 Newton steps. After more, BFGS takes over.</summary>
    public int MaxNewtonSteps { get; init; } = 60;

    /// <summary>
    /// Steps in a row that may gain nothing. The gradient of a rule whose nodes move is not quite that of its values,
    /// and along a flat ridge the difference can keep the decrement from ever falling.
    /// </summary>
    public int MaxIdleSteps { get; init; } = 6;

    /// <summary>A search that is still on coarse rules after so many steps may be climbing their error.</summary>
    public int MaxCoarseSteps { get; init; } = 10;

    /// <summary>
    /// The share of the decrement by which a Newton step may fall and still be taken. Nodes move with the parameters,
    /// so a value has an error of its own, which coarse rules keep below this.
    /// </summary>
    public double ToleratedFall { get; init; } = 0.02;

    /// <summary>A change in the log-likelihood between two rules that shows the coarser to have misled.</summary>
    public double MisleadingError { get; init; } = 1;

    /// <summary>A step that gains this much more than its slope promised may have left its rules' range.</summary>
    public double Surprise { get; init; } = 0.01;

    /// <summary>Newton steps between two checks of the rules of integration. An ordinary fit needs fewer.</summary>
    public int NewtonStepsPerRound { get; init; } = 16;

    /// <summary>The same for BFGS, which also gets one step for each parameter to learn the curvature.</summary>
    public int BfgsStepsPerRound { get; init; } = 40;

    /// <summary>A likelihood that still rises after so many rounds is taken to have no maximum within reach.</summary>
    public int MaxRounds { get; init; } = 40;

    /// <summary>The steps of a search that has no rounds: a resample's, or one with a parameter held.</summary>
    public int MaxUncheckedSteps { get; init; } = 1000;

    /// <summary>How often BFGS starts again from BHHH while far from the top. Each costs a few gradients.</summary>
    public int MaxBhhhResets { get; init; } = 3;

    /// <summary>Added to an information that may be singular: that of a standard error of 10.</summary>
    public double Ridge { get; init; } = 1e-2;

    /// <summary>The share of its diagonal that is added too: above the error of a differenced information.</summary>
    public double RelativeRidge { get; init; } = 1e-5;

    /// <summary>The same for the outer product of the scores, whose only error is rounding.</summary>
    public double BhhhRidge { get; init; } = 1e-8;

    /// <summary>The share of a log-likelihood that rounding in its sum may account for.</summary>
    public double Rounding { get; init; } = 1e-14;

    /// <summary>A round that gains less is as good as at the top, and gets the strict check of its rules.</summary>
    public double SlowRound { get; init; } = 0.01;

    /// <summary>Whether rules of integration follow the search. Those that resamples share must not.</summary>
    public bool Replans { get; init; } = true;

    /// <summary>After a move this long a hazard may be several times what its rule was planned for.</summary>
    public double ReplanDistance { get; init; } = 1;

    /// <summary>The decrement at which rules are made fine. Going further on rough ones would be wasted.</summary>
    public double NearTop { get; init; } = 1e-3;

    /// <summary>A move this short cannot change the error of a rule by much, so it needs no new check.</summary>
    public double SamePlace { get; init; } = 0.1;

    /// <summary>The error in a subject that the last rules aim at, a tenth of what is promised.</summary>
    public double FinalTolerance { get; init; } = 1e-7;

    /// <summary>A fit whose log-likelihood may be off by more cannot be trusted to 0.1 standard errors.</summary>
    public double MaxIntegrationError { get; init; } = 0.01;

    /// <summary>Log-likelihoods this close are on one level, not on a slope.</summary>
    public double SameLevel { get; init; } = 1e-3;

    /// <summary>The fall that marks the edge of a plateau: about that of a 95% interval.</summary>
    public double PlateauDepth { get; init; } = 2;

    /// <summary>The logit at which a susceptible share is 1, for all that a likelihood can tell.</summary>
    public double AllSusceptible { get; init; } = 16;

    /// <summary>A logit near enough to that, from which the share can still be seen to move.</summary>
    public double MostSusceptible { get; init; } = 2;

    /// <summary>A distance from the start that only a parameter on its way to infinity covers.</summary>
    public double FarOut { get; init; } = 8;

    /// <summary>Where a flat direction is tried. The last brings back a rate that has fallen to 1e-12.</summary>
    public IReadOnlyList<double> ProbeDistances { get; init; } = [0.25, 1, 3, 6, 10, 15, 21, 28];

    /// <summary>How many of the highest of those places are tried again on rules of their own.</summary>
    public int MaxConfirmations { get; init; } = 4;

    /// <summary>A forward difference of the gradient, whose errors of truncation and rounding then balance.</summary>
    public double ForwardStep { get; init; } = 1e-6;

    /// <summary>The same for a central difference.</summary>
    public double CentralStep { get; init; } = 1e-4;

    /// <summary>
    /// The operations that one search may use, given those of its first evaluation. An ordinary fit takes about 25
    /// evaluations and 2 for each parameter, and a stiff one may need rules that cost 30 times those at its start.
    /// </summary>
    public Func<double, int, double> Budget { get; init; } = (first, parameters) => first * (4000 + (200 * parameters));
}
