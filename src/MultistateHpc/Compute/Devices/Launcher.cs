using System.Diagnostics;
using System.Reflection;
using MultistateHpc.Kernels;

namespace MultistateHpc.Compute.Devices;

/// <summary>What has passed between the host and a device.</summary>
internal sealed record Traffic
{
    /// <summary>Requests to sum or map a job. An optimiser makes a few for each sample at each point.</summary>
    public long Calls { get; set; }

    public long Launches { get; set; }

    /// <summary>Copies in either direction, for each of which the host waits.</summary>
    public long Copies { get; set; }

    /// <summary>The process's CPU time while the device was at work, which is not the host's own share.</summary>
    public TimeSpan DeviceTime { get; set; }

    /// <summary>Programs and data, which are sent once for each job.</summary>
    public long DataBytes { get; set; }

    /// <summary>Parameters sent and results fetched.</summary>
    public long CallBytes { get; set; }
}

/// <summary>
/// Runs calls on a device in as few launches as its memory allows: for each batch one upload, the kernel, two small
/// launches that add up its outputs, and one download. The calls have half of the work buffer, and the workers the
/// other half. A kernel that would run for long is launched in parts, which changes no sum.
/// </summary>
internal sealed partial class Launcher : IDisposable
{
    // The header, and room to align what follows the parameters.
    private const int Overhead = (int)LaunchField.Count + Block.Size;

    private const double Untimed = 1e3;

    private readonly IDevice device;
    private readonly DeviceShape shape;
    private readonly Dictionary<MethodInfo, DeviceProgram> programs = [];

    /// <summary>The latest seconds for each task, by kernel and scratch, which tells most models apart.</summary>
    private readonly Dictionary<(Type Kernel, int Scratch), double> paces = [];
    private IDeviceBuffer? work;
    private double[] staging = [];
    private volatile int capacity;

    public Launcher(IDevice device, DeviceShape shape)
    {
        (this.device, this.shape) = (device, shape);
        capacity = Math.Min(shape.Capacity, DeviceShape.Doubles(device.FreeBytes ?? long.MaxValue));
        Store = new(device, Traffic);
    }

    public Traffic Traffic { get; } = new();

    public DeviceStore Store { get; }

    /// <summary>What has been compiled so far.</summary>
    public IReadOnlyDictionary<MethodInfo, DeviceProgram> Programs => programs;

    private int Half => (capacity / 2) - Overhead;

    /// <summary>The most runs that one call of a job has room for; 0 if the job is too large for the device.</summary>
    public int MaxRuns(ResidentJob job, int parameters)
    {
        long slots = job.Data.OutputSlots;
        long free = Half - (long)CallField.Count - parameters - slots;
        bool fits = job.Size <= capacity && (job.Data.ScratchSlots + slots) * Block.Size <= Half;
        return fits ? (int)Math.Max(0, free / Math.Max(1, slots * (Block.Size + 1))) : 0;
    }

    /// <summary>
    /// Other programs may take memory at any time. The buffers are then halved, and the calls that no longer fit are
    /// left undone.
    /// </summary>
    public void Run(IReadOnlyList<DeviceCall> calls)
    {
        while (calls.Where(IsDue).ToList() is [_, ..] due)
        {
            lock (device)
            {
                try
                {
                    due.GroupBy(call => (call.Job.Kernel, call.Summed)).SelectMany(Batches).ToList().ForEach(Launch);
                }
                catch (DeviceFullException)
                {
                    Release();
                    capacity /= 2;
                }
            }
        }

        bool IsDue(DeviceCall call) => call is { IsDone: false, Cancellation.IsCancellationRequested: false }
            && call.Runs <= MaxRuns(call.Job, call.Parameters.Length);
    }

    public void Dispose()
    {
        Release();
        device.Dispose();
    }

    private void Release()
    {
        work?.Dispose();
        work = null;
        Store.Dispose();
    }

