using System.Buffers;
using MultistateHpc.Kernels;

namespace MultistateHpc.Compute.Devices;

/// <summary>
/// A job on a device. A call that the device has no room for is cut into parts, and the CPU takes those that are still
/// too large, and all that come after a failure. Sums keep the device's order throughout, so none of it changes a bit.
/// </summary>
internal sealed unsafe class DeviceJob(
    DeviceBackend backend, ResidentJob job, IJob onCpu, CancellationToken cancellation) : IJob
{
    // A larger part of a map gains nothing, and the host must hold a copy of it.
    private const int MaxMappedDoubles = 1 << 24;
    private const int MaxDoublesInPart = 1 << 18;

    private bool disposed;

    private int TaskSize => job.Data.OutputSlots * Block.Size;

    public void Sum(ReadOnlySpan<double> parameters, Span<double> totals)
    {
        totals.Clear();
        if (job.Data.Tasks > 0 && TaskSize > 0)
        {
            totals = totals[..job.Data.OutputSlots];
            int runs = Math.Min(job.Data.Tasks, backend.Device.Shape.MaxRuns);
            if (Room(parameters, 0) < runs || !TryRun(parameters, 0, job.Data.Tasks, runs, totals, summed: true))
            {
                SumInParts(parameters, runs, totals);
            }
        }
    }

    public void Map(ReadOnlySpan<double> parameters, int firstTask, Span<double> outputs)
    {
        while (outputs.Length >= TaskSize)
        {
            int tasks = Math.Min(outputs.Length / TaskSize, Room(parameters, firstTask));
            tasks = Math.Min(tasks, 1 + (MaxMappedDoubles / TaskSize));
            if (tasks == 0)
            {
                onCpu.Map(parameters, firstTask, outputs);
                return;
            }

            if (TryRun(parameters, firstTask, tasks, tasks, outputs, summed: false))
            {
                firstTask += tasks;
                outputs = outputs[(tasks * TaskSize)..];
            }
        }
    }

    public void Dispose()
    {
        if (!disposed)
        {
            disposed = true;
            backend.Unload(job);
            onCpu.Dispose();
        }
    }

    private void SumInParts(ReadOnlySpan<double> parameters, int runs, Span<double> totals)
    {
        var sum = new DeviceOrderSum(job.Data.Tasks, runs, job.Data.OutputSlots);
        int tasksInPart = Math.Min(job.Data.Tasks, 1 + (MaxDoublesInPart / TaskSize));
        double[] outputs = ArrayPool<double>.Shared.Rent(tasksInPart * TaskSize);
        for (int task = 0; task < job.Data.Tasks; task += tasksInPart)
        {
            Span<double> part = outputs.AsSpan(0, Math.Min(tasksInPart, job.Data.Tasks - task) * TaskSize);
            Map(parameters, task, part);
            sum.Add(part);
        }

        ArrayPool<double>.Shared.Return(outputs);
        sum.Totals.CopyTo(totals);
    }

    /// <summary>The most runs that the device will take in one call. A kernel's first use is checked here.</summary>
    private int Room(ReadOnlySpan<double> parameters, int task)
    {
        while (backend.MaxRuns(job, parameters.Length) > 0 && !backend.Trusts(job.Kernel))
        {
            Compare(parameters, task);
        }

        return backend.MaxRuns(job, parameters.Length);
    }

    /// <summary>A compiler that passed the known-answer check may still spoil a larger kernel.</summary>
    private void Compare(ReadOnlySpan<double> parameters, int task)
    {
        var expected = new double[TaskSize];
        var found = new double[TaskSize];
        onCpu.Map(parameters, task, expected);
        if (!TryRun(parameters, task, 1, 1, found, summed: false))
        {
            return;
        }

        if (!Agreement.Holds(expected, found, 1e-8))
        {
            backend.GiveUp($"it gave wrong answers for {KernelRegistry.NameOf(job.Kernel)}");
        }

        backend.Trust(job.Kernel);
    }

    private bool TryRun(
        ReadOnlySpan<double> parameters, int firstTask, int tasks, int runs, Span<double> results, bool summed)
    {
        cancellation.ThrowIfCancellationRequested();
        fixed (double* values = parameters, target = results)
        {
            return backend.TryRun(new DeviceCall(job, values, parameters.Length, target)
            {
                FirstTask = firstTask,
                Tasks = tasks,
                Runs = runs,
                Summed = summed,
                Cancellation = cancellation,
            });
        }
    }
}
