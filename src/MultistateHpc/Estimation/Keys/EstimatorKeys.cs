using MultistateHpc.Data;
using MultistateHpc.Input;

namespace MultistateHpc.Estimation.Keys;

/// <summary>The keys that several methods share: the bootstrap, link, standard error, clusters and weights.</summary>
internal static class EstimatorKeys
{
    private const int MaxResamples = 1_000_000;

    public static Key BootstrapKey { get; } =
        new("bootstrap", "How many resamples of subjects give the standard errors and intervals. The default is none.");

    public static Key LinkKey { get; } = new("link", "The link function. The default is logit.")
    {
        Choices = ["logit", "probit", "cloglog"],
    };

    /// <summary>The choice of standard error in a regression whose default is the model's own.</summary>
    public static Key ModelOrRobust { get; } = new("std_error", "The standard error. The default is se_model.")
    {
        Choices = ["se_model", "se_robust"],
    };

    public static Key Cluster { get; } =
        new("cluster", "A column whose groups are the independent units, in place of the subjects.");

    public static Key Weights { get; } = new("weights", "A column of sampling weights.");

    public static (NamedColumn? Cluster, NamedColumn? Weights) ReadClusterAndWeights(AnalysisContext context) =>
    (
        context.Setting.Optional(Cluster.Name) is not { } cluster ? null
            : cluster.Text() == "subject" ? new(cluster.Text(), cluster.Place)
            : ReadColumn(cluster, context.Schema),
        context.Setting.Optional(Weights.Name) is { } weights ? ReadColumn(weights, context.Schema) : null);

    public static NamedColumn ReadColumn(Setting name, CovariateSchema schema) => schema.Has(name.Text())
        ? new(name.Text(), name.Place)
        : throw name.Error($"there is no column '{name.Text()}'. {Suggestion.For(name.Text(), schema.Names)}");

    /// <summary>The number of resamples that an analysis asks for, which may be 0.</summary>
    public static int ReadResamples(Setting analysis)
    {
        int resamples = analysis.Optional(BootstrapKey.Name)?.Integer(0, MaxResamples) ?? 0;
        return resamples == 1
            ? throw analysis.Required(BootstrapKey.Name).Error(
                "'bootstrap' needs at least 2 resamples, or 0 for none.")
            : resamples;
    }

    public static Link ReadLink(Setting analysis) =>
        (Link)Array.IndexOf(LinkKey.Choices!, analysis.Optional(LinkKey.Name)?.Choice(LinkKey.Choices!) ?? "logit");

    /// <summary>The choice under an analysis's 'std_error', among some of which the first is the default.</summary>
    public static Variance ReadVariance(Setting analysis, params string[] choices) => Enum.Parse<Variance>(
        (analysis.Optional("std_error")?.Choice(choices) ?? choices[0])["se_".Length..], ignoreCase: true);

    public static bool IsRobust(Setting analysis) => ReadVariance(analysis, ModelOrRobust.Choices!) == Variance.Robust;
}
