using System.Diagnostics;
using System.Text.RegularExpressions;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Studies.Speed;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Compute;

/// <summary>NVIDIA's own assembler takes every kernel. The output has the figures of docs/backends.md.</summary>
public class PtxasTests(ITestOutputHelper output)
{
    private static readonly int[] Architectures = [80, 86, 89, 90, 100, 120];

    private static readonly Lazy<HashSet<string>> OfMainStudy = new(() =>
    {
        HashSet<string> names = ["DrawKernel", "FitKernel"];
        using var recorder = new Recorder(1, call => names.Add(call.Kernel.Name));
        new ReplicateTrial("", 1, Trial.WithSize(Trials.MainStudy, 300)).Prepare(new(recorder)).Run();
        return names;
    });

    public static TheoryData<string> Names => KernelCompilerTests.Names;

    [Theory]
    [MemberData(nameof(Names))]
    public void Assembles_for_every_current_card_with_no_spill_in_an_inner_loop_of_the_main_study(string name)
    {
        using var temp = new TempFolder();
        string file = temp.Write("kernel.ptx", KernelCompiler.Ptx(KernelCompilerTests.Entries[name].Value));

        foreach (int architecture in Architectures)
        {
            string report =
                Toolkit("ptxas", "-v", "--warning-as-error", $"-arch=sm_{architecture}", "-o", temp["out"], file).Error;

            Assert.Contains("bytes spill stores", report);
            int spilled = Numbers(@"(\d+) bytes spill stores").Sum();
            output.WriteLine(
                $"sm_{architecture}: {Numbers(@"Used (\d+) registers").Max()} registers, {spilled} bytes spilled, "
                + $"{Numbers(@"(\d+) bytes smem").Sum()} bytes of shared memory");
            if (spilled > 0 && OfMainStudy.Value.Contains(name))
            {
                Assert.Empty(SpillsInInnerLoops(Toolkit("nvdisasm", "--print-code", temp["out"]).Output.Split('\n')));
            }

            IEnumerable<int> Numbers(string pattern) =>
                Regex.Matches(report, pattern).Select(match => int.Parse(match.Groups[1].ValueSpan, provider: null));
        }
    }

    [Fact]
    public void A_spill_counts_only_in_a_loop_that_holds_no_other() => Assert.Equal(
        ["LDL R3"], SpillsInInnerLoops([".L_1:", "STL R2", ".L_2:", "LDL R3", "BRA `(.L_2)", "BRA `(.L_1)", "LDL R2"]));

    /// <summary>A loop runs from a label to a later branch to it. Spills go to local memory.</summary>
    private static IEnumerable<string> SpillsInInnerLoops(string[] lines)
    {
        List<(int Start, int End)> loops = [.. lines
            .Select((line, end) => (Target: Regex.Match(line, @"\bBRA\b.*`\((.+)\)"), End: end))
            .Where(branch => branch.Target.Success)
            .Select(branch => (Start: Array.IndexOf(lines, $"{branch.Target.Groups[1]}:"), branch.End))
            .Where(loop => loop.Start >= 0 && loop.Start < loop.End)];
        Assert.NotEmpty(loops);
        return loops
            .Where(loop => !loops.Exists(other => other.Start > loop.Start && other.End < loop.End))
            .SelectMany(loop => lines[loop.Start..loop.End])
            .Where(line => Regex.IsMatch(line, @"\b(STL|LDL)\b"));
    }

    private static ToolResult Toolkit(string program, params string[] arguments)
    {
        string path = Environment.GetEnvironmentVariable("MULTISTATE_CUDA_TOOLS") is { } folder
            ? Path.Combine(folder, program)
            : Tool.Find(program);
        Assert.SkipWhen(path is null, $"It needs NVIDIA's {program}, on the PATH or in MULTISTATE_CUDA_TOOLS.");
        ToolResult result = Tool.Run(
            new ProcessStartInfo(path, arguments) { RedirectStandardOutput = true, RedirectStandardError = true });
        Assert.True(result.ExitCode == 0, result.Error);
        return result;
    }
}
