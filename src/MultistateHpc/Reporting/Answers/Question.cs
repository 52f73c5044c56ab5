using MultistateHpc.Experiments;
using MultistateHpc.Results;

namespace MultistateHpc.Reporting.Answers;

/// <summary>What a run is taken to ask: the topics of its 'focus', or else those that seem to matter most.</summary>
internal sealed class Question
{
    /// <summary>With no focus, a study is about this many estimands at most, and a fit about this many.</summary>
    private const int MaxStudied = 3;

    private const int MaxFitted = 10;

    /// <summary>Efficiencies within this factor of 1 are not worth leading with.</summary>
    private const double NotableEfficiency = 1.1;

    private Question(List<Topic> topics, Topic lead, Focus? focus, int candidates)
    {
        (Topics, Lead, Focus, Candidates) = (topics, lead, focus, candidates);
        AsRatios = focus?.AsRatios ?? !(lead.IsStudied || lead.HasLimit);
        Measure = lead.IsStudied ? focus?.Measure ?? MostTelling(lead)
            : focus?.Measure == Measure.Bias && lead.HasTruth ? Measure.Bias
            : Measure.Mean;
    }

    /// <summary>What the first table and plot show.</summary>
    public List<Topic> Topics { get; }

    /// <summary>The one that the first sentence is about.</summary>
    public Topic Lead { get; }

    /// <summary>The entry of 'focus' that gave the lead; null if the report chose it.</summary>
    public Focus? Focus { get; }

    /// <summary>How many estimands the lead was chosen from.</summary>
    public int Candidates { get; }

    public Measure Measure { get; }

    /// <summary>Whether effects and rates are shown as ratios, and not as their logs.</summary>
    public bool AsRatios { get; }

    /// <summary>Null if the run has nothing to show.</summary>
    public static Question? Of(RunSummary run)
    {
        (Focus Entry, List<Topic> Topics)[] asked = [.. run.Experiment.Focus
            .Select(focus => (focus, Matches(run, focus)))
            .Where(pair => pair.Item2.Count > 0)];
        if (asked is [(Focus first, List<Topic> own), ..])
        {
            List<Topic> all = [.. asked.SelectMany(pair => pair.Topics).DistinctBy(topic => topic.Order)];
            return new(all, Ranked(own)[0], first, own.Count);
        }

        if (run.First.Analyses.Select(analysis => analysis.Plan).OfType<PlannedDesign>().FirstOrDefault() is { } plan
            && run.Topics.FirstOrDefault(topic => topic.Of.Likeness() == plan.Of.Likeness()) is { } planned)
        {
            return new([planned], planned, null, 1);
        }

        List<Topic> candidates = MainKind(run.Topics.Where(topic => topic.Points.Any(p => double.IsFinite(p.Value))));
        return candidates.Count == 0 ? null : Choose(candidates);
    }

    /// <summary>
    /// How far apart the analyses are in one scenario: the gap between their values in standard deviations, plus the
    /// log ratio of their variances. One analysis is set against the truth, or else against no effect.
    /// </summary>
    public static double Gap(IReadOnlyList<TrackPoint> points)
    {
        double gap = points is [TrackPoint only] ? Surprise(only) : 0;
        for (int i = 0; i < points.Count; i++)
        {
            for (int j = 0; j < i; j++)
            {
                (double a, double b) = (Yardstick(points[i]), Yardstick(points[j]));
                double apart = Math.Abs(points[i].Value - points[j].Value) / Math.Sqrt(((a * a) + (b * b)) / 2);
                gap = double.MaxNumber(gap, apart + (2 * Math.Abs(Math.Log(a / b))));
            }
        }

        return double.IsFinite(gap) ? gap : 0;
    }

    /// <summary>The points of a topic, scenario by scenario.</summary>
    public static IEnumerable<TrackPoint[]> ByScenario(Topic topic) =>
        topic.Points.GroupBy(point => point.Scenario, (_, points) => points.ToArray());

    private static List<Topic> Matches(RunSummary run, Focus focus)
    {
        IEnumerable<Topic> all = run.Topics.Where(topic => focus.Matches(topic.Of))
            .Select(topic => topic.Among(focus.Analyses))
            .Where(topic => topic.Points.Any());
        return focus.NamesTerm ? MainKind(all, anyKind: true) : MainKind(all);
    }

    /// <summary>Those of the most interesting kind. Contrasts come first, since they had to be asked for.</summary>
    private static List<Topic> MainKind(IEnumerable<Topic> topics, bool anyKind = false) => topics
        .Where(topic => anyKind || topic.Meaning.Kind < EstimandKind.Nuisance)
        .GroupBy(topic => topic.Meaning.Kind == EstimandKind.Contrast ? -1 : (int)topic.Meaning.Kind)
        .MinBy(kind => kind.Key)?.ToList() ?? [];

