using System.Collections.Concurrent;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Kernels;

namespace MultistateHpc.Compute.Devices;

/// <summary>
/// Runs every kernel on one device, whichever driver it has. Replicates run on their own threads as on the CPU, and
/// the calls that they make at about the same time share a launch, so that their optimisers advance together.
/// </summary>
internal sealed class DeviceBackend : IBackend
{
    private const int MaxReplicatesAtOnce = 256;

    private readonly CpuBackend cpu = new();
    private readonly Launcher launcher;
    private readonly Gatherer<DeviceCall> gatherer;
    private readonly ConcurrentDictionary<Type, bool> trusted = [];
    private readonly WorkLog log = new();
    private volatile string? failure;

    /// <summary>Connects to a device without checking it. See <see cref="DeviceChoice"/>.</summary>
    /// <param name="device">The device.</param>
    /// <param name="patience">How long a launch waits for one more replicate.</param>
    public DeviceBackend(DeviceInfo device, TimeSpan? patience = null)
    {
        Device = device;
        launcher = new(device.Open(), device.Shape);
        gatherer = new(launcher.Run, patience ?? TimeSpan.FromMilliseconds(3));
    }

    public DeviceInfo Device { get; }

    /// <summary>The subjects in one replicate.</summary>
    public double Subjects { get; set; }

    /// <summary>Is told when the device fails, and the CPU goes on. With none, a failure ends the work.</summary>
    public Action<string>? Fallback { get; set; }

    /// <summary>The counts so far. Read them while no call is under way.</summary>
    public Traffic Traffic => launcher.Traffic with { };

    public string Name => Device.Backend;

    public int BlocksPerTask => Device.Shape.BlocksPerTask;

    public WorkLog Log => log;

    public bool HasFailed => failure is not null;

    /// <summary>Whether any job was too large for the device.</summary>
    public bool LackedRoom => log.LackedRoom;

    public BackendUse Use => UseOf([this]);

    /// <summary>What some devices of one backend have done between them. An idle one is not named.</summary>
    public static BackendUse UseOf(IReadOnlyList<DeviceBackend> devices)
    {
        IEnumerable<string> names = devices
            .Where(device => devices.Count == 1 || !device.log.IsEmpty)
            .CountBy(device => device.Device.Name)
            .Select(name => name.Value == 1 ? name.Key : $"{name.Value} x {name.Key}");
        return WorkLog.Joined(devices.Select(device => device.log))
            .Use(devices[0].Name, string.Join(", ", names), devices.Any(device => device.HasFailed));
    }

    /// <summary>A kernel as this device compiled it; null if it has not been used.</summary>
    public DeviceProgram? ProgramOf(Type kernel) => launcher.Programs.GetValueOrDefault(
        kernel.IsAssignableTo(typeof(IGroupKernel)) ? GroupCode.Entry(kernel) : DeviceCode.Entry(kernel));

    public IJob Load<TKernel>(JobData data, ComputeContext context)
        where TKernel : struct, IKernel
    {
        var job = new ResidentJob(typeof(TKernel), data);
        launcher.Store.Expect(job.Size);
        return new DeviceJob(this, job, cpu.Load<TKernel>(data, context), context.Cancellation);
    }

    /// <summary>Enough replicates to give every worker two tasks.</summary>
    public int ReplicatesAtOnce(int threads)
    {
        double wanted = 2.0 * Device.Shape.Workers * BlocksPerTask * Block.Size / Math.Max(1, Subjects);
        return Math.Max(threads, (int)Math.Min(MaxReplicatesAtOnce, wanted));
    }

    public IDisposable Join() => gatherer.Join();

    public void CountHandedBack() => log.HandedBack(1);

    public void Dispose() => launcher.Dispose();

    public void Unload(ResidentJob job) => launcher.Store.Expect(-job.Size);

    /// <summary>Whether one of a kernel's answers on this device has been found to agree with the CPU's.</summary>
    public bool Trusts(Type kernel) => kernel == typeof(KnownAnswerKernel) || trusted.ContainsKey(kernel);

    public void Trust(Type kernel) => trusted.TryAdd(kernel, true);

    /// <summary>The most runs in one call of a job; 0 if the CPU must do it.</summary>
    public int MaxRuns(ResidentJob job, int parameters)
    {
        if (failure is { } cause)
        {
            GiveUp(cause);
            return 0;
        }

        int runs = launcher.MaxRuns(job, parameters);
        if (runs == 0)
        {
            log.TooLarge(job.Kernel);
        }

        return runs;
    }

    /// <summary>Waits for a launch. False means that the device is given up, or has less room than it had.</summary>
    public bool TryRun(DeviceCall call)
    {
        try
        {
            if (failure is null)
            {
                gatherer.Submit(call);
            }
        }
        catch (BackendException error)
        {
            GiveUp(error.Message);
        }

        if (failure is { } cause)
        {
            GiveUp(cause);
            return false;
        }

        if (call.IsDone)
        {
            log.Ran(call.Job.Kernel);
        }

        return call.IsDone;
    }

    /// <summary>
    /// Gives each of some problems a work-group, and waits for them all. False means that the device is given up, or
    /// has no room for one. A trial does not count as work, and throws a <see cref="KernelRefusedException"/> if it
    /// fails and leaves the device sound.
    /// </summary>
    public bool TryRun(
        GroupJob job, double[] inputs, double[] outputs, CancellationToken cancellation, bool isTrial = false)
    {
        string? cause = failure;
        try
        {
            if (cause is null)
            {
                bool ran = launcher.Run(job, inputs, outputs, cancellation);
                if (!isTrial)
                {
                    (ran ? log.Ran : (Action<Type>)log.TooLarge)(typeof(IGroupKernel));
                }

                return ran;
            }
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            // A driver that is broken may throw anything.
            cause = error.GetBaseException().Message;
            if (isTrial && launcher.IsSound())
            {
                throw new KernelRefusedException($"{Device} refused their kernels: {cause.TrimEnd('.')}");
            }
        }

        GiveUp(cause);
        return false;
    }

    public void GiveUp(string cause)
    {
        bool first = Interlocked.CompareExchange(ref failure, cause, null) is null;
        string message = $"{Device} failed: {failure.TrimEnd('.')}.";
        if (Fallback is null)
        {
            throw new BackendException($"{message} Run again with --backend cpu.", new BackendException(failure));
        }

        if (first)
        {
            Fallback($"{message} The CPU goes on from where it stopped.");
        }
    }
}
