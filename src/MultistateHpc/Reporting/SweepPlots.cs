using MultistateHpc.Experiments;
using MultistateHpc.Reporting.Drawing;
using MultistateHpc.Results;

namespace MultistateHpc.Reporting;

/// <summary>
/// Plots of one topic over a sweep. Every mark is one scenario: none is an average, in which opposite biases would
/// cancel. A factor is a parameter of the grid, or the cases as a whole.
/// </summary>
internal sealed class SweepPlots
{
    private const int MaxLines = 8;
    private const int MaxLooped = 300;
    private const int MaxMarked = 40;

    private static readonly Measure[] Plotted =
    [
        Measure.Bias, Measure.Mean, Measure.Coverage, Measure.Power, Measure.EmpiricalSe, Measure.RelativeEfficiency,
    ];

    private readonly RunSummary run;
    private readonly Topic topic;
    private readonly Focus? focus;
    private readonly List<TrackPoint> scenarios;
    private readonly int[] varying;

    public SweepPlots(RunSummary run, Topic topic, Focus? focus)
    {
        (this.run, this.topic, this.focus) = (run, topic, focus);
        scenarios = [.. topic.Points.DistinctBy(point => point.Scenario).OrderBy(point => point.Scenario)];
        varying = [.. Enumerable.Range(0, run.Labels.Swept.Count).Where(column => Levels([column]) > 1)];
    }

    /// <summary>The measures that some scenario has.</summary>
    public IEnumerable<Measure> Measures => Plotted.Where(measure =>
        (measure != Measure.Power || topic.Meaning.IsTested) && topic.Tracks.Exists(track => Has(track, measure)));

    private Sweep Sweep => run.Experiment.Sweep;

    /// <summary>
    /// A measure against a parameter, with lines and panels for the other factors. With too many panels it is a
    /// nested-loop plot, and with too many scenarios for that, a scatter against each parameter.
    /// </summary>
    public Figure? Profile(Measure measure, bool asRatios = false)
    {
        List<Track> tracks = topic.Tracks.FindAll(track => Has(track, measure, evenIfOne: true));
        if (tracks.Count == 0 || varying.Length == 0)
        {
            return null;
        }

        var view = new Response(measure, asRatios && measure == Measure.Mean && topic.Meaning.RatioName is not null);
        bool spread = Sweep.Sobol is not null && varying.Length > 1;
        Figure figure = (spread ? null : Panels(view, tracks))
            ?? (spread || scenarios.Count > MaxLooped ? Scatter(view, tracks) : NestedLoop(view, tracks));
        bool simulated = tracks.Exists(track => track.Points.Exists(point => point[measure].Mcse > 0));
        bool limited = tracks.Exists(track => IsLimited(track, measure));
        return figure with
        {
            SharesY = true,
            Caption = Prose.Join(
                figure.Caption,
                tracks.Count == 1 && run.First.Analyses.Count > 1 ? $"Analysis: {tracks[0].Analysis.Name}." : "",
                limited && simulated && !spread ? "Lines are large-sample limits, and points are simulated." : "",
                simulated && !spread ? $"Bars are 95% {(topic.IsStudied ? "Monte Carlo " : "")}intervals." : "",
                measure == Measure.Bias ? "Bias is the estimate less the truth." : ""),
        };
    }

    /// <summary>A measure over two parameters of the grid, in a panel for each analysis and other setting.</summary>
    public Figure? HeatMap(Measure measure)
    {
        int[] pair = [.. varying.Where(column => column < Sweep.GridNames).OrderByDescending(c => Levels([c])).Take(2)];
        int[] others = [.. varying.Except(pair)];
        List<Track> tracks = topic.Tracks.FindAll(track => Has(track, measure));
        if (pair.Length < 2 || Sweep.Sobol is not null
            || tracks.Count * Levels(others) is 0 or > FigureLayout.MaxPanels)
        {
            return null;
        }

        IReadOnlyList<string> names = run.Labels.Swept;
        IEnumerable<Figure> panels = tracks.SelectMany(track => track.Points
            .GroupBy(point => run.Labels.Values(point.Values, others))
            .Select(cells => new Figure(
                cells.Key.Length == 0 ? track.Analysis.Name : tracks.Count == 1 ? cells.Key
                    : $"{track.Analysis.Name}, {cells.Key}",
                names[pair[0]],
                names[pair[1]],
                [
                    new("", Mark.Heat, Column(cells, pair[0]), Column(cells, pair[1]))
                    {
                        Z = [.. cells.Select(point => point.Best(measure))],
                    },
                ])
            {
                LogX = IsLogarithmic(pair[0]),
                LogY = IsLogarithmic(pair[1]),
                Centre = ForestPlots.Ideal(measure, track),
            }));
        return Figure.Of($"{Title(new(measure, AsRatio: false))}, as a heat map", [.. panels]);
    }

