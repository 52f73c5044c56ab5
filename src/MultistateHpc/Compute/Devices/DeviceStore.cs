using System.Runtime.InteropServices;

namespace MultistateHpc.Compute.Devices;

/// <summary>
/// Keeps the programs and data of jobs on the device. Each new job goes after the last. When the buffer is full it
/// is emptied, made several times larger than what is in use if the device allows, and filled again on demand.
/// </summary>
internal sealed class DeviceStore(IDevice device, Traffic traffic) : IDisposable
{
    private const int Headroom = 8;
    private const int SmallestLength = 1 << 20;

    private IDeviceBuffer? buffer;
    private int filling;
    private int used;
    private long loaded;

    /// <summary>Counts the doubles of a job that is loaded or, if negative, disposed. Any thread may call it.</summary>
    public void Expect(long doubles) => Interlocked.Add(ref loaded, doubles);

    /// <summary>Uploads those of the jobs that are not there. Together they must be within the capacity.</summary>
    public IDeviceBuffer Hold(IReadOnlyList<ResidentJob> jobs, int capacity)
    {
        if (buffer is null || used + jobs.Sum(job => IsThere(job) ? 0 : job.Size) > buffer.Length)
        {
            buffer = Empty(capacity, jobs.Sum(job => job.Size));
        }

        foreach (ResidentJob job in jobs.Where(job => !IsThere(job)))
        {
            Upload(buffer, job);
        }

        return buffer;
    }

    /// <summary>Frees the buffer. The next jobs are held in a new one.</summary>
    public void Dispose()
    {
        buffer?.Dispose();
        buffer = null;
    }

    private bool IsThere(ResidentJob job) => job.Filling == filling;

    private IDeviceBuffer Empty(int capacity, long needed)
    {
        filling++;
        used = 0;
        long inUse = Math.Max(needed, Interlocked.Read(ref loaded));
        int wanted = (int)Math.Min(capacity, Math.Max(SmallestLength, Headroom * inUse));
        if (buffer?.Length >= wanted)
        {
            return buffer;
        }

        Dispose();
        return device.Allocate(wanted);
    }

    private void Upload(IDeviceBuffer target, ResidentJob job)
    {
        var program = new double[job.ProgramSize];
        job.Data.Program.CopyTo(MemoryMarshal.Cast<double, int>(program.AsSpan()));
        target.Write(used, program);
        if (job.Data.Data.Length > 0)
        {
            target.Write(used + program.Length, job.Data.Data);
        }

        traffic.Copies += job.Data.Data.Length > 0 ? 2 : 1;
        traffic.DataBytes += sizeof(double) * ((long)program.Length + job.Data.Data.Length);
        (job.Filling, job.Start) = (filling, used);
        used += (int)job.Size;
    }
}
