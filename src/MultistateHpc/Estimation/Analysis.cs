using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.LargeSamples;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation;

/// <summary>
/// An entry of 'analyses' in one scenario. It is checked when it is made and never changes, so that threads can fit
/// several replicates with it at once.
/// </summary>
internal abstract class Analysis(AnalysisContext context)
{
    public AnalysisContext Context => context;

    public string Name => context.Name;

    /// <summary>Finds what it converges to. The scenario that makes the analysis checks this at once.</summary>
    public LimitFinder Limit => field ??= new(this);

    /// <summary>The rows of estimates that are known before any data are seen, which a failed fit keeps.</summary>
    public abstract IReadOnlyList<Estimand> Estimands { get; }

    /// <summary>What it does, in a few sentences that could stand in the methods of a paper.</summary>
    public virtual string Description => "";

    /// <summary>The works to cite for the method.</summary>
    public virtual IReadOnlyList<string> Citations => [];

    /// <summary>Warnings that follow from the settings alone. A run gives them once, and so does 'check'.</summary>
    public IEnumerable<string> Doubts => Bootstrap.Doubts(context.Resamples, context.Level)
        .Concat(OwnDoubts)
        .Concat(Uses.SelectMany(use => use.Warnings))
        .Select(doubt => $"analysis '{Name}': {doubt}");

    /// <summary>What it uses and leaves out of each of its files.</summary>
    public IReadOnlyList<DataUse> Uses => field ??=
    [
        .. context.Samples.Select(source => source.Data).OfType<Sample>()
            .Select(sample => new DataUse(sample, sample.File!, Needs(sample))),
    ];

    /// <summary>A warning that a fit will be slow, which is given before it starts; null for none.</summary>
    public virtual string? CostWarning => null;

    /// <summary>Why the method has no limit, as the end of a sentence; null if it may have one.</summary>
    public virtual string? LimitObstacle => null;

    /// <summary>
    /// Whether its limit is that of a population: it needs no sample, the births may be taken as stationary, and its
    /// unit is one of the subjects that are fitted, whoever else was sampled.
    /// </summary>
    public virtual bool HasPopulationLimit => false;

    /// <summary>Whether it fits anything. If not, a fault in a replicate is the draw's, and ends the run.</summary>
    public virtual bool FitsModel => true;

    /// <summary>Whether it needs its samples' rows, and not only sums that the simulation gives.</summary>
    public virtual bool HoldsRows => true;

    /// <summary>The <see cref="Doubts"/> that are the method's own.</summary>
    protected virtual IEnumerable<string> OwnDoubts => [];

    /// <summary>What it asks of the rows of one of its samples.</summary>
    public virtual DataNeeds Needs(Sample sample) => new([]);

    /// <summary>The warnings that a fit would give about the samples, and its refusals, without fitting.</summary>
    public virtual IEnumerable<string> Inspect(Replicate replicate) => [];

    /// <summary>How it will be computed on a backend, in a line for each sample, if there is a choice.</summary>
    public virtual IEnumerable<string> Describe(IBackend backend) => [];

    /// <summary>
    /// Fits one replicate. Numerical trouble is a status in the result, never an exception; data that the method
    /// cannot use are an <see cref="InputException"/>.
    /// </summary>
    public abstract AnalysisResult Fit(Replicate replicate);

    /// <summary>
    /// What follows from the stated model with no data, beside its limit: predictions and curves. Null if the analysis
    /// asks for none.
    /// </summary>
    public virtual AnalysisResult? Theory(ComputeContext compute, bool detailed) => null;

    /// <summary>The true values that the model determines. Asked for only when samples are simulated.</summary>
    public virtual IReadOnlyDictionary<Estimand, double> Truth(ComputeContext compute) =>
        new Dictionary<Estimand, double>();

    /// <summary>
    /// The large-sample limit, for an analysis that names this one as its truth; null if it has none.
    /// </summary>
    public virtual IReadOnlyList<Limit>? LargeSampleLimit(ComputeContext compute) =>
        Limit.WhyNone is null ? Limit.Find(compute).Limits : null;

    /// <summary>
    /// Its limit by a quadrature of the method's own; null where it has none, so that a draw is needed.
    /// </summary>
    public virtual LargeSample? LimitByQuadrature(ComputeContext compute) => null;

    /// <summary>What one very large replicate says of its limit; null if <see cref="Fit"/> says all there is.</summary>
    public virtual LargeSample? FitLarge(Replicate replicate) => null;

    /// <summary>Whether a fit should add its <see cref="CovarianceTable"/>, as one to data files does.</summary>
    protected bool WritesCovariance(Replicate replicate) => replicate.Detailed && !Context.IsSimulated;
}
