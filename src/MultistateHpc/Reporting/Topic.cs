using MultistateHpc.Results;
using MultistateHpc.Studies;

namespace MultistateHpc.Reporting;

/// <summary>What one analysis made of one estimand in one scenario. NaN or null is a part that it lacks.</summary>
internal sealed class TrackPoint(Track track, int scenario, IReadOnlyList<double> values)
{
    /// <summary>A measure is clear of a value when it is more than this many Monte Carlo errors from it.</summary>
    public const int ClearErrors = 3;

    /// <summary>A bias of this many empirical standard errors costs a 95% interval about two points.</summary>
    private const double HarmfulBias = 0.4;

    /// <summary>A model standard error is flagged beyond this relative error, in percent, if that is clear.</summary>
    private const double FarPercent = 10;

    private const int FewestToCompareErrors = 10;

    public Track Track => track;

    public int Scenario => scenario;

    public IReadOnlyList<double> Values => values;

    public double Truth { get; set; } = double.NaN;

    public Limit? Limit { get; set; }

    public PerformanceRow? Performance { get; set; }

    /// <summary>The estimate of a single fit, or a prediction.</summary>
    public Estimate? Fit { get; set; }

    /// <summary>Whether the fit is a prediction from the stated model, and so has no error.</summary>
    public bool IsExact { get; set; }

    public double LimitValue => Limit?.Value ?? double.NaN;

    /// <summary>The mean over replicates, or else the estimate, or else the limit.</summary>
    public double Value => Performance?[Measure.Mean].Value ?? Fit?.Value ?? LimitValue;

    /// <summary>The standard deviation of an estimate.</summary>
    public double Spread => Performance?[Measure.EmpiricalSe].Value ?? Fit?.StdError ?? double.NaN;

    /// <summary>The 2.5% and 97.5% quantiles over replicates, or else the estimate's interval.</summary>
    public (double Low, double High) Range =>
        Performance is { } row ? (row.Low, row.High) : (Fit?.Low ?? double.NaN, Fit?.High ?? double.NaN);

    public bool HasClearBias => IsClear(Measure.Bias, of: 0);

    public bool HasHarmfulBias => HasClearBias && Math.Abs(this[Measure.Bias].Value) > HarmfulBias * Spread;

    /// <summary>
    /// Whether the model standard error is far from the empirical one. A few huge standard errors also make the Monte
    /// Carlo error huge, so a factor of two counts whatever that is.
    /// </summary>
    public bool HasDoubtfulError => Performance is { Replicates: >= FewestToCompareErrors }
        && this[Measure.ModelSeRelativeError].Value is double percent
        && (percent is > 100 or < -50
            || (Math.Abs(percent) > FarPercent && IsClear(Measure.ModelSeRelativeError, of: 0)));

    /// <summary>A measure over replicates. A single fit has only its estimate and its error from the truth.</summary>
    public Measured this[Measure measure] => Performance is { } row ? row[measure]
        : Fit is { } fit && measure is Measure.Mean or Measure.Bias
            ? new(fit.Value - (measure == Measure.Bias ? Truth : 0), fit.StdError)
        : Measured.None;

    /// <summary>What a measure tends to in large samples, where the limit says so.</summary>
    public double InTheLimit(Measure measure) =>
        measure == Measure.Bias ? LimitValue - Truth : measure == Measure.Mean ? LimitValue : double.NaN;

    /// <summary>A measure as simulated, or failing that in the limit.</summary>
    public double Best(Measure measure) =>
        double.IsNaN(this[measure].Value) ? InTheLimit(measure) : this[measure].Value;

    public bool IsClear(Measure measure, double of) =>
        Performance is { } row && Math.Abs(row[measure].Value - of) > ClearErrors * row[measure].Mcse;
}

/// <summary>One analysis's results for one estimand, through the scenarios.</summary>
internal sealed class Track(Topic topic, int position, AnalysisOutline analysis, Meaning meaning)
{
    public Topic Topic => topic;

    /// <summary>Which analysis it is.</summary>
    public int Position => position;

    public AnalysisOutline Analysis => analysis;

    /// <summary>What the estimand is to this analysis.</summary>
    public Meaning Meaning => meaning;

    public List<TrackPoint> Points { get; } = [];
}

/// <summary>An estimand, and the track of each analysis that has it.</summary>
internal sealed class Topic(Estimand of, int order)
{
    public Estimand Of => of;

    public Meaning Meaning => of.Meaning;

    /// <summary>Its place among the rows of the results.</summary>
    public int Order => order;

    /// <summary>What the topics that differ only in their time share.</summary>
    public string Curve { get; } = $"{of.Target}\n{of.Term}\n{of.Likeness().IsTimeRatio}";

    /// <summary>Its term as readers see it, which one quantity has in every group.</summary>
    public string Term => Labels.Term(of, asRatio: false);

    /// <summary>The targets of the parameters that are tied to it, and so are not shown themselves.</summary>
    public List<Estimand> Shared { get; init; } = [];

    public List<Track> Tracks { get; } = [];

    public IEnumerable<TrackPoint> Points => Tracks.SelectMany(track => track.Points);

    public bool IsStudied => Points.Any(point => point.Performance is not null);

    public bool HasLimit => Points.Any(point => point.Limit is not null);

    public bool HasTruth => Points.Any(point => double.IsFinite(point.Truth));

    public bool IsExact => Points.All(point => point.IsExact);

    /// <summary>The same estimand with the tracks of some analyses, in their order; all if none are named.</summary>
    public Topic Among(IReadOnlyList<string> analyses)
    {
        var narrowed = new Topic(of, order) { Shared = Shared };
        narrowed.Tracks.AddRange(analyses.SelectMany(name => Tracks.Where(track => track.Analysis.Name == name)));
        return analyses.Count == 0 ? this : narrowed;
    }
}
