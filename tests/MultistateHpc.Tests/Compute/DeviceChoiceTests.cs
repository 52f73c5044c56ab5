using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Studies.Work;
using MultistateHpc.Tests.Studies;

namespace MultistateHpc.Tests.Compute;

/// <summary>How a device is chosen, refused and given up. ILGPU's emulator stands in for a GPU.</summary>
public class DeviceChoiceTests
{
    private static readonly Workload Long = new(Replicates: 1_000_000, Subjects: 600, LikelihoodFits: 2);

    private static readonly DeviceInfo Wrong =
        TestBackends.Tampered(TestBackends.Emulator, (_, _) => { }, values => values[0] *= 1 + 1e-9);

    private readonly List<string> warnings = [];

    [Fact]
    public void Auto_asks_no_driver_about_small_work()
    {
        using IBackend backend = DeviceChoice.Fastest(
            [() => throw new InvalidOperationException("A driver was asked.")],
            new("auto", null, new(1000, 600, 2), 2));

        Assert.IsType<CpuBackend>(backend);
    }

    [Fact]
    public void Auto_keeps_the_CPU_when_the_device_is_slower()
    {
        // The pause makes it lose however busy the machine is.
        DeviceInfo slow = TestBackends.Tampered(TestBackends.Emulator, (_, _) => Thread.Sleep(50));

        using IBackend backend = DeviceChoice.Fastest([() => List(slow)], Auto());

        Assert.IsType<CpuBackend>(backend);
        Assert.Empty(warnings);
    }

    [Fact]
    public void Auto_says_why_it_passes_over_each_device_and_takes_the_one_that_works()
    {
        DeviceList list = List(
            Wrong,
            TestBackends.Emulator with { Problem = "it lacks double precision" },
            TestBackends.Emulator with { Open = () => throw new InvalidOperationException("The card is busy.") },
            TestBackends.Emulator);

        using IBackend backend = DeviceChoice.Fastest([() => list], Auto(), margin: 0);

        Assert.Equal(4, Assert.IsType<DeviceBackend>(backend).Device.Number);
        Assert.Collection(
            warnings,
            first => Assert.Matches("device 1 .* wrong answers", first),
            second => Assert.Matches("device 2 .* lacks double precision", second),
            third => Assert.Matches("device 3 .* The card is busy", third));
    }

    [Theory]
    [InlineData(1e9, 0, "the work is too short to win back the time of compiling for a GPU")]
    [InlineData(0, 1e9, "cuda was not twice as fast as the CPU in a short race")]
    public void A_device_that_wins_on_one_kernel_must_also_win_on_the_studys_replicates(
        double fewestSeconds, double margin, string reason)
    {
        using IBackend backend = Raced(fewestSeconds, margin, replicates: 40);

        Assert.IsType<CpuBackend>(backend);
        Assert.Equal([reason], warnings);
    }

    [Fact]
    public void A_device_that_wins_both_races_is_taken()
    {
        using IBackend backend = Raced(fewestSeconds: 0, margin: 0, replicates: 1_000_000_000);

        Assert.Contains("cuda ran whole replicates", backend.Use.Note);
        Assert.Empty(warnings);
    }

    [Fact]
    public void A_named_device_that_gives_wrong_answers_is_refused()
    {
        var error = Assert.Throws<InputException>(() => DeviceChoice.Named(List(Wrong), new("cuda")));

        Assert.Contains("wrong answers", error.Message);
    }

    [Theory]
    [InlineData(null, 2, 3)]
    [InlineData("1", 1)]
    [InlineData("3", 3)]
    [InlineData("a100", 3)]
    [InlineData("3, t4", 3, 2)]
    public void Devices_are_chosen_by_number_or_name_and_every_GPU_by_default(string? wanted, params int[] numbers)
    {
        DeviceList list = List(
            TestBackends.Emulator with { Name = "Processor 3", IsProcessor = true },
            TestBackends.Emulator with { Name = "T4" },
            TestBackends.Emulator with { Name = "NVIDIA A100" });

        using IBackend backend = DeviceChoice.Named(list, new("cuda", wanted));

        IEnumerable<DeviceBackend> chosen = (backend as DeviceTeam)?.Devices ?? [(DeviceBackend)backend];
        Assert.Equal(numbers, chosen.Select(one => one.Device.Number));
    }

    [Fact]
    public void An_unknown_device_is_answered_with_the_list()
    {
        DeviceList list = List(TestBackends.Emulator with { Name = "T4" });

        var error = Assert.Throws<InputException>(() => DeviceChoice.Named(list, new("cuda", "4")));

        Assert.Equal("--device 4 matches none of: cuda device 1 (T4).", error.Message);
    }

    [Fact]
    public void A_missing_OpenCL_library_is_answered_with_what_to_install()
    {
        var error = Assert.Throws<InputException>(
            () => DeviceChoice.Named(OpenCLDriver.Find("libNoSuchLoader.so"), new("opencl")));

        Assert.Contains("pocl-opencl-icd", error.Message);
    }

    private static DeviceList List(params DeviceInfo[] devices) =>
        new("cuda", [.. devices.Select((device, index) => device with { Number = index + 1 })], "");

    private IBackend Raced(double fewestSeconds, double margin, long replicates)
    {
        var race = new ReplicateRace(SmallStudy.Experiment(), replicates, new() { Threads = 1 })
        {
            FewestSeconds = fewestSeconds,
            Margin = margin,
        };
        BackendRequest request = Auto() with { Objection = race.Objection, KeepsCpu = warnings.Add };
        return DeviceChoice.Fastest([() => List(TestBackends.Emulator)], request, margin: 0);
    }

    private BackendRequest Auto() => new("auto", null, Long, 1, warnings.Add);
}
