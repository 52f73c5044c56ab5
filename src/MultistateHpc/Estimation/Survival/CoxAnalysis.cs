using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Estimation.Survival.Keys;
using MultistateHpc.Estimation.Survival.Presentation;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival;

/// <summary>
/// The method cox: proportional hazards regressions for some endpoints, which may share effects and baselines; what
/// they predict; and the Markov check.
/// </summary>
internal sealed class CoxAnalysis : Analysis
{
    private const string Regression =
        "Cox DR (1972). Regression models and life-tables. Journal of the Royal Statistical Society B 34:187-220.";

    private const string Prediction = "de Wreede LC, Fiocco M, Putter H (2010). The mstate package for estimation and "
        + "prediction in non- and semi-parametric multi-state and competing risks models. Computer Methods and "
        + "Programs in Biomedicine 99:261-274.";

    private readonly SampleSource source;
    private readonly CoxOptions options;
    private readonly CoxPredictions? predictions;

    // Each row of coefficients, with the position of its model.
    private readonly (CoxTerm Term, int Model)[] terms;

    private CoxAnalysis(AnalysisContext context)
        : base(context)
    {
        source = context.Single("follow_up");
        options = CoxKeys.Read(context);
        predictions = CoxPredictionKeys.Read(context, options, source);
        terms = [.. options.Targets.SelectMany(target => target.Terms, (target, term) =>
            (term, options.Models.ToList().FindIndex(model => model.Targets.Contains(target))))];
        Estimands =
        [
            .. terms.Select(one => EstimandOf(one.Term, options.Models[one.Model])),
            .. predictions?.Request.Estimands ?? [],
        ];
    }

    public static Method Method { get; } = new("cox", CoxKeys.All, context => new CoxAnalysis(context));

    public override IReadOnlyList<Estimand> Estimands { get; }

    public override IReadOnlyList<string> Citations => predictions is null ? [Regression] : [Regression, Prediction];

    public override string Description => CoxDescription.Of(options, predicts: predictions is not null);

    protected override IEnumerable<string> OwnDoubts => predictions is null ? [] : predictions.Doubts.Concat(
        LateEntry.Doubts(source, Context.Origin, predictions.Request.Plans.Min(plan => plan.Start)));

    /// <summary>The states whose time of entry some target needs.</summary>
    private ulong Clocked => AtRisk(target => options.Reset || HasTerm(target, Covariates.EntryTime));

    /// <summary>Where transitions have covariates of their own, a row needs only those of its state.</summary>
    public override DataNeeds Needs(Sample sample) => new(
        Regressor.CovariatesOf(options.Targets.SelectMany(target => target.Regressors))
            .Concat(options.Strata.Select(column => column.Name)))
    {
        RowsThatNeed = options.Targets.All(target => target.Regressors.SequenceEqual(options.Targets[0].Regressors))
            ? null
            : name =>
            {
                bool isStratum = options.Strata.Any(column => column.Name == name);
                ulong states = AtRisk(target => isStratum || HasTerm(target, name));
                return row => StateGraph.Contains(states, ((FollowUpSample)sample).From[row]);
            },
    };

    public override IEnumerable<string> Inspect(Replicate replicate) =>
        source.Data is FollowUpSample file ? [.. Warnings(new(file, null, options))] : [];

    public override AnalysisResult Fit(Replicate replicate)
    {
        var paths = FollowUpSample.Ranked(replicate, source);
        var sample = new CoxSample(
            paths, Clocked == 0 ? null : paths.EntryTimes(Context.RequireGraph(), Context.Origin), options);
        bool predicts = predictions is not null && (replicate.Detailed || predictions.Request.IsScored);
        var fits = new CoxRegression[options.Models.Count];
        replicate.Compute.For(fits.Length, k => fits[k] = new(
            options.Models[k], sample, options.Efron, options.IsRobust || replicate.Detailed, withRows: predicts));
        AnalysisResult result = Coefficients(fits, replicate) with { Warnings = [.. Warnings(sample)] };
        return result.With(
            predicts ? predictions!.Of(new(Context.RequireGraph(), sample, fits), replicate.Compute) : null);
    }

    public override AnalysisResult? Theory(ComputeContext compute, bool detailed) =>
        predictions?.True(compute) is { } result ? result with { Estimates = [] } : null;

