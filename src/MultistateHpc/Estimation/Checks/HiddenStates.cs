using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Models;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Checks;

/// <summary>What the true state probably was in each row of a panel whose records may be wrong or censored.</summary>
internal static class HiddenStates
{
    private const int MostPlotted = 4;

    public static string? Obstacle(FittedSample sample) =>
        sample.Sample is not PanelSample { Observation: { Misclassified.Count: > 0 } or { Censored.Count: > 0 } }
            ? "it has no misclassified or censored states"
            : sample.Model.IsMarkov ? null : "the model is not Markov";

    public static AnalysisResult Run(FittedSample sample, ComputeContext compute)
    {
        var panel = (PanelSample)sample.Sample;
        var subjects = new Row[sample.Trails.Count][];
        compute.For(subjects.Length, k => subjects[k] = Decode(sample, panel, sample.Trails[k]));
        IReadOnlyList<string> labels = sample.Graph.Labels;
        int[] states = sample.Listed;
        IEnumerable<Row> rows = subjects.SelectMany(own => own);
        int failed = subjects.Count(own => own.Length == 0);
        return new()
        {
            Warnings = failed == 0 ? [] : [$"The states of {failed} subjects in '{sample.Name}' could not be decoded."],
            Tables =
            [
                new(
                    "reclassified",
                    "Rows by recorded state and by state on the likeliest path",
                    ["sample", "recorded", .. states.Select(state => $"viterbi_{labels[state]}")],
                    rows.GroupBy(row => panel.State[row.Source]).OrderBy(group => Rank(group.Key)).Select(Count)),
                new(
                    "hidden_states",
                    "The likeliest path, and the probability of each true state",
                    ["sample", "subject", "time", "recorded", "viterbi", .. states.Select(s => $"p_{labels[s]}")],
                    rows.Select(Cells)),
            ],
            Figures = [.. subjects.Where(own => own.Length > 1).OrderByDescending(own => own.Sum(row => row.Doubt))
                .Take(MostPlotted).Select(own => Plot(sample, panel, own))],
        };

        int Rank(int recorded) => recorded < states.Length ? Array.IndexOf(states, recorded) : recorded;

        Cell[] Count(IEnumerable<Row> alike) =>
        [
            sample.Name, panel.LabelOf(alike.First().Source),
            .. states.Select(state => (Cell)alike.Count(row => row.State == state)),
        ];

        Cell[] Cells(Row row) =>
        [
            sample.Name, panel.Id(row.Subject), panel.Time[row.Source], panel.LabelOf(row.Source), labels[row.State],
            .. states.Select(state => (Cell)row.Chances[state]),
        ];
    }

    /// <summary>The subject's rows, which are the last of the sightings; any before them are recalled onsets.</summary>
    private static Row[] Decode(FittedSample sample, PanelSample panel, Trail trail)
    {
        Outset outset = sample.OutsetOf(trail);
        List<Sighting> seen = [.. trail.Sightings];
        if (trail.Beginning == Beginning.Given)
        {
            seen[0] = seen[0] with { Fallible = false, Scheme = Scheme.Visit };
        }

        double[][] steps = [.. seen.Select((next, k) => Step(sample, k == 0 ? outset.Time : seen[k - 1].Time, next))];
        int rows = panel.First[trail.Subject + 1] - panel.First[trail.Subject];
        return Decoding.Of(outset.Shares, steps) is not { } decoding ? [] :
        [
            .. Enumerable.Range(seen.Count - rows, rows).Select(
                k => new Row(trail.Subject, seen[k].Source, decoding.Path[k], decoding.Smoothed[k])),
        ];
    }

    /// <summary>The chance, or for an exact time the density, of each move with the record that ends it.</summary>
    private static double[] Step(FittedSample sample, double start, Sighting seen)
    {
        StateGraph graph = sample.Graph;
        int n = graph.Count;
        double[] step = new double[n * n];
        for (int from = 0; from < n; from++)
        {
            var outset = Outset.In(graph, from, start);
            double[] chances = Reach(sample.CourseOf(seen.Row, outset), from, seen);
            for (int to = 0; to < n; to++)
            {
                step[(from * n) + to] = chances[to] * sample.ChanceOf(seen, to);
            }
        }

        return step;
    }

    private static double[] Reach(Course course, int from, Sighting seen)
    {
        if (seen.Scheme == Scheme.Visit)
        {
            return course.Occupancy(seen.Time);
        }

        IReadOnlyList<Transition> moves = course.Rates.Model.Graph.Transitions;
        double[] chances = new double[course.Outset.Shares.Length];
        if (seen.Scheme == Scheme.ExactPath)
        {
            chances[from] = Math.Exp(-Enumerable.Range(0, moves.Count)
                .Where(j => moves[j].From == from)
                .Sum(j => course.Rates.Cumulative(j, course.Outset.Time, seen.Time)));
        }

        double[] before = seen.Scheme == Scheme.ExactPath ? [.. chances] : course.Occupancy(seen.Time);
        double justBefore = seen.Time - (1e-10 * (seen.Time - course.Outset.Time));
        foreach ((int j, Transition move) in moves.Index().Where(pair => before[pair.Item.From] > 0))
        {
            chances[move.To] += before[move.From] * course.Rates.Hazard(j, justBefore);
        }

        return chances;
    }

    private static Figure Plot(FittedSample sample, PanelSample panel, Row[] rows)
    {
        const int MostListed = 20;
        double[] times = Array.ConvertAll(rows, row => panel.Time[row.Source]);
        IEnumerable<Series> areas = sample.Listed.Select(state => new Series(
            sample.Graph.Names[state], Mark.StackedArea, times, Array.ConvertAll(rows, row => row.Chances[state])));
        return new($"True states of subject {panel.Id(rows[0].Subject)}", "Time", "Probability", [.. areas])
        {
            Caption = $"Among the least certain subjects of {sample.Name}. "
                + $"Recorded: {List(row => panel.LabelOf(row.Source))}. "
                + $"Likeliest path: {List(row => sample.Graph.Labels[row.State])}.",
        };

        string List(Func<Row, string> label) =>
            string.Join(", ", rows.Take(MostListed).Select(label)) + (rows.Length > MostListed ? ", ..." : "");
    }

    /// <summary>A row of the panel, its state on the likeliest path, and the smoothed chance of each.</summary>
    private sealed record Row(int Subject, int Source, int State, double[] Chances)
    {
        public double Doubt => 1 - Chances.Max();
    }
}
