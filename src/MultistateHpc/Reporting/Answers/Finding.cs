using MultistateHpc.Results;

namespace MultistateHpc.Reporting.Answers;

/// <summary>The answer to a run's question, in sentences.</summary>
internal sealed class Finding(RunSummary run, Question question)
{
    private const int MaxQuoted = 3;
    private const int MaxAnalyses = 6;

    private readonly Labels labels = run.Labels;
    private readonly Topic lead = question.Lead;

    /// <summary>The answer itself, and then what bears on it.</summary>
    public (string Answer, string Support) Sentences() =>
        lead.IsStudied ? new StudyFinding(run, question).Sentences()
        : lead.Points.All(point => point.Fit is null) ? Limits()
        : lead.IsExact ? Exact()
        : Fits();

    /// <summary>How the single fits ended, where that was not well.</summary>
    public static string Troubles(RunSummary run) => Prose.Join(run.First.Analyses
        .Where(analysis => !run.IsSweep && !run.IsStudied(analysis))
        .Select(analysis => analysis.First?.Status switch
        {
            null or FitStatus.Converged => "",
            FitStatus.Boundary => $"In {analysis.Outline.Name}, some parameters have no finite estimate.",
            FitStatus.NotIdentified => $"In {analysis.Outline.Name}, the data do not determine some parameters.",
            FitStatus.NotConverged => $"The fit of {analysis.Outline.Name} did not converge, so it gives no answer.",
            _ => $"The fit of {analysis.Outline.Name} failed.",
        }));

    /// <summary>"is 2", or "runs from 1 to 3". Missing values are passed over.</summary>
    public static string Span(IEnumerable<double> values, Func<double, string> show) =>
        Range(values, show) switch
        {
            (string text, true) => $"runs from {text}",
            (string text, false) => $"is {text}",
        };

    /// <summary>The same without a verb, as "1" or "2 to 3", and whether it has two ends.</summary>
    public static (string Text, bool Varies) Range(IEnumerable<double> values, Func<double, string> show)
    {
        double[] known = [.. values.Where(double.IsFinite)];
        return known.Length == 0 ? ("not estimated", false)
            : show(known.Min()) == show(known.Max()) ? (show(known[0]), false)
            : ($"{show(known.Min())} to {show(known.Max())}", true);
    }

    /// <summary>What each analysis gives, as "is 1 in a, and runs from 2 to 3 in b". A lone one is not named.</summary>
    public static string ByAnalysis(RunSummary run, IEnumerable<Track> tracks, Func<Track, string> describe)
    {
        Track[] shown = [.. tracks.Take(MaxAnalyses)];
        string[] parts = [.. shown.Select(describe)];
        if (parts is [string first, ..]
            && (run.First.Analyses.Count == 1 || (parts.Length > 1 && parts.All(first.Equals))))
        {
            return first + (parts.Length > 1 ? $" in {Prose.List(shown.Select(track => track.Analysis.Name))}" : "");
        }

        parts = [.. parts.Zip(shown, (part, track) => $"{part} in {track.Analysis.Name}")];
        string verb = Array.Find(["is ", "runs "], word => parts.All(p => p.StartsWith(word, StringComparison.Ordinal)))
            ?? "";
        return verb + Prose.List(parts.Select(part => part[verb.Length..]));
    }

    private string Over => run.IsSweep ? $"Over {Digits.Count(run.Experiment.Scenarios, "scenario")}, the" : "The";

    private double Shown(Topic topic, double value) =>
        question.AsRatios && topic.Meaning.RatioName is not null ? Math.Exp(value) : value;

    private string Phrase(Topic topic) => labels.Phrase(topic.Of, question.AsRatios);

    private (string, string) Limits()
    {
        string Round(double value) => Digits.Round(Math.Round(Shown(lead, value), 12));
        List<TrackPoint> judged = [.. lead.Points.Where(point => double.IsFinite(point.InTheLimit(Measure.Bias)))];
        TrackPoint? worst = judged.MaxBy(point => Math.Abs(point.InTheLimit(Measure.Bias)));
        string limit = ByAnalysis(run, lead.Tracks, track => Span(track.Points.Select(p => p.LimitValue), Round));
        string truth = worst is null ? "" : $"; the truth {Span(judged.Select(point => point.Truth), Round)}";
        int reversed = judged.Where(p => p.LimitValue * p.Truth < -1e-12).DistinctBy(point => point.Scenario).Count();
        return (
            $"{Over} large-sample limit of the {Phrase(lead)} {limit}{truth}.",
            Prose.Join(
                worst is null || !run.IsSweep ? "" : labels.In("It is furthest off", worst.Values)
                    + $": {Round(worst.LimitValue)} against {Round(worst.Truth)}.",
                reversed > 0 && lead.Meaning.IsComparison
                    ? $"It points the wrong way{(run.IsSweep ? $" in {Digits.Count(reversed, "scenario")}" : "")}."
                    : "",
                LimitError()));
    }

