using MultistateHpc.Experiments;
using MultistateHpc.Prediction;
using MultistateHpc.Results;
using MultistateHpc.Studies;

namespace MultistateHpc.Reporting;

/// <summary>Follows the estimands that matter most through a run's scenarios, in a bounded amount of memory.</summary>
internal sealed class TopicCollector
{
    /// <summary>A sweep of more scenarios than this is shown from about this many, spread through it.</summary>
    public const int MaxScenarios = 12_000;

    private const int MaxPoints = 100_000;
    private const int MaxTracks = 10_000;
    private const int MaxTimes = 200;

    private readonly Experiment experiment;
    private readonly Dictionary<Estimand, Track>[] tracks;

    public TopicCollector(Experiment experiment, ScenarioResult first)
    {
        this.experiment = experiment;
        List<Topic> all = Gather(first);
        int room = Math.Min(MaxTracks, MaxPoints / Math.Min(MaxScenarios, experiment.Scenarios));
        Topics = [.. all
            .OrderBy(topic => experiment.Focus.Any(focus => focus.Matches(topic.Of)) ? -1 : (int)topic.Meaning.Kind)
            .TakeWhile((topic, rank) => (room -= topic.Tracks.Count) >= 0 || rank == 0)
            .OrderBy(topic => topic.Order)];
        IsComplete = Topics.Count == all.Count && experiment.Scenarios <= MaxScenarios;
        tracks = [.. first.Analyses.Select(_ => new Dictionary<Estimand, Track>())];
        foreach (Track track in Topics.SelectMany(topic => topic.Tracks))
        {
            tracks[track.Position][track.Topic.Of] = track;
        }
    }

    /// <summary>In the order of the results.</summary>
    public List<Topic> Topics { get; }

    /// <summary>Whether every estimand and scenario is followed, but for some times of long curves.</summary>
    public bool IsComplete { get; }

    /// <summary>
    /// Chooses about so many of the numbers from 1 to a count. Multiples of the golden ratio do so evenly, and never
    /// fall in step with a grid as every nth would.
    /// </summary>
    public static bool IsChosen(int number, int wanted, int count) =>
        number == 1 || number * 0.6180339887498949 % 1 < (double)wanted / count;

    public void Add(ScenarioResult scenario)
    {
        if (IsChosen(scenario.Number, MaxScenarios, experiment.Scenarios))
        {
            for (int position = 0; position < tracks.Length; position++)
            {
                Add(scenario, position);
            }
        }
    }

    /// <summary>An analysis whose predictions are among its estimates shows them once.</summary>
    private static IReadOnlyList<Estimate> PredictionsOf(AnalysisSummary analysis) =>
        analysis.Predictions.Count == 0 || (analysis.First?.Estimates ?? []).Any(row =>
            row.Of.Meaning.Kind is EstimandKind.Prediction or EstimandKind.Contrast)
            ? []
            : analysis.PredictedRows;

    private List<Topic> Gather(ScenarioResult first)
    {
        OrderedDictionary<(Estimand, bool), Topic> topics = [];
        foreach ((int position, AnalysisSummary analysis) in first.Analyses.Index())
        {
            List<Estimand> rows =
            [
                .. analysis.Performance.Select(row => row.Of),
                .. (analysis.First?.Estimates ?? []).Select(row => row.Of),
                .. analysis.Limits.Select(row => row.Of),
                .. PredictionsOf(analysis).Select(row => row.Of),
            ];
            foreach (Estimand of in Thinning.FewTimes([.. rows.Distinct()], of => of, MaxTimes))
            {
                if (!topics.TryGetValue(of.Likeness(), out Topic? topic))
                {
                    topics[of.Likeness()] = topic = new(of, topics.Count);
                }

                topic.Tracks.Add(new(topic, position, analysis.Outline, of.Meaning));
            }
        }

        return [.. topics.Values.Where(topic => !JoinsLeader(topic))];

        // A parameter that every analysis ties to the same one is shown once, under both targets.
        bool JoinsLeader(Topic topic)
        {
            if (topic.Meaning.TiedTo is not { } target
                || topics.GetValueOrDefault((topic.Of with { Target = target }).Likeness()) is not { } leader
                || leader.Tracks.Count != topic.Tracks.Count
                || topic.Tracks.Exists(track => track.Meaning.TiedTo != target)
                || experiment.Focus.Any(focus => focus.Matches(topic.Of) && !focus.Matches(leader.Of)))
            {
                return false;
            }

            leader.Shared.Add(topic.Of);
            return true;
        }
    }

    private void Add(ScenarioResult scenario, int position)
    {
        AnalysisSummary analysis = scenario.Analyses[position];
        bool studied = analysis.Outline.IsSimulated && experiment.Replicates > 1;
        foreach (PerformanceRow row in studied ? analysis.Performance : [])
        {
            PointOf(row.Of)?.Performance = row;
        }

        foreach (Estimate row in studied ? [] : analysis.First?.Estimates ?? [])
        {
            PointOf(row.Of)?.Fit = row;
        }

        foreach (Limit row in analysis.Limits)
        {
            PointOf(row.Of)?.Limit = row;
        }

        bool stated = ReferenceEquals(analysis.Predictions, analysis.Theory?.Predictions);
        IReadOnlyList<Estimate> predictions = PredictionsOf(analysis);
        foreach (Estimate row in predictions)
        {
            PointOf(row.Of)?.Fit = row;
            PointOf(row.Of)?.IsExact = stated && double.IsNaN(row.StdError);
        }

        // Beside a fit to simulated data, the stated model's predictions are the truth.
        AnalysisResult? theory = predictions.Count > 0 && !stated ? analysis.Theory : null;
        foreach (Estimate row in theory is null ? [] : PredictedRows.Of(theory.Predictions, theory.Contrasts))
        {
            PointOf(row.Of)?.Truth = row.Value;
        }

        TrackPoint? PointOf(Estimand of)
        {
            if (tracks[position].TryGetValue(of, out Track? track)
                && track.Points.LastOrDefault()?.Scenario != scenario.Number)
            {
                double truth = analysis.Truths.GetValueOrDefault(of, double.NaN);
                track.Points.Add(new(track, scenario.Number, scenario.Values) { Truth = truth });
            }

            return track?.Points[^1];
        }
    }
}
