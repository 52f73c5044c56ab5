using System.Text.RegularExpressions;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Results;
using MultistateHpc.Studies.Speed;
using MultistateHpc.Studies.Work;
using MultistateHpc.Tests.Studies;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Compute.WholeStudies;

namespace MultistateHpc.Tests.Compute;

/// <summary>Replicates that a work-group draws and fits by itself.</summary>
public class WholeReplicateTests
{
    private const string Panel = "clinic: {design: panel, size: n, visits: {gap: 1, count: 3}}";
    private const string Ill = "{rate: 0.3, covariates: {x: log(hr)}}";

    private static readonly Lazy<AnalysisResult[]> MainOnCpu = new(() => Fits(Main, new CpuBackend(), 2, 32));
    private static readonly Lazy<AnalysisResult[]> SmallOnCard = new(() => OnCard("", SmallStudy.Yaml, 20).Fits);

    public static TheoryData<string> Studies => [.. All.Keys];

    public static TheoryData<string> Devices => TestBackends.Devices;

    [Theory]
    [MemberData(nameof(Studies))]
    public void A_device_fits_each_design_as_the_CPU_does(string name)
    {
        using var backend = new DeviceBackend(TestBackends.Emulator);

        AssertAgree(Fits(All[name], new CpuBackend(), 2, 6), Fits(All[name], backend, 2, 6));

        Assert.Equal("cuda ran whole replicates on ILGPU's emulator, and the CPU did the rest.", backend.Use.Note);
    }

    [Theory]
    [MemberData(nameof(Devices))]
    public void The_main_study_has_the_CPUs_answers_on_every_device_with_few_copies(string name)
    {
        using var backend = new DeviceBackend(TestBackends.Device(name));
        ScenarioRunner runner = Runner(Main, backend);
        Traffic before = backend.Traffic;

        AnalysisResult[] fits = [.. runner.Replicates(2, 32, new(backend)).SelectMany(replicate => replicate)];

        AssertAgree(MainOnCpu.Value, fits);
        Assert.Contains(fits, fit => fit.Status == FitStatus.Boundary);
        Assert.DoesNotContain("handed back", backend.Use.Note);
        Assert.InRange(backend.Traffic.Copies - before.Copies, 2, 4);
        Assert.InRange(backend.Traffic.CallBytes - before.CallBytes, 1, 32 * 10_000);
        Assert.Equal(before.DataBytes, backend.Traffic.DataBytes);
    }

    [Fact]
    public void The_bytes_depend_on_neither_the_batch_nor_the_card_nor_the_order_of_its_threads()
    {
        Estimate[] expected = [.. Rows(OnCard("", Main, 3).Fits)];

        Assert.Equal(expected, Rows(OnCard("order=1 multiprocessors=1", Main, 3, batch: 2).Fits));
        Assert.Equal(expected, Rows(OnCard("order=2 cards=2 multiprocessors=7", Main, 3, batch: 1).Fits));
        Assert.Equal(expected, Rows(OnCard("order=3 free_kb=30000", Main, 3).Fits));
    }

    [Fact]
    public void Samples_too_small_for_a_clear_maximum_go_back_to_the_host_and_get_its_statuses()
    {
        string yaml = SmallStudy.Yaml.Replace("n: 40", "n: 8");
        using var backend = new DeviceBackend(TestBackends.Emulator);
        AnalysisResult[] expected = Fits(yaml, new CpuBackend(), 2, 60);

        AssertAgree(expected, Fits(yaml, backend, 2, 60));

        int hard = expected.Count(fit => fit.Status != FitStatus.Converged);
        Assert.InRange(hard, 2, 30);
        Assert.InRange(int.Parse(Regex.Match(backend.Use.Note!, @"handed back (\d+) hard").Groups[1].Value), hard, 60);
    }

    [Theory]
    [InlineData(Panel, "clinic: {design: panel, size: 30000, visits: [1]}", "in the sample 'clinic', it is large")]
    [InlineData("count: 3}}", "count: 3}, misclassified: {well: {ill: 0.1}}}", "some of its states are hidden")]
    [InlineData("count: 3}}", "count: 3, censored: {9: 0.2}}, censored: {9: [well, ill]}}", "states are hidden")]
    [InlineData(Panel, Panel + "\nanalyses: {fit: {std_error: se_robust}}", "'fit', its standard errors or intervals")]
    [InlineData(
        Panel, Panel + "\nanalyses: {fit: {model: {transitions: [well->ill], covariates: [time]}}}", "with time")]
    [InlineData(Ill, "{hazard: piecewise, cuts: [1.5], rates: [0.2, 0.4]}", "rates change in steps")]
    [InlineData(Ill, "{hazard: lognormal, mean: 1, sd: 1}", "has no compiled form")]
    [InlineData(Ill, "{rate: 1e-9}", "none of 8 trial samples had a clear maximum")]
    public void A_study_that_is_not_covered_says_why(string part, string other, string reason) => Assert.Matches(
        $"^A GPU would run single kernels and not whole replicates, since for the analysis .*{reason}",
        WholeReplicates.Describe(SmallStudy.Experiment(SmallStudy.Yaml.Replace(part, other)).Scenario(1), default));

