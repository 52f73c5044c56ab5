using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Frontend.Intrinsic;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace MultistateHpc.Compute.Devices;

/// <summary>Has ILGPU translate device code, and mends what it would get wrong.</summary>
internal static partial class KernelCompiler
{
    public const string OpenCLEntryName = "entry";

    // The casts are needed because ILGPU writes a whole number without a point or a suffix, whatever its type.
    private const string Prelude = $"""
        #pragma OPENCL EXTENSION cl_khr_fp64 : enable
        #pragma OPENCL FP_CONTRACT OFF
        #define {nameof(MacroFma)}(a, b, c) fma((double)(a), (double)(b), (double)(c))
        #define {nameof(MacroFromBits)}(bits) as_double((long)(bits))

        """;

    // ILGPU has one table of replaced methods for the whole process, and each target needs its own.
    private static readonly Lock Gate = new();
    private static readonly ConcurrentDictionary<MethodInfo, string> Sources = [];

    /// <summary>OpenCL C with no operation fused or rounded otherwise than on the CPU. It needs no device.</summary>
    public static string OpenCLSource(MethodInfo entry) => Sources.GetOrAdd(entry, Translate);

    /// <summary>Compiles for one of ILGPU's backends, whose context must serve no other kind.</summary>
    public static CompiledKernel Compile(Backend backend, MethodInfo entry)
    {
        lock (Gate)
        {
            Replace(typeof(Math), nameof(Math.FusedMultiplyAdd), backend.BackendType switch
            {
                BackendType.OpenCL => nameof(MacroFma),
                BackendType.PTX => nameof(PtxFma),
                _ => nameof(MultiplyAndAdd),
            });

            // In OpenCL, ILGPU writes every constant NaN as NAN, which would lose the bits of a mask.
            string fromBits = backend.BackendType == BackendType.OpenCL ? nameof(MacroFromBits) : nameof(FromBits);
            Replace(typeof(BitConverter), nameof(BitConverter.Int64BitsToDouble), fromBits);
            return backend.Compile(EntryPointDescription.FromImplicitlyGroupedKernel(entry), default);
        }
    }

    private static string Translate(MethodInfo entry)
    {
        using Context context = Context.Create(builder => builder.Optimize(OptimizationLevel.O1));
        var capabilities = new CLCapabilityContext(
            float16: false, float64: true, genericAddressSpace: true, int64_Atomics: false, subGroups: false);
        using var backend = new CLBackend(context, capabilities, CLDeviceVendor.Other, CLCVersion.CL20);
        var kernel = (CLCompiledKernel)Compile(backend, entry);
        string source = kernel.Source.Replace($"void {kernel.Name}(", $"void {OpenCLEntryName}(");
        return Prelude + Renumber(source);
    }

    /// <summary>ILGPU numbers its names from a counter of the process, which would defeat a driver's cache.</summary>
    private static string Renumber(string source)
    {
        Dictionary<string, int> numbers = [];
        return NameNumber().Replace(source, match =>
        {
            numbers.TryAdd(match.Value, numbers.Count);
            return $"n{numbers[match.Value]}";
        });
    }

    private static void Replace(Type owner, string name, string replacement)
    {
        MethodInfo by = typeof(KernelCompiler).GetMethod(replacement, BindingFlags.NonPublic | BindingFlags.Static)!;
        RemappedIntrinsics.AddRemapping(owner.GetMethod(name)!, (ref call) => call.Method = by);
    }

    private static double PtxFma(double a, double b, double c)
    {
        CudaAsm.Emit("fma.rn.f64 %0, %1, %2, %3;", out double result, a, b, c);
        return result;
    }

    private static double MultiplyAndAdd(double a, double b, double c) => (a * b) + c;

    private static double FromBits(long bits) => Interop.IntAsFloat((ulong)bits);

    [GeneratedRegex(@"(?<=(?<!field|view)_)\d+")]
    private static partial Regex NameNumber();

    // ILGPU calls a method that has no body by its bare name, which the prelude defines.
    [MethodImpl(MethodImplOptions.InternalCall)]
    private static extern double MacroFma(double a, double b, double c);

    [MethodImpl(MethodImplOptions.InternalCall)]
    private static extern double MacroFromBits(long bits);
}
