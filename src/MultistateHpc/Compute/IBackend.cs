using MultistateHpc.Kernels;

namespace MultistateHpc.Compute;

/// <summary>Something that runs kernels. Many threads may load and run their own jobs at once.</summary>
internal interface IBackend : IDisposable
{
    /// <summary>The name that --backend takes.</summary>
    string Name { get; }

    /// <summary>
    /// How many blocks a task that adds up results should loop over: many on a CPU, where each task's sums cost
    /// time, and few on a device, which needs many tasks to be busy.
    /// </summary>
    int BlocksPerTask { get; }

    /// <summary>Puts a job's program and data where the kernel will read them, until the job is disposed.</summary>
    IJob Load<TKernel>(JobData data, ComputeContext context)
        where TKernel : struct, IKernel;

    /// <summary>
    /// How many replicates a study should have under way, each on its own thread, given the threads that the user
    /// allows. A device wants many more, since they spend their time waiting to share its next launch.
    /// </summary>
    int ReplicatesAtOnce(int threads) => threads;

    /// <summary>
    /// Counts the calling thread, until it disposes of the result, among those whose calls a launch waits for.
    /// </summary>
    IDisposable? Join() => null;

    /// <summary>Notes that the CPU's fit has replaced one of this backend's.</summary>
    void CountHandedBack()
    {
    }

    /// <summary>What has done the work so far.</summary>
    BackendUse Use => new(Name);
}

/// <summary>What really did the work, which may not be what was asked for.</summary>
/// <param name="Name">The backend, for run.json; "cuda+cpu" if the CPU took over from one that failed.</param>
/// <param name="Device">The device or library that it used.</param>
/// <param name="Note">A sentence for the user on which parts the CPU ran instead.</param>
internal sealed record BackendUse(string Name, string? Device = null, string? Note = null);

/// <summary>What stays the same between the launches of a job. Slots are counted for one item.</summary>
internal sealed record JobData(int[] Program, double[] Data, int Tasks, int ScratchSlots, int OutputSlots);

/// <summary>A loaded kernel and its data. One thread uses it at a time.</summary>
internal interface IJob : IDisposable
{
    /// <summary>Runs every task, and adds each output slot over all items in an order that never varies.</summary>
    void Sum(ReadOnlySpan<double> parameters, Span<double> totals);

    /// <summary>
    /// Runs as many tasks from firstTask on as fill the outputs. Slot s of item i of the k-th of them lands at
    /// (k * OutputSlots + s) * Block.Size + i.
    /// </summary>
    void Map(ReadOnlySpan<double> parameters, int firstTask, Span<double> outputs);
}
