using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Ordinal.Fitting;
using MultistateHpc.Estimation.Ordinal.Keys;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Ordinal;

/// <summary>What the three ordinal methods share: a panel of ordered levels, covariates and a bootstrap.</summary>
internal abstract class OrdinalAnalysis : Analysis
{
    private const int MaxNamed = 12;

    protected OrdinalAnalysis(AnalysisContext context)
        : base(context)
    {
        Source = context.Single("panel");
        Scale = new(Source);
        Schema = context.Schema.WithTime();
        Regressors = OrdinalKeys.ReadRegressors(context, Schema);
        if (Source.Statement.ObservationModel is { ExactAll: true } or { Outcomes.Count: > 0 })
        {
            throw context.Place.Error(
                $"'{context.Method}' needs levels graded at visits, but '{Source.Name}' has none.");
        }
    }

    public override IReadOnlyList<string> Citations =>
    [
        "Huang GH (2008). Integrated analysis of incidence, progression, regression and disappearance probabilities. "
            + "BMC Medical Research Methodology 8, 40.",
    ];

    protected SampleSource Source { get; }

    protected OrdinalScale Scale { get; }

    protected CovariateSchema Schema { get; }

    protected IReadOnlyList<Regressor> Regressors { get; }

    /// <summary>Those that any of its fits has.</summary>
    protected virtual IEnumerable<Regressor> AllRegressors => Regressors;

    protected int Resamples => Context.Resamples;

    /// <summary>A sentence on any bootstrap, for the description.</summary>
    protected string Errors => Resamples > 0 ? $"Subjects were resampled {Resamples} times for the intervals." : "";

    /// <summary>Whether every visit is a response, so that a panel with no transition will do.</summary>
    protected virtual bool IsMarginal => false;

    public override DataNeeds Needs(Sample sample) =>
        new(Regressor.CovariatesOf(AllRegressors)) { SparesFirstRow = !IsMarginal };

    public sealed override AnalysisResult Fit(Replicate replicate) =>
        Fit(replicate, Bootstrap.Draws(replicate.AnalysisKey(Name)));

    public AnalysisResult Fit(Replicate replicate, Resampler resampler)
    {
        OrdinalPanel panel = PanelOf(replicate.Sample(Source));
        if (!IsMarginal && !panel.Counts.AsSpan().ContainsAnyExcept(0))
        {
            return Unusable($"nobody in '{Source.Name}' was seen at two successive visits, so there is no transition.");
        }

        AnalysisResult result = Analyse(panel, replicate, new(resampler, Resamples, replicate.Compute));
        return result with
        {
            Warnings = [.. PanelWarnings(panel), .. result.Warnings],
            Notes = replicate.Detailed ? [.. Describe(panel), .. result.Notes] : result.Notes,
        };
    }

    public sealed override IReadOnlyDictionary<Estimand, double> Truth(ComputeContext compute) =>
        TrueChain.Of(Source, PanelOf, compute) is { } chain
            ? Truths(chain).Where(truth => double.IsFinite(truth.Value))
                .ToDictionary(truth => truth.Of, truth => Math.Round(truth.Value, 9) + 0.0)
            : [];

    /// <summary>A panel that holds nothing to fit is a fault in a file, and bad luck in a study.</summary>
    protected AnalysisResult Unusable(string cause) => Source.Data is null
        ? AnalysisResult.Failure(Estimands, Prose.Capital(cause))
        : throw Context.Place.Error(cause);

    protected AnalysisResult NoCompleteRow() => Unusable($"no row of '{Source.Name}' has every covariate.");

    /// <summary>A result with the worst status of some rows, and a message that names those in doubt.</summary>
    protected static AnalysisResult WorstStatus(
        Estimate[] rows, Func<Estimand, string> name, IEnumerable<string> messages)
    {
        FitStatus worst = FitStatus.Converged;
        foreach (Estimate row in rows)
        {
            worst = row.Status > worst ? row.Status : worst;
        }

        string message = worst == FitStatus.Converged ? "" : string.Join(' ', messages
            .Append(Naming(FitStatus.Boundary, "An empty cell or a separating covariate leaves no estimate of"))
            .Append(Naming(FitStatus.NotIdentified, "Collinear, constant or unobserved terms leave no estimate of"))
            .Where(sentence => sentence.Length > 0));
        return new() { Status = worst, Message = message };

        string Naming(FitStatus status, string opening)
        {
            string[] names = [.. rows.Where(row => row.Status == status).Select(row => name(row.Of))];
            string more = names.Length > MaxNamed ? $" and {names.Length - MaxNamed} more" : "";
            return names.Length == 0 ? "" : $"{opening} {string.Join(", ", names.Take(MaxNamed))}{more}.";
        }
    }

    protected abstract AnalysisResult Analyse(OrdinalPanel panel, Replicate replicate, Resampling resampling);

    /// <summary>The true value of each row that the chain determines; NaN for the others.</summary>
    protected abstract IEnumerable<(Estimand Of, double Value)> Truths(TrueChain chain);

    private OrdinalPanel PanelOf(Sample sample) =>
        new((PanelSample)sample, Scale, mayBeNumbered: Source.Data is not null || Source is OrdinalPanelSimulator);

    private string[] PanelWarnings(OrdinalPanel panel)
    {
        List<string> doubts = [];
        if (Scale.OrderIsGuessed)
        {
            doubts.Add($"The levels of '{Source.Name}' are words, and were taken in alphabetical order: "
                + $"{string.Join(" < ", Scale.Labels)}. List them from lowest to highest under 'levels'.");
        }

        if (Source.Data is not null && panel.Visits.Rule is { } rule)
        {
            doubts.Add(rule);
        }

        return [.. doubts];
    }

    private string[] Describe(OrdinalPanel panel)
    {
        List<string> notes = [];
        if (!Scale.IsNumberedFromZero)
        {
            notes.Add($"Levels are numbered from 0 in the order {string.Join(" < ", Scale.Labels)}.");
        }

        if (Source.Data is null && panel.Visits.Rule is { } rule)
        {
            notes.Add(rule);
        }

        if (panel.AfterMissed > 0 && !IsMarginal)
        {
            notes.Add($"Visits that follow a missed one, and so end no transition: {panel.AfterMissed}.");
        }

        return [.. notes];
    }
}
