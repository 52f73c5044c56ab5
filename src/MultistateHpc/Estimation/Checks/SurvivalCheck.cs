using MultistateHpc.Compute;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Checks;

/// <summary>
/// The Kaplan-Meier curve of the time to any absorbing state, beside the model's. Over each short step the model's
/// falls by the mean probability of dying among those at risk, each from their own entry and covariates. It therefore
/// follows the same changing mix of people as Kaplan-Meier does, under late entry and censoring alike.
/// </summary>
internal static class SurvivalCheck
{
    private const int MaxSteps = 1_000;

    public static string? Obstacle(FittedSample sample) =>
        ulong.PopCount(sample.Transient) == (ulong)sample.Graph.Count ? "the model has no absorbing state"
        : sample.Outcomes.Any(
            one => (one.Outcome.States & ~sample.Transient & ~sample.Statement.ObservationModel.Exact) != 0)
            ? "an absorbing state is hidden behind its outcomes"
        : !sample.Histories.Any(history => ExitOf(history, sample.Transient).Time > history.Entry)
        ? "nobody in it is followed"
        : sample.Unpredictable;

    public static AnalysisResult Run(FittedSample sample, double[]? asked, double level, ComputeContext compute)
    {
        double origin = sample.Model.Origin;
        double[] entries = [.. sample.Histories.Select(history => origin + history.Entry)];
        Exit[] exits = [.. sample.Histories.Select(history => ExitOf(history, sample.Transient))];
        var observed = new KaplanMeier(
            Array.ConvertAll(exits, exit => origin + exit.Time), Array.ConvertAll(exits, exit => exit.Died), entries);
        var times = CheckTimes.Of(entries.Min(), observed.End, asked);
        double[] fitted = Fitted(sample, sample.SinceOrigin(times.All), compute);
        return new()
        {
            Tables =
            [
                new(
                    "survival",
                    "Kaplan-Meier and fitted survival",
                    ["sample", "time", "at_risk", "kaplan_meier", "conf_low", "conf_high", "fitted"],
                    times.Tabled.Where(k => times.All[k] <= observed.End).Select(k => Row(times.All[k], fitted[k]))),
            ],
            Curves = [Curves(sample, observed, times.All, fitted, level, Array.Exists(exits, exit => exit.IsRough))],
        };

        Cell[] Row(double time, double expected)
        {
            (double low, double high) = observed.Interval(time, level);
            int beyond = observed.AtRisk(Math.BitIncrement(time));
            return [sample.Name, time, beyond, observed.At(time), low, high, expected];
        }
    }

    /// <summary>A death that is known only to an interval is put in its middle.</summary>
    private static Exit ExitOf(ObservedHistory history, ulong transient)
    {
        double alive = history.Entry;
        foreach (VisitRecord seen in history.Records)
        {
            if ((seen.States & transient) == 0)
            {
                bool rough = seen.ObservationType == ObservationType.Visit;
                return new(rough ? (alive + seen.Time) / 2 : seen.Time, true, rough);
            }

            alive = (seen.States & ~transient) == 0 ? Math.Max(alive, seen.Time) : alive;
        }

        return new(alive, false, false);
    }

    private static double[] Fitted(FittedSample sample, double[] times, ComputeContext compute)
    {
        // For the step that ends at each time: those at risk as it starts, and how many should get through it.
        double[] sums = ExpectedStates.Sum(sample, times, 2 * times.Length, compute, (history, occupancy, own) =>
        {
            double exit = ExitOf(history, sample.Transient).Time;
            int first = SortedTimes.CountBelow(times, history.Entry);
            double before = first < times.Length ? Alive(first) : 0;
            for (int k = first + 1; k < times.Length && times[k - 1] < exit && before != 0; k++)
            {
                double after = Alive(k);
                own[2 * k]++;
                own[(2 * k) + 1] += after / before;
                before = after;
            }

            double Alive(int k) => Mixture.Total(occupancy[^(times.Length - k)], sample.Transient);
        });

        double[] survival = new double[times.Length];
        survival[0] = 1;
        for (int k = 1; k < times.Length; k++)
        {
            survival[k] = survival[k - 1] * (sums[2 * k] > 0 ? sums[(2 * k) + 1] / sums[2 * k] : 1);
        }

        return survival;
    }

    private static CurveSet Curves(
        FittedSample sample, KaplanMeier observed, double[] times, double[] fitted, double level, bool rough)
    {
        int stride = 1 + (observed.Times.Length / MaxSteps);
        double[] steps = [times[0], .. observed.Times.Where((_, k) => k % stride == 0), observed.End];
        (double Low, double High)[] limits = Array.ConvertAll(steps, time => observed.Interval(time, level));
        int count = SortedTimes.CountUpTo(times, observed.End);
        CurveValues curve = new("Kaplan-Meier", CurveRole.Observed, steps, Array.ConvertAll(steps, observed.At))
        {
            IsStep = true,
            Low = Array.ConvertAll(limits, limit => limit.Low),
            High = Array.ConvertAll(limits, limit => limit.High),
        };
        CurveValues model = new("fitted", CurveRole.Expected, times[..count], fitted[..count]);
        return new(CurveKind.FittedSurvival, [curve, model])
        {
            Facts = { ["sample"] = sample.Name, ["interval_deaths"] = rough ? "true" : "" },
        };
    }

    private readonly record struct Exit(double Time, bool Died, bool IsRough);
}
