using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Checks.Pearson;

/// <summary>
/// The Pearson-type test of fit for panel data. Its statistic is not chi-squared, so the p-value is by parametric
/// bootstrap: each resample is drawn from the fit, fitted, grouped and scored as the data were.
/// </summary>
/// <param name="Groups">How intervals are grouped.</param>
/// <param name="Resamples">With none, there is only the table and its statistic.</param>
internal sealed record PearsonTest(PearsonGroups Groups, int Resamples)
{
    public const string Name = "pearson";
    public const int DefaultResamples = 200;

    /// <summary>The share of the resamples that may fail with no warning.</summary>
    private const double FewFailures = 0.05;

    /// <summary>A resample's fit is within 0.003 standard errors of its maximum.</summary>
    private static readonly SearchOptions Refitting = new() { DecrementTolerance = 1e-5, MaxUncheckedSteps = 200 };

    /// <summary>The rows of estimates that it gives, by which a study finds how often it rejects.</summary>
    public IEnumerable<Estimand> Estimands(IEnumerable<SampleSource> sources) =>
        sources.Where(source => Resamples > 0 && source.Statement.RecordsLaterStates).Select(one => Row(one.Name));

    public static string? Obstacle(FittedSample sample, InferenceOptions options) =>
        sample.Sample is not PanelSample panel || panel.ObservationTypes.Contains(ObservationType.ExactPath)
            ? "it is not a panel of visits"
        : panel.Outcomes is not null ? "it has 'outcomes'"
        : sample.Graph.Count != panel.States.Count ? "the model has states that the sample cannot record"
        : sample.Model.HasClocks ? "the model has 'clock: reset' or entry_time"
        : !options.IsOrdinary ? "the analysis has 'weights' or 'cluster'"
        : sample.Histories.Any(history => history.Records[0].Time < history.Entry) ? "it has recalled onsets"
        : !sample.Histories.Any(history => history.Records.Exists(
            record => record.Time > history.Entry && record.ObservationType == ObservationType.Visit))
            ? "nobody in it has a second visit"
        : null;

    /// <summary>
    /// Tests each sample that suits it. They are drawn again together, and the others stay as they are.
    /// </summary>
    public AnalysisResult Run(LikelihoodFit fit, FittedSample?[] samples, InferenceOptions options, RandomKey key)
    {
        ComputeContext compute = fit.Compute;
        Tested[] tested = [.. samples.Index().Where(one => one.Item is not null)
            .Select(one => Score(one.Index, one.Item!, compute))];
        PanelResampler[] resamplers = Array.ConvertAll(tested, one => new PanelResampler(one.Sample, one.Visits));
        int resamples = tested.Length == 0 ? 0 : Resamples;
        BootstrapDraws draws = Bootstrap.Parametric(resamples, tested.Length, compute, resample =>
        {
            Histories[] histories = [.. fit.Samples];
            foreach ((Tested one, PanelResampler resampler) in tested.Zip(resamplers))
            {
                PanelSample drawn = resampler.Draw(key.For(resample).For(one.Position), compute.Serial);
                histories[one.Position] = new(fit.Model.Samples[one.Position], drawn);
            }

            double[]? values = Refit(fit, histories, options);
            return Array.ConvertAll(tested, one => values is null ? double.NaN : Score(
                one.Position, new(fit.Model.Samples[one.Position], histories[one.Position], values), compute.Serial)
                .Table.Statistic);
        });
        return tested.Index().Aggregate(new AnalysisResult(), (all, one) => all.With(Report(
            one.Item, [.. Enumerable.Range(0, draws.Resamples).Select(resample => draws[resample][one.Index])])));
    }

    private static Estimand Row(string sample) =>
        new(sample, "pearson_statistic") { Meaning = new(EstimandKind.Diagnostic, EstimandScale.Natural) };

    /// <summary>A climb from the estimates, which are a resample's true values; null if it finds no top.</summary>
    private static double[]? Refit(LikelihoodFit fit, Histories[] histories, InferenceOptions options)
    {
        double[] start = fit.Maximum.Values;
        using var likelihood = new LogLikelihood(
            fit.Model.Samples, histories, new Subjects(histories, options).Weights, start, fit.Compute.Serial);
        var search = new Search(likelihood, new(fit.Model, fit.Scaling, start), fit.Maximiser.Bounds, Refitting);
        return search.MaximiseFromAnchor() ? search.Values : null;
    }

    private static Cell[] Cells(Tested tested, PearsonCell cell)
    {
        var panel = (PanelSample)tested.Sample.Sample;
        return
        [
            panel.Name, .. tested.Table.Ranges(cell.Stratum).Select(end => (Cell)end), cell.Stratum.Covariates + 1,
            Label(cell.Stratum.From), Label(cell.To), cell.Observed, cell.Expected, cell.Contribution,
        ];

        string Label(int record) => record < panel.States.Count
            ? panel.States[record]
            : panel.ObservationModel.Censored[record - panel.States.Count].Code;
    }

    private Tested Score(int position, FittedSample sample, ComputeContext compute)
    {
        var visits = new ExpectedVisits(sample, compute);
        return new(position, sample, visits, new(sample, visits.All, Groups));
    }

    private AnalysisResult Report(Tested tested, double[] drawn)
    {
        (string name, double statistic) = (tested.Sample.Name, tested.Table.Statistic);
        int used = drawn.Count(value => !double.IsNaN(value));
        double p = used == 0 || double.IsNaN(statistic) ? double.NaN
            : (1.0 + drawn.Count(value => value >= statistic)) / (1 + used);
        Estimate row = Estimate.Empty(Row(name), double.IsNaN(p) ? FitStatus.Failed : FitStatus.Converged);
        return new()
        {
            Estimates = Resamples == 0 ? [] : [double.IsNaN(p) ? row : row with { Value = statistic, PValue = p }],
            Warnings = double.IsNaN(statistic) ? [$"The test of fit for '{name}' could not be computed accurately."]
                : used < (1 - FewFailures) * Resamples
                    ? [$"The test of fit for '{name}' leaves out many resamples, whose fits had no maximum."]
                : [],
            Notes = Resamples > 0 ? []
                : [$"For the p-value of the test of fit for '{name}', name '{Name}' among the 'checks'."],
            Tables =
            [
                new(
                    "pearson_test", "Pearson-type test of fit",
                    ["sample", "statistic", "cells", "resamples", "p_value"],
                    [[name, statistic, tested.Table.Cells.Length, used, p]]),
                new(
                    Name,
                    "Observed and expected intervals between visits",
                    [
                        "sample", "time_from", "time_to", "gap_from", "gap_to", "covariate_group", "from", "to",
                        "observed", "expected", "contribution",
                    ],
                    [.. tested.Table.Cells.Select(cell => Cells(tested, cell))]),
            ],
        };
    }

    private sealed record Tested(int Position, FittedSample Sample, ExpectedVisits Visits, ContingencyTable Table);
}
