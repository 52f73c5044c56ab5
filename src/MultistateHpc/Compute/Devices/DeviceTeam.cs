using MultistateHpc.Kernels;

namespace MultistateHpc.Compute.Devices;

/// <summary>
/// Several devices of one backend. Each replicate goes whole to the one that has the fewest under way, so a faster
/// device takes more of them. Every device gives the same bytes, so the choice changes no result.
/// </summary>
internal sealed class DeviceTeam(IReadOnlyList<DeviceBackend> devices) : IBackend
{
    // Each replicate has a thread, and a cluster may allow a user only about a thousand.
    private const int MaxReplicatesAtOnce = 512;

    private readonly Lock gate = new();
    private readonly int[] replicates = new int[devices.Count];
    private readonly ThreadLocal<DeviceBackend?> joined = new();
    private int latest = -1;

    public IReadOnlyList<DeviceBackend> Devices => devices;

    /// <summary>The device of a thread that has joined.</summary>
    public DeviceBackend Joined => joined.Value!;

    public string Name => devices[0].Name;

    public int BlocksPerTask => devices[0].BlocksPerTask;

    public BackendUse Use => DeviceBackend.UseOf(devices);

    /// <summary>One device needs no team.</summary>
    public static IBackend Of(IReadOnlyList<DeviceBackend> devices) =>
        devices.Count == 1 ? devices[0] : new DeviceTeam(devices);

    /// <summary>The jobs of a single fit, whose threads join no device, go to each in turn.</summary>
    public IJob Load<TKernel>(JobData data, ComputeContext context)
        where TKernel : struct, IKernel => (joined.Value ?? devices[Choose(0)]).Load<TKernel>(data, context);

    public int ReplicatesAtOnce(int threads) =>
        Math.Max(threads, Math.Min(MaxReplicatesAtOnce, devices.Sum(device => device.ReplicatesAtOnce(1))));

    public IDisposable Join()
    {
        int index = Choose(1);
        joined.Value = devices[index];
        return new TeamMembership(this, index, devices[index].Join());
    }

    public void CountHandedBack() => devices[0].CountHandedBack();

    public void Dispose()
    {
        joined.Dispose();
        foreach (DeviceBackend device in devices)
        {
            device.Dispose();
        }
    }

    /// <summary>The idlest device that has not failed, with ties taken in turn. It gets some replicates more.</summary>
    private int Choose(int added)
    {
        lock (gate)
        {
            latest = Enumerable.Range(latest + 1, devices.Count)
                .Select(index => index % devices.Count)
                .MinBy(index => (devices[index].HasFailed, replicates[index]));
            replicates[latest] += added;
            return latest;
        }
    }

    private sealed class TeamMembership(DeviceTeam team, int index, IDisposable ofDevice) : IDisposable
    {
        public void Dispose()
        {
            ofDevice.Dispose();
            team.joined.Value = null;
            lock (team.gate)
            {
                team.replicates[index]--;
            }
        }
    }
}
