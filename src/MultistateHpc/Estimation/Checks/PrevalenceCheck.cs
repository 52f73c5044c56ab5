using MultistateHpc.Compute;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Checks;

/// <summary>The numbers observed in each state, beside those that the model expects of the same people.</summary>
internal static class PrevalenceCheck
{
    public static string? Obstacle(FittedSample sample)
    {
        bool graded = sample.Statement.IsCrossSection || ulong.IsPow2(sample.Transient)
            || sample.Histories.Any(
                history => history.Records.Exists(seen => seen.Time > history.Entry && IsGraded(seen)));
        return graded ? sample.Unpredictable : "after entry it records only who is alive";

        bool IsGraded(VisitRecord seen) =>
            seen.ObservationType == ObservationType.ExactPath
                || (ulong.IsPow2(seen.States) && (seen.States & sample.Transient) != 0);
    }

    public static AnalysisResult Run(
        FittedSample sample, double[]? asked, ComputeContext compute, int steps = CheckTimes.Steps)
    {
        double from = sample.Model.Origin + sample.Histories.Min(history => history.Entry);
        double to = sample.Model.Origin + sample.Histories.Max(history => history.Records[^1].Time);
        if (sample.Statement.IsCrossSection)
        {
            StateCounts[] bands = ByAge(sample, asked ?? CheckTimes.Round(from, to), compute);
            return Report(sample, bands, bands);
        }

        var times = CheckTimes.Of(from, to, asked, steps);
        StateCounts[] tallies = OverTime(sample, times.All, compute);
        return Report(sample, Array.ConvertAll(times.Tabled, k => tallies[k]), tallies);
    }

    /// <summary>A subject counts from entry to their last observation, and for ever if that was a death.</summary>
    private static StateCounts[] OverTime(FittedSample sample, double[] times, ComputeContext compute)
    {
        int width = StateCounts.Width(sample);
        ulong atEntry = sample.Statement.Selection is { OnRecord: true } selection ? selection.States : ulong.MaxValue;
        double[] since = sample.SinceOrigin(times);
        double[] sums = ExpectedStates.Sum(sample, since, times.Length * width, compute, (history, occupancy, own) =>
        {
            VisitRecord last = history.Records[^1];
            double end = (last.States & sample.Transient) == 0 ? double.PositiveInfinity : last.Time;
            for (int k = SortedTimes.CountBelow(since, history.Entry); k < times.Length && since[k] <= end; k++)
            {
                (VisitRecord latest, double[] actual) = (history.LatestAt(since[k]), occupancy[^(times.Length - k)]);
                double[] expected = since[k] > history.Entry ? sample.Recorded(actual, latest.Source)
                    : latest.Fallible ? sample.Recorded(actual, latest.Source, atEntry)
                    : actual;
                StateCounts.Add(
                    own.AsSpan(k * width, width), sample.CountOf(history), times[k], latest.States, expected);
            }
        });
        return [.. sums.Chunk(width).Select((tally, k) => new StateCounts(times[k], tally))];
    }

    /// <summary>Bands start at the edges, after one for anybody younger. Each has the mean age of its people.</summary>
    private static StateCounts[] ByAge(FittedSample sample, double[] edges, ComputeContext compute)
    {
        int width = StateCounts.Width(sample);
        double[] since = sample.SinceOrigin(edges);
        double[] sums = ExpectedStates.Sum(sample, [], (edges.Length + 1) * width, compute, (history, occupancy, own) =>
            StateCounts.Add(
                own.AsSpan(SortedTimes.CountUpTo(since, history.Entry) * width, width),
                sample.CountOf(history),
                sample.Model.Origin + history.Entry,
                history.Records[^1].States,
                occupancy[0]));
        return
        [
            .. sums.Chunk(width).Where(band => band[0] > 0).Select(band => new StateCounts(band[1] / band[0], band)),
        ];
    }

    private static AnalysisResult Report(FittedSample sample, StateCounts[] tabled, StateCounts[] plotted)
    {
        bool survey = sample.Statement.IsCrossSection;
        int[] states = Array.FindAll(sample.Listed, s => !survey || !sample.Graph.IsAbsorbing(s));
        double[] times = Array.ConvertAll(plotted, tally => tally.Time);
        return new()
        {
            Tables =
            [
                new(
                    "prevalence",
                    "Observed and expected numbers in each state",
                    ["sample", "time", "at_risk", "state", "observed", "expected"],
                    tabled.SelectMany(_ => states, (tally, s) => new Cell[]
                    {
                        sample.Name, tally.Time, tally.AtRisk, sample.Graph.Labels[s],
                        tally.Observed(s), tally.Expected(s),
                    })),
            ],
            Curves =
            [
                new(survey ? CurveKind.PrevalenceByAge : CurveKind.Prevalence, [.. states.SelectMany(Curves)])
                {
                    Facts = { ["sample"] = sample.Name },
                },
            ],
        };

        CurveValues[] Curves(int s) =>
        [
            new(sample.Graph.Names[s], CurveRole.Observed, times, Shares(one => one.Observed(s))) { IsStep = !survey },
            new(sample.Graph.Names[s], CurveRole.Expected, times, Shares(one => one.Expected(s))),
        ];

        double[] Shares(Func<StateCounts, double> count) =>
            Array.ConvertAll(plotted, tally => count(tally) / tally.AtRisk);
    }

    /// <summary>Sums over some people: their number, their times, and by state the observed and expected.</summary>
    private readonly record struct StateCounts(double Time, double[] Sums)
    {
        public double AtRisk => Sums[0];

        public static int Width(FittedSample sample) => 2 + (2 * sample.Graph.Count);

        /// <summary>Someone known only to be in a set is shared among its states as the model expects.</summary>
        public static void Add(Span<double> sums, double count, double time, ulong seen, double[] expected)
        {
            sums[0] += count;
            sums[1] += count * time;
            Vectors.AddScaled(sums[^expected.Length..], count, expected);
            if (ulong.IsPow2(seen))
            {
                sums[2 + (int)ulong.TrailingZeroCount(seen)] += count;
            }
            else
            {
                Vectors.AddScaled(sums.Slice(2, expected.Length), count, FittedSample.Given(expected, seen));
            }
        }

        public double Observed(int state) => Sums[2 + state];

        public double Expected(int state) => Sums[1 + (Sums.Length / 2) + state];
    }
}