    private static Question Choose(List<Topic> candidates)
    {
        List<Topic> ranked = Ranked(candidates);
        Topic lead = ranked[0];
        List<Topic> curves = [.. ranked.DistinctBy(topic => topic.Curve)];
        IEnumerable<Topic> chosen = lead.IsStudied || (lead.HasLimit && lead.Tracks.Count > 1)
            ? curves.Take(MaxStudied).Where(topic => Score(topic) >= Score(lead) / 2)
            : curves.Take(MaxFitted);
        if (lead.Meaning.Kind != EstimandKind.Baseline && candidates.Count(topic => topic.Curve == lead.Curve) > 2)
        {
            // A curve is shown whole, beside those of the same term.
            HashSet<string> alike = [.. chosen.Where(topic => topic.Term == lead.Term).Select(t => t.Curve)];
            chosen = candidates.Where(topic => alike.Contains(topic.Curve));
        }
        else if (lead.Meaning.Kind == EstimandKind.Baseline && !lead.IsStudied)
        {
            chosen = ranked.Take(MaxFitted);
        }

        return new([.. chosen.OrderBy(topic => topic.Order)], lead, null, candidates.Count);
    }

    /// <summary>
    /// First come those that several analyses share, then covariates' effects, then those with a truth, then those that
    /// are neither a ratio of predictions nor known for certain. Scores decide the rest.
    /// </summary>
    private static List<Topic> Ranked(List<Topic> topics) =>
    [
        .. topics
            .OrderByDescending(topic => topic.Points.Any(point => double.IsFinite(point.Value)))
            .ThenByDescending(topic => topic.Tracks.Count > 1 && !topic.IsExact)
            .ThenByDescending(topic => topic.Meaning.Covariates.Count > 0 && topic.Meaning.IsComparison)
            .ThenByDescending(topic => topic.HasTruth && (topic.IsStudied || topic.HasLimit))
            .ThenBy(topic => topic.Meaning.Scale == EstimandScale.Ratio || topic.Points.All(point => point.Spread == 0))
            .ThenByDescending(Score)
            .ThenByDescending(topic => double.IsNaN(topic.Of.Time) ? double.PositiveInfinity : topic.Of.Time),
    ];

    private static double Score(Topic topic) => ByScenario(topic).Select(Gap).DefaultIfEmpty().Max();

    // A limit has no sample size, so its standard deviation is taken to be that of a hundred subjects.
    private static double Yardstick(TrackPoint point) => point.Spread > 0 ? point.Spread
        : point.Limit is { UnitSd: > 0 and double unit } ? unit / 10
        : 1;

    /// <summary>A bias that matters outranks any size of effect, which is brought below 1 for that.</summary>
    private static double Surprise(TrackPoint point)
    {
        double error = Math.Abs(point.Value - point.Truth) / Yardstick(point);
        double effect = Math.Abs(point.Value - point.Track.Meaning.NullValue) / Yardstick(point);
        bool biased = point.Performance is null ? point is { Fit: null } && error > 0.05 : point.HasHarmfulBias;
        return biased ? 1 + error : effect / (1 + effect);
    }

    private static Measure MostTelling(Topic lead)
    {
        List<TrackPoint> points = [.. lead.Points];
        return !lead.HasTruth ? lead.Meaning.Kind == EstimandKind.Diagnostic ? Measure.Power : Measure.Mean
            : points.Exists(point => point.HasHarmfulBias) ? Measure.Bias
            : points.Exists(IsMoreOrLessEfficient) ? Measure.RelativeEfficiency
            : points.Exists(point => point.IsClear(Measure.Coverage, point.Track.Analysis.Level)
                && point[Measure.Coverage].Value < point.Track.Analysis.Level - 0.03) ? Measure.Coverage
            : lead is { Meaning.IsComparison: true, Tracks: [{ Points.Count: > 1 }] } && points.Exists(MayMissEffect)
                ? Measure.Power
            : Measure.Bias;

        static bool MayMissEffect(TrackPoint point) =>
            Math.Abs(point.Truth - point.Track.Meaning.NullValue) > 1e-9 && point[Measure.Power].Value < 0.99;

        static bool IsMoreOrLessEfficient(TrackPoint point) =>
            Math.Abs(Math.Log(point[Measure.RelativeEfficiency].Value)) > Math.Log(NotableEfficiency);
    }
}
