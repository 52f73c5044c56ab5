using MultistateHpc.Kernels;

namespace MultistateHpc.Compute.Devices;

/// <summary>A job as the device sees it: its kernel, its data, and their place in the store.</summary>
internal sealed class ResidentJob(Type kernel, JobData data)
{
    public Type Kernel => kernel;

    public JobData Data => data;

    /// <summary>The doubles that the program takes, in whole blocks so that fields stay aligned.</summary>
    public int ProgramSize => Block.Size * Block.Count((data.Program.Length / 2) + 1);

    /// <summary>The doubles of program and data. The last block is spare, so that empty data have a place.</summary>
    public long Size => ProgramSize + (Block.Size * (Block.Count(data.Data.Length) + 1L));

    /// <summary>The filling of the store in which <see cref="Start"/> holds; 0 before the first upload.</summary>
    public int Filling { get; set; }

    public int Start { get; set; }
}

/// <summary>
/// One thread's request for a launch. The thread keeps the parameters and results pinned while it waits.
/// </summary>
internal sealed unsafe class DeviceCall(ResidentJob job, double* parameters, int parameterCount, double* results)
{
    public ResidentJob Job => job;

    public ReadOnlySpan<double> Parameters => new(parameters, parameterCount);

    public Span<double> Results => new(results, Summed ? Slots : OutputSize);

    public required int FirstTask { get; init; }

    public required int Tasks { get; init; }

    /// <summary>How many runs the tasks are dealt into. Unless they are summed, each task is a run.</summary>
    public required int Runs { get; init; }

    public required bool Summed { get; init; }

    /// <summary>A launch of several parts stops when none of its calls is wanted any more.</summary>
    public CancellationToken Cancellation { get; init; }

    /// <summary>Whether the results are there. A device that has run short of memory leaves a call undone.</summary>
    public bool IsDone { get; set; }

    public int Slots => job.Data.OutputSlots;

    public int OutputSize => Runs * Slots * Block.Size;

    public int ChunkSize => Summed ? DeviceCode.Chunks(Runs) * Slots : 0;

    /// <summary>The doubles that the call takes in the work buffer, apart from its workers' memory.</summary>
    public long WorkSize => (long)CallField.Count + parameterCount + OutputSize + ChunkSize + Slots;
}
