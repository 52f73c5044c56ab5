using System.Text.Json.Nodes;
using MultistateHpc.Studies.Speed;
using MultistateHpc.Tests.Studies;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Support.Written;

namespace MultistateHpc.Tests.Compute;

/// <summary>Whole runs of the command on the stand-in driver, and on OpenCL.</summary>
public sealed class DeviceStudyTests : IDisposable
{
    private readonly TempFolder temp = new();

    public void Dispose() => temp.Dispose();

    [Theory]
    [InlineData("cuda", "age-panel-gompertz")]
    [InlineData("cuda", "age-prevalent-life-table")]
    [InlineData("opencl", "age-panel-gompertz")]
    [InlineData("opencl", "age-prevalent-life-table")]
    public void A_fit_with_hazards_that_change_with_age_gives_the_reference_answers(string backend, string name)
    {
        JsonNode expected = Repository.Expected(name);

        Dictionary<string, string>[] rows = Fit(backend, Repository.Reference($"{name}/experiment.yaml"));

        Assert.Equal((double)expected["log_likelihood"], LogLikelihood(), 1e-4);
        Assert.Equal(expected["pairs"].AsArray().Count, rows.Length);
        Assert.All(expected["names"].AsArray().Zip(expected["pairs"].AsArray()), known => AssertNear(
            (double)known.Second[0],
            (double)known.Second[1],
            rows.Single(row => $"{row["target"]} {row["term"]}" == (string)known.First),
            1e-3));
    }

    [Fact]
    public void A_panel_with_constant_rates_gives_the_reference_answers()
    {
        JsonNode maximum = Repository.Expected("cav-basic")["mle"];

        Dictionary<string, string>[] rows =
            Fit("cuda", temp.Write("cav.yaml", Likelihood.ReferenceCases.Yaml("cav-basic")));

        Assert.Equal((double)maximum["minus2LogLik"], -2 * LogLikelihood(), 1e-5);
        Assert.All(maximum["parameters"].AsArray(), known => AssertNear(
            (double)known["estimate"],
            (double)known["se"],
            rows.Single(row => $"logq_{row["target"].Replace("->", "_")}" == (string)known["name"]),
            1e-3));
    }

    [Fact]
    public void The_main_study_has_the_CPUs_answers_and_the_same_bytes_however_it_is_split_or_stopped()
    {
        string study = temp.Write("study.yaml", Trial.WithSize(Trials.MainStudy, 300) + "replicates: 4\n");
        Run("", study, "cpu", "cpu");
        Run("", study, "cuda", "whole");

        Run("cards=2 order=1 multiprocessors=7", study, "cuda", "split", "--shard=1/2");
        ToolResult stopped = CudaDouble.Run(
            "fault_at=11", "run", study, "--backend=cuda", "--out", temp["split"], "--shard=2/2");
        Run("order=2 free_kb=30000 registers=64", study, "cuda", "split", "--shard=2/2", "--threads=1");
        Assert.Equal(0, Tool.Run("merge", temp["split"], "--no-report").ExitCode);

        Assert.Equal(1, stopped.ExitCode);
        Assert.Matches("error: cuda device 1 .* failed: CUDA gave error 700", stopped.Error);
        Assert.Equal(SmallStudy.Tables(temp["whole"]), SmallStudy.Tables(temp["split"]));
        Assert.Equal(["cuda", "cuda"], [Backend(temp["whole"]), Backend(temp["split"])]);
        Assert.Equal(Rows(temp["cpu/fits.csv"]).Select(Status), Rows(temp["whole/fits.csv"]).Select(Status));
        Assert.All(Rows(temp["cpu/estimates.csv"]).Zip(Rows(temp["whole/estimates.csv"])), pair =>
        {
            Assert.Equal(Status(pair.First), Status(pair.Second));
            AssertNear(Number(pair.First["estimate"]), Number(pair.First["std_error"]), pair.Second, 1e-6);
        });

        static string Status(Dictionary<string, string> row) => row["status"];
    }

    [Fact]
    public void Bench_checks_every_kernel_and_names_the_card_and_its_driver()
    {
        ToolResult result = CudaDouble.Run("", "bench", "--backend=cuda", "--size=0.002");

        Assert.True(result.ExitCode == 0, result.Error);
        Assert.Matches(@"^multistate \d.*ILGPU 1.*\ncuda device 1: Stand-in.*driver for CUDA 12.8", result.Output);
        Assert.All(MultistateHpc.Compute.KernelRegistry.All.Keys, kernel => Assert.Matches(
            $@"\n{kernel.Name.Split('`')[0]} +cuda device 1 .* yes +255 ", result.Output));
        Assert.Matches(
            @"\nDrawKernel +cuda device 1 .* yes +255 .*\nFitKernel +cuda device 1 .* yes +255 ", result.Output);
        Assert.Matches(@"synchronous copies.*\n.*\ncuda device 1 +\d+% +0\.0\d+ +\d{4}\n", result.Output);
    }

    /// <summary>
    /// The tolerance is in standard errors. Those come from where a search stopped, just short of the top.
    /// </summary>
    private static void AssertNear(double estimate, double error, Dictionary<string, string> row, double tolerance)
    {
        Assert.Equal(estimate, Number(row["estimate"]), double.IsNaN(error) ? 0 : tolerance * error);
        Assert.Equal(error, Number(row["std_error"]), double.IsNaN(error) ? 0 : Math.Max(tolerance, 1e-5) * error);
    }

    private Dictionary<string, string>[] Fit(string backend, string experiment)
    {
        TestBackends.Get(backend == "cuda" ? TestBackends.StandIn : backend);
        Assert.DoesNotContain("handed back", Run("order=2", experiment, backend, "out"));
        Assert.Equal(backend, Backend(temp["out"]));
        return Rows(temp["out/estimates.csv"]);
    }

    private string Run(string settings, string experiment, string backend, string folder, params string[] options)
    {
        ToolResult result = CudaDouble.Run(
            settings, ["run", experiment, "--backend", backend, "--no-report", "--out", temp[folder], .. options]);
        Assert.True(result.ExitCode == 0, result.Error);
        return result.Error;
    }

    private double LogLikelihood() => Number(Rows(temp["out/fits.csv"])[0]["log_likelihood"]);
}