    /// <summary>An efficiency or a power that is 1 throughout is not worth a plot of its own.</summary>
    private static bool Has(Track track, Measure measure, bool evenIfOne = false) => track.Points.Exists(point =>
        double.IsFinite(point.Best(measure))
        && (evenIfOne || measure is not (Measure.RelativeEfficiency or Measure.Power) || point[measure].Value != 1));

    private static bool IsLimited(Track track, Measure measure) =>
        track.Points.Exists(point => double.IsFinite(point.InTheLimit(measure)));

    private int Levels(int[] columns) => scenarios.DistinctBy(point => Key(point, columns)).Count();

    private static double[] Column(IEnumerable<TrackPoint> points, int column) =>
        [.. points.Select(point => point.Values[column])];

    private static string Key(TrackPoint point, int[] columns) =>
        string.Join(' ', columns.Select(column => point.Values[column]));

    /// <summary>Whether a parameter was drawn on a log scale or crowds towards 0, so that a log axis suits.</summary>
    private bool IsLogarithmic(int column) => (Sweep.Sobol?.IsLogarithmic(Sweep.Names[column]) ?? false)
        || (Column(scenarios, column).Distinct().Order().ToArray() is [> 0, _, .., double last] all
            && last >= 10 * all[0]
            && all[all.Length / 2] - all[0] < 0.35 * (last - all[0]));

    private string Axis(Response view) => view.Measure != Measure.Mean ? Labels.Name(view.Measure)
        : Labels.Unit(topic.Of, view.AsRatio);

    private string Title(Response view) => (view.Measure != Measure.Mean ? $"{Labels.Name(view.Measure)} of the "
            : topic.IsStudied ? "Mean estimate of the "
            : topic.HasLimit ? "Large-sample limit of the "
            : "The ")
        + run.Labels.Phrase(topic.Of, view.AsRatio);

    private Figure Frame(Response view, string title, string across, IReadOnlyList<Series> series) =>
        new(title, across, Axis(view).Length > FigureLayout.LongestAxis ? "" : Axis(view), series)
        {
            LogY = view.AsRatio || view.Measure == Measure.RelativeEfficiency,
            Reference = view.Measure == Measure.Mean
                ? view.Shown(topic.Meaning.NullValue)
                : ForestPlots.Ideal(view.Measure, topic.Tracks[0]),
        };

    /// <summary>Null if no one parameter can go across, or the other factors would make too many panels.</summary>
    private Figure? Panels(Response view, List<Track> tracks)
    {
        int[] grid = [.. varying.Where(column => column < Sweep.GridNames)];
        int? chosen = Sweep.Names.ToList().IndexOf(focus?.Across ?? "") is >= 0 and int asked ? asked
            : grid.Length > 0 ? grid.MaxBy(column => Levels([column]))
            : varying is [int only] ? only
            : null;
        if (chosen is not int across)
        {
            return null;
        }

        List<int[]> factors = [.. grid.Where(column => column != across).Select(column => new[] { column })];
        int[] cases = [.. varying.Except(grid).Where(column => column != across)];
        factors.AddRange(cases.Length > 0 ? [cases] : []);
        int[] lines = tracks.Count == 1 && factors.Count > 0 && Levels(factors[0]) <= MaxLines ? factors[0] : [];
        int[] apart = [.. factors.SelectMany(factor => factor).Except(lines)];
        bool split = focus is { HasAnalysisPanels: true } && tracks.Count > 2;
        List<List<Track>> sets = split ? [.. tracks.Skip(1).Select(t => new List<Track> { tracks[0], t })] : [tracks];
        if (sets.Count * Levels(apart) > FigureLayout.MaxPanels)
        {
            return null;
        }

        IEnumerable<Figure> panels = sets.SelectMany(set => set.SelectMany(track => track.Points)
            .GroupBy(point => Prose.Join(split ? set[1].Analysis.Name : "", run.Labels.Values(point.Values, apart)))
            .Select(panel => Frame(view, panel.Key, Sweep.Names[across], Lines(view, panel, across, lines)) with
            {
                LogX = IsLogarithmic(across),
            }));
        return Figure.Of(Title(view), [.. panels]);
    }

