using MultistateHpc.Designs.Panel;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Checks.Pearson;

/// <summary>The most groups that intervals are put in, by each of three things.</summary>
internal sealed record PearsonGroups(int Time, int Gap, int Covariates)
{
    public const int Default = 3;
}

/// <summary>The intervals that share their groups and their first record.</summary>
internal readonly record struct Stratum(int Time, int Gap, int Covariates, int From);

/// <summary>The intervals of a stratum that end in one record.</summary>
internal readonly record struct PearsonCell(Stratum Stratum, int To, double Observed, double Expected)
{
    public double Contribution => (Observed - Expected) * (Observed - Expected) / Expected;
}

/// <summary>
/// Observed and expected numbers of intervals (Aguirre-Hernández and Farewell, 2002). They are grouped by quantiles of
/// the time at which they end, of their length within each of those groups, and of the total intensity that their
/// covariates give.
/// </summary>
internal sealed class ContingencyTable
{
    private readonly FittedSample sample;
    private readonly ulong[] records;
    private readonly int digits;
    private readonly Quantiles times;
    private readonly Quantiles[] gaps;

    public ContingencyTable(FittedSample sample, ExpectedVisit[] visits, PearsonGroups groups)
    {
        this.sample = sample;
        var panel = (PanelSample)sample.Sample;
        records =
        [
            .. Enumerable.Range(0, sample.Graph.Count).Select(state => 1UL << state),
            .. panel.ObservationModel.Censored.Select(code => code.States),
        ];

        // Times that differ only by rounding must share a group.
        digits = Math.Clamp(10 - (int)Math.Log10(visits.Select(v => Math.Abs(v.End)).Append(1e-5).Max()), 0, 15);
        ExpectedVisit[] held = visits.Any(visit => !visit.IsImputed) ? [.. visits.Where(v => !v.IsImputed)] : visits;
        times = new(held.Select(visit => Round(visit.End)), groups.Time, atMostDistinct: true);
        ILookup<int, double> lengths = held.ToLookup(visit => times.GroupOf(Round(visit.End)), v => Round(v.Gap));
        gaps = [.. Enumerable.Range(0, times.Count).Select(group => new Quantiles(lengths[group], groups.Gap, false))];
        Func<int, double> risk = Risks(visits);
        var risks = new Quantiles(held.Select(visit => risk(visit.Row)), groups.Covariates, atMostDistinct: true);

        Dictionary<Stratum, (double[] Observed, double[] Expected)> strata = [];
        foreach (ExpectedVisit visit in visits)
        {
            int time = times.GroupOf(Round(visit.End));
            Stratum stratum =
                new(time, gaps[time].GroupOf(Round(visit.Gap)), risks.GroupOf(risk(visit.Row)), visit.From);
            if (!strata.TryGetValue(stratum, out (double[] Observed, double[] Expected) sums))
            {
                strata[stratum] = sums = (new double[records.Length], new double[sample.Graph.Count]);
            }

            sums.Observed[visit.To] += visit.Weight;
            Vectors.AddScaled(sums.Expected, visit.Weight, visit.Expected);
        }

        Cells = [.. strata
            .OrderBy(one => (one.Key.Time, one.Key.Gap, one.Key.Covariates, one.Key.From))
            .SelectMany(one => WithCodes(one.Value.Observed, one.Value.Expected)
                .Select((expected, to) => new PearsonCell(one.Key, to, one.Value.Observed[to], expected)))
            .Where(cell => cell.Observed != 0 || cell.Expected != 0)];
    }

    /// <summary>Those in which anything was seen or expected.</summary>
    public PearsonCell[] Cells { get; }

    public double Statistic => Cells.Sum(cell => cell.Contribution);

    /// <summary>The range of a stratum's times, as the data have them, and of its gaps.</summary>
    public double[] Ranges(Stratum stratum) =>
    [
        .. times.Range(stratum.Time).Select(time => time + sample.Model.Origin),
        .. gaps[stratum.Time].Range(stratum.Gap),
    ];

    private double Round(double time) => Math.Round(time, digits);

    /// <summary>
    /// For a row's covariates, the trace of the generator at the mean time: minus the total intensity.
    /// </summary>
    private Func<int, double> Risks(ExpectedVisit[] visits)
    {
        double time = sample.Model.Origin + visits.Select(visit => visit.End).DefaultIfEmpty().Average();
        Dictionary<int, double> byRow = visits.Select(visit => visit.Row).Distinct().ToDictionary(row => row, row =>
        {
            var rates = new Rates(sample.Rows, row, sample.Values);
            return -Enumerable.Range(0, sample.Rows.Model.Hazards.Count).Sum(j => rates.Hazard(j, time));
        });
        return row => byRow[row];
    }

    /// <summary>
    /// The expected number of each record. The model does not say how often a censored code is given, so each takes
    /// from its states the share that it had of those in them.
    /// </summary>
    private double[] WithCodes(double[] observed, double[] byState)
    {
        double[] expected = [.. byState, .. new double[records.Length - byState.Length]];
        for (int code = byState.Length; code < records.Length; code++)
        {
            double inSet = observed.Select((count, k) => count * Within(records[k], records[code])).Sum();
            for (int state = 0; state < byState.Length && observed[code] > 0; state++)
            {
                double taken = StateGraph.Contains(records[code], state) ? byState[state] * observed[code] / inSet : 0;
                (expected[code], expected[state]) = (expected[code] + taken, Math.Max(0, expected[state] - taken));
            }
        }

        return expected;

        double Within(ulong set, ulong other) => Mixture.Total(byState, set) is > 0 and double total
            ? Mixture.Total(byState, set & other) / total
            : 0;
    }

    /// <summary>Groups that start at quantiles. A value that is two of them has a group to itself.</summary>
    private sealed class Quantiles
    {
        private readonly double[] ends;
        private readonly double[] cuts;

        public Quantiles(IEnumerable<double> values, int groups, bool atMostDistinct)
        {
            double[] sorted = [.. values.DefaultIfEmpty(double.NaN)];
            Array.Sort(sorted);
            groups = atMostDistinct ? sorted.Distinct().Take(groups).Count() : groups;
            ends = [.. Enumerable.Range(0, groups + 1).Select(k => Vectors.Quantile(sorted, (double)k / groups))
                .GroupBy(quantile => quantile).SelectMany(alike => alike.Take(2))];
            cuts = [.. ends[1..^1].Select((end, k) => end == ends[k] ? Math.BitIncrement(end) : end)];
        }

        public int Count => cuts.Length + 1;

        public int GroupOf(double value) => SortedTimes.CountUpTo(cuts, value);

        public double[] Range(int group) => ends[group..(group + 2)];
    }
}
