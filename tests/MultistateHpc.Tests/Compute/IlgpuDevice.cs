using System.Reflection;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Runtime;
using MultistateHpc.Compute.Devices;
using IDevice = MultistateHpc.Compute.Devices.IDevice;

namespace MultistateHpc.Tests.Compute;

/// <summary>ILGPU's emulator, which runs device code as .NET code and needs no driver. It owns its context.</summary>
internal sealed class IlgpuDevice : IDevice
{
    private readonly Context context;
    private readonly Accelerator accelerator;

    public IlgpuDevice(Context context, Func<Context, Accelerator> connect)
    {
        this.context = context;
        try
        {
            accelerator = connect(context);
        }
        catch
        {
            context.Dispose();
            throw;
        }
    }

    public IDeviceBuffer Allocate(int doubles)
    {
        using ScopedAcceleratorBinding binding = accelerator.BindScoped();
        return new IlgpuBuffer(accelerator.Allocate1D<double>(doubles));
    }

    public DeviceProgram Compile(MethodInfo entry, int? group)
    {
        using ScopedAcceleratorBinding binding = accelerator.BindScoped();
        CompiledKernel compiled = KernelCompiler.Compile(accelerator.GetBackend(), entry);
        Kernel kernel = group is null ? accelerator.LoadAutoGroupedKernel(compiled) : accelerator.LoadKernel(compiled);
        return new((threads, store, work) =>
        {
            using ScopedAcceleratorBinding bound = accelerator.BindScoped();
            if (group is int size)
            {
                Launch(new KernelConfig(threads / size, size));
            }
            else
            {
                Launch(new Index1D(threads));
            }

            void Launch<TGrid>(TGrid grid) =>
                kernel.CreateLauncherDelegate<Action<AcceleratorStream, TGrid, ArrayView<double>, ArrayView<double>>>()(
                    accelerator.DefaultStream, grid, ((IlgpuBuffer)store).View, ((IlgpuBuffer)work).View);

            // The launcher does not keep the kernel from being collected, which would unload it.
            GC.KeepAlive(kernel);
        });
    }

    public void Finish() => accelerator.Synchronize();

    public void Dispose()
    {
        accelerator.Dispose();
        context.Dispose();
    }

    private sealed class IlgpuBuffer(MemoryBuffer1D<double, Stride1D.Dense> memory) : IDeviceBuffer
    {
        public ArrayView<double> View => memory.View.BaseView;

        public int Length => memory.IntExtent;

        public void Write(int start, ReadOnlySpan<double> values) =>
            View.SubView(start, values.Length).CopyFromCPU(memory.Accelerator.DefaultStream, values);

        public void Read(int start, Span<double> values) =>
            View.SubView(start, values.Length).CopyToCPU(memory.Accelerator.DefaultStream, values);

        public void Dispose() => memory.Dispose();
    }
}
