using MultistateHpc.Compute;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Checks;

/// <summary>
/// What the true state probably was in each row of a panel whose states are hidden, wrong or censored.
/// </summary>
internal static class HiddenStates
{
    private const int MaxPlotted = 4;

    /// <summary>The subjects whose moves are worked out together.</summary>
    private const int Batch = 500;

    public static string? Obstacle(FittedSample sample) =>
        sample.Statement.ObservationModel is { Misclassified.Count: 0, Censored.Count: 0, Outcomes.Count: 0 }
            ? "it has no outcomes, and no misclassified or censored states"
            : sample.Model.HasClocks ? "the model is not Markov"
            : sample.Model.Phases is not null && sample.Histories.Any(
                history => history.Records.Exists(record => record.ObservationType == ObservationType.ExactPath))
                ? "the model has phases, and some rows are exact"
            : null;

    public static AnalysisResult Run(FittedSample sample, ComputeContext compute)
    {
        var subjects = new DecodedRow[sample.Histories.Count][];
        compute.For((subjects.Length + Batch - 1) / Batch, batch =>
        {
            MoveProbabilities moves = sample.NewMoves();
            ObservedHistory[] own = [.. sample.Histories.Skip(batch * Batch).Take(Batch)];
            double[][][] steps = Array.ConvertAll(own, history => Steps(sample, history, moves));
            moves.Answer(sample.Values, compute.Serial);
            for (int k = 0; k < own.Length; k++)
            {
                subjects[(batch * Batch) + k] = Decode(sample, own[k], steps[k]);
            }
        });

        IReadOnlyList<string> labels = sample.Graph.Labels;
        int[] states = sample.Listed;
        IEnumerable<DecodedRow> rows = subjects.SelectMany(own => own);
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
                    rows.GroupBy(Label).OrderBy(group => Rank(group.First().Seen.States)).Select(Count)),
                new(
                    "hidden_states",
                    "The likeliest path, and the probability of each true state",
                    ["sample", "subject", "time", "recorded", "viterbi", .. states.Select(s => $"p_{labels[s]}")],
                    rows.Select(Cells)),
            ],
            Curves = [.. subjects.Where(own => own.Length > 1).OrderByDescending(own => own.Sum(row => row.Doubt))
                .Take(MaxPlotted).Select(own => Curves(sample, own))],
        };

        string Label(DecodedRow row) => sample.Sample.LabelOf(row.Seen.Source);

        int Rank(ulong recorded) => ulong.IsPow2(recorded)
            ? Array.IndexOf(states, (int)ulong.TrailingZeroCount(recorded))
            : states.Length + sample.Statement.ObservationModel.Censored.TakeWhile(c => c.States != recorded).Count();

        Cell[] Count(IEnumerable<DecodedRow> alike) =>
        [
            sample.Name, Label(alike.First()),
            .. states.Select(state => (Cell)alike.Count(row => row.State == state)),
        ];

        Cell[] Cells(DecodedRow row) =>
        [
            sample.Name, sample.Sample.Id(row.Subject), sample.TimeOf(row.Seen), Label(row), labels[row.State],
            .. states.Select(state => (Cell)row.Probabilities[state]),
        ];
    }

    /// <summary>
    /// A row for each of the subject's. Recalled onsets, and the initial probabilities, come before the first.
    /// </summary>
    private static DecodedRow[] Decode(FittedSample sample, ObservedHistory history, double[][] steps)
    {
        List<VisitRecord> seen = history.Records;
        int first = seen.FindLastIndex(one => one.Source == history.History.Source);
        Decoding? decoding = sample.Model.Phases is { } phases
            ? PhaseDecoding.Of(phases, sample.FirstPhases(history), steps)
            : Decoding.Of(sample.FirstStates(history), steps);
        return decoding is null ? [] :
        [
            .. Used(sample, history).Index().Where(pair => pair.Item >= first).Select(pair => new DecodedRow(
                history.Subject, seen[pair.Item], decoding.Path[pair.Index], decoding.Smoothed[pair.Index])),
        ];
    }

    /// <summary>A history's records, less any that only stands for the initial probabilities.</summary>
    private static IEnumerable<int> Used(FittedSample sample, ObservedHistory history) =>
        Enumerable.Range(0, history.Records.Count).Where(k => history.Records[k].Sources.Code != sample.Graph.Count);

    /// <summary>
    /// For each record, the probability of each move with the record that ends it, once the moves have been answered.
    /// </summary>
    private static double[][] Steps(FittedSample sample, ObservedHistory history, MoveProbabilities moves)
    {
        (int n, double time) = (sample.Rows.Model.Graph.Count, history.History.Start);
        double[] possible = sample.FirstPhases(history);
        List<double[]> steps = [];
        foreach (VisitRecord record in Used(sample, history).Select(k => history.Records[k]))
        {
            double[] emissions = sample.Emitting(record);
            double[] step = new double[n * n];
            for (int cell = 0; cell < step.Length; cell++)
            {
                (int from, int to) = Math.DivRem(cell, n);
                if (possible[from] > 0 && emissions[to] > 0)
                {
                    step[cell] = emissions[to];
                    moves.Ask(from, time, to, record, step, cell);
                }
            }

            steps.Add(step);
            (time, possible) = (record.Time, emissions);
        }

        return [.. steps];
    }

    private static CurveSet Curves(FittedSample sample, DecodedRow[] rows)
    {
        const int MaxListed = 20;
        double[] times = Array.ConvertAll(rows, row => sample.TimeOf(row.Seen));
        IEnumerable<CurveValues> states = sample.Listed.Select(state => new CurveValues(
            sample.Graph.Names[state], CurveRole.Proportion, times,
            Array.ConvertAll(rows, row => row.Probabilities[state])));
        return new(CurveKind.HiddenStates, [.. states])
        {
            Facts =
            {
                ["sample"] = sample.Name,
                ["subject"] = sample.Sample.Id(rows[0].Subject),
                ["recorded"] = List(row => sample.Sample.LabelOf(row.Seen.Source)),
                ["path"] = List(row => sample.Graph.Labels[row.State]),
            },
        };

        string List(Func<DecodedRow, string> label) =>
            string.Join(", ", rows.Take(MaxListed).Select(label)) + (rows.Length > MaxListed ? ", ..." : "");
    }

    /// <summary>A row of the panel, its state on the likeliest path, and the smoothed probability of each.</summary>
    private sealed record DecodedRow(int Subject, VisitRecord Seen, int State, double[] Probabilities)
    {
        public double Doubt => 1 - Probabilities.Max();
    }
}
