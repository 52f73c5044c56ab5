using System.Reflection;
using System.Runtime.InteropServices;
using System.Text;
using Silk.NET.OpenCL;

namespace MultistateHpc.Compute.Devices;

/// <summary>
/// Runs the OpenCL C that ILGPU generates. ILGPU's own host code refuses a device that has no generic address space,
/// so the source is built as OpenCL 1.2, where every pointer that it calls generic is in fact global.
/// </summary>
internal sealed unsafe class OpenCLDevice : IDevice
{
    private const string BuildOptions = "-w -cl-std=CL1.2 -D__generic=__global";
    private const int MaxThreadsInUnit = 1024;

    private readonly CL api;
    private readonly nint device;
    private readonly int groupSize;
    private readonly int? gpuUnits;
    private readonly nint context;
    private readonly nint queue;
    private readonly List<nint> programs = [];
    private readonly List<nint> kernels = [];

    /// <param name="api">The loader.</param>
    /// <param name="device">The device.</param>
    /// <param name="gpuUnits">Its compute units if it is a GPU; null for a processor.</param>
    public OpenCLDevice(CL api, nint device, int? gpuUnits)
    {
        (this.api, this.device, this.gpuUnits, groupSize) = (api, device, gpuUnits, gpuUnits is null ? 8 : 64);
        int status;
        context = api.CreateContext(null, 1, &device, null, null, &status);
        Check(status, "connecting");
        queue = api.CreateCommandQueue(context, device, CommandQueueProperties.None, &status);
        if (status != 0)
        {
            api.ReleaseContext(context);
        }

        Check(status, "connecting");
    }

    public IDeviceBuffer Allocate(int doubles)
    {
        int status;
        nint handle = api.CreateBuffer(context, MemFlags.ReadWrite, Bytes(doubles), null, &status);
        Check(status, "allocating memory");
        return new OpenCLBuffer(this, handle, doubles);
    }

    public DeviceProgram Compile(MethodInfo entry, int? group = null)
    {
        int status;
        nint program = Build(KernelCompiler.OpenCLSource(entry));
        nint kernel = api.CreateKernel(program, KernelCompiler.EntryName, &status);
        Check(status, "loading a kernel");
        kernels.Add(kernel);

        nuint largest;
        status = api.GetKernelWorkGroupInfo(
            kernel, device, KernelWorkGroupInfo.WorkGroupSize, (nuint)sizeof(nuint), &largest, null);
        Check(status, "loading a kernel");
        nuint size = (nuint?)group ?? Math.Min(largest, (nuint)groupSize);
        if (size > largest)
        {
            throw new BackendException($"OpenCL allows a kernel {largest} threads in a group, and it needs {size}");
        }

        long local;
        status = api.GetKernelWorkGroupInfo(
            kernel, device, KernelWorkGroupInfo.PrivateMemSize, sizeof(long), &local, null);

        // OpenCL does not tell a kernel's registers, but they decide the largest group, which fills one unit.
        return new((threads, store, work) =>
            Launch(kernel, size, threads, group is null, (OpenCLBuffer)store, (OpenCLBuffer)work))
        {
            ResidentThreads = gpuUnits * (int)Math.Min(largest, MaxThreadsInUnit),
            LocalBytes = status == 0 ? local : null,
        };
    }

    public void Finish() => Check(api.Finish(queue), "running a kernel");

    public void Dispose()
    {
        api.Finish(queue);
        kernels.ForEach(kernel => api.ReleaseKernel(kernel));
        programs.ForEach(program => api.ReleaseProgram(program));
        api.ReleaseCommandQueue(queue);
        api.ReleaseContext(context);
    }

    private static nuint Bytes(int doubles) => (nuint)doubles * sizeof(double);

    private static void Check(int status, string doing)
    {
        if (status != 0)
        {
            // Drivers may put off an allocation until the buffer's first use, so any call can find memory short.
            string message = $"OpenCL gave the error {(ErrorCodes)status} while {doing}";
            throw (ErrorCodes)status is ErrorCodes.MemObjectAllocationFailure or ErrorCodes.InvalidBufferSize
                ? new DeviceFullException(message)
                : new BackendException(message);
        }
    }

    private nint Build(string source)
    {
        int status;
        nint program;
        fixed (byte* text = Encoding.UTF8.GetBytes(source + '\0'))
        {
            byte* only = text;
            program = api.CreateProgramWithSource(context, 1, &only, null, &status);
        }

        Check(status, "reading a kernel");
        programs.Add(program);
        nint target = device;
        status = api.BuildProgram(program, 1, &target, BuildOptions, null, null);
        Check(status, status == 0 ? "" : $"compiling a kernel: {FirstError(program)}");
        return program;
    }

    private string FirstError(nint program)
    {
        nuint size = 0;
        api.GetProgramBuildInfo(program, device, ProgramBuildInfo.BuildLog, 0, null, &size);
        var log = new byte[size];
        fixed (byte* first = log)
        {
            api.GetProgramBuildInfo(program, device, ProgramBuildInfo.BuildLog, size, first, null);
        }

        string[] lines = Encoding.UTF8.GetString(log).TrimEnd('\0').Split('\n');
        return lines.FirstOrDefault(line => line.Contains("error", StringComparison.OrdinalIgnoreCase)) ?? lines[0];
    }

    /// <summary>
    /// ILGPU's arguments are the views' buffers, the number of threads unless the kernel has groups, and the views.
    /// </summary>
    private void Launch(nint kernel, nuint group, int threads, bool isCounted, OpenCLBuffer store, OpenCLBuffer work)
    {
        SetArgument(kernel, 0, store.Handle);
        SetArgument(kernel, 1, work.Handle);
        uint next = 2;
        if (isCounted)
        {
            SetArgument(kernel, next++, threads);
        }

        SetArgument(kernel, next, new View(0, store.Length));
        SetArgument(kernel, next + 1, new View(0, work.Length));
        nuint all = ((nuint)threads + group - 1) / group * group;
        Check(api.EnqueueNdrangeKernel(queue, kernel, 1, null, &all, &group, 0, null, null), "starting a kernel");
    }

    private void SetArgument<T>(nint kernel, uint index, T value)
        where T : unmanaged => Check(api.SetKernelArg(kernel, index, (nuint)sizeof(T), &value), "starting a kernel");

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct View(int Offset, long Length);

    private sealed class OpenCLBuffer(OpenCLDevice owner, nint handle, int length) : IDeviceBuffer
    {
        public nint Handle => handle;

        public int Length => length;

        public void Write(int start, ReadOnlySpan<double> values)
        {
            fixed (double* first = values)
            {
                int status = owner.api.EnqueueWriteBuffer(
                    owner.queue, handle, true, Bytes(start), Bytes(values.Length), first, 0, null, null);
                Check(status, "copying to the device");
            }
        }

        public void Read(int start, Span<double> values)
        {
            fixed (double* first = values)
            {
                int status = owner.api.EnqueueReadBuffer(
                    owner.queue, handle, true, Bytes(start), Bytes(values.Length), first, 0, null, null);
                Check(status, "running a kernel");
            }
        }

        public void Dispose() => owner.api.ReleaseMemObject(handle);
    }
}
