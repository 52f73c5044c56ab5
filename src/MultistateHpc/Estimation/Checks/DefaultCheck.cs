using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Checks;

/// <summary>
/// Observed against expected, for the report of a fit that asks for no checks: each sample's prevalence, or its
/// survival where only deaths are seen, and any outcomes. It takes some of the subjects, so as to cost little.
/// </summary>
internal static class DefaultCheck
{
    private const int MaxSubjects = 1_000;
    private const int Steps = 20;

    /// <summary>Each of these is an integral over the times of entry, and costs about as much as a small fit.</summary>
    private const int SemiMarkovSolutions = 8;

    public static AnalysisResult Run(LikelihoodFit fit, double level, ComputeContext compute)
    {
        var result = new AnalysisResult();
        for (int k = 0; k < fit.Samples.Count; k++)
        {
            result = result.With(Run(fit, k, level, compute));
        }

        return result;
    }

    private static AnalysisResult? Run(LikelihoodFit fit, int position, double level, ComputeContext compute)
    {
        int subjects = fit.Samples[position].Used.Count;

        // An odd stride keeps both arms where the subjects alternate between two.
        var sample = new FittedSample(
            fit.Model.Samples[position], fit.Samples[position], fit.Maximum.Values,
            ((subjects + MaxSubjects - 1) / MaxSubjects) | 1);

        // With a table, each subject's time takes an integral over every band, which costs many times the fit.
        bool hasTable = sample.Rows.Model.Tables.Count > 0;
        if (sample.Model.HasClocks && (hasTable || ExpectedStates.Solutions(sample) > SemiMarkovSolutions))
        {
            return new() { Notes = [$"For observed against expected in '{sample.Name}', ask for 'checks'."] };
        }

        AnalysisResult? check = sample.Histories.Count == 0 ? null
            : PrevalenceCheck.Obstacle(sample) is null ? PrevalenceCheck.Run(sample, null, compute, Steps)
            : SurvivalCheck.Obstacle(sample) is null ? SurvivalCheck.Run(sample, null, level, compute)
            : null;
        check = sample.Histories.Count > 0 && OutcomeCheck.Obstacle(sample) is null
            ? OutcomeCheck.Run(sample, null, compute).With(check)
            : check;
        int used = sample.Histories.DistinctBy(history => history.Subject).Count();
        foreach (CurveSet set in used < subjects ? check?.Curves ?? [] : [])
        {
            set.Facts["subjects"] = $"{used} of the {subjects}";
        }

        return new() { Curves = check?.Curves ?? [] };
    }
}
