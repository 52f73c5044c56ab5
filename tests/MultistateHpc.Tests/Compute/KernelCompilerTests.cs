using System.Reflection;
using System.Text.RegularExpressions;
using ILGPU;
using ILGPU.Backends.PTX;
using ILGPU.Runtime.Cuda;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;

namespace MultistateHpc.Tests.Compute;

/// <summary>Neither translation needs a device, so these run everywhere.</summary>
public class KernelCompilerTests
{
    private static readonly Dictionary<string, MethodInfo> Entries = new(
        KernelRegistry.All.Keys.Select(kernel => KeyValuePair.Create(kernel.Name, DeviceCode.Entry(kernel))))
    {
        ["AddRuns"] = DeviceCode.ChunkEntry,
        ["AddChunks"] = DeviceCode.TotalEntry,
    };

    public static TheoryData<string> Names => [.. Entries.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Compiles_to_PTX_with_every_call_resolved(string name)
    {
        using Context context = Context.Create(_ => { });
        var architecture = CudaArchitecture.SM_70;
        using var backend = new PTXBackend(
            context, new CudaCapabilityContext(architecture), architecture, CudaInstructionSet.ISA_70, null);

        string ptx = ((PTXCompiledKernel)KernelCompiler.Compile(backend, Entries[name])).PTXAssembly;

        Assert.Contains(".visible .entry", ptx);
        Assert.DoesNotContain(".extern .func", ptx);
        Assert.Subset(
            Captured(ptx, @"\.func\s+(?:\([^)]*\)\s*)?(\w+)\s*\([^)]*\)\s*\{"),
            Captured(ptx, @"\bcall(?:\.uni)?\s+(?:\([^)]*\)\s*,\s*)?(\w+)"));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Compiles_to_OpenCL_that_needs_no_generic_address_space(string name)
    {
        string source = KernelCompiler.OpenCLSource(Entries[name]);

        Assert.Contains($"kernel void {KernelCompiler.OpenCLEntryName}(", source);
        Assert.DoesNotContain("FusedMultiplyAdd", source);
        Assert.DoesNotMatch(@"\(\s*(__)?generic [^)]*\)\s*&", source);
    }

    private static HashSet<string> Captured(string text, string pattern) =>
        [.. Regex.Matches(text, pattern).Select(match => match.Groups[1].Value)];
}
