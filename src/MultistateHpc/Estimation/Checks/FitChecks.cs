using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Checks;

/// <summary>The checks of fit that a likelihood analysis asks for. Each is made for the samples that suit it.</summary>
internal sealed class FitChecks(string[] names, double[]? times)
{
    public const string Prevalence = "prevalence";
    public const string Survival = "survival";
    public const string Hidden = "hidden_states";
    public const string Outcomes = "outcomes";
    public const string Influence = "influence";
    public const string All = "all";

    /// <summary>The tables, curves and sentences of the checks, for a fit that reached its maximum.</summary>
    public AnalysisResult Run(LikelihoodFit fit, double level, ComputeContext compute)
    {
        FittedSample[] samples =
            [.. fit.Model.Samples.Zip(fit.Samples, (model, seen) => new FittedSample(model, seen, fit.Maximum.Values))];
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
                : names.Contains(name) ? new() { Warnings = [$"'{sample.Name}' has no {name} check: {reason}."] }
                : null);
        }

        return result with
        {
            Tables = [.. result.Tables.GroupBy(table => table.Name).Select(
                alike => alike.First() with { Rows = alike.SelectMany(table => table.Rows) })],
        };
    }
}
