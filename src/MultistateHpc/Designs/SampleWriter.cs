using MultistateHpc.Data;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Designs.Registry;
using MultistateHpc.Designs.Survey;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Designs;

/// <summary>Lays out a simulated sample as the file that its design reads.</summary>
internal static class SampleWriter
{
    /// <summary>Up to this many people, a survey that was drawn as counts is written with a row for each.</summary>
    private const int MaxListed = 1_000_000;

    private static readonly SampleColumn Subject = new("subject", (subject, _) => subject + 1);

    /// <summary>As one of many replicates in a file, its columns follow from the design and not the draw.</summary>
    public static ResultTable Table(SampleSource source, Sample sample, bool isOneOfMany = false) => sample switch
    {
        RegistrySample registry when source is VisitSimulator { Following.IsPlain: true } =>
            PlainRegistry(registry, source.Context.RequireGraph()),
        PanelSample panel => Panel(panel, source),
        PrevalentSample cohort => Prevalent(
            cohort,
            source.Context.RequireGraph(),
            !cohort.Upper.All(double.IsNaN) || (isOneOfMany && source.Setting.Has(Visits.Name))),
        SurveySample survey => Survey(
            survey,
            survey.Counts is { } counts
                && (isOneOfMany && source.Data is null ? source.Size : counts.Sum()) > MaxListed),
        FollowUpSample paths => FollowUp(paths, source),
        _ => throw source.Setting.Error($"a {source.Design} sample cannot be written to a file."),
    };

    private static ResultTable Panel(PanelSample sample, SampleSource source) => Layout(sample, Lines(sample.First),
    [
        Subject,
        Numbers("time", sample.Time),
        new("state", (_, row) => sample.State[row] == sample.Hidden ? Cell.Empty : sample.LabelOf(row)),
        .. sample.Outcomes?.Columns.Select(column => Of(column, sample)) ?? [],
        .. sample.ErrorFree is { } sure
            ? [new(source.Setting.Optional("error_free")?.Text() ?? "error_free", (_, row) => sure[row] ? 1 : 0)]
            : Array.Empty<SampleColumn>(),
        .. (sample as RegistrySample)?.Onsets.Select(Onset) ?? [],
    ],
    Entered(source, sample, sample.First, sample.Time, sample.FollowsMove));

    private static ResultTable PlainRegistry(RegistrySample sample, StateGraph graph)
    {
        ulong transient = graph.Transient;
        return Layout(sample, sample.First[..^1].Index(),
        [
            Subject,
            Numbers("entry", sample.Time),
            new("exit", (subject, _) => sample.Time[sample.First[subject + 1] - 1]),
            .. Deaths(graph, subject => sample.SetOf(sample.First[subject + 1] - 1) & ~transient),
            .. ulong.IsPow2(sample.Selected) ? Array.Empty<SampleColumn>()
                : [new("state", (_, row) => sample.LabelOf(row))],
            .. sample.Onsets.Select(Onset),
        ]);
    }

    private static ResultTable Prevalent(PrevalentSample sample, StateGraph graph, bool hasUpper) =>
        Layout(sample, Enumerable.Range(0, sample.Subjects).Index(),
        [
            Subject,
            Numbers("entry", sample.Entry),
            Numbers("followup", sample.FollowUp),
            .. hasUpper ? [Numbers("upper", sample.Upper)] : Array.Empty<SampleColumn>(),
            .. Deaths(graph, subject => sample.Death[subject]),
        ]);

    private static ResultTable Survey(SurveySample sample, bool counted)
    {
        IEnumerable<int> rows = Enumerable.Range(0, sample.Subjects)
            .SelectMany(row => Enumerable.Repeat(row, counted ? 1 : (int)(sample.Counts?[row] ?? 1)));
        return Layout(sample, rows.Index(),
        [
            Subject,
            Numbers("time", sample.Time),
            new("state", (_, row) => sample.States[sample.State[row]]),
            .. counted ? [Numbers("count", sample.Counts!)] : Array.Empty<SampleColumn>(),
            .. sample.Onsets.Select(onset => Numbers(onset.Column, onset.Ages)),
        ]);
    }

