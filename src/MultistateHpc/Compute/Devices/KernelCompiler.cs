using System.Collections.Concurrent;
using System.Reflection;
using System.Text.RegularExpressions;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.IR;
using ILGPU.IR.Values;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace MultistateHpc.Compute.Devices;

/// <summary>
/// Has ILGPU translate device code, with no operation fused or rounded otherwise than on the CPU. It needs no device.
/// </summary>
internal static partial class KernelCompiler
{
    public const string EntryName = "kernel_main";

    /// <summary>The PTX is for this architecture, and a driver compiles it for any later one.</summary>
    public const string PtxTarget = "sm_70";

    // ILGPU has one table of replaced methods for the whole process, and each target needs its own.
    private static readonly Lock Gate = new();
    private static readonly ConcurrentDictionary<MethodInfo, Lazy<string>> OpenCLSources = [];
    private static readonly ConcurrentDictionary<MethodInfo, Lazy<string>> PtxSources = [];

    public static string Version => Context.Version;

    public static string OpenCLSource(MethodInfo entry) =>
        OpenCLSources.GetOrAdd(entry, _ => new(() => TranslateToOpenCL(entry))).Value;

    /// <summary>PTX of version 6.0, which every driver since that of CUDA 9.0 takes.</summary>
    public static string Ptx(MethodInfo entry) =>
        PtxSources.GetOrAdd(entry, _ => new(() => TranslateToPtx(entry))).Value;

    /// <summary>Compiles for one of ILGPU's backends, whose context must serve no other kind.</summary>
    public static CompiledKernel Compile(Backend backend, MethodInfo entry)
    {
        lock (Gate)
        {
            ExactArithmetic.Prepare(backend.BackendType);
            EntryPointDescription description = entry.GetParameters()[0].ParameterType == typeof(Index1D)
                ? EntryPointDescription.FromImplicitlyGroupedKernel(entry)
                : EntryPointDescription.FromExplicitlyGroupedKernel(entry);
            return backend is CLBackend
                ? backend.Compile(description, default, default(UnorderedComparisons))
                : backend.Compile(description, default);
        }
    }

    private static string TranslateToPtx(MethodInfo entry)
    {
        using Context context = ExactArithmetic.NewContext();
        CudaArchitecture target = CudaArchitecture.SM_70;
        using var backend = new PTXBackend(context, new(target), target, CudaInstructionSet.ISA_60, null);
        var kernel = (PTXCompiledKernel)Compile(backend, entry);

        // Lanes name their rounding already. This is for plain doubles, which the assembler would fuse as well.
        string ptx = Unrounded().Replace(kernel.PTXAssembly, "$1.rn.f64");
        return Renumber(ptx.Replace($".entry {kernel.Name}(", $".entry {EntryName}("), "");
    }

    private static string TranslateToOpenCL(MethodInfo entry)
    {
        using Context context = ExactArithmetic.NewContext();
        var capabilities = new CLCapabilityContext(
            float16: false, float64: true, genericAddressSpace: true, int64_Atomics: false, subGroups: false);
        using var backend = new CLBackend(context, capabilities, CLDeviceVendor.Other, CLCVersion.CL20);
        var kernel = (CLCompiledKernel)Compile(backend, entry);
        return "#pragma OPENCL EXTENSION cl_khr_fp64 : enable\n#pragma OPENCL FP_CONTRACT OFF\n"
            + "#define work_group_barrier(fence) barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)\n"
            + ExactArithmetic.OpenCLMacros
            + Renumber(kernel.Source.Replace($"void {kernel.Name}(", $"void {EntryName}("), "n");
    }

    /// <summary>ILGPU numbers its names from a counter of the process, which would defeat a driver's cache.</summary>
    private static string Renumber(string source, string prefix)
    {
        Dictionary<string, int> numbers = [];
        return NameNumber().Replace(source, match =>
        {
            numbers.TryAdd(match.Value, numbers.Count);
            return $"{prefix}{numbers[match.Value]}";
        });
    }

    [GeneratedRegex(@"(?<=(?<!field|view|\bsm)_)\d+")]
    private static partial Regex NameNumber();

    [GeneratedRegex(@"\b(add|sub|mul)\.f64")]
    private static partial Regex Unrounded();

    /// <summary>
    /// C# compiles "if (x &gt; y)" on plain doubles to a jump on "x &lt;= y, or either is NaN", and ILGPU leaves the
    /// second part out of OpenCL. This puts it back.
    /// </summary>
    private readonly struct UnorderedComparisons : IBackendHook
    {
        public void FinishedCodeGeneration(IRContext context, Method entryPoint)
        {
        }

        public void InitializedKernelContext(IRContext kernelContext, Method kernelMethod)
        {
        }

        public void OptimizedKernelContext(IRContext kernelContext, Method kernelMethod)
        {
            foreach (Method method in kernelContext.Methods)
            {
                List<CompareValue> unordered = [];
                method.Blocks.ForEachValue<CompareValue>(unordered.Add);
                unordered.RemoveAll(
                    compare => !compare.IsUnsignedOrUnordered || compare.Left.BasicValueType != BasicValueType.Float64);
                if (unordered.Count > 0)
                {
                    using Method.Builder builder = method.CreateBuilder();
                    unordered.ForEach(compare => SpellOut(builder[compare.BasicBlock], compare));
                    builder.Complete();
                }
            }
        }

        private static void SpellOut(BasicBlock.Builder block, CompareValue compare)
        {
            block.SetupInsertPosition(compare);
            Value result = block.CreateCompare(compare.Location, compare.Left, compare.Right, compare.Kind);
            foreach (Value side in (Value[])[compare.Left, compare.Right])
            {
                Value isNaN = block.CreateCompare(compare.Location, side, side, CompareKind.NotEqual);
                result = block.CreateArithmetic(compare.Location, result, isNaN, BinaryArithmeticKind.Or);
            }

            compare.Replace(result);
            block.Remove(compare);
        }
    }
}
