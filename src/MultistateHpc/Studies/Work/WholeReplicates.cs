using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Likelihood.OnDevice;
using MultistateHpc.Experiments;
using MultistateHpc.Numerics;

namespace MultistateHpc.Studies.Work;

/// <summary>
/// A scenario whose replicates devices draw and fit whole, a batch at a time. What a device hands back, and every other
/// method, is left to the CPU. Which fits those are depends on the replicate alone. Several threads may use it at once.
/// </summary>
internal sealed class WholeReplicates
{
    /// <summary>
    /// A pilot that needs more than this share of its programs' reach shows that some replicates need more.
    /// </summary>
    private const double Caution = 0.7;

    private readonly ReplicatePlan plan;
    private readonly IBackend backend;
    private readonly DeviceBackend[] devices;
    private readonly Dictionary<int, GroupJob> jobs = [];

    private WholeReplicates(ReplicatePlan plan, IBackend backend, DeviceBackend[] devices) =>
        (this.plan, this.backend, this.devices) = (plan, backend, devices);

    /// <summary>The replicates that fill a device.</summary>
    public int Batch => devices.Max(device => JobOn(device).Batch(device.Device.Shape));

    public int Devices => devices.Length;

    /// <summary>The kernels that the first device runs.</summary>
    public IEnumerable<Type> Kernels => JobOn(devices[0]).Stages.Select(stage => stage.Kernel);

    /// <summary>What a GPU would do with a scenario's replicates, as far as that can be told with none.</summary>
    public static string Describe(Scenario scenario, CancellationToken cancellation)
    {
        try
        {
            new ReplicatePlan(scenario.Analyses, cancellation).Job(1, withFallbacks: false);
            return "A GPU would draw and fit each replicate whole.";
        }
        catch (NotCoveredException obstacle)
        {
            return $"A GPU would run single kernels and not whole replicates, since {obstacle.Message}.";
        }
    }

    /// <summary>Null if the backend has no devices, or they cannot take this scenario's replicates whole.</summary>
    public static WholeReplicates? Open(Scenario scenario, IBackend backend, CancellationToken cancellation)
    {
        DeviceBackend[] devices =
            backend is DeviceTeam team ? [.. team.Devices] : backend is DeviceBackend one ? [one] : [];
        try
        {
            return devices.Length == 0
                ? null
                : new WholeReplicates(new(scenario.Analyses, cancellation), backend, devices).Tried(cancellation);
        }
        catch (Exception obstacle) when (obstacle is NotCoveredException or KernelRefusedException)
        {
            devices[0].Log.Declined(obstacle.Message);
            return null;
        }
    }

    /// <summary>
    /// Has a device fit the replicates of some keys, and then gives each with those fits in it. They have the CPU for
    /// whatever is still to be done.
    /// </summary>
    public IEnumerable<Replicate> Run(IEnumerable<RandomKey> keys, ComputeContext compute)
    {
        RandomKey[] all = [.. keys];
        double[] outputs = new double[all.Length * plan.Outputs];
        DeviceBackend device;
        do
        {
            using IDisposable? joined = backend.Join();
            device = (backend as DeviceTeam)?.Joined ?? devices[0];
            Array.Clear(outputs);
            device.TryRun(JobOn(device), Inputs(all, 1), outputs, compute.Cancellation);
        }
        while (device.HasFailed && !Array.TrueForAll(devices, other => other.HasFailed));

        return all.Select((key, k) =>
        {
            var replicate = new Replicate(key, compute.OnCpu, detailed: false);
            device.Log.HandedBack(plan.Adopt(replicate, outputs.AsSpan(k * plan.Outputs, plan.Outputs)));
            return replicate;
        });
    }

    private GroupJob JobOn(DeviceBackend device) => jobs[device.Device.Shape.GroupSize];

    private double[] Inputs(RandomKey[] keys, double caution) =>
        [.. keys.SelectMany(key => plan.InputsOf(new(key, ComputeContext.Default, detailed: false), caution))];

    /// <summary>
    /// Every device must find the pilots' maxima before it is trusted. Their first trial also shows whether the
    /// programs for stiff terms are needed.
    /// </summary>
    private WholeReplicates Tried(CancellationToken cancellation)
    {
        List<(DeviceBackend Device, double[][] Outputs)> trials = Try(withFallbacks: false, cancellation);
        if (trials.Exists(trial => Array.Exists(trial.Outputs, outputs => ReplicatePlan.WasTooStiff(outputs))))
        {
            trials = Try(withFallbacks: true, cancellation);
        }

        DeviceBackend[] wrong = [.. trials
            .Where(trial => !plan.PilotKeys.Zip(trial.Outputs).All(pilot => plan.Agrees(pilot.First, pilot.Second)))
            .Select(trial => trial.Device)];
        if (wrong.Length == trials.Count)
        {
            throw new NotCoveredException(trials.Count == 0
                ? "no device had room for one, or all had failed"
                : "the device did not find the maximum of a trial sample");
        }

        Array.ForEach(wrong, device => device.GiveUp("it gave wrong answers for whole replicates"));

        // A shard may have only the items that are the CPU's, and is still part of this backend's work.
        trials.First(trial => !wrong.Contains(trial.Device)).Device.Log.Ran(typeof(IGroupKernel));
        return this;
    }

    private List<(DeviceBackend, double[][])> Try(bool withFallbacks, CancellationToken cancellation)
    {
        foreach (int threads in devices.Select(device => device.Device.Shape.GroupSize).Distinct())
        {
            jobs[threads] = plan.Job(threads, withFallbacks);
        }

        List<(DeviceBackend, double[][])> trials = [];
        foreach (DeviceBackend device in devices)
        {
            double[] outputs = new double[plan.PilotKeys.Length * plan.Outputs];
            double[] inputs = Inputs(plan.PilotKeys, withFallbacks ? 1 : Caution);
            trials.AddRange(device.TryRun(JobOn(device), inputs, outputs, cancellation, isTrial: true)
                ? [(device, [.. outputs.Chunk(plan.Outputs)])]
                : []);
        }

        return trials;
    }
}
