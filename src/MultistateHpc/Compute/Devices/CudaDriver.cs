using System.Runtime.InteropServices;
using System.Runtime.Loader;
using ILGPU;
using ILGPU.Runtime.Cuda;

namespace MultistateHpc.Compute.Devices;

/// <summary>Finds NVIDIA's cards.</summary>
internal static class CudaDriver
{
    private const string Advice = "It needs an NVIDIA card and NVIDIA's driver, but not the CUDA toolkit; "
        + "'nvidia-smi' should list the card. On a cluster, ask for a GPU node.";

    private static readonly Lazy<bool> Installed = new(Load);

    public static DeviceList Find()
    {
        if (!Installed.Value)
        {
            return new("cuda", [], $"NVIDIA's driver is not installed. {Advice}");
        }

        try
        {
            using Context context = NewContext();
            DeviceInfo[] cards = [.. context.Devices.OfType<CudaDevice>().Select(Describe)];
            return new("cuda", cards, $"no card was found. {Advice}");
        }
        catch (Exception error)
        {
            // A driver that does not match its kernel module fails in many ways, and 'auto' must outlive them all.
            return new("cuda", [], $"NVIDIA's driver failed ({error.GetBaseException().Message}). {Advice}");
        }
    }

    /// <summary>Looks before ILGPU is loaded. A container often has the driver under its versioned name only.</summary>
    private static bool Load()
    {
        if (!NativeLibrary.TryLoad(OperatingSystem.IsWindows() ? "nvcuda.dll" : "libcuda.so.1", out nint driver))
        {
            return false;
        }

        AssemblyLoadContext.Default.ResolvingUnmanagedDll += (_, name) => name == "cuda" ? driver : 0;
        return true;
    }

    private static Context NewContext() => Context.Create(builder => builder.Cuda(_ => true));

    private static DeviceInfo Describe(CudaDevice card, int index)
    {
        var shape = DeviceShape.ForGpu(card.NumMultiprocessors, card.MemorySize);
        return new("cuda", card.Name, shape, () => Open(index))
        {
            Number = index + 1,
            Problem = card.Architecture is null || card.InstructionSet is null
                ? "ILGPU does not know this card or its driver; try --backend opencl"
                : null,
        };
    }

    private static IlgpuDevice Open(int index) => new(NewContext(), context => context.CreateCudaAccelerator(index));
}
