using System.Collections.Concurrent;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Experiments;
using MultistateHpc.Kernels;
using MultistateHpc.Results;
using MultistateHpc.Studies.Speed;
using MultistateHpc.Tests.Likelihood;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Compute;

/// <summary>The same checks on every backend.</summary>
public class BackendSuiteTests
{
    private static readonly ConcurrentDictionary<int, List<RecordedCall>> Recorded = [];
    private static readonly Lazy<double[]> RegistriesOnCpu = new(() => Registries(new CpuBackend()));

    public static TheoryData<string> Names => TestBackends.Names;

    public static TheoryData<string> Drivers => TestBackends.Drivers;

    /// <summary>For larger work. The emulator is too slow for it, and the CPU's widths give the same bytes.</summary>
    public static TheoryData<string> OtherNames =>
        [.. Names.Select(row => row.Data).Where(name => name != TestBackends.Emulated && !IsCpu(name))];

    [Fact]
    public void The_suite_calls_every_registered_kernel()
    {
        IEnumerable<Type> called = Calls(new CpuBackend()).Select(call => call.Kernel);

        Assert.Equal([typeof(KnownAnswerKernel)], KernelRegistry.All.Keys.Except(called));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Passes_the_known_answer_check(string name) =>
        Assert.True(KnownAnswers.AreRight(TestBackends.Get(name)));

    [Theory]
    [MemberData(nameof(Names))]
    public void Every_kernel_agrees_with_the_CPU(string name)
    {
        IBackend backend = TestBackends.Get(name);

        foreach (RecordedCall call in Calls(backend))
        {
            double difference = Agreement.Difference(call.Repeat(ComputeContext.Default), call.Repeat(new(backend, 2)));
            Assert.True(difference <= (backend is CpuBackend ? 0 : 1e-10), $"{call.Kernel} differs by {difference}.");
        }

        Assert.Equal(backend.Name, backend.Use.Name);
    }

    [Theory]
    [MemberData(nameof(Drivers))]
    public void Every_kernel_gives_the_CPUs_outputs_to_the_bit(string name)
    {
        IBackend backend = TestBackends.Get(name);

        foreach (RecordedCall call in Calls(backend))
        {
            RecordedCall ofOneTask = call with { Summed = false, Length = call.Data.OutputSlots * Block.Size };
            Assert.Equal(ofOneTask.Repeat(ComputeContext.Default), ofOneTask.Repeat(new(backend)));
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Simulates_the_same_states_at_the_same_times(string name)
    {
        Scenario scenario = TestExperiment.Scenario(SmallExperiments.Combined);

        var expected = (PanelSample)TestExperiment.Replicate().Sample(scenario.Samples[0]);
        var found = (PanelSample)TestExperiment.Replicate(1, new(TestBackends.Get(name))).Sample(scenario.Samples[0]);

        Assert.Equal(expected.First, found.First);
        Assert.Equal(expected.State, found.State);
        Assert.True(Agreement.Holds(expected.Time, found.Time, 1e-14));
    }

    [Theory]
    [MemberData(nameof(OtherNames))]
    public void Agrees_with_the_CPU_on_a_survey_and_registries_from_files(string name)
    {
        double[] found = Registries(TestBackends.Get(name));

        Assert.True(double.IsFinite(found[0]));
        Assert.True(Agreement.Holds(RegistriesOnCpu.Value, found, 1e-10));
    }

    [Fact]
    public void An_optimisers_step_launches_and_copies_the_same_for_ten_times_the_subjects()
    {
        using var backend = new DeviceBackend(LaunchTests.Unhurried("opencl"));
        (long Launches, long Bytes) Step(string yaml)
        {
            using var probe = new LikelihoodProbe(yaml, null, new(backend));
            Traffic before = backend.Traffic;
            probe.Function.Evaluate(probe.Values, probe.Gradient);
            Traffic after = backend.Traffic;
            Assert.Equal(before.DataBytes, after.DataBytes);
            Assert.Equal(3 * (after.Calls - before.Calls), after.Launches - before.Launches);
            return (after.Launches - before.Launches, after.CallBytes - before.CallBytes);
        }

        // The quadrature's nodes are parameters too. With a bounded covariate, both sizes need the same rule.
        string small = SmallExperiments.Combined.Replace("normal: {mean: 0, sd: 1}", "uniform: [0, 1]");
        (long launches, long bytes) = Step(small);

        Assert.True(launches > 0);
        Assert.Equal((launches, bytes), Step(small.Replace("size: ", "size: 10 * ")));
    }

    /// <summary>
    /// The recorder runs the same kernels on the CPU. The cpu backend may compile the model instead, with an exact
    /// Hessian in place of differences, so only its estimates are held as close.
    /// </summary>
    [Theory]
    [MemberData(nameof(OtherNames))]
    public void Reaches_the_same_maximum(string name)
    {
        AnalysisResult expected = TestBackends.OwnFit(new Recorder(16, _ => { }));
        AnalysisResult onCpu = TestBackends.OwnFit(new CpuBackend());

        AnalysisResult found = TestBackends.OwnFit(TestBackends.Get(name));

        Assert.Equal(FitStatus.Converged, found.Status);
        Assert.Equal(1, found.LogLikelihood / expected.LogLikelihood, 1e-10);
        Assert.True(Agreement.Holds(Values(expected), Values(found), 1e-6));
        Assert.All(
            onCpu.Estimates.Zip(found.Estimates),
            pair => Assert.Equal(pair.First.Value, pair.Second.Value, 1e-6 * pair.First.StdError));
    }

    private static bool IsCpu(string name) => name.StartsWith("cpu", StringComparison.Ordinal);

    private static double[] Registries(IBackend backend)
    {
        using var probe = new LikelihoodProbe(
            ReferenceCases.Yaml("cook-augmented"), row => row.Term == "log_rate" ? -5 : 0.1, new(backend, 2));
        return [probe.Value, .. probe.Gradient];
    }

    private static double[] Values(AnalysisResult fit) =>
        [.. fit.Estimates.SelectMany(estimate => new[] { estimate.Value, estimate.StdError })];

    private static List<RecordedCall> Calls(IBackend backend) =>
        Recorded.GetOrAdd(backend.BlocksPerTask, SmallExperiments.Calls);
}
