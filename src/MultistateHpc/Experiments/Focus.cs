using MultistateHpc.Estimation;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Results;
using static MultistateHpc.Data.LabelMatch;

namespace MultistateHpc.Experiments;

/// <summary>An entry of 'focus': results that the question is about, and how readers should be shown them.</summary>
internal sealed class Focus
{
    private static readonly Key MeasureKey =
        new("measure", "What a study is to compare. The default is the measure in which the analyses differ.")
        {
            Choices = Measures.Words,
        };

    private static readonly Key ScaleKey =
        new("scale", "Whether effects are shown as ratios or logs. The default is ratio for fits, and otherwise log.")
        {
            Choices = ["ratio", "log"],
        };

    private static readonly Key PanelsKey =
        new("panels", "analyses gives each later analysis a panel of a sweep's plot, beside the first.")
        {
            Choices = ["analyses"],
        };

    private readonly Setting setting;
    private readonly string? target;
    private readonly string? term;
    private readonly double? time;

    private Focus(Setting setting, Experiment experiment)
    {
        this.setting = setting.IsMap
            ? setting.Allow(Keys)
            : throw setting.Error("each entry of 'focus' is a map, such as {target: well->ill, term: treated}.");
        target = setting.Optional("target") is { } written ? Labelled(written.Text(), experiment.Graph) : null;
        term = setting.Optional("term")?.Text();
        time = setting.Optional("time")?.Number();
        string[] analyses =
            [.. experiment.Root.Optional("analyses")?.Entries().Select(one => one.Name) ?? [Method.DefaultName]];
        Analyses = [.. setting.Optional("analyses")?.Items().Select(item => item.Choice(analyses)) ?? []];
        Measure = Choice(MeasureKey) is { } word ? Measures.Named(word) : null;
        AsRatios = Choice(ScaleKey) is { } scale ? scale == "ratio" : null;
        HasAnalysisPanels = Choice(PanelsKey) is not null;
        Across = setting.Optional("across")?.Choice(experiment.Sweep.Names);

        string? Choice(Key key) => setting.Optional(key.Name)?.Choice(key.Choices!);
    }

    public static Key[] Keys { get; } =
    [
        new("target", "A transition, state or course, by its label or its name. The default is all."),
        new("term", "A term, a covariate or a predicted quantity. The default is the effects."),
        new("time", "One time of a curve. The default is all."),
        new("analyses", "The analyses to show. The default is all."),
        MeasureKey,
        ScaleKey,
        new("across", "The swept parameter along the plot. The default is that of the grid with the most values."),
        PanelsKey,
    ];

    /// <summary>The analyses to show; none for all.</summary>
    public IReadOnlyList<string> Analyses { get; }

    public Measure? Measure { get; }

    public bool? AsRatios { get; }

    public string? Across { get; }

    public bool HasAnalysisPanels { get; }

    public bool NamesTerm => term is not null;

    public static Focus[] Read(Experiment experiment) =>
        [.. experiment.Root.Optional("focus")?.Items().Select(entry => new Focus(entry, experiment)) ?? []];

    public bool Matches(Estimand row) => HasTarget(row) && HasTerm(row) && (time is null || IsNear(row.Time));

    /// <summary>Why it matches none of some rows; null if it matches one.</summary>
    public InputException? Mismatch(IReadOnlyList<Estimand> rows)
    {
        Estimand[] own = [.. rows.Where(HasTarget)];
        return rows.Any(Matches) ? null
            : own.Length == 0 && target is not null ? setting.Required("target").Error(
                $"no result has the target '{target}'. {Suggestion.For(target, rows.Select(row => row.Target))}")
            : !own.Any(HasTerm) && term is not null ? setting.Required("term").Error(
                $"no result{(target is null ? "" : $" for {target}")} has the term '{term}'. "
                + Suggestion.For(term, own.Select(row => row.Term)))
            : setting.Error("no result is at the 'time' of this focus.");
    }

    /// <summary>A target with the labels of any states that it gives by their display names.</summary>
    private static string Labelled(string written, StateGraph? graph) => string.Join(
        "->",
        written.Split("->", StringSplitOptions.TrimEntries).Select(state =>
            graph is not null && !graph.Labels.Contains(state) && graph.Names.ToList().IndexOf(state) is >= 0 and int s
                ? graph.Labels[s]
                : state));

    // The times of a grid are sums of steps, and so are not quite the numbers that a user would write.
    private bool IsNear(double at) => Math.Abs(at - time!.Value) <= 1e-9 * Math.Max(1, Math.Abs(at));

    private bool HasTarget(Estimand row) =>
        target is null || IsSame(target, row.Target) || IsSame(target, row.Meaning.Transition);

    private bool HasTerm(Estimand row) => term is null
        || IsSame(term, row.Term)
        || term == row.Meaning.Title
        || (row.Meaning.Kind == EstimandKind.Effect && row.Meaning.Covariates.Contains(term));
}