    public override IReadOnlyDictionary<Estimand, double> Truth(ComputeContext compute) =>
        new CoxTruth(((FollowUpSimulator)source).Model.WithHazardRatios(), options).Values()
            .Concat(predictions is { Request.IsScored: true } ? predictions.True(compute)?.ConvergedValues() ?? [] : [])
            .ToDictionary();

    private static bool HasTerm(CoxTarget target, string covariate) =>
        target.Regressors.Any(regressor => regressor.Uses(covariate));

    private static Estimand EstimandOf(CoxTerm term, CoxStructure model)
    {
        (CoxTarget target, CoxTerm tiedTo) = (term.Target, model.FreeTerms[model.Coefficient(term)]);
        return new(target.Label, term.Regressor.Name)
        {
            Meaning = new(target.IsCheck ? EstimandKind.Diagnostic : EstimandKind.Effect, EstimandScale.LogHazardRatio)
            {
                Transition = target.Endpoint.Label,
                Group = target.IsCheck ? "Markov check" : "",
                Covariates = Regressor.CovariatesOf([term.Regressor]),
                Title = term.Regressor == CoxTarget.LogRatio ? "proportional_to" : null,
                TiedTo = tiedTo == term ? null : tiedTo.Target.Label,
            },
        };
    }

    /// <summary>The states in which some of the targets can happen.</summary>
    private ulong AtRisk(Func<CoxTarget, bool> chosen) =>
        options.Targets.Where(chosen).Aggregate(0UL, (states, target) => states | target.Endpoint.AtRisk);

    private IEnumerable<string> Warnings(CoxSample sample) =>
    [
        .. (source.Data as FollowUpSample)?.UnknownEntries(Context.RequireGraph(), Context.Origin, Clocked) ?? [],
        .. options.Cluster?.FewClusters(sample.ClusterCount, options.Models.Max(model => model.FreeTerms.Count)) ?? [],
    ];

    private AnalysisResult Coefficients(CoxRegression[] fits, Replicate replicate)
    {
        (CoxTerm Term, CoxRegression Fit)[] fitted = Array.ConvertAll(terms, one => (one.Term, fits[one.Model]));
        Estimate[] rows = Array.ConvertAll(fitted, one => one.Fit.Row(one.Term, options.IsRobust, Context.Level));
        string[] gaps = [.. fits.SelectMany(fit => fit.Structure.Targets.SelectMany(fit.Gaps))];
        int subjects = Enumerable.Range(0, fits[0].IsAtRisk.Length).Count(i => fits.Any(fit => fit.IsAtRisk[i]));
        AnalysisResult result = rows.Length == 0
            ? new() { Subjects = subjects, Message = Prose.Join(gaps) }
            : ResultBuilder.Of(rows, gaps, subjects);
        bool collinear = fitted
            .Where(one => one.Fit.Events(one.Term.Target) > 0)
            .GroupBy(one => one.Term.Regressor.Name, one => one.Fit.Status(one.Term))
            .Any(term => term.All(status => status == FitStatus.NotIdentified));

        // The partial likelihoods of different transitions are factors of one.
        bool multiply = fits.Length == 1 || options.Targets.All(target => target.IsTransition);
        return result with
        {
            Status = collinear && result.Status < FitStatus.NotIdentified ? FitStatus.NotIdentified : result.Status,
            LogLikelihood = multiply ? fits.Sum(fit => fit.LogLikelihood) : double.NaN,
            Iterations = fits.Max(fit => fit.Fit.Iterations),
            Notes = [.. fitted.Zip(rows)
                .Where(one => one.First.Term.Target.IsCheck && one.First.Term == one.First.Term.Target.Terms.First())
                .Where(one => !double.IsNaN(one.Second.PValue))
                .Select(one => $"Markov check for {one.First.Term.Target.Endpoint.Label}: the Wald test of entry_time "
                    + $"has p = {one.Second.PValue:G3}.")],
            Tables = !replicate.Detailed ? [] :
            [
                CoxTables.Models(fits, options),
                .. rows.Length == 0 ? [] : (ResultTable[])[CoxTables.Errors(fitted)],
                .. WritesCovariance(replicate) ? CoxTables.Covariance(rows, fitted, options.IsRobust) : [],
            ],
        };
    }
}