    private List<Series> Lines(Response view, IEnumerable<TrackPoint> points, int across, int[] lines)
    {
        List<Series> series = [];
        foreach (IGrouping<string, TrackPoint> line in points.GroupBy(point =>
            lines.Length == 0 ? point.Track.Analysis.Name : run.Labels.Values(point.Values, lines)))
        {
            TrackPoint[] own = [.. line.OrderBy(point => point.Values[across])];
            double[] x = Array.ConvertAll(own, point => point.Values[across]);
            int? analysis = lines.Length == 0 ? own[0].Track.Position : null;
            series.Add(view.Trace(line.Key, x, own) with { Analysis = analysis });
            series.AddRange(own.Length <= MaxMarked ? [view.Marks(line.Key, x, own) with { Analysis = analysis }] : []);
            AddTruth(view, series, x, own, Mark.Line);
        }

        return series;
    }

    private static void AddTruth(Response view, List<Series> series, double[] x, TrackPoint[] points, Mark mark)
    {
        double[] truth = Array.ConvertAll(points, point => view.Shown(point.Truth));
        if (view.Measure == Measure.Mean && truth.Any(double.IsFinite)
            && !series.Exists(drawn => drawn.IsInk && drawn.Y.SequenceEqual(truth)))
        {
            series.Add(new("Truth", mark, x, truth) { IsInk = true, Dashed = true });
        }
    }

    /// <summary>The scenarios in their order, over the level of each parameter (Rücker and Schwarzer, 2014).</summary>
    private Figure NestedLoop(Response view, List<Track> tracks)
    {
        Dictionary<int, int> places = scenarios.Index().ToDictionary(one => one.Item.Scenario, one => one.Index + 1);
        List<Series> series = [];
        foreach (Track track in tracks)
        {
            // Each scenario's step runs half a place to either side of it, so the last needs a further corner.
            TrackPoint[] stepped = [.. track.Points, track.Points[^1]];
            double[] x = [.. track.Points.Select(point => (double)places[point.Scenario])];
            double[] edges = [.. x.Select(place => place - 0.5), x[^1] + 0.5];
            string name = track.Analysis.Name;
            series.Add(view.Trace(name, edges, stepped) with { Mark = Mark.Steps, Analysis = track.Position });
            series.Add(view.Marks(name, x, [.. track.Points]) with { Analysis = track.Position });
            AddTruth(view, series, edges, stepped, Mark.Steps);
        }

        return Frame(view, Title(view), "Scenario", series) with
        {
            Loops = [.. varying.Select(Loop)],
            Caption = "The grey steps show each parameter's value in each scenario.",
        };
    }

    private ParameterTrack Loop(int column)
    {
        List<double> levels = [.. Column(scenarios, column).Distinct().Order()];
        return new(
            $"{Sweep.Names[column]}: {string.Join(", ", levels.Select(Digits.Given))}",
            [.. scenarios.Select(point => levels.IndexOf(point.Values[column]) / (levels.Count - 1.0))]);
    }

    private Figure Scatter(Response view, List<Track> tracks)
    {
        IEnumerable<Figure> panels = varying.Take(FigureLayout.MaxPanels).Select(column => Frame(
            view,
            "",
            Sweep.Names[column],
            tracks.ConvertAll(track => new Series(
                track.Analysis.Name,
                Mark.Points,
                Column(track.Points, column),
                [.. track.Points.Select(point => view.Shown(point.Best(view.Measure)))])
            {
                Analysis = track.Position,
            })) with
        {
            LogX = IsLogarithmic(column),
        });
        return Figure.Of(Title(view), [.. panels]) with { Caption = "Each point is a scenario." };
    }

    /// <summary>A measure, and the scale that it is drawn on.</summary>
    private sealed record Response(Measure Measure, bool AsRatio)
    {
        public double Shown(double value) => AsRatio ? Math.Exp(value) : value;

        /// <summary>A line through the limits if there are any, or else through what was simulated.</summary>
        public Series Trace(string label, double[] x, TrackPoint[] points)
        {
            bool limited = IsLimited(points[0].Track, Measure);
            double[] y = [.. points.Select(point => Shown(limited ? point.InTheLimit(Measure) : point.Best(Measure)))];
            return new(label, Mark.Line, x, y);
        }

        public Series Marks(string label, double[] x, TrackPoint[] points) =>
            new(label, Mark.Points, x, Array.ConvertAll(points, point => Shown(point.Best(Measure))))
            {
                Low = Array.ConvertAll(points, point => Shown(ForestPlots.Reach(Measure, point[Measure]).Low)),
                High = Array.ConvertAll(points, point => Shown(ForestPlots.Reach(Measure, point[Measure]).High)),
            };
    }
}
