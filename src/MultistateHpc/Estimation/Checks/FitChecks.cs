using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Checks.Pearson;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Checks;

/// <summary>The checks of fit that a likelihood analysis asks for. Each is made for the samples that suit it.</summary>
internal sealed class FitChecks(string[] names, double[]? times, PearsonTest test)
{
    public const string Prevalence = "prevalence";
    public const string Survival = "survival";
    public const string Hidden = "hidden_states";
    public const string Outcomes = "outcomes";
    public const string Influence = "influence";
    public const string All = "all";

    /// <summary>The rows of estimates that the test of fit gives, in every replicate.</summary>
    public IEnumerable<Estimand> Estimands(IEnumerable<SampleSource> sources) => test.Estimands(sources);

    /// <summary>
    /// The test of fit, with those rows. Its tables are made only for a replicate that is shown in detail.
    /// </summary>
    public AnalysisResult? Test(LikelihoodFit fit, InferenceOptions options, RandomKey key, bool detailed)
    {
        if (!Wants(PearsonTest.Name) || (test.Resamples == 0 && !detailed))
        {
            return null;
        }

        FittedSample[] samples = fit.Maximum.IsReached ? SamplesOf(fit) : [];
        string?[] obstacles = Array.ConvertAll(samples, sample => PearsonTest.Obstacle(sample, options));
        AnalysisResult result =
            Joined(test.Run(fit, [.. samples.Select((one, k) => obstacles[k] is null ? one : null)], options, key));
        FitStatus lacking = fit.Maximum.IsReached ? FitStatus.Failed : fit.Maximum.Status;
        return result with
        {
            Estimates = [.. Estimands(fit.Model.Samples.Select(sample => sample.Source)).Select(row =>
                result.Estimates.FirstOrDefault(found => found.Of.Equals(row), Estimate.Empty(row, lacking)))],
            Warnings =
            [
                .. result.Warnings,
                .. samples.Zip(obstacles).Where(one => one.Second is not null && names.Contains(PearsonTest.Name))
                    .Select(one => Skipped(one.First, PearsonTest.Name, one.Second!)),
            ],
            Tables = detailed ? result.Tables : [],
        };
    }

    /// <summary>The tables, curves and sentences of the other checks, for a fit that reached its maximum.</summary>
    public AnalysisResult Run(LikelihoodFit fit, double level, ComputeContext compute)
    {
        FittedSample[] samples = SamplesOf(fit);
        AnalysisResult result = new AnalysisResult()
            .With(Each(Prevalence, samples, PrevalenceCheck.Obstacle, s => PrevalenceCheck.Run(s, times, compute)))
            .With(Each(Survival, samples, SurvivalCheck.Obstacle, s => SurvivalCheck.Run(s, times, level, compute)))
            .With(Each(Outcomes, samples, OutcomeCheck.Obstacle, s => OutcomeCheck.Run(s, times, compute)))
            .With(Each(Hidden, samples, HiddenStates.Obstacle, s => HiddenStates.Run(s, compute)));
        if (!Wants(Influence))
        {
            return result;
        }

        (ResultTable table, CurveSet distances) = InfluenceCheck.Run(fit);
        return result.With(new() { Tables = [table], Curves = [distances] });
    }

    private static FittedSample[] SamplesOf(LikelihoodFit fit) =>
        [.. fit.Model.Samples.Zip(fit.Samples, (model, seen) => new FittedSample(model, seen, fit.Maximum.Values))];

    private static string Skipped(FittedSample sample, string name, string reason) =>
        $"'{sample.Name}' has no {name} check: {reason}.";

    private static AnalysisResult Joined(AnalysisResult result) => result with
    {
        Tables = [.. result.Tables.GroupBy(table => table.Name).Select(
            alike => alike.First() with { Rows = alike.SelectMany(table => table.Rows) })],
    };

    private bool Wants(string name) => names.Contains(name) || names.Contains(All);

    /// <summary>One check, with the samples' tables joined. It warns of what it skips if it was named.</summary>
    private AnalysisResult Each(
        string name,
        FittedSample[] samples,
        Func<FittedSample, string?> obstacle,
        Func<FittedSample, AnalysisResult> run)
    {
        var result = new AnalysisResult();
        foreach (FittedSample sample in Wants(name) ? samples : [])
        {
            result = result.With(obstacle(sample) is not { } reason ? run(sample)
                : names.Contains(name) ? new() { Warnings = [Skipped(sample, name, reason)] }
                : null);
        }

        return Joined(result);
    }
}
