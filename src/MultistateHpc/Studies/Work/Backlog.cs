using MultistateHpc.Experiments;

namespace MultistateHpc.Studies;

/// <summary>How much of a shard's work there is, in replicates, or in scenarios if the experiment has none.</summary>
/// <param name="Total">All of it, as if no scenario stopped early.</param>
/// <param name="Missing">What the checkpoints lack.</param>
internal readonly record struct Backlog(long Total, long Missing)
{
    public static Backlog Of(Experiment experiment, Journal journal, Shard shard, CancellationToken cancellation)
    {
        (long total, long missing) = (0, 0);
        for (int number = 1; number <= experiment.Scenarios; number++)
        {
            cancellation.ThrowIfCancellationRequested();
            Items owned = shard.ItemsOf(experiment, number);
            total += Units(experiment, owned);
            missing += journal.IsEmpty || owned.Count == 0
                ? Units(experiment, owned)
                : new Ledger(experiment, journal, number).Missing(owned).Sum(items => Units(experiment, items));
        }

        return new(total, missing);
    }

    /// <summary>The numbers of the shards, out of some count, that have not done all their work.</summary>
    public static SortedSet<int> UnfinishedShards(
        Experiment experiment, Journal journal, int count, CancellationToken cancellation)
    {
        SortedSet<int> unfinished = [];
        for (int number = 1; number <= experiment.Scenarios && unfinished.Count < count; number++)
        {
            cancellation.ThrowIfCancellationRequested();
            var ledger = new Ledger(experiment, journal, number);
            int needed = new Stopping(experiment, ledger).Needed();
            foreach (Shard shard in Shard.Sharing(experiment, number, count))
            {
                Items owned = shard.ItemsOf(experiment, number);
                if (ledger.Missing(owned with { Last = Math.Min(owned.Last, needed) }).Any())
                {
                    unfinished.Add(shard.Index);
                }
            }
        }

        return unfinished;
    }

    /// <summary>What the work is counted in, as a plural.</summary>
    public static string Unit(Experiment experiment) =>
        experiment is { IsSimulated: true, Replicates: > 0 } ? "replicates" : "scenarios";

    public static int Units(Experiment experiment, Items items) =>
        experiment.Replicates == 0 ? items.Count : items.Replicates;
}
