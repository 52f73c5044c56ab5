using System.Diagnostics;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Kernels;
using MultistateHpc.Results;
using MultistateHpc.Studies.Speed;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Compute;

/// <summary>The cards and drivers that users meet, on the stand-in driver.</summary>
public class CudaFaultTests
{
    private static readonly Workload Long = new(Replicates: 100_000_000, Subjects: 600, LikelihoodFits: 2);
    private static readonly Lazy<AnalysisResult> OnSoundCard = new(() => Fit(new CudaDouble()).Result);

    private readonly List<string> warnings = [];

    public static TheoryData<string, string> Refusals => new()
    {
        { "init=803", "error 803 .* as after an update with no restart" },
        { "init=34", "the toolkit's stub" },
        { "init=999", "NVIDIA's driver failed. CUDA gave error 999" },
        { "driver=8000", "its driver is too old: it is for CUDA 8.0" },
        { "newest_ptx=50", "error 222 .* The driver is too old" },
        { "sm=30", "compute capability is below 3.5" },
        { "free_kb=2", "too little free memory" },
        { "free_kb=1000 taken_kb=1000", "too little free memory" },
        { "fault_at=1 fault=702", "watchdog" },
    };

    [Theory]
    [MemberData(nameof(Refusals))]
    public void A_card_that_cannot_be_used_gives_the_CPU_and_a_warning_in_auto(string settings, string message)
    {
        using IBackend backend = Auto(new CudaDouble(settings));

        Assert.IsType<CpuBackend>(backend);
        Assert.Matches(message, Assert.Single(warnings));
    }

    [Theory]
    [MemberData(nameof(Refusals))]
    [InlineData("cards=0", "no card was found")]
    public void A_card_that_cannot_be_used_is_an_error_by_name(string settings, string message)
    {
        DeviceList cards = new CudaDouble(settings).Cards();

        Assert.Matches(message, Assert.Throws<InputException>(() => DeviceChoice.Named(cards, new("cuda"))).Message);
    }

    [Fact]
    public void With_no_driver_auto_says_why_it_keeps_the_CPU_and_the_name_says_what_to_install()
    {
        DeviceList none = CudaDriver.Find(["libNoSuchDriver.so"]);

        using IBackend backend =
            DeviceChoice.Fastest([() => none], new("auto", null, Long) { KeepsCpu = warnings.Add });

        Assert.IsType<CpuBackend>(backend);
        Assert.Equal([DeviceChoice.NoGpu], warnings);
        Assert.Contains(
            "driver is not installed",
            Assert.Throws<InputException>(() => DeviceChoice.Named(none, new("cuda"))).Message);
    }

    [Theory]
    [InlineData("sm=61 driver=10020 newest_ptx=65")]
    [InlineData("sm=121 driver=13020 newest_ptx=92")]
    public void Old_cards_work_and_so_do_cards_newer_than_ILGPU(string settings)
    {
        using IBackend backend = Auto(new CudaDouble(settings));

        Assert.Equal("cuda", backend.Name);
        Assert.Empty(warnings);
    }

    [Fact]
    public void Under_WSL2_the_driver_is_found_in_its_own_folder()
    {
        ProcessStartInfo start = CudaDouble.StartInfo("cards=2", "dotnet", Tool.Assembly, "devices");
        start.Environment["CUDA_DOUBLE_WSL"] = "1";

        Assert.Matches(@"\ncuda +1 +yes.*\ncuda +2 +yes", Tool.Run(start).Output);
    }

    [Fact]
    public void Under_WSL2_a_Linux_driver_that_finds_no_card_does_not_hide_the_right_one() =>
        Assert.Single(CudaDriver.Find([new CudaDouble("cards=0").Library, new CudaDouble().Library]).Devices);

    [Theory]
    [InlineData("fault_at=60", "cuda+cpu")]
    [InlineData("free_kb=7000", "cuda")]
    [InlineData("free_kb=100000 taken_kb=93000", "cuda")]
    [InlineData("free_kb=100", "cuda+cpu")]
    public void A_fault_in_mid_run_or_little_memory_changes_no_bit_of_a_fit(string settings, string name)
    {
        (AnalysisResult fit, BackendUse use, int warned) = Fit(new CudaDouble(settings));

        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.Equal(OnSoundCard.Value.Estimates, fit.Estimates);
        Assert.Equal(name, use.Name);
        Assert.Equal(settings.Contains("fault") ? 1 : 0, warned);
    }

    [Fact]
    public void Auto_takes_every_card_and_the_sound_ones_go_on_when_one_fails()
    {
        var driver = new CudaDouble("cards=3 fault_card=1 fault_at=60");
        using (IBackend backend = Auto(driver))
        {
            for (int replicate = 0; replicate < 5; replicate++)
            {
                using IDisposable member = backend.Join();
                Assert.Equal(OnSoundCard.Value.Estimates, TestBackends.OwnFit(backend).Estimates);
            }

            Assert.Equal(("cuda+cpu", "3 x Stand-in sm_80"), (backend.Use.Name, backend.Use.Device));
        }

        Assert.Matches("cuda device 2 .* failed: CUDA gave error 700", Assert.Single(warnings));
        Assert.Equal(60, driver.Launches(1));
        Assert.All([driver.Launches(0), driver.Launches(2)], launches => Assert.True(launches > 60));
    }

    [Fact]
    public void A_named_backend_warns_of_a_card_that_fails_its_check_and_uses_the_others()
    {
        DeviceList cards = new CudaDouble("cards=2 fault_at=1").Cards();

        using IBackend backend = DeviceChoice.Named(cards, new("cuda", Warn: warnings.Add));

        Assert.Equal(2, Assert.IsType<DeviceBackend>(backend).Device.Number);
        Assert.Contains("cuda device 1 (Stand-in sm_80) is passed over", Assert.Single(warnings));
    }

    [Theory]
    [InlineData(255, 2 * 256)]
    [InlineData(64, 2 * 1024)]
    public void A_launch_has_the_threads_that_the_card_has_registers_for(int registers, int threads)
    {
        List<int> launches = [];
        DeviceInfo card = new CudaDouble($"registers={registers} multiprocessors=2").Cards().Devices[0];
        using var backend = new DeviceBackend(TestBackends.Tampered(card, (_, count) => launches.Add(count)));

        KnownAnswers.Speed(new(backend), tasks: 1000);

        Assert.Equal(threads, launches[0]);
        Assert.Equal(registers, backend.ProgramOf(typeof(KnownAnswerKernel)).Registers);
    }

    private static (AnalysisResult Result, BackendUse Use, int Warnings) Fit(CudaDouble driver)
    {
        int warned = 0;
        using IBackend backend =
            DeviceChoice.Named(driver.Cards(), new("cuda", Warn: _ => warned++) { FallsBack = true });
        return (TestBackends.OwnFit(backend), backend.Use, warned);
    }

    /// <summary>With no margin to win by, since the stand-in is slower than the CPU.</summary>
    private IBackend Auto(CudaDouble driver) =>
        DeviceChoice.Fastest([driver.Cards], new("auto", null, Long, 1, warnings.Add), margin: 0);
}
