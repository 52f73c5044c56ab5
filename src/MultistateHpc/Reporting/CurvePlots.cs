using MultistateHpc.Reporting.Drawing;
using MultistateHpc.Results;

namespace MultistateHpc.Reporting;

/// <summary>
/// Plots against time, in which the truth and every analysis share their axes. Colours go to the first of these that
/// varies: the analysis, the scenario, the group, the target. The others make panels.
/// </summary>
internal sealed class CurvePlots(RunSummary run)
{
    private const int FewestTimes = 3;
    private const int MaxLines = 8;
    private const int MaxFigures = 12;

    private readonly Labels labels = run.Labels;

    /// <summary>Whether some topics hold a curve through one of them.</summary>
    public static bool HasCurve(IEnumerable<Topic> topics, Topic through) => !double.IsNaN(through.Of.Time)
        && topics.Count(topic => topic.Curve == through.Curve && !double.IsNaN(topic.Of.Time)) >= FewestTimes;

    /// <summary>A figure for each term or quantity among some topics, or more where its panels are too many.</summary>
    public IEnumerable<Figure> Of(IEnumerable<Topic> topics) => topics
        .Where(topic => !double.IsNaN(topic.Of.Time))
        .GroupBy(topic => topic.Curve)
        .Where(curve => curve.Count() >= FewestTimes)
        .SelectMany(curve => curve.OrderBy(topic => topic.Of.Time).SelectMany(topic => topic.Points)
            .Where(point => point.Scenario <= FigureLayout.MaxPanels)
            .GroupBy(point => $"{point.Track.Position} {point.Scenario}", (_, line) => line.ToArray()))
        .Where(line => line.Any(point => double.IsFinite(point.Value)))
        .GroupBy(line => Title(line[0].Track.Topic.Of))
        .SelectMany(lines => Draw(lines.Key, [.. lines]).Take(MaxFigures));

    private static string Title(Estimand of) => of.Meaning.Kind is EstimandKind.Prediction or EstimandKind.Contrast
        ? Labels.Unit(of, asRatio: false)
        : $"{Labels.Unit(of, asRatio: false)}: {of.Term}";

    private static Series Line(string label, TrackPoint[] line, Func<TrackPoint, double> value) => new(
        label,
        line[0].Track.Meaning.Scale == EstimandScale.LogRate ? Mark.Points : Mark.Line,
        Array.ConvertAll(line, point => point.Track.Topic.Of.Time),
        [.. line.Select(value)]);

    private IEnumerable<Figure> Draw(string title, List<TrackPoint[]> lines)
    {
        // Analyses of one stated model predict the same curve.
        lines = [.. lines.DistinctBy(line => line[0].IsExact
            ? $"{line[0].Track.Topic.Curve} {line[0].Scenario} {line.Length} {line.Sum(point => point.Value):R}"
            : (object)line)];
        bool compared = lines.DistinctBy(line => $"{line[0].Track.Topic.Curve} {line[0].Scenario}").Count()
            < lines.Count;
        bool studied = lines[0][0].Performance is not null;
        Func<TrackPoint, string> analysis = point => point.Track.Analysis.Name;
        Func<TrackPoint, string> scenario = point => labels.Values(point.Values);
        Func<TrackPoint, string> group = point => point.Track.Meaning.Group;
        Func<TrackPoint, string> target = p => labels.States(p.Track.Topic.Of with { Meaning = p.Track.Meaning });
        int Levels(Func<TrackPoint, string> factor) => lines.Select(line => factor(line[0])).Distinct().Count();
        Func<TrackPoint, string>[] choices = studied ? [group] : [scenario, group, target];
        Func<TrackPoint, string> colour = compared
            ? analysis
            : choices.FirstOrDefault(factor => Levels(factor) is > 1 and <= MaxLines, analysis);
        Func<TrackPoint, string>[] rest =
            [.. new[] { target, group, scenario, Levels(analysis) > 1 ? analysis : _ => "" }.Where(f => f != colour)];

        List<Figure> panels = [.. lines
            .GroupBy(line => string.Join(", ", rest.Select(factor => factor(line[0])).Where(text => text.Length > 0)))
            .Select(panel => Panel(panel.Key, [.. panel], colour, byAnalysis: colour == analysis))];
        bool hasTruth = lines.Exists(line => line.Any(point => double.IsFinite(point.Truth)));
        string caption = Prose.Join(
            ForestPlots.Spreads([.. lines.SelectMany(line => line)], "Bands"),
            lines.TrueForAll(line => line[0].IsExact) ? "From the stated model." : "",
            Levels(analysis) == 1 && run.First.Analyses.Count > 1 ? $"Analysis: {analysis(lines[0][0])}." : "",
            run.Experiment.Scenarios > FigureLayout.MaxPanels ? "Only the first scenarios are drawn." : "");
        return panels.Chunk(FigureLayout.MaxPanels).Select(some => Figure.Of(title, some) with
        {
            Caption = caption,
            SharesY = Levels(target) == 1,
            LineKeys = hasTruth && colour != analysis ? (studied ? "Mean estimate" : "Fitted", "Truth") : null,
        });
    }

    private static Figure Panel(string title, TrackPoint[][] lines, Func<TrackPoint, string> colour, bool byAnalysis)
    {
        List<Series> series = [];
        foreach (TrackPoint[] line in lines)
        {
            series.Add(Line(colour(line[0]), line, point => point.Value) with
            {
                Low = Array.ConvertAll(line, point => point.Range.Low),
                High = Array.ConvertAll(line, point => point.Range.High),
                Analysis = byAnalysis ? line[0].Track.Position : null,
            });
        }

        foreach (TrackPoint[] line in lines.Where(line => line.Any(point => double.IsFinite(point.Truth))))
        {
            Series truth = Line(byAnalysis ? "Truth" : colour(line[0]), line, point => point.Truth);
            if (!series.Exists(drawn => drawn.IsInk && drawn.Y.SequenceEqual(truth.Y)))
            {
                series.Add(truth with { Dashed = true, IsInk = byAnalysis });
            }
        }

        Estimand of = lines[0][0].Track.Topic.Of;
        string unit = Labels.Unit(of, asRatio: false);
        return new(title, "Time", unit.Length > FigureLayout.LongestAxis ? "" : unit, series)
        {
            Reference = of.Meaning.NullValue,
        };
    }
}
