using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Kernels.Likelihood.Galerkin;
using MultistateHpc.Kernels.Simulation;

namespace MultistateHpc.Compute;

/// <summary>Every kernel. The tests compile each of these for every device, and see that each is run there.</summary>
internal static class KernelRegistry
{
    /// <summary>Each kernel, and what messages call its work.</summary>
    public static IReadOnlyDictionary<Type, string> All { get; } = new Dictionary<Type, string>
    {
        [typeof(KnownAnswerKernel)] = "the known-answer check",
        [typeof(PathKernel<MarkovPropagator>)] = "the likelihood of observed paths",
        [typeof(GalerkinKernel)] = "the likelihood with hazards that change with time",
        [typeof(SelectionKernel)] = "a prevalent cohort's probability of selection",
        [typeof(OnsetKernel)] = "the quadrature over onset",
        [typeof(HistoryKernel)] = "life histories",
        [typeof(TallyKernel)] = "life histories",
    };

    public static string NameOf(Type kernel) =>
        kernel == typeof(IGroupKernel) ? "whole replicates" : All.GetValueOrDefault(kernel, kernel.Name);
}
