using System.Diagnostics;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Experiments;
using MultistateHpc.Studies.Speed;

namespace MultistateHpc.Studies.Work;

/// <summary>
/// Races devices against the CPU on a study's own replicates, which are then thrown away. A race of one kernel cannot
/// settle it: the host keeps a share of each replicate, and the CPU may have code compiled for the model.
/// </summary>
internal sealed class ReplicateRace(Experiment experiment, long replicates, RunOptions options)
{
    // The race costs about one part in this many of the study, at most.
    private const int Parts = 10;
    private const double SecondsToMeasure = 0.5;
    private const double LongestOnCpu = 10;

    /// <summary>A study that the CPU finishes sooner stays there.</summary>
    public double FewestSeconds { get; init; } = DeviceChoice.FewestSeconds;

    public double Margin { get; init; } = DeviceChoice.Margin;

    /// <summary>Why to keep the CPU; null if the devices win, or replicates are too few or long to race.</summary>
    public string? Objection(IBackend devices)
    {
        if (replicates < Parts * options.Threads || SecondsOnCpu() is not double each)
        {
            return null;
        }

        if (each * replicates < FewestSeconds)
        {
            return DeviceChoice.TooShort;
        }

        // The first replicate compiles the kernels, unless the trial of whole replicates has.
        ScenarioRunner? runner = null;
        if (Seconds(devices, Math.Max(FewestSeconds, each * replicates / Parts), Warm) is null)
        {
            return DeviceChoice.TooSlow(devices.Name);
        }

        int count = (int)Math.Min(
            runner!.Whole?.Batch * runner.Whole?.Devices ?? devices.ReplicatesAtOnce(options.Threads),
                replicates / Parts);
        return Seconds(devices, each * count / Margin, compute => ReplicateTrial.Run(runner, count, compute)) is null
            ? DeviceChoice.TooSlow(devices.Name)
            : null;

        void Warm(ComputeContext compute) =>
            ReplicateTrial.Run(runner = ReplicateTrial.Runner(experiment, compute), 1, compute);
    }

    /// <summary>The time of one replicate, from ever more of them, so that the last round has no start-up.</summary>
    private double? SecondsOnCpu()
    {
        using var cpu = new CpuBackend();
        ScenarioRunner runner = ReplicateTrial.Runner(experiment, new(cpu));
        for (int count = options.Threads;
            Seconds(cpu, LongestOnCpu, compute => ReplicateTrial.Run(runner, count, compute)) is double seconds;
            count *= 2)
        {
            if (count > options.Threads && (seconds > SecondsToMeasure || count > replicates / Parts))
            {
                return seconds / count;
            }
        }

        return null;
    }

    /// <summary>Null if the work takes longer than the limit.</summary>
    private double? Seconds(IBackend backend, double limit, Action<ComputeContext> work)
    {
        using var timer = CancellationTokenSource.CreateLinkedTokenSource(options.Cancellation);
        timer.CancelAfter((int)Math.Min(1000 * limit, int.MaxValue));
        long start = Stopwatch.GetTimestamp();
        try
        {
            work(new(backend, options.Threads, timer.Token));
        }
        catch (OperationCanceledException) when (!options.Cancellation.IsCancellationRequested)
        {
            return null;
        }

        double seconds = Stopwatch.GetElapsedTime(start).TotalSeconds;
        return seconds <= limit ? seconds : null;
    }
}
