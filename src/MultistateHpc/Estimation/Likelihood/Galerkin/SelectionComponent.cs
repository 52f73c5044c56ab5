using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Kernels.Likelihood.Galerkin;

namespace MultistateHpc.Estimation.Likelihood.Galerkin;

/// <summary>log D of a prevalent cohort for any hazards: a lattice for each profile, out to a horizon.</summary>
internal sealed class SelectionComponent : GalerkinComponent
{
    /// <summary>The work grows as the square of the panels, so steps are not divided into more.</summary>
    private const int MaxPanels = 90;

    private readonly SelectionScales scales;
    private readonly double horizon;
    private readonly int steps;
    private double[] segments = [];

    private SelectionComponent(PackedSystems packing, SelectionScales scales, double horizon, ComputeContext compute)
        : base(packing, LadderOf(packing), compute)
    {
        (this.scales, this.horizon) = (scales, horizon);
        steps = packing.Writer.Terms.Paths.Max(path => path.Count);
    }

    protected override int RuleLength => SelectionScales.MaxSegments;

    public static SelectionComponent Of(
        StepWriter lattices, GalerkinTerms terms, SelectionScales scales, double horizon, ComputeContext compute) =>
        new(PackedSystems.Of(lattices, null, terms), scales, horizon, compute);

    public override Refinement Refine(double[] values, double tolerance)
    {
        double[] before = segments;
        segments = scales.Segments(values, horizon);
        Refinement refinement = base.Refine(values, tolerance);
        return refinement with { Changed = refinement.Changed || !before.SequenceEqual(segments) };
    }

    /// <summary>Even a wait with no singularity of its own is short beside its range, where the exit is fast.</summary>
    protected override int WaitDoublings(double[] values) => Math.Max(1, base.WaitDoublings(values));

    /// <summary>The integrals of the wait have about so many pieces, whose nodes take 200 operations each.</summary>
    protected override double CostOf(int block, Rung rung) => base.CostOf(block, rung) + (Block.Size * 200.0
        * rung.Substeps * rung.Substeps * rung.Nodes * steps * ((rung.Nodes * steps / 2.0)
        + (rung.GradedNodes * segments.Length)));

    protected override void WriteRule(double[] parameters)
    {
        for (int k = 0; k < segments.Length; k++)
        {
            parameters[Coefficients.Count + k] = Math.Pow(segments[k], 1.0 / (1 << Doublings.Wait));
        }
    }

    protected override IJob Load(JobData data)
    {
        data = WithRules(data);
        int[] code = data.Program;
        int substeps = Enumerable.Range(code[LikelihoodHeader.BlockTable], code[LikelihoodHeader.Blocks])
            .Max(entry => code[code[entry] + BlockEntry.Substeps]);
        int n = GalerkinRules.MaxNodes;
        code[LikelihoodHeader.WaitSegments] = segments.Length;
        code[LikelihoodHeader.Nodes] = data.ScratchSlots;
        code[LikelihoodHeader.Panels] =
            data.ScratchSlots + WaitWork.Length + (WaitWork.Vectors * n) + (segments.Length * substeps) + 1;
        int panels = steps * substeps * (PanelSlot.Length + (PanelSlot.Vectors * (n + 1)));
        return Compute.Load<SelectionKernel>(data with { ScratchSlots = code[LikelihoodHeader.Panels] + panels });
    }

    private static Rung[] LadderOf(PackedSystems packing)
    {
        int steps = packing.Writer.Terms.Paths.Max(path => path.Count);
        int used = GalerkinRules.ForSelection.Count(rung => rung.Substeps == 1 || rung.Substeps * steps <= MaxPanels);
        return [.. GalerkinRules.ForSelection.Take(used + 1)];
    }
}