    [Fact]
    public void A_study_that_is_not_covered_runs_single_kernels_and_the_output_says_so()
    {
        string yaml = SmallStudy.Yaml + "analyses: {fit: {std_error: se_robust}}";
        using var backend = new DeviceBackend(TestBackends.Emulator);

        AssertAgree(Fits(yaml, new CpuBackend(), 2, 2), Fits(yaml, backend, 2, 2));

        Assert.Matches(
            "ran life histories and the likelihood .* It did not take replicates whole, since", backend.Use.Note);
    }

    [Theory]
    [InlineData("barriers=0", "error 218 .* while compiling a kernel: the PTX has a barrier")]
    [InlineData("barriers=0 cards=2", "error 218")]
    public void A_card_that_refuses_the_kernels_of_whole_replicates_runs_single_ones(string settings, string cause)
    {
        using IBackend backend = DeviceChoice.Named(new CudaDouble(settings).Cards(), new("cuda"));

        AssertAgree(SmallOnCard.Value[..2], Fits(SmallStudy.Yaml, backend, 2, 2));

        Assert.Equal("cuda", backend.Use.Name);
        Assert.Matches(
            $"^cuda ran life histories and the likelihood .* whole, since cuda device 1 .* refused .*{cause}",
            backend.Use.Note);
    }

    [Fact]
    public void Check_says_that_a_GPU_would_take_replicates_whole()
    {
        using var temp = new TempFolder();
        Assert.Contains(
            "\nA GPU would draw and fit each replicate whole.\n",
                Tool.Run("check", temp.Write("a.yaml", SmallStudy.Yaml)).Output);
    }

    [Theory]
    [InlineData("cards=2 fault_at=9 fault_card=0", "cuda+cpu", 1)]
    [InlineData("free_kb=4000", "cuda", 0)]
    [InlineData("free_kb=100000 taken_kb=96000", "cuda", 0)]
    public void Another_card_or_smaller_batches_make_up_for_a_fault_or_little_memory(
        string settings, string name, int warnings)
    {
        (AnalysisResult[] fits, BackendUse use, int warned) = OnCard(settings, SmallStudy.Yaml, 20, batch: 5);

        Assert.Equal(Rows(SmallOnCard.Value), Rows(fits));
        Assert.Equal((name, warnings), (use.Name, warned));
        Assert.Contains("whole replicates", use.Note);
    }

    [Fact]
    public void The_CPU_finishes_the_replicates_of_the_only_card_when_that_fails()
    {
        (AnalysisResult[] fits, BackendUse use, int warned) = OnCard("fault_at=9", SmallStudy.Yaml, 20, batch: 5);

        AssertAgree(SmallOnCard.Value, fits);
        Assert.Equal(("cuda+cpu", 1), (use.Name, warned));
    }

    [Fact]
    public void A_card_that_gets_the_trial_wrong_is_given_up_and_the_others_go_on()
    {
        List<string> warnings = [];
        DeviceInfo lying = TestBackends.Tampered(TestBackends.Emulator, (_, _) => { }, values => values[^1] *= 1.1);
        using var team = new DeviceTeam(
            [new(lying) { Fallback = warnings.Add }, new(TestBackends.Emulator) { Fallback = warnings.Add }]);

        AssertAgree(Fits(SmallStudy.Yaml, new CpuBackend(), 2, 4), Fits(SmallStudy.Yaml, team, 2, 4, batch: 1));

        Assert.Contains("wrong answers for whole replicates", Assert.Single(warnings));
    }

    [Fact]
    public void A_batch_takes_many_short_launches_and_can_be_stopped_after_any()
    {
        using var stop = new CancellationTokenSource();
        int fitting = int.MinValue;
        using var backend = new DeviceBackend(TestBackends.Tampered(TestBackends.Emulator, (entry, _) =>
        {
            if (entry != GroupCode.Entry(typeof(DrawKernel)) && ++fitting == 2)
            {
                stop.Cancel();
            }
        }));
        ScenarioRunner runner = Runner(Main, backend);
        fitting = 0;

        Assert.Throws<OperationCanceledException>(() => runner.Replicates(2, 8, new(backend, 1, stop.Token)));

        Assert.Equal(2, fitting);
        AssertAgree(MainOnCpu.Value[..2], runner.Replicates(2, 1, new(backend)).Single());
    }

    /// <summary>
    /// The fits of the first few replicates after the first, on the stand-in, with the CPU to fall back on.
    /// </summary>
    private static (AnalysisResult[] Fits, BackendUse Use, int Warnings) OnCard(
        string settings, string yaml, int count, int batch = int.MaxValue)
    {
        int warned = 0;
        using IBackend backend =
            DeviceChoice.Named(new CudaDouble(settings).Cards(), new("cuda", Warn: _ => warned++) { FallsBack = true });
        return (Fits(yaml, backend, 2, count, batch), backend.Use, warned);
    }
}
