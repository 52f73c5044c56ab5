using MultistateHpc.Compute;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>Terms that the path kernel works out.</summary>
internal sealed class PathPart(
    Coefficients coefficients, PackedTerms packed, List<Share> shares, ComputeContext compute)
    : Part(coefficients, packed, shares, compute)
{
    /// <summary>
    /// Packs some terms. With an onset state, jumps are the nodes of a quadrature over entry to it, weighted by the
    /// density of the wait.
    /// </summary>
    public static PathPart Of(
        StepWriter written, Emissions? emissions, ComputeContext compute, int onset = -1, Wait? wait = null)
    {
        Model model = written.Rows.Model;
        int[] transitions = [.. Enumerable.Range(0, model.Hazards.Count)];
        var coefficients = new Coefficients(written.Rows, transitions, emissions, wait);
        PackedTerms packed = new PathPacker(model, coefficients, written.Terms, onset).Pack();
        return new(coefficients, packed, written.Terms.Shares, compute);
    }

    protected override IJob Load(JobData data) => Compute.Load<PathKernel<Uniformization>>(data);
}
