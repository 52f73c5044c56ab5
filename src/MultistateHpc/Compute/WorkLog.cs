using System.Collections.Concurrent;
using MultistateHpc.Kernels;

namespace MultistateHpc.Compute;

/// <summary>Remembers which kernels a backend ran and which it left to the CPU. Any thread may use it.</summary>
internal sealed class WorkLog
{
    private readonly ConcurrentDictionary<Type, bool> ran = [];
    private readonly ConcurrentDictionary<Type, bool> tooLarge = [];
    private long handedBack;
    private string? declined;

    public bool LackedRoom => !tooLarge.IsEmpty;

    public bool IsEmpty => Names(ran).Length == 0 && !LackedRoom;

    public static WorkLog Joined(IEnumerable<WorkLog> logs)
    {
        var joined = new WorkLog();
        foreach (WorkLog log in logs)
        {
            log.ran.Keys.ToList().ForEach(joined.Ran);
            log.tooLarge.Keys.ToList().ForEach(joined.TooLarge);
            joined.HandedBack(Interlocked.Read(ref log.handedBack));
            joined.declined ??= log.declined;
        }

        return joined;
    }

    public void Ran(Type kernel) => ran.TryAdd(kernel, true);

    public void TooLarge(Type kernel) => tooLarge.TryAdd(kernel, true);

    /// <summary>Counts the fits that were left to the CPU.</summary>
    public void HandedBack(long fits) => Interlocked.Add(ref handedBack, fits);

    /// <summary>Keeps the first reason why some scenario's replicates were not taken whole.</summary>
    public void Declined(string reason) => Interlocked.CompareExchange(ref declined, reason, null);

    public BackendUse Use(string backend, string device, bool failed = false)
    {
        string done = Names(ran);
        string left = Names(tooLarge);
        string room = left.Length == 0 ? "" : $" Some of {left} did not fit in the memory of the device.";
        if (done.Length == 0)
        {
            bool explained = failed || left.Length > 0;
            string why = explained ? "" : $", since {backend} has no kernel for these methods";
            return new("cpu", null, $"The CPU did all the work{why}.{room}");
        }

        return new(
            failed || left.Length > 0 ? $"{backend}+cpu" : backend,
            device,
            $"{backend} ran {done} on {device}{(failed ? " until it failed" : "")}, and the CPU did the rest.{room}"
                + (handedBack == 0 ? "" : $" It handed back {handedBack:N0} hard fit{(handedBack == 1 ? "" : "s")}.")
                + (declined is null ? "" : $" It did not take replicates whole, since {declined}."));
    }

    private static string Names(ConcurrentDictionary<Type, bool> kernels)
    {
        string[] names =
            [.. kernels.Keys.Except([typeof(KnownAnswerKernel)]).Select(KernelRegistry.NameOf).Distinct().Order()];
        return names.Length < 2 ? string.Concat(names) : $"{string.Join(", ", names[..^1])} and {names[^1]}";
    }
}
