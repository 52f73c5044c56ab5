using System.Buffers;
using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Survey;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.LargeSamples;
using MultistateHpc.Estimation.LargeSamples.Keys;
using MultistateHpc.Estimation.Logistic.Fitting;
using MultistateHpc.Estimation.Logistic.Keys;
using MultistateHpc.Estimation.Logistic.Presentation;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Logistic;

/// <summary>A binary regression of some states against others in a survey, and what it converges to.</summary>
internal sealed class LogisticAnalysis : Analysis
{
    private const string Stationary = LimitKeys.Stationary;

    private const string AdjustmentPaper =
        "Palloni A, Thomas J (2010). Estimation of health status inequalities from prevalence data: a risky business. "
        + "Meeting of the Population Association of America, Dallas.";

    private readonly SampleSource? source;
    private readonly LogisticModel regression;
    private readonly bool robust;
    private readonly bool wantsLimit;
    private readonly SurveyedPopulation? surveyed;
    private readonly Lazy<LargeSample>? limit;

    private LogisticAnalysis(AnalysisContext context)
        : base(context)
    {
        bool stationary = LogisticKeys.IsStationary(context);
        wantsLimit = LimitKeys.IsAsked(context, ofPopulation: true);
        source = context.Samples.Count == 0 && wantsLimit ? null : context.Single("survey");
        regression = LogisticKeys.ReadModel(context, source?.Data?.States ?? context.RequireGraph().Labels);
        robust = LogisticKeys.IsRobust(context);
        CheckRecall();

        Place place = context.PlaceOf(LimitKeys.Key.Name);
        surveyed = Surveyed(stationary, place);
        if (WhyNoLimit() is not { } reason)
        {
            SurveyedPopulation own = surveyed!;
            own = stationary ? own with { Births = new(null, own.Births.Date, place) } : own;
            limit = new(() => LogisticLimit.Find(regression, own, source, robust, place));
        }
        else if (stationary || source is null)
        {
            throw place.Error($"'limit' {reason}.");
        }
    }

    public static Method Method { get; } = new("logistic", LogisticKeys.All, context => new LogisticAnalysis(context));

    public override IReadOnlyList<Estimand> Estimands => regression.Estimands;

    public override IReadOnlyList<string> Citations =>
    [
        .. wantsLimit ? [DesignPapers.CrossSections] : Array.Empty<string>(),
        .. regression.Adjustment is not null ? [AdjustmentPaper] : Array.Empty<string>(),
    ];

    public override string Description => Prose.Join(
        $"Being in state {Estimands[0].Target} at the survey, rather than in a control state, was regressed on "
            + $"{Prose.List(regression.Entries.DefaultIfEmpty("a constant"))} with a "
            + $"{regression.Link.InWords()} link, and {(robust ? "sandwich" : "model-based")} standard errors.",
        regression.Adjustment is null ? "" : "The cumulative hazard of death since the mean age at onset was added "
            + "as a control for selective survival.");

    public override bool HasPopulationLimit => true;

    public override LargeSample? LimitByQuadrature(ComputeContext compute) => limit?.Value;

    public override AnalysisResult? Theory(ComputeContext compute, bool detailed) => wantsLimit && limit is not null
        ? new() { Curves = detailed ? new SurveyCurves(surveyed!, regression).ByAge() : [] }
        : null;

    public override DataNeeds Needs(Sample sample) => new(regression.CovariateNames);

    public override AnalysisResult Fit(Replicate replicate)
    {
        if (source is null)
        {
            return AnalysisResult.Failure(Estimands, "There is no sample to fit.");
        }

        var survey = (SurveySample)replicate.Sample(source);
        (int[] rows, double[] cases, double[] controls) = Compared(survey);
        double[][] columns = regression.Columns(survey.Covariates.Take(rows), cases, Recalled(survey, rows));
        DropIncomplete(columns, cases, controls);
        BinaryFit fit = BinaryRegression.Fit(regression.Link, columns, cases, controls);
        double[] covariance = robust ? fit.SandwichCovariance : fit.ModelCovariance;
        (double yes, double no) = (cases.Sum(), controls.Sum());
        string lacking = yes + no > 0 && yes * no == 0 ? $"There are no {(yes == 0 ? "cases" : "controls")}. " : "";
        Estimate[] found = [.. Estimands.Select((estimand, j) => fit.Row(estimand, j, covariance, Context.Level))];
        return new()
        {
            Status = fit.Status,
            LogLikelihood = fit.LogLikelihood,
            Subjects = (long)Math.Round(yes + no),
            Iterations = fit.Iterations,
            Message = lacking + fit.Describe(regression.Terms),
            Estimates = found,
            Tables = WritesCovariance(replicate)
                ? CovarianceTable.Of(found, (i, j) => covariance[(i * fit.Statuses.Length) + j])
                : [],
            Notes = replicate.Detailed ? [$"{yes} cases are compared with {no} controls."] : [],
            Curves = replicate.Detailed ? Curves(survey, replicate) : [],
        };
    }

