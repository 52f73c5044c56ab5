using System.Reflection;
using System.Runtime.InteropServices;
using System.Text;

namespace MultistateHpc.Compute.Devices;

/// <summary>Runs PTX on one NVIDIA card, in a context of its own and on that context's default stream.</summary>
internal sealed unsafe class CudaCard : IDevice
{
    // A thread that waits for the card sleeps, since a cluster's task may have one core for several cards.
    private const uint BlockingSync = 4;

    // Small groups spread a small launch over many multiprocessors.
    private const int LargestGroup = 64;
    private const int LogBytes = 4096;

    // Values of CUjit_option, of CUfunction_attribute, and of the keys in a launch's extra options.
    private const int ErrorLog = 5;
    private const int ErrorLogSize = 6;
    private const int LocalBytes = 3;
    private const int Registers = 4;
    private const int ArgumentBuffer = 1;
    private const int ArgumentSize = 2;

    private readonly CudaLibrary cuda;
    private readonly int architecture;
    private readonly nint context;

    /// <param name="cuda">The driver.</param>
    /// <param name="card">The card's handle.</param>
    /// <param name="architecture">Its compute capability, as 80 for 8.0.</param>
    public CudaCard(CudaLibrary cuda, int card, int architecture)
    {
        nint created;
        cuda.Check(cuda.CreateContext(&created, BlockingSync, card), "connecting");
        (this.cuda, this.architecture, context) = (cuda, architecture, created);
        FreeBytes = cuda.FreeBytes();
    }

    public long? FreeBytes { get; }

    public IDeviceBuffer Allocate(int doubles)
    {
        nint address;
        Call("allocating memory");
        cuda.Check(cuda.Allocate(&address, (nuint)doubles * sizeof(double)), "allocating memory");
        return new CudaBuffer(this, address, doubles);
    }

    public DeviceProgram Compile(MethodInfo entry, int? group = null)
    {
        const string doing = "loading a kernel";
        nint module = Load(KernelCompiler.Ptx(entry));
        nint found;
        fixed (byte* name = Encoding.ASCII.GetBytes($"{KernelCompiler.EntryName}\0"))
        {
            cuda.Check(cuda.Function(&found, module, name), doing);
        }

        // The driver works out from the kernel's registers how many groups the card holds at once.
        int groups, size;
        cuda.Check(cuda.Occupancy(&groups, &size, found, 0, 0, LargestGroup), doing);
        (nint function, int chosen) = (found, group ?? size);
        return new((threads, store, work) =>
            Launch(function, chosen, threads, group is null, (CudaBuffer)store, (CudaBuffer)work))
        {
            ResidentThreads = groups * size,
            Registers = cuda.FunctionAttribute(function, Registers),
            LocalBytes = cuda.FunctionAttribute(function, LocalBytes),
        };
    }

    public void Finish()
    {
        Call("running a kernel");
        cuda.Check(cuda.Synchronize(0), "running a kernel");
    }

    /// <summary>The context takes its modules with it. After a fault this fails too, which changes nothing.</summary>
    public void Dispose() => _ = cuda.DestroyContext(context);

    /// <summary>Makes the context that of the calling thread, which differs from one launch to the next.</summary>
    private void Call(string doing) => cuda.Check(cuda.SetContext(context), doing);

    private nint Load(string ptx)
    {
        const string doing = "compiling a kernel";
        if (architecture < 70)
        {
            ptx = ptx.Replace($".target {KernelCompiler.PtxTarget}", $".target sm_{architecture}");
        }

        nint module;
        var log = new byte[LogBytes + 1];
        fixed (byte* text = Encoding.ASCII.GetBytes(ptx + '\0'), errors = log)
        {
            int* options = stackalloc int[] { ErrorLog, ErrorLogSize };
            nint* values = stackalloc nint[] { (nint)errors, LogBytes };
            Call(doing);
            int result = cuda.LoadModule(&module, text, 2, options, values);
            cuda.Check(result, doing, Marshal.PtrToStringUTF8((nint)errors)!.Split('\n')[0].Trim());
        }

        return module;
    }

    private void Launch(nint function, int group, int threads, bool isCounted, CudaBuffer store, CudaBuffer work)
    {
        const string doing = "starting a kernel";
        var arguments = new CudaArguments(threads, store.Address, store.Length, work.Address, work.Length);
        int skipped = isCounted ? 0 : sizeof(long);
        var size = (nuint)(sizeof(CudaArguments) - skipped);
        nint* extra =
            stackalloc nint[] { ArgumentBuffer, (nint)(&arguments) + skipped, ArgumentSize, (nint)(&size), 0 };
        Call(doing);
        cuda.Check(cuda.Launch(function, ((threads - 1) / group) + 1, 1, 1, group, 1, 1, 0, 0, 0, extra), doing);
    }

    private void Copy(nint target, nint source, int doubles, string doing)
    {
        Call(doing);
        cuda.Check(cuda.Copy(target, source, (nuint)doubles * sizeof(double), 0), doing);
        cuda.Check(cuda.Synchronize(0), doing);
    }

    /// <summary>
    /// ILGPU's arguments are the number of threads, unless the kernel has groups, and the address and length of each
    /// view.
    /// </summary>
    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct CudaArguments(int Threads, nint Store, long StoreLength, nint Work, long WorkLength);

    private sealed class CudaBuffer(CudaCard owner, nint address, int length) : IDeviceBuffer
    {
        public nint Address => address;

        public int Length => length;

        public void Write(int start, ReadOnlySpan<double> values)
        {
            fixed (double* first = values)
            {
                owner.Copy(At(start), (nint)first, values.Length, "copying to the card");
            }
        }

        public void Read(int start, Span<double> values)
        {
            fixed (double* first = values)
            {
                owner.Copy((nint)first, At(start), values.Length, "running a kernel");
            }
        }

        public void Dispose()
        {
            _ = owner.cuda.SetContext(owner.context);
            _ = owner.cuda.Free(address);
        }

        private nint At(int start) => address + ((nint)start * sizeof(double));
    }
}
