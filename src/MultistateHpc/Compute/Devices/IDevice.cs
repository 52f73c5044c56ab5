using System.Reflection;
using MultistateHpc.Kernels;

namespace MultistateHpc.Compute.Devices;

/// <summary>
/// The little that differs between drivers. One thread uses it at a time, calls take effect in the order given, and
/// any of them may throw.
/// </summary>
internal interface IDevice : IDisposable
{
    /// <summary>The memory that was free when it was opened, if the driver tells.</summary>
    long? FreeBytes => null;

    IDeviceBuffer Allocate(int doubles);

    /// <summary>Compiles a method, which then lasts as long as the device.</summary>
    /// <param name="entry">One of those of <see cref="DeviceCode"/> or <see cref="Groups.GroupCode"/>.</param>
    /// <param name="group">For the latter, the threads in each of its groups.</param>
    DeviceProgram Compile(MethodInfo entry, int? group = null);

    /// <summary>Waits for the launches so far.</summary>
    void Finish();
}

/// <summary>A device has no memory for what was asked. It is still sound, and can be asked for less.</summary>
internal sealed class DeviceFullException(string message) : BackendException(message);

/// <summary>A driver would not compile or start a kernel. The device is still sound, and can run others.</summary>
internal sealed class KernelRefusedException(string message) : BackendException(message);

/// <summary>Starts a compiled method on a number of device threads.</summary>
internal delegate void DeviceLaunch(int threads, IDeviceBuffer store, IDeviceBuffer work);

/// <summary>A compiled method, and what the driver tells of its needs.</summary>
internal sealed record DeviceProgram(DeviceLaunch Start)
{
    /// <summary>The threads that the device can hold at once, given the registers that each takes.</summary>
    public int? ResidentThreads { get; init; }

    public int? Registers { get; init; }

    /// <summary>The private memory of a thread: its stack, and registers that were spilled.</summary>
    public long? LocalBytes { get; init; }

    /// <summary>The time that ILGPU and the driver took to compile it.</summary>
    public TimeSpan Compiling { get; init; }
}

/// <summary>Doubles in a device's memory. A copy is complete when it returns.</summary>
internal interface IDeviceBuffer : IDisposable
{
    int Length { get; }

    void Write(int start, ReadOnlySpan<double> values);

    void Read(int start, Span<double> values);
}

/// <summary>A device that a driver lists.</summary>
/// <param name="Backend">The name of its backend.</param>
/// <param name="Name">What the driver calls it.</param>
/// <param name="Shape">How work is cut up for it.</param>
/// <param name="Open">Connects to it.</param>
internal sealed record DeviceInfo(string Backend, string Name, DeviceShape Shape, Func<IDevice> Open)
{
    /// <summary>Its place among the devices of its backend, from 1.</summary>
    public int Number { get; init; } = 1;

    /// <summary>Whether it is the host's own processor, which the CPU backend uses better.</summary>
    public bool IsProcessor { get; init; }

    /// <summary>Its size, and the versions of its driver, for a report.</summary>
    public string Details { get; init; } = "";

    /// <summary>Why it cannot be used, if that is known without opening it.</summary>
    public string? Problem { get; init; }

    public override string ToString() => $"{Backend} device {Number} ({Name})";
}

/// <summary>The devices of one backend, or why there are none and what to install.</summary>
internal sealed record DeviceList(string Backend, IReadOnlyList<DeviceInfo> Devices, string Absence)
{
    /// <summary>Whether a driver is installed and fails, which is worth a warning as its absence is not.</summary>
    public bool IsBroken { get; init; }
}

/// <summary>How work is cut up for a device.</summary>
/// <param name="Workers">The tasks that keep it busy, unless a compiled kernel is known to need others.</param>
/// <param name="BlocksPerTask">See <see cref="IBackend.BlocksPerTask"/>.</param>
/// <param name="MaxRuns">The most partial sums of one job, and so the most workers that the job can occupy.</param>
/// <param name="Capacity">The most doubles in each of the two buffers: resident data, and working memory.</param>
internal sealed record DeviceShape(int Workers, int BlocksPerTask, int MaxRuns, int Capacity)
{
    // 4 GB, so that an offset in ints, or the sum of two in doubles, still fits in an int.
    private const int LargestCapacity = 1 << 29;

    // A multiprocessor has 65,536 registers, and the likelihood's kernels take up to 255 for each thread.
    private const int ThreadsInMultiprocessor = 256;

    /// <summary>Its multiprocessors, or cores.</summary>
    public int Units { get; init; } = 1;

    /// <summary>The threads that share a problem. Their number fixes the order of its sums.</summary>
    public int GroupSize { get; init; } = 1;

    /// <summary>How long a launch of tasks should take at most. A desktop's watchdog allows two seconds.</summary>
    public double LaunchSeconds { get; init; } = 0.25;

    /// <summary>Enough threads for the largest kernels, and at most half of the memory.</summary>
    public static DeviceShape ForGpu(int multiprocessors, long bytes) =>
        new(multiprocessors * ThreadsInMultiprocessor / Block.Size, 1, 16384, Doubles(bytes))
        {
            Units = multiprocessors,
            GroupSize = 64,
        };

    /// <summary>The CPU backend's own order of sums. An odd number of workers spreads each job's slow runs.</summary>
    public static DeviceShape ForProcessor(int cores, long bytes) =>
        new((cores * 64) - 1, 16, 64, Doubles(bytes)) { Units = cores };

    /// <summary>The capacity of each buffer, in a memory of some size.</summary>
    public static int Doubles(long bytes) => (int)Math.Min(bytes / 4 / sizeof(double), LargestCapacity);
}