    private static ResultTable FollowUp(FollowUpSample sample, SampleSource source) => Layout(
    sample,
    Lines(sample.First),
    [
        Subject,
        new("from", (_, row) => sample.States[sample.From[row]]),
        new("to", (_, row) => sample.To[row] == FollowUpSample.Censored ? Cell.Empty : sample.States[sample.To[row]]),
        Numbers("start", sample.Start),
        Numbers("stop", sample.Stop),
    ],
    Entered(source, sample, sample.First, sample.Start, sample.FollowsMove));

    /// <summary>When each row's state was entered, if somebody can enter late in a state that they moved to.</summary>
    private static SampleColumn[] Entered(
        SampleSource source, Sample sample, int[] first, double[] times, Predicate<int> isNewState)
    {
        if (sample.Entered is null || source is not SimulatedSource { Model: { Graph: var graph, Origin: var origin } }
            || !source.Setting.Has(SimulatedSource.EntryKey.Name)
            || (graph.NextOfAny(graph.Transient) & graph.Transient) == 0)
        {
            return [];
        }

        double[] entered = Array.ConvertAll(sample.Entered.Value, time => double.IsNaN(time) ? origin : time);
        return [Numbers(EnteredColumn.Name, EnteredColumn.ByRow(first, times, entered, isNewState))];
    }

    /// <summary>
    /// The design's own columns, the covariates and any last ones, with a line for each of some subjects and rows.
    /// </summary>
    private static ResultTable Layout(
        Sample sample, IEnumerable<(int Subject, int Row)> lines, SampleColumn[] own, params SampleColumn[] last)
    {
        IEnumerable<string> covariates = sample.Covariates.Names.Where(name => name != Covariates.Time);
        SampleColumn[] columns = [.. own, .. covariates.Select(name => Of(sample.Covariates.Find(name)!)), .. last];
        string[] names = [.. columns.Select(column => column.Name)];
        var seen = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        return Array.Find(names, name => !seen.Add(name)) is { } twice
            ? throw sample.Place.Error($"the file of '{sample.Name}' would have two columns '{twice}'. Rename one.")
            : new("sample", sample.Name, names, lines.Select(
                line => Array.ConvertAll(columns, column => column.Value(line.Subject, line.Row))));
    }

    private static IEnumerable<(int Subject, int Row)> Lines(int[] first) => first[..^1].SelectMany(
        (start, subject) => Enumerable.Range(start, first[subject + 1] - start).Select(row => (subject, row)));

    private static SampleColumn Numbers(string name, double[] values) => new(name, (_, row) => values[row]);

    private static SampleColumn Of(Covariate column) =>
        column.Levels is null ? Numbers(column.Name, column.Values) : new(column.Name, (_, row) => column.Text(row));

    /// <summary>A state that is known, and has no value to give, gives its code if it has one.</summary>
    private static SampleColumn Of(OutcomeColumn column, PanelSample sample) => new(column.Outcome.Name, (_, row) =>
        !double.IsNaN(column.Values[row]) ? column.Outcome.IsCategorical ? column.Text(row) : column.Values[row]
        : !sample.IsFallible(row) && column.Outcome.Codes.FirstOrDefault(c => c.State == sample.State[row]) is { } code
            ? Input.Numerals.Parse(code.Text) is { } number ? number : code.Text
        : Cell.Empty);

    private static SampleColumn Onset(RecalledOnset onset) => new(onset.Column, (subject, _) => onset.Ages[subject]);

    /// <summary>Whether each subject died and, if the model has several absorbing states, into which.</summary>
    private static IEnumerable<SampleColumn> Deaths(StateGraph graph, Func<int, ulong> death)
    {
        yield return new("died", (subject, _) => death(subject) == 0 ? 0 : 1);
        if (graph.Count - (int)ulong.PopCount(graph.Transient) > 1)
        {
            yield return new("cause", (subject, _) =>
                death(subject) == 0 ? Cell.Empty : graph.Labels[(int)ulong.TrailingZeroCount(death(subject))]);
        }
    }

    /// <summary>A column of the file, and its cell for a subject and one of the sample's rows.</summary>
    private sealed record SampleColumn(string Name, Func<int, int, Cell> Value);
}