    private string LimitError() =>
        lead.Points.Select(point => point.Limit?.Mcse ?? 0).Where(error => error > 0).ToArray() is [_, ..] errors
            ? $"Limits come from one very large draw, with a Monte Carlo SE of up to {Digits.Round(errors.Max(), 2)} "
                + $"in the {lead.Meaning.ScaleName}."
            : "These limits have no Monte Carlo error.";

    /// <summary>Predictions from the stated model: each curve from end to end, or each value.</summary>
    private (string, string) Exact()
    {
        Topic[][] curves = [.. question.Topics
            .Where(topic => topic.Term == lead.Term && double.IsNaN(topic.Of.Time) == double.IsNaN(lead.Of.Time))
            .GroupBy(topic => topic.Curve, (_, times) => times.ToArray())];
        IEnumerable<string> sentences = curves.Length <= MaxQuoted
            ? curves.Select(curve => run.IsSweep || curve.Length == 1 ? Value(curve[^1]) : Course(curve))
            : run.IsSweep ? [Value(lead)]
            : curves.Select(curve => curve[^1]).GroupBy(topic => topic.Meaning.Transition).Take(MaxQuoted)
                .Select(Groups);
        return (Prose.Join(sentences), "These follow from the stated model, and have no sampling error.");

        string Groups(IEnumerable<Topic> alike)
        {
            Topic[] ends = [.. alike.OrderBy(topic => topic.Points.First().Value)];
            Estimand all = ends[0].Of with { Meaning = ends[0].Meaning with { Group = "" } };
            return ends.Length == 1 ? Value(ends[0])
                : $"The {labels.Phrase(all, asRatio: false)} runs from {End(ends[0])} to {End(ends[^1])}.";
        }

        static string End(Topic topic) => $"{Digits.Round(topic.Points.First().Value)} ({topic.Meaning.Group})";

        string Value(Topic topic) =>
            $"{(topic.Curve == curves[0][0].Curve || curves.Length > MaxQuoted ? Over : "The")} {Phrase(topic)} "
            + $"{Span(topic.Points.Select(point => point.Value), value => Digits.Round(value))}.";
    }

    private string Course(Topic[] curve)
    {
        TrackPoint[] points = [.. curve.Select(topic => topic.Points.First()).Where(p => double.IsFinite(p.Value))];
        string name = labels.Phrase(curve[0].Of with { Time = double.NaN }, asRatio: false);
        if (points.Length < 2)
        {
            return $"The {name} {Span(points.Select(point => point.Value), value => Digits.Round(value))}.";
        }

        TrackPoint peak = points.MaxBy(point => Math.Abs(point.Value))!;
        bool turns = Math.Abs(peak.Value) > 1.01 * Math.Max(Math.Abs(points[0].Value), Math.Abs(points[^1].Value));
        return turns
            ? $"The {name} peaks at {At(peak)}, and is {At(points[^1])}."
            : $"The {name} goes from {At(points[0])} to {At(points[^1])}.";

        static string At(TrackPoint point) =>
            $"{Digits.Round(point.Value)} at time {Digits.Given(point.Track.Topic.Of.Time)}";
    }

    private (string, string) Fits()
    {
        List<Topic> alike = question.Topics.FindAll(topic => question.Focus?.Matches(topic.Of) ?? true);
        bool few = alike.Sum(topic => topic.Tracks.Count) <= MaxQuoted
            && (question.Focus is not null || lead.Meaning.Kind != EstimandKind.Effect);
        IEnumerable<Topic> quoted = few && !run.IsSweep ? alike.OrderBy(topic => topic != lead) : [lead];
        string truth = lead.HasTruth && quoted.Count() == 1
            ? $"The truth {Span(lead.Points.Select(point => Shown(lead, point.Truth)), value => Digits.Round(value))}."
            : "";
        string choice = few || question.Candidates < 2 || lead.Meaning.Kind != EstimandKind.Effect ? ""
            : $"Of {Digits.Count(question.Candidates, double.IsNaN(lead.Of.Time) ? "effect" : "estimate")}, this is "
                + (lead.Tracks.Count > 1 ? "the one that differs most between the analyses." : "the clearest.");
        return (Prose.Join(quoted.Select(Quote)), Prose.Join(truth, choice));
    }

    private string Quote(Topic topic)
    {
        int intervals = 0;
        return $"{Over} {Phrase(topic)} {ByAnalysis(run, topic.Tracks, Describe)}.";

        string Describe(Track track)
        {
            if (track.Points is not [{ Fit: { Value: not double.NaN } fit }])
            {
                return Span(track.Points.Select(point => Shown(topic, point.Value)), value => Digits.Round(value));
            }

            (string value, string interval, _) = EstimateTable.Show(fit, question.AsRatios);
            string level = intervals++ == 0 ? $"{Digits.Percent(track.Analysis.Level)} interval " : "";
            return $"is {value}" + (interval.Length > 0 ? $" ({level}{interval})" : "");
        }
    }
}
