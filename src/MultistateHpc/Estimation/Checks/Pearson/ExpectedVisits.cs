using MultistateHpc.Compute;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Checks.Pearson;

/// <summary>
/// An interval between two visits: what was recorded at its ends, and what was expected at the second.
/// </summary>
/// <param name="From">The first record, as a position among the states and then the censored codes.</param>
/// <param name="To">The second.</param>
/// <param name="End">The time of the second visit, since the origin.</param>
/// <param name="Gap">Its length.</param>
/// <param name="Row">The row with its covariates.</param>
/// <param name="Weight">1, or the share of a death that is given to this visit after it.</param>
/// <param name="Expected">The probability of recording each state, given all the earlier records.</param>
internal readonly record struct ExpectedVisit(
    int From, int To, double End, double Gap, int Row, double Weight, double[] Expected)
{
    /// <summary>Whether the visit did not take place, as an exact death came first.</summary>
    public bool IsImputed { get; init; }
}

/// <summary>
/// What a fitted model expects at each visit of a panel, by the forward algorithm. An exact death is shared among some
/// quantiles of the visit that it came before, which is the limit of imputing that visit many times.
/// </summary>
internal sealed class ExpectedVisits
{
    private const int Quantiles = 10;

    /// <summary>The subjects whose intervals are worked out together.</summary>
    private const int Batch = 500;

    private readonly FittedSample sample;
    private readonly PanelSample panel;

    public ExpectedVisits(FittedSample sample, ComputeContext compute)
    {
        (this.sample, panel, Schedule) = (sample, (PanelSample)sample.Sample, new(sample));
        AtEntry = new double[Schedule.Subjects.Length][];
        var parts = new List<ExpectedVisit>[(AtEntry.Length + Batch - 1) / Batch];
        double latest = Schedule.Subjects.Max(records => records[^1].Time);
        compute.For(parts.Length, part =>
        {
            var paths = new OccupancyPaths(sample.Rows, latest);
            int[] subjects = [.. Enumerable.Range(0, AtEntry.Length).Skip(part * Batch).Take(Batch)];
            VisitStep[][] steps = Array.ConvertAll(subjects, subject => Ask(subject, paths));
            paths.Answer(sample.Values, compute.Serial);
            parts[part] = [];
            foreach ((int subject, VisitStep[] own) in subjects.Zip(steps))
            {
                Filter(subject, own, parts[part]);
            }
        });
        All = [.. parts.SelectMany(part => part)];
    }

    public VisitSchedule Schedule { get; }

    public ExpectedVisit[] All { get; }

    /// <summary>For each subject, the probability of each true state or phase, given their first row.</summary>
    public double[][] AtEntry { get; }

    /// <summary>A step to each of a subject's records. The first is from where the likelihood starts them.</summary>
    private VisitStep[] Ask(int subject, OccupancyPaths paths)
    {
        (ObservedHistory history, VisitRecord[] records) = (sample.Histories[subject], Schedule.Subjects[subject]);
        StateGraph graph = sample.Rows.Model.Graph;
        var steps = new VisitStep[records.Length];
        (double time, double[] possible) = (history.History.Start, sample.FirstPhases(history));
        for (int k = 0; k < records.Length; k++)
        {
            (double[] gaps, double[] weights) =
                k > 0 && VisitSchedule.IsDeath(records[k]) ? Impute(subject, k) : ([records[k].Time - time], [1.0]);
            double[] times = Array.ConvertAll(gaps, gap => time + gap);
            steps[k] = new(gaps, weights, new double[graph.Count][][], sample.Emitting(records[k]));
            for (int from = 0; from < graph.Count; from++)
            {
                if (possible[from] > 0)
                {
                    double[] first = InitialCondition.In(graph, from, time).Shares;
                    steps[k].Moves[from] = paths.Ask(first, time, times, [records[k]]);
                }
            }

            (time, possible) = (records[k].Time, steps[k].Emissions);
        }

        return steps;
    }

    private (double[] Gaps, double[] Weights) Impute(int subject, int number)
    {
        KeyValuePair<double, int>[] gaps = [.. Enumerable.Range(0, Quantiles)
            .CountBy(k => Schedule.Missed(subject, number, (k + 0.5) / Quantiles).Gap)];
        return (Array.ConvertAll(gaps, gap => gap.Key), Array.ConvertAll(gaps, gap => (double)gap.Value / Quantiles));
    }

    private void Filter(int subject, VisitStep[] steps, List<ExpectedVisit> visits)
    {
        VisitRecord[] records = Schedule.Subjects[subject];
        double[] filtered = sample.FirstPhases(sample.Histories[subject]);
        for (int k = 0; k < records.Length; k++)
        {
            (VisitStep step, double[] arrived, int row) = (steps[k], [], records[k].Source);
            bool died = VisitSchedule.IsDeath(records[k]);
            for (int m = 0; m < step.Gaps.Length; m++)
            {
                arrived = step.Arrive(filtered, m);
                if (k > 0)
                {
                    (int before, double gap) = (records[k - 1].Source, step.Gaps[m]);
                    bool sure = panel.ObservationModel.Misclassified.Count == 0
                        || (!died && panel.ErrorFree?[row] == true);
                    double[] actual = sample.Fold(arrived);
                    visits.Add(new(
                        panel.State[before], panel.State[row], records[k - 1].Time + gap, gap, records[k].Row,
                        step.Weights[m], sure ? actual : sample.Recorded(actual, died ? before : row))
                    {
                        IsImputed = died,
                    });
                }
            }

            filtered = [.. arrived.Zip(step.Emissions, (state, record) => state * record)];
            Vectors.Normalise(filtered);
            AtEntry[subject] ??= filtered;
        }
    }

    /// <summary>The way to a record, or to the visits that stand for it.</summary>
    /// <param name="Gaps">The time until each.</param>
    /// <param name="Weights">Their probabilities.</param>
    /// <param name="Moves">From each possible state, and for each gap, the probability of every state.</param>
    /// <param name="Emissions">The probability of the record in each state.</param>
    private readonly record struct VisitStep(double[] Gaps, double[] Weights, double[][]?[] Moves, double[] Emissions)
    {
        public double[] Arrive(double[] before, int gap)
        {
            double[] after = new double[before.Length];
            for (int from = 0; from < before.Length; from++)
            {
                if (Moves[from] is { } moves)
                {
                    Vectors.AddScaled(after, before[from], moves[gap]);
                }
            }

            return after;
        }
    }
}
