using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Checks;

/// <summary>Adds what one history contributes to some sums.</summary>
/// <param name="history">The history.</param>
/// <param name="occupancy">The probability of each state at its entry, and then at each time that is later.</param>
/// <param name="sums">The sums.</param>
internal delegate void Contribution(ObservedHistory history, double[][] occupancy, double[] sums);

/// <summary>
/// The probabilities of the states that a fitted model expects of each history, among those selected.
/// </summary>
internal static class ExpectedStates
{
    /// <summary>The sums are made in so many parts, whatever the threads.</summary>
    private const int Parts = 32;

    /// <summary>The histories that are followed together.</summary>
    private const int Batch = 256;

    /// <summary>
    /// How many solutions a model that is not Markov needs: one for each set of histories alike to it.
    /// </summary>
    public static int Solutions(FittedSample sample) => Alike(sample).Length;

    /// <summary>Sums over the histories, which are followed to some rising times since the origin.</summary>
    public static double[] Sum(
        FittedSample sample, double[] times, int length, ComputeContext compute, Contribution add)
    {
        ObservedHistory[][] groups = sample.Rows.Model.IsMarkov ? [.. sample.Histories.Chunk(Batch)] : Alike(sample);
        double[][] parts = new double[Math.Min(Parts, groups.Length)][];
        compute.For(parts.Length, part =>
        {
            parts[part] = new double[length];
            for (int g = part; g < groups.Length; g += Parts)
            {
                IEnumerable<double[][]> expected = sample.Rows.Model.IsMarkov
                    ? Markov(sample, groups[g], history => Later(history, times), compute.Serial)
                    : SemiMarkov(sample, groups[g], times);
                foreach ((ObservedHistory history, double[][] occupancy) in groups[g].Zip(expected))
                {
                    add(history, occupancy, parts[part]);
                }
            }
        });

        double[] sums = new double[length];
        Array.ForEach(parts, part => Vectors.AddScaled(sums, 1, part));
        return sums;
    }

    /// <summary>
    /// For each history of a Markov model, the probabilities at each record, or at entry if that is later.
    /// </summary>
    public static IEnumerable<double[][]> AtRecords(FittedSample sample, ComputeContext compute) => sample.Histories
        .Chunk(Batch)
        .SelectMany(batch => batch.Zip(Markov(sample, batch, AfterEntry, compute), (history, own) => (double[][])
            [.. Enumerable.Repeat(own[0], history.Records.Count - own.Length + 1), .. own[1..]]));

    private static double[] AfterEntry(ObservedHistory history) =>
        [.. history.Records.Select(record => record.Time).Where(time => time > history.Entry)];

    /// <summary>By the likelihood's own steps: to entry, where people are selected, and on from there.</summary>
    private static double[][][] Markov(
        FittedSample sample, ObservedHistory[] histories, Func<ObservedHistory, double[]> later, ComputeContext compute)
    {
        double latest = histories.Max(history => later(history).LastOrDefault(history.Entry));
        var before = new OccupancyPaths(sample.Rows, latest);
        double[][][] atEntry = Array.ConvertAll(histories, history => before.Ask(
            sample.FirstPhases(history), history.History.Start, [history.Entry], history.Records));
        before.Answer(sample.Values, compute);

        var after = new OccupancyPaths(sample.Rows, latest);
        double[][][] expected = new double[histories.Length][][];
        foreach ((int k, ObservedHistory history) in histories.Index())
        {
            double[] selected = sample.Selected(history, sample.Fold(atEntry[k][0]));
            selected = sample.Model.Phases?.Split(selected, atEntry[k][0]) ?? selected;
            expected[k] = [selected, .. after.Ask(selected, history.Entry, later(history), history.Records)];
        }

        after.Answer(sample.Values, compute);
        return Array.ConvertAll(expected, own => Array.ConvertAll(own, sample.Fold));
    }

    /// <summary>
    /// The likelihood integrates over one unseen onset only, so any graph with no cycle is followed as predictions
    /// follow it, with the first row's covariates.
    /// </summary>
    private static IEnumerable<double[][]> SemiMarkov(FittedSample sample, ObservedHistory[] alike, double[] times)
    {
        double origin = sample.Model.Origin;
        var solver = OccupancySolver.Of(
            sample.Rows, alike[0].Records[0].Row, sample.Values,
            new(sample.FirstStates(alike[0]), origin + alike[0].History.Start));
        return alike.Select(history => (double[][])
        [
            sample.Selected(history, solver.Occupancy(origin + history.Entry)),
            .. Later(history, times).Select(time => solver.Occupancy(origin + time)),
        ]);
    }

    private static double[] Later(ObservedHistory history, double[] times) =>
        times[SortedTimes.CountUpTo(times, history.Entry)..];

    private static ObservedHistory[][] Alike(FittedSample sample) => [.. sample.Histories.GroupBy(
        history => (history.Records[0].Row, history.History.Start, string.Join(' ', sample.FirstStates(history))),
        (_, group) => group.ToArray())];
}
