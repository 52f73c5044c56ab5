using MultistateHpc.Results;

namespace MultistateHpc.Reporting.Answers;

/// <summary>The answer of a simulation study, in sentences that give their Monte Carlo errors.</summary>
internal sealed class StudyFinding(RunSummary run, Question question)
{
    /// <summary>An analysis that has no estimate in more than this share of replicates is said to have none.</summary>
    private const double NotableFailures = 0.02;

    private readonly Labels labels = run.Labels;
    private readonly Topic lead = question.Lead;
    private readonly Measure measure = question.Measure;

    private string Over => run.IsSweep ? $"Over {Digits.Count(run.Experiment.Scenarios, "scenario")}, " : "";

    public (string Answer, string Support) Sentences()
    {
        bool compares = measure == Measure.RelativeEfficiency && lead.Tracks.Count > 1;
        List<Topic> about = compares || HasTimes() ? Alike() : [lead];
        List<TrackPoint> points = [.. about.SelectMany(topic => topic.Points).Where(p => p.Performance is not null)];
        string answer = compares ? Efficiency(about) : Across(about);
        return (
            Over.Length == 0 ? answer : Over + Labels.Lower(answer),
            Prose.Join(Bias(points), Coverage(points), Power(), Unjudged(points), Doubts(points), Failures(points)));
    }

    private static string Share(double share) => $"{Digits.Fixed(100 * share, 1)}%";

    private static string Error(IEnumerable<TrackPoint> points, Measure measure)
    {
        double[] errors = [.. points.Select(point => point[measure].Mcse).Where(error => error > 0)];
        string Show(double error) => measure.IsShare() ? Share(error) : Digits.Round(error, 2);
        return errors.Length == 0 ? ""
            : $" (Monte Carlo SE {(Show(errors.Min()) == Show(errors.Max()) ? "" : "up to ")}{Show(errors.Max())})";
    }

    private static string Failures(List<TrackPoint> points) => Prose.Join(points
        .GroupBy(point => point.Track.Analysis.Name)
        .Select(own => own.MaxBy(point => point.Performance!.Failed)!)
        .Where(point => point.Performance is { } row && row.Failed > NotableFailures * (row.Failed + row.Replicates))
        .Select(point => $"In {point.Track.Analysis.Name}, up to "
            + $"{Digits.Count(point.Performance!.Failed)} of "
            + $"{Digits.Count(point.Performance.Failed + point.Performance.Replicates)} replicates gave no estimate."));

    private static string Doubts(List<TrackPoint> points) =>
        Prose.List(points.Where(p => p.HasDoubtfulError).Select(p => p.Track.Analysis.Name).Distinct()) is [_, ..] names
            ? $"In {names}, a model SE is far from the empirical SE."
            : "";

    /// <summary>A wrong model often has no truth, and must not seem to be among those with little bias.</summary>
    private static string Unjudged(List<TrackPoint> points) =>
        Prose.List(points.Where(p => double.IsNaN(p.Truth)).Select(p => p.Track.Analysis.Name).Distinct()) is
            [_, ..] names
            ? $"Bias and coverage are not known for {names} where there is no truth; 'truth' can give one."
            : "";

    private bool HasTimes() => question.Topics.Count(topic => topic.Curve == lead.Curve) > 1;

    /// <summary>The times of the lead's curve, or else the few topics that the same analyses have.</summary>
    private List<Topic> Alike() => HasTimes()
        ? question.Topics.FindAll(topic => topic.Curve == lead.Curve)
        : question.Topics.FindAll(topic => topic.Tracks.SequenceEqual(lead.Tracks, SameAnalysis)) is { Count: <= 4 } few
            ? few
            : [lead];

    private static IEqualityComparer<Track> SameAnalysis { get; } =
        EqualityComparer<Track>.Create((a, b) => a?.Position == b?.Position);

    /// <summary>Some topics in words: "the log hazard ratios for a and b (1->2)", or a curve over its times.</summary>
    private string Name(List<Topic> about) => about switch
    {
        [Topic only] => $"the {labels.Phrase(only.Of, asRatio: false)}",
        _ when HasTimes() => $"the {labels.Phrase(lead.Of with { Time = double.NaN }, asRatio: false)} at times "
            + $"{Digits.Given(about[0].Of.Time)} to {Digits.Given(about[^1].Of.Time)}",
        _ when about.Exists(topic => !double.IsNaN(topic.Of.Time)) => Prose.List(about.Select(t => labels.Of(t.Of))),
        _ when about.TrueForAll(topic => topic.Term == lead.Term) =>
            $"{lead.Term} ({string.Join("; ", about.Select(labels.Target))})",
        _ => string.Join(", and for ", about.GroupBy(labels.Target, (target, alike) =>
            $"{Prose.List(alike.Select(topic => topic.Term))} ({target})")),
    };

