using MultistateHpc.Experiments;
using MultistateHpc.Studies.Checkpoints;
using MultistateHpc.Studies.Performance;

namespace MultistateHpc.Studies.Work;

/// <summary>A shard's unfinished part of one scenario. The scheduler's lock guards all but Plan.</summary>
internal sealed class ScenarioWork(Experiment experiment, ScenarioCheckpoints checkpoints, Items owned)
{
    // Long enough that records are few, and short enough that threads end together.
    private const double SecondsPerBatch = 1;

    private readonly Stopping stopping = new(experiment, checkpoints);
    private int planned = owned.First - 1;
    private int plannedAtOnce;

    public ScenarioCheckpoints ScenarioCheckpoints => checkpoints;

    public ScenarioRunner? Runner { get; set; }

    /// <summary>Items that no thread has taken yet, in order.</summary>
    public List<Items> Waiting { get; } = [];

    /// <summary>The threads that are working on it.</summary>
    public int Busy { get; set; }

    /// <summary>The latest pace; infinite until one is known.</summary>
    public double SecondsPerItem { get; set; } = double.PositiveInfinity;

    /// <summary>The replicates that the rule for stopping has spared.</summary>
    public int Spared => stopping.IsMet ? owned.Last - planned : 0;

    /// <summary>The items to compute before the next check; none if the scenario is finished.</summary>
    public List<Items> Plan()
    {
        var next = new Items(planned + 1, Math.Min(owned.Last, stopping.Needed()));
        planned = Math.Max(planned, next.Last);
        List<Items> missing = [.. checkpoints.Missing(next)];
        plannedAtOnce = missing.Sum(items => items.Replicates);
        return missing;
    }

    /// <summary>Takes a batch that leaves work for the other threads.</summary>
    public Items Take(int threads)
    {
        if (Runner?.External is not null && Waiting is [{ First: 1 }, { First: 2 } following, ..])
        {
            Waiting.RemoveAt(0);
            Waiting[0] = following with { First = 1 };
        }

        Items next = Waiting[0];
        double fair = Runner?.External is { } external
            ? Math.Min(Math.Min(external.BatchSize, next.Count), ExternalShare(threads))
            : Runner?.Whole is { } whole ? DeviceShare(whole, next)
            : Math.Min(SecondsPerBatch / SecondsPerItem, next.Count / ((2.0 * threads) - 1));
        var taken = new Items(next.First, next.First + (int)Math.Clamp(fair, 1, CheckpointLog.MaxItems) - 1);
        Waiting[0] = next with { First = taken.Last + 1 };
        if (Waiting[0].Count == 0)
        {
            Waiting.RemoveAt(0);
        }

        return taken;
    }

    /// <summary>The items before the second replicate are the CPU's. The others are shared among the devices.</summary>
    private double DeviceShare(WholeReplicates whole, Items next) => next.First < 2
        ? 1
        : Math.Min(Math.Min(whole.Batch, next.Count), Math.Ceiling((double)plannedAtOnce / whole.Devices));

    /// <summary>A batch starts a program, so threads take equal shares, or in a sweep whole scenarios.</summary>
    private double ExternalShare(int threads) =>
        experiment.Scenarios >= 4 * threads ? plannedAtOnce : Math.Ceiling((double)plannedAtOnce / threads);
}
