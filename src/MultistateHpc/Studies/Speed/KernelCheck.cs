using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Kernels;
using MultistateHpc.Studies.Work;

namespace MultistateHpc.Studies.Speed;

/// <summary>How one kernel's answers on a device compare with the CPU's, and how the device compiled it.</summary>
/// <param name="Kernel">The kernel's name in the source.</param>
/// <param name="Option">The device.</param>
/// <param name="Calls">How many calls were compared.</param>
/// <param name="Difference">The largest in any of them, as <see cref="Agreement"/> measures it.</param>
/// <param name="Program">Null if the device had no room to run it.</param>
internal sealed record KernelCheck(
    string Kernel, BackendOption Option, int Calls, double Difference, DeviceProgram? Program)
{
    private const int Replicates = 2;

    /// <summary>Single outputs are the CPU's to the bit, but a GPU adds them up in another order.</summary>
    public double Tolerance { get; init; } = 1e-10;

    public bool Agrees => Program is not null && Difference <= Tolerance;

    /// <summary>Checks every kernel, on the calls of <see cref="SmallExperiments"/> and on whole replicates.</summary>
    public static IEnumerable<KernelCheck> All(BackendOption option, CancellationToken cancellation = default)
    {
        var device = (DeviceBackend)option.Backend!;
        var compute = new ComputeContext(device, 1, cancellation);
        yield return Of(typeof(KnownAnswerKernel), 2, KnownAnswers.Difference(device));
        foreach (var calls in SmallExperiments.Calls(device.BlocksPerTask).GroupBy(call => call.Kernel))
        {
            yield return Of(calls.Key, calls.Count(), calls.Max(
                call => Agreement.Difference(call.Repeat(ComputeContext.Default), call.Repeat(compute))));
        }

        // The kernels of whole replicates are checked by the maxima that they reach, in the main study.
        var trial = new ReplicateTrial("", Replicates, Trial.WithSize(Trials.MainStudy, 300));
        ScenarioRunner runner = ReplicateTrial.Runner(new(trial.Yaml, "bench.yaml"), compute);
        double difference = runner.Whole is null ? double.PositiveInfinity : Agreement.Difference(
            trial.Prepare(ComputeContext.Default).Run(), ReplicateTrial.Run(runner, Replicates, compute));
        foreach (Type kernel in runner.Whole?.Kernels ?? [typeof(DrawKernel)])
        {
            yield return Of(kernel, Replicates, difference) with { Tolerance = trial.Tolerance };
        }

        KernelCheck Of(Type kernel, int calls, double difference) =>
            new(kernel.Name.Split('`')[0], option, calls, difference, device.ProgramOf(kernel));
    }
}
