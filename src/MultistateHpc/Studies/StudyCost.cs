using System.Diagnostics;
using MultistateHpc.Compute;
using MultistateHpc.Experiments;
using MultistateHpc.Input;
using MultistateHpc.Results;
using MultistateHpc.Studies.Checkpoints;
using MultistateHpc.Studies.Work;

namespace MultistateHpc.Studies;

/// <summary>About what a run will take on the CPU, from a short trial of scenarios across its sweep.</summary>
internal sealed record StudyCost(TimeSpan Time, long DiskBytes, int Threads, bool IsMost)
{
    private const double TrialSeconds = 1;

    // A row of CSV has five numbers of 17 digits and some labels; each parameter adds a short number.
    private const int BytesPerRow = 135;
    private const int BytesPerParameter = 8;
    private const int BytesPerPerformanceRow = 400;

    public string Sentence => $"A run should take {(IsMost ? "at most " : "")}about {Words.Duration(Time)} on "
        + $"{Numerals.Count(Threads, "thread")}, and {Words.Bytes(DiskBytes)} of disk.";

    public static StudyCost Estimate(Experiment experiment, int threads, CancellationToken cancellation)
    {
        int[] numbers =
            [.. Runner.Check(experiment, new(ComputeContext.Default.Backend, threads, cancellation)).Keys.Order()];
        long units = (long)experiment.Scenarios * Math.Max(1, experiment.Replicates);
        int atOnce = (int)Math.Min(units, threads);
        ComputeContext compute = new(ComputeContext.Default.Backend, threads / atOnce, cancellation);
        List<(double Seconds, double Bytes)> trials = [];
        var clock = Stopwatch.StartNew();

        // The two ends come first, since they often differ most and a slow study has time for little else.
        foreach (int number in numbers.Take(1).Union(numbers.Reverse()))
        {
            if (trials.Count < 2 || clock.Elapsed.TotalSeconds < 2 * TrialSeconds)
            {
                trials.Add(Try(experiment, number, TrialSeconds / numbers.Length, compute));
            }
        }

        double seconds = trials.Average(trial => trial.Seconds) * experiment.Scenarios / atOnce;
        double bytes = trials.Average(trial => trial.Bytes) * experiment.Scenarios;
        bool mayStopEarly = experiment.Precision is not null;
        return new(TimeSpan.FromSeconds(Math.Min(seconds, 1e10)), (long)bytes, threads, mayStopEarly);
    }

    /// <summary>The seconds and bytes of one whole scenario.</summary>
    private static (double Seconds, double Bytes) Try(
        Experiment experiment, int number, double budget, ComputeContext compute)
    {
        var clock = Stopwatch.StartNew();
        var runner = new ScenarioRunner(experiment, experiment.Scenario(number, compute), detailed: false);
        using var record = new RecordWriter();
        ScenarioSetup setup = experiment.InScenario(number, () => runner.Setup(compute));
        record.WriteSetup(setup);
        int rowBytes = BytesPerRow + (BytesPerParameter * experiment.Columns.Count);
        double bytes = record.Bytes.Length
            + (rowBytes * setup.Theories.Sum(theory => theory?.Limits.Count + theory?.Predictions.Count ?? 0));
        if (experiment.Replicates == 0)
        {
            return (clock.Elapsed.TotalSeconds, bytes);
        }

        AnalysisResult[] fits = experiment.InScenario(number, () => runner.First(compute)).Fits;
        double opening = clock.Elapsed.TotalSeconds;
        double pace = Pace(runner, experiment.Replicates, budget, compute);
        int before = record.Bytes.Length;
        record.WriteFits(fits);
        int rows = fits.Sum(fit => fit.Estimates.Count + 1);
        double perReplicate = record.Bytes.Length - before + (rows * rowBytes);
        return (
            opening + (pace * (experiment.Replicates - 1)),
            bytes + (rows * BytesPerPerformanceRow) + (perReplicate * experiment.Replicates));
    }

    /// <summary>The seconds for a replicate, from the later half of a trial, when code is warm.</summary>
    private static double Pace(ScenarioRunner runner, int replicates, double budget, ComputeContext compute)
    {
        var clock = Stopwatch.StartNew();
        List<double> ends = [0];
        while (ends.Count < replicates && ends[^1] < budget)
        {
            runner.Replicate(ends.Count + 1, compute);
            ends.Add(clock.Elapsed.TotalSeconds);
        }

        int half = (ends.Count - 1) / 2;
        return (ends[^1] - ends[half]) / Math.Max(1, ends.Count - 1 - half);
    }
}
