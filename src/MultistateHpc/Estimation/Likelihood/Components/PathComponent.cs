using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>Terms that the path kernel works out.</summary>
internal sealed class PathComponent(
    Coefficients coefficients, PackedTerms packed, List<TermWeight> shares, ComputeContext compute)
    : KernelComponent(coefficients, packed, shares, compute)
{
    public static PathComponent Of(StepWriter written, Emissions? emissions, ComputeContext compute)
    {
        Model model = written.Rows.Model;
        var coefficients = Coefficients.Of(written.Rows, emissions);
        PackedTerms packed = new PathPacker(model, coefficients, written.Terms).Pack();
        return new(coefficients, packed, written.Terms.Shares, compute);
    }

    protected override IJob Load(JobData data) => Compute.Load<PathKernel<MarkovPropagator>>(data);
}
