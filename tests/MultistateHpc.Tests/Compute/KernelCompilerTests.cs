using System.Reflection;
using System.Text.RegularExpressions;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Estimation.Likelihood.OnDevice;
using MultistateHpc.Studies.Speed;

namespace MultistateHpc.Tests.Compute;

/// <summary>Neither translation needs a device, so these run everywhere.</summary>
public class KernelCompilerTests
{
    /// <summary>The last two are emitted: for the main study, and with the programs for stiff terms too.</summary>
    internal static readonly Dictionary<string, Lazy<MethodInfo>> Entries = new(KernelRegistry.All.Keys.Select(
        kernel => KeyValuePair.Create(kernel.Name, new Lazy<MethodInfo>(DeviceCode.Entry(kernel)))))
    {
        ["AddRuns"] = new(DeviceCode.ChunkEntry),
        ["AddChunks"] = new(DeviceCode.TotalEntry),
        ["DrawKernel"] = new(GroupCode.Entry(typeof(DrawKernel))),
        ["FitKernel"] = new(() => FitKernel(withFallbacks: false)),
        ["FitKernel, with series"] = new(() => FitKernel(withFallbacks: true)),
    };

    public static TheoryData<string> Names => [.. Entries.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Compiles_to_PTX_with_every_call_resolved(string name)
    {
        string ptx = KernelCompiler.Ptx(Entries[name].Value);

        Assert.Contains(".visible .entry", ptx);
        Assert.DoesNotContain(".extern .func", ptx);
        Assert.Subset(
            Captured(ptx, @"\.func\s+(?:\([^)]*\)\s*)?(\w+)\s*\([^)]*\)\s*\{"),
            Captured(ptx, @"\bcall(?:\.uni)?\s+(?:\([^)]*\)\s*,\s*)?(\w+)"));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void The_PTX_leaves_nothing_to_fuse_and_keeps_products_in_registers(string name)
    {
        string ptx = KernelCompiler.Ptx(Entries[name].Value);

        Assert.DoesNotMatch(@"(add|sub|mul|mad)(\.ftz)?\.f(32|64)|\.approx", ptx);
        Assert.DoesNotMatch(@"fma\.rn\.f64\s+(%\w+),[^;]*;\s*st\.local\.f64\s+\[[^]]*\], ;\s*ld\.local", ptx);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Compiles_to_OpenCL_that_needs_no_generic_address_space(string name)
    {
        string source = KernelCompiler.OpenCLSource(Entries[name].Value);

        Assert.Contains($"kernel void {KernelCompiler.EntryName}(", source);
        Assert.DoesNotContain("FusedMultiplyAdd", source);

        // That is what ILGPU makes of a condition that is converted to a double.
        Assert.DoesNotContain("? 4.9406564584124654E-324 : 0", source);
        Assert.DoesNotMatch(@"\(\s*(__)?generic [^)]*\)\s*&", source);
    }

    private static MethodInfo FitKernel(bool withFallbacks) => GroupCode.Entry(
        new ReplicatePlan(Trial.Read(WholeStudies.Main).Analyses, default).Job(64, withFallbacks).Stages[^1].Kernel);

    private static HashSet<string> Captured(string text, string pattern) =>
        [.. Regex.Matches(text, pattern).Select(match => match.Groups[1].Value)];
}
