using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Results;

namespace MultistateHpc.Tests.Compute;

/// <summary>Whole fits on a device that fails, lies or is too small.</summary>
public class FallbackTests
{
    // With the CPU's order of sums, a fit that changes hands can be held to the bytes of the CPU's kernels.
    private static readonly DeviceInfo Device = TestBackends.Emulator with { Shape = new(5, 16, 64, 1 << 24) };

    private readonly List<string> warnings = [];

    [Fact]
    public void A_device_that_fails_during_a_fit_loses_nothing_in_auto()
    {
        using var backend = new DeviceBackend(FailingAfter(12)) { Fallback = warnings.Add };

        AssertFitsAsTheCpu(backend);

        Assert.Matches("cuda device 1 .* failed: The card fell off the bus. The CPU goes on", Assert.Single(warnings));
        Assert.Equal("cuda+cpu", backend.Use.Name);
    }

    [Fact]
    public void A_named_device_that_fails_ends_the_work_and_not_just_the_replicate()
    {
        using var backend = new DeviceBackend(FailingAfter(12));

        var error = Assert.Throws<BackendException>(() => TestBackends.OwnFit(backend));

        Assert.Contains("--backend cpu", error.Message);
    }

    [Fact]
    public void A_device_that_gets_only_a_large_kernel_wrong_is_caught_at_its_first_use()
    {
        bool lying = false;
        DeviceInfo device = TestBackends.Tampered(
            Device,
            (entry, _) => lying = entry == DeviceCode.Entry(typeof(OnsetKernel)),
            values => values[0] *= lying ? 1.000001 : 1);
        using DeviceBackend backend = DeviceChoice.TryOpen(device, out _);
        backend.Fallback = warnings.Add;

        AssertFitsAsTheCpu(backend);

        Assert.Contains("wrong answers for the quadrature over onset", Assert.Single(warnings));
    }

    [Fact]
    public void Jobs_too_large_for_the_device_run_on_the_CPU_and_the_output_says_so()
    {
        using var backend = new DeviceBackend(Device with { Shape = Device.Shape with { Capacity = 200 } });

        AssertFitsAsTheCpu(backend);

        Assert.Equal("cpu", backend.Use.Name);
        Assert.Contains("did not fit in the memory", backend.Use.Note);
    }

    private static DeviceInfo FailingAfter(int launches) => TestBackends.Tampered(Device, (_, _) =>
    {
        if (launches-- <= 0)
        {
            throw new InvalidOperationException("The card fell off the bus.");
        }
    });

    private static void AssertFitsAsTheCpu(IBackend backend)
    {
        AnalysisResult expected = TestBackends.OwnFit(new Recorder(16, _ => { }));
        AnalysisResult found = TestBackends.OwnFit(backend);
        Assert.Equal(FitStatus.Converged, found.Status);
        Assert.Equal(expected.Estimates, found.Estimates);
    }
}