    private static IEnumerable<TrackPoint> PointsOf(List<Topic> about, Track track) => about
        .SelectMany(topic => topic.Points)
        .Where(point => point.Track.Position == track.Position);

    private string Efficiency(List<Topic> about)
    {
        // Relative efficiency is against the first analysis that has the row, whether or not that one is shown.
        string reference = run.Topics.First(topic => topic.Order == lead.Order).Tracks[0].Analysis.Name;
        List<Track> others = lead.Tracks.FindAll(track => track.Analysis.Name != reference);
        IEnumerable<string> parts = others.Select(track => $"{track.Analysis.Name} is " + Finding.Range(
            PointsOf(about, track).Select(point => point[measure].Value), ratio => Digits.Round(ratio)).Text);
        return $"For {Name(about)}, {Prose.List(parts)} times as efficient as {reference}"
            + $"{Error(others.SelectMany(track => PointsOf(about, track)), measure)}.";
    }

    private string Across(List<Topic> about)
    {
        List<TrackPoint> all = [.. about.SelectMany(topic => topic.Points)];
        double error = all.Select(point => point[measure].Mcse).Where(double.IsFinite).DefaultIfEmpty().Max();
        List<Track> judged = lead.Tracks.FindAll(t => PointsOf(about, t).Any(p => double.IsFinite(p[measure].Value)));
        string values = Finding.ByAnalysis(run, judged.Count > 0 ? judged : lead.Tracks, track => Finding.Span(
            PointsOf(about, track).Select(point => point[measure].Value),
            value => measure.IsShare() ? Share(value) : Digits.ToError(value, error)));
        string truth = lead.HasTruth && about.Count == 1 && measure is Measure.Bias or Measure.Mean or Measure.Power
            ? $" The truth {Finding.Span(all.Select(point => point.Truth), value => Digits.Round(value))}."
            : "";
        string name = measure == Measure.Mean ? "mean estimate" : Labels.Lower(Labels.Name(measure));
        return $"The {name} {(measure == Measure.Power ? "for" : "of")} {Name(about)} {values}{Error(all, measure)}."
            + truth;
    }

    private string Bias(List<TrackPoint> points)
    {
        if (!points.Exists(point => double.IsFinite(point[Measure.Bias].Mcse + point.Truth)))
        {
            return "";
        }

        if (points.Where(point => point.HasClearBias).MaxBy(p => Math.Abs(p[Measure.Bias].Value)) is not { } worst)
        {
            return $"No bias is beyond {TrackPoint.ClearErrors} Monte Carlo errors.";
        }

        (double bias, double error) = worst[Measure.Bias];
        string where = Prose.Join(
            worst.Track.Topic.Order == lead.Order && !HasTimes() ? "" : $"for {labels.Of(worst.Track.Topic.Of)}",
            run.First.Analyses.Count > 1 ? $"in {worst.Track.Analysis.Name}" : "",
            run.IsSweep ? $"with {labels.Values(worst.Values)}" : "");
        return measure == Measure.Bias && !run.IsSweep && !HasTimes()
            ? ""
            : $"The largest clear bias is {Digits.ToError(bias, error)}{(where.Length > 0 ? "," : "")} {where}"
                .TrimEnd() + ".";
    }

    private string Coverage(List<TrackPoint> points) =>
        measure == Measure.Coverage || !points.Exists(point => double.IsFinite(point[Measure.Coverage].Value))
            ? ""
            : $"The coverage of {Digits.Percent(lead.Tracks[0].Analysis.Level)} intervals "
                + $"{Finding.Span(points.Select(point => point[Measure.Coverage].Value), Share)}.";

    private string Power()
    {
        List<Track> tracks = lead.Tracks.FindAll(track => Powers(track).Any());

        // The power of a biased test says little.
        bool biased = lead.Points.Any(point => point.HasHarmfulBias);
        return measure == Measure.Power || tracks.Count == 0 || question.Topics.Count > 1 || biased
            ? ""
            : "Where there is an effect, the power "
                + $"{Finding.ByAnalysis(run, tracks, track => Finding.Span(Powers(track), Share))}.";

        IEnumerable<double> Powers(Track track) => track.Points
            .Where(point => Math.Abs(point.Truth - lead.Meaning.NullValue) > 1e-9)
            .Select(point => point[Measure.Power].Value)
            .Where(double.IsFinite);
    }
}
