using MultistateHpc.Designs;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Input;

namespace MultistateHpc.Estimation.LargeSamples.Keys;

/// <summary>Reads 'limit', and restates an analysis and its samples for a very large draw.</summary>
internal static class LimitKeys
{
    /// <summary>The value that only the limit of a population takes.</summary>
    public const string Stationary = "stationary";

    private const string StdError = "std_error";

    /// <summary>The keys that cost time and change no estimate, or whose limit is the sandwich's.</summary>
    private static readonly string[] Needless = ["limit", "truth", "bootstrap", "cluster", "intervals", "compare"];

    /// <summary>The keys of a sample that <see cref="PanelRecords"/> allows for.</summary>
    private static readonly string[] KnownKeys =
    [
        "design", "size", "born", "exact", "visits", "entry", "censoring", "max_follow_up", "first_row",
        "misclassified", "initial",
    ];

    private static readonly string[] KnownVisitKeys = ["times", "first", "gap", "count", "dropout"];

    public static Key Key { get; } =
        new("limit", "true for what the estimates converge to; for logistic, also stationary.")
        {
            Keys = [new("size", "The subjects to draw, if no quadrature gives the limit. The default is 1,000,000.")],
        };

    public static bool IsAsked(AnalysisContext context, bool ofPopulation) =>
        context.Setting.Optional(Key.Name) is { } setting
        && (setting.IsMap
            || (!ofPopulation || setting.IsFlag ? setting.Flag()
                : setting.Node.Text?.Trim() == Stationary ? true
                : throw setting.Error($"'{Key.Name}' must be true, false or {Stationary}, but is '{setting.Node}'.")));

    /// <summary>The subjects to draw; null if the analysis does not say.</summary>
    public static int? ReadSize(AnalysisContext context) => context.Setting.Optional(Key.Name) is { IsMap: true } map
        ? map.Allow(Key.Keys!).Optional("size")?.Integer(1000, 1_000_000_000)
        : null;

    /// <summary>Whether a panel says nothing that a list of its possible records would leave out.</summary>
    public static bool HasOnlyListableKeys(SampleSource panel) =>
        panel.Setting.Entries().All(key => KnownKeys.Contains(key.Name))
        && (panel.Setting.Required(Visits.Name) is not { IsMap: true } map
            || map.Entries().All(key => KnownVisitKeys.Contains(key.Name)));

    public static SampleSource Resized(SampleSource source, double scale)
    {
        string size = Numerals.Format(Math.Max(1, Math.Round(source.Size * scale)));
        Setting setting = source.Setting.With(source.StatesSize ? "size" : "born", size);
        return Design.ReadSample(source.Context with { Setting = setting });
    }

    /// <summary>The analysis with the standard error that it reports, and with the sandwich.</summary>
    public static (Analysis Own, Analysis Robust) Remake(AnalysisContext context)
    {
        Method method = Method.All.First(known => known.Name == context.Method);
        Setting plain = context.Setting.Without(Needless);

        // Every method that offers se_ij has a sandwich as its default.
        string[] choices = Array.Find(method.Keys, key => key.Name == StdError)?.Choices ?? [];
        Setting sandwich = choices.Contains("se_robust") && !choices.Contains("se_ij")
            ? plain.With(StdError, "se_robust")
            : plain.Without(StdError);
        Analysis robust = method.Read(context with { Setting = sandwich });
        bool reportsSandwich = context.Setting.Has("bootstrap") || context.Setting.Has("cluster")
            || plain.Optional(StdError)?.Text() == sandwich.Optional(StdError)?.Text();
        return (reportsSandwich ? robust : method.Read(context with { Setting = plain }), robust);
    }
}
