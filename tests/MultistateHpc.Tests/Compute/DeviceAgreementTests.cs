using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Results;
using MultistateHpc.Studies.Speed;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Compute.WholeStudies;

namespace MultistateHpc.Tests.Compute;

/// <summary>Replicates, out of many thousands, in which a device and the CPU could most easily part.</summary>
public class DeviceAgreementTests
{
    private static readonly string IncidentOnly = Trials.MainStudy[..Trials.MainStudy.IndexOf("  prevalent:")];

    [Theory]
    [InlineData(80, 1, 209)]
    [InlineData(80, 1, 348)]
    [InlineData(150, 2, 1027)]
    public void A_likelihood_with_two_maxima_is_left_to_the_CPU(int n, int seed, int replicate) =>
        AssertIsTheCpus(Trial.WithSize(Trials.MainStudy, n), seed, replicate, "whole replicates");

    [Fact]
    public void A_fit_whose_work_runs_out_before_its_covariance_is_left_to_the_CPU() =>
        AssertIsTheCpus(Trial.WithSize(IncidentOnly, 80), 4, 201, "whole replicates");

    [Fact]
    public void Single_kernels_leave_a_likelihood_with_two_maxima_to_the_CPU_too() => AssertIsTheCpus(
        Trial.WithSize(IncidentOnly, 40) + "analyses: {fit: {std_error: se_robust}}\n", 1, 46, "observed paths");

    [Theory]
    [InlineData("main", 3, 2741)]
    [InlineData("chain", 3, 93)]
    [InlineData("chain", 3, 120)]
    [InlineData("ages", 3, 283)]
    public void The_CPUs_quadratures_are_as_good_as_a_devices(string study, int seed, int replicate)
    {
        // The first has a narrow wait. In the chain, one profile's two rates are alike and far from another's. In the
        // last, errors of D cancel by chance.
        string yaml = $"seed: {seed}\n" + study switch
        {
            "main" => Main,
            "chain" => Chain.Replace("size: 150", "size: 300"),
            _ => All["ages, and a wait that has a covariate"],
        };
        using var backend = new DeviceBackend(TestBackends.Emulator);

        AssertAgree(Fits(yaml, new CpuBackend(), replicate, 1), Fits(yaml, backend, replicate, 1));

        Assert.DoesNotContain("handed back", backend.Use.Note);
    }

    private static void AssertIsTheCpus(string study, int seed, int replicate, string work)
    {
        string yaml = $"seed: {seed}\n{study}";
        using var backend = new DeviceBackend(TestBackends.Emulator);

        AnalysisResult[] fits = Fits(yaml, backend, replicate, 1);

        Assert.Equal(Rows(Fits(yaml, new CpuBackend(), replicate, 1)), Rows(fits));
        Assert.Matches($"^cuda ran .*{work} .* It handed back", backend.Use.Note);
    }
}