    private IEnumerable<List<DeviceCall>> Batches(IEnumerable<DeviceCall> calls)
    {
        List<DeviceCall> batch = [];
        (long Data, long Work, long Scratch, long Slots) size = default;
        foreach (DeviceCall call in calls)
        {
            JobData job = call.Job.Data;
            size = (size.Data + call.Job.Size, size.Work + call.WorkSize,
                Math.Max(size.Scratch, job.ScratchSlots), Math.Max(size.Slots, job.OutputSlots));
            if (size.Data > capacity || size.Work > Half || (size.Scratch + size.Slots) * Block.Size > Half)
            {
                yield return batch;
                batch = [];
                size = (call.Job.Size, call.WorkSize, job.ScratchSlots, job.OutputSlots);
            }

            batch.Add(call);
        }

        yield return batch;
    }

    private void Launch(List<DeviceCall> batch)
    {
        DeviceProgram kernel = Program(DeviceCode.Entry(batch[0].Job.Kernel));
        IDeviceBuffer store = Store.Hold(batch.ConvertAll(call => call.Job), capacity);
        var layout = new LaunchLayout(batch, Math.Max(1, kernel.ResidentThreads / Block.Size ?? shape.Workers), Half);
        IDeviceBuffer buffer = Reserve(layout.Length);
        (Type, int) kind = (batch[0].Job.Kernel, batch.Max(call => call.Job.Data.ScratchSlots));
        (int first, int end) = (0, EndOfPart(0));
        Span<double> request = Stage(layout.RequestLength);
        layout.Describe(request, end);
        buffer.Write(0, request);

        TimeSpan began = Environment.CpuUsage.TotalTime;
        for (RunPart(); end < layout.Steps; RunPart())
        {
            if (batch.TrueForAll(call => call.Cancellation.IsCancellationRequested))
            {
                return;
            }

            (first, end) = (end, EndOfPart(end));
            buffer.Write((int)LaunchField.FirstStep, [first, end]);
            Traffic.Copies++;
            Traffic.CallBytes += 2 * sizeof(double);
        }

        if (batch[0].Summed)
        {
            Start(Program(DeviceCode.ChunkEntry), checked(batch.Count * layout.MaxChunks * layout.MaxSlots));
            Start(Program(DeviceCode.TotalEntry), batch.Count * layout.MaxSlots);
        }

        Span<double> results = Stage(layout.ResultLength);
        buffer.Read(layout.ResultStart, results);
        Traffic.DeviceTime += Environment.CpuUsage.TotalTime - began;
        foreach (DeviceCall call in batch)
        {
            results[..call.Results.Length].CopyTo(call.Results);
            results = results[call.Results.Length..];
            call.IsDone = true;
        }

        Traffic.Calls += batch.Count;
        Traffic.Copies += 2;
        Traffic.CallBytes += sizeof(double) * ((long)layout.RequestLength + layout.ResultLength);

        // A kind of work that has not been timed begins with one step.
        int EndOfPart(int start) => start + (int)Math.Clamp(
            shape.LaunchSeconds / (layout.Workers * paces.GetValueOrDefault(kind, Untimed)), 1, layout.Steps - start);

        void RunPart()
        {
            long start = Stopwatch.GetTimestamp();
            Start(kernel, layout.Workers * Block.Size);
            device.Finish();
            paces[kind] = Stopwatch.GetElapsedTime(start).TotalSeconds / layout.Workers / (end - first);
        }

        void Start(DeviceProgram program, int threads)
        {
            program.Start(threads, store, buffer);
            Traffic.Launches++;
        }
    }

    private DeviceProgram Program(MethodInfo entry, int? group = null)
    {
        if (!programs.TryGetValue(entry, out DeviceProgram? program))
        {
            long start = Stopwatch.GetTimestamp();
            program = device.Compile(entry, group);
            program = programs[entry] = program with { Compiling = Stopwatch.GetElapsedTime(start) };
        }

        return program;
    }

    private IDeviceBuffer Reserve(int length)
    {
        if (work is null || work.Length < length)
        {
            work?.Dispose();
            work = null;
            work = device.Allocate((int)Math.Min(capacity, length * 3L / 2));
        }

        return work;
    }

    private Span<double> Stage(int length)
    {
        if (staging.Length < length)
        {
            staging = GC.AllocateUninitializedArray<double>(length + (length / 2), pinned: true);
        }

        return staging.AsSpan(0, length);
    }
}
