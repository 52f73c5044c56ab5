using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Input;

namespace MultistateHpc.Estimation.Likelihood.Keys;

/// <summary>The keys that choose the standard errors, intervals and tests of a likelihood analysis.</summary>
internal static class InferenceKeys
{
    private static readonly Key StdError = new("std_error", "The standard error: observed information, or sandwich.")
    {
        Choices = ["se_observed", "se_robust"],
    };

    private static readonly Key Intervals = new("intervals", "How intervals are made. The default is wald.")
    {
        Choices = ["wald", "profile"],
    };

    public static Key[] All { get; } =
    [
        StdError,
        EstimatorKeys.Cluster,
        EstimatorKeys.Weights,
        EstimatorKeys.BootstrapKey,
        Intervals,
    ];

    public static Key Compare { get; } =
        new("compare", "Earlier analyses to test this one against, by likelihood ratio.");

    public static InferenceOptions Read(AnalysisContext context)
    {
        Setting setting = context.Setting;
        (NamedColumn? cluster, NamedColumn? weights) = EstimatorKeys.ReadClusterAndWeights(context);
        string? chosen = setting.Optional(StdError.Name)?.Choice(StdError.Choices!);
        var options = new InferenceOptions(
            chosen is null ? cluster is not null || weights is not null : chosen == "se_robust",
            cluster,
            weights,
            context.Resamples,
            setting.Optional(Intervals.Name)?.Choice(Intervals.Choices!) == "profile");
        return options.ProfileIntervals && !options.IsOrdinary
            ? throw setting.Required(Intervals.Name).Error(
                "profile intervals do not hold with 'weights' or 'cluster'. Use the sandwich or 'bootstrap'.")
            : options;
    }

    /// <summary>The tests of an analysis whose model and options have been read.</summary>
    public static Comparison[] ReadComparisons(LikelihoodAnalysis analysis) =>
        [.. analysis.Context.Setting.Optional(Compare.Name)?.Items().Select(name => Against(name, analysis)) ?? []];

    private static Comparison Against(Setting name, LikelihoodAnalysis analysis)
    {
        LikelihoodAnalysis[] earlier = [.. analysis.Context.Earlier.OfType<LikelihoodAnalysis>()];
        LikelihoodAnalysis other = earlier.FirstOrDefault(known => known.Name == name.Text()) ?? throw name.Error(
            $"no likelihood analysis before this one is called '{name.Text()}'. "
            + Suggestion.For(name.Text(), earlier.Select(known => known.Name)));
        int difference = analysis.Model.Free.Length - other.Model.Free.Length;
        (LikelihoodModel small, LikelihoodModel large) =
            difference > 0 ? (other.Model, analysis.Model) : (analysis.Model, other.Model);
        bool sameSamples = other.Context.Samples.ToHashSet().SetEquals(analysis.Context.Samples);
        string? obstacle = !sameSamples ? "their samples differ"
            : !other.Options.IsOrdinary || !analysis.Options.IsOrdinary ? "one has 'weights' or 'cluster'"
            : !(small.Process.Phases?.Later ?? []).Order().SequenceEqual((large.Process.Phases?.Later ?? []).Order())
                ? "their 'phases' differ, so the likelihood ratio is not chi-squared. Compare them by AIC"
            : difference == 0 ? "they have as many parameters, so neither is a special case of the other"
            : small.Free.Select(i => small.Parameters[i]).FirstOrDefault(p => !Nesting.Estimates(large, small, p))
                is { } lacking
                ? $"the larger model does not estimate {lacking}, so they are not nested"
            : null;
        return obstacle is null
            ? new(other, difference > 0)
            : throw name.Error($"'{analysis.Name}' cannot be tested against '{other.Name}': {obstacle}.");
    }
}
