using System.Diagnostics;
using MultistateHpc.Compute.Mkl;
using MultistateHpc.Studies.Speed;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Compute;

/// <summary>What a user sees of the backends.</summary>
public sealed class BackendCommandTests : IDisposable
{
    private const string NoKernels = """
        model: {transitions: [1->2]}
        samples:
          cohort: {design: follow_up, file: stays.csv}
        analyses:
          curve: {method: kaplan_meier}
        """;

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("opencl")]
    [InlineData("mkl")]
    public void A_study_runs_on_the_backend_and_gives_the_same_bytes_for_any_threads(string backend)
    {
        TestBackends.Get(backend);
        string file = folder.Write("study.yaml", SmallExperiments.Combined);

        foreach (string threads in new[] { "1", "2" })
        {
            ToolResult result = Tool.Run(
                "run", file, "--backend", backend, "--replicates", "5", "--threads", threads, "--no-report",
                "--out", folder[threads]);
            Assert.True(result.ExitCode == 0, result.Error);
        }

        Assert.Equal(backend, Written.Backend(folder["1"]));
        Assert.Equal(File.ReadAllText(folder["1/estimates.csv"]), File.ReadAllText(folder["2/estimates.csv"]));
    }

    [Fact]
    public void A_method_with_no_kernel_runs_on_the_CPU_and_says_so()
    {
        TestBackends.Get("opencl");
        folder.Write("stays.csv", "subject,from,to,start,stop\n1,1,2,0,1\n2,1,,0,2\n3,1,2,0,3\n");

        ToolResult result =
            Tool.Run("run", folder.Write("fit.yaml", NoKernels), "--backend", "opencl", "--out", folder["out"]);

        Assert.Equal(0, result.ExitCode);
        Assert.Contains("The CPU did all the work", result.Error);
        Assert.Equal("cpu", Written.Backend(folder["out"]));
    }

    [Fact]
    public void A_missing_backend_gives_exit_code_2_and_says_how_to_install_it()
    {
        string file = folder.Write("study.yaml", SmallExperiments.Combined);

        ToolResult result = WithoutMkl("run", file, "--backend", "mkl", "--out", folder["out"]);

        Assert.Equal(2, result.ExitCode);
        Assert.Contains("Install Intel oneMKL", result.Error);
    }

    [Fact]
    public void Devices_lists_every_backend_with_the_reason_for_one_that_is_missing()
    {
        ToolResult result = WithoutMkl("devices");

        Assert.Equal(0, result.ExitCode);
        Assert.Matches(@"\ncpu +yes.*\nmkl +no\s*\ncuda [\s\S]*\nopencl ", result.Output);
        Assert.Contains("absent.so, which is not a file", result.Output);
    }

    [Fact]
    public void Bench_times_all_the_work_and_finds_that_the_answers_agree()
    {
        ToolResult result = Tool.Run("bench", "--backend=cpu", "--size=0.002", "--out", folder["bench.csv"]);

        Assert.True(result.ExitCode == 0, result.Error);
        Assert.Contains("All answers agree", result.Output);
        string[] lines = File.ReadAllLines(folder["bench.csv"]);
        Assert.Equal(9, lines.Count(line => line.Contains(",cpu,,scalar,")));
        Assert.Contains(lines, line => line.StartsWith("\"exponentials, 64 states\"", StringComparison.Ordinal));
    }

    private ToolResult WithoutMkl(params string[] arguments)
    {
        ProcessStartInfo start = Tool.StartInfo(arguments);
        start.Environment[MklLibrary.PathVariable] = folder["absent.so"];
        return Tool.Run(start);
    }
}