    /// <summary>Takes the weight from rows that lack a term.</summary>
    private static void DropIncomplete(double[][] columns, double[] cases, double[] controls)
    {
        for (int i = 0; i < cases.Length; i++)
        {
            if (!Rows.IsComplete(columns, i))
            {
                (cases[i], controls[i]) = (0, 0);
            }
        }
    }

    private SurveyedPopulation? Surveyed(bool stationary, Place place)
    {
        Simulation.Births? births = Context.Population.Births ?? (stationary ? new(null, double.NaN, place) : null);
        return source?.Data is not null || births is null ? null : new(
            (source as SurveySimulator)?.Model ?? Context.TrueModel.Value,
            Context.Population,
            births,
            Context.RequireGraph().Transient);
    }

    private string? WhyNoLimit() =>
        source?.Data is not null ? "is that of a stated model, so it needs a simulated survey, or no sample"
        : surveyed is null ? $"needs a 'population' with 'births', unless it is '{Stationary}'"
        : regression.Adjustment is { UsesRecall: true } ? "needs a law under 'onset', and not recalled ages"
        : !OccupancySolver.CanFollow(surveyed.Model)
        ? "needs a model that is Markov or has no state that can be entered twice"
        : null;

    private void CheckRecall()
    {
        if (regression.Adjustment is not { UsesRecall: true } adjustment || source is null)
        {
            return;
        }

        IEnumerable<int> recalled = source is SurveySimulator simulator
            ? simulator.Recall.Onsets.Select(onset => onset.State)
            : ((SurveySample)source.Data!).Onsets.Select(onset => onset.State);
        if (!recalled.Any(state => StateGraph.Contains(regression.Cases, state)))
        {
            throw adjustment.Place.Error(
                $"'onset: recalled' needs '{source.Name}' to have 'onsets' for a case state.");
        }
    }

    private (int[] Rows, double[] Cases, double[] Controls) Compared(SurveySample survey)
    {
        ulong compared = regression.Cases | regression.Controls;
        int[] states = survey.State;
        int[] found = ArrayPool<int>.Shared.Rent(states.Length);
        int count = 0;
        for (int row = 0; row < states.Length; row++)
        {
            found[count] = row;
            count += (int)(compared >> states[row]) & 1;
        }

        int[] rows = found[..count];
        ArrayPool<int>.Shared.Return(found);
        (double[] cases, double[] controls) = (new double[count], new double[count]);
        for (int i = 0; i < count; i++)
        {
            double people = survey.Counts?[rows[i]] ?? 1;
            cases[i] = people * (int)((regression.Cases >> states[rows[i]]) & 1);
            controls[i] = people - cases[i];
        }

        return (rows, cases, controls);
    }

    /// <summary>The earliest recalled entry to a case state in each of some rows; null if nothing needs it.</summary>
    private double[]? Recalled(SurveySample survey, int[] rows) => regression.Adjustment is not { UsesRecall: true }
        ? null
        : survey.Onsets.Where(onset => StateGraph.Contains(regression.Cases, onset.State))
            .Select(onset => Rows.Take(onset.Ages, rows))
            .Aggregate((earliest, ages) => [.. earliest.Zip(ages, double.MinNumber)]);

    private List<CurveSet> Curves(SurveySample survey, Replicate replicate)
    {
        List<CurveSet> curves = [SurveyCurves.ObservedShare(survey, regression)];
        if (source is SurveySimulator simulator)
        {
            bool hasTheory = OccupancySolver.CanFollow(simulator.Model);
            curves.AddRange(hasTheory ? new SurveyCurves(surveyed!, regression).Ages(survey) : []);
            curves.Add(LexisDiagram.Of(simulator, replicate.SampleKey(source), replicate.Compute));
        }

        return curves;
    }
}
