using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Compute.Graphs;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Compiled.Programs;

/// <summary>
/// The baseline hazard h that all transitions share, so that P(s, t) = exp(Q (H(t) - H(s))). A step's first fields
/// are its length or, unless h is flat, its two times and then their logs.
/// </summary>
internal sealed record SharedClock(Family Family)
{
    /// <summary>A time of 0 at which a hazard is wanted counts as this, as in the interpreted kernel.</summary>
    private const double Earliest = 1e-100;

    public bool HasShape => Family != Family.Flat;

    public int Fields => Family == Family.Flat ? 1 : Family == Family.Weibull ? 4 : 2;

    /// <summary>A Markov model's clock; null unless it has one, of a family with one argument and one piece.</summary>
    public static SharedClock? Of(Model model)
    {
        int first = model.Hazards[0].Curve;
        return !model.Hazards.Any(hazard => hazard.Curve >= 0 && model.Curves[hazard.Curve].IsSmooth) ? new(Family.Flat)
            : model.Hazards.All(hazard => hazard.Curve == first) && model.Curves[first] is
            { Family: Family.Weibull or Family.Gompertz, Susceptible: null, Pieces: [{ Arguments: [[], ..] }] } curve
                ? new(curve.Family)
            : null;
    }

    /// <summary>Writes a step's times, in one lane. <see cref="TakeLogs"/> must follow.</summary>
    public void Write(Span<double> fields, double from, double to, Coefficients coefficients)
    {
        if (Family == Family.Gompertz)
        {
            (from, to) = (from - coefficients.SharedClockStart, to - coefficients.SharedClockStart);
        }

        fields[0] = HasShape ? from : to - from;
        if (HasShape)
        {
            fields[Block.Size] = to;
        }
    }

    /// <summary>Completes the fields of some steps in all lanes. They lie so many slots apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void TakeLogs(Span<double> fields, int steps, int stride)
    {
        for (int step = 0; Family == Family.Weibull && step < steps; step++)
        {
            Span<Lane256> lanes = MemoryMarshal.Cast<double, Lane256>(
                fields.Slice(step * stride * Block.Size, Fields * Block.Size));
            for (int k = 0, logs = lanes.Length / 2; k < logs; k++)
            {
                lanes[logs + k] = LaneMath.LogOfNormal(LaneMath.Max<Lane256>(Earliest, lanes[k]), 0.0);
            }
        }
    }

    /// <summary>
    /// H(t) - H(s) and log h(t) for a step whose fields start at a slot, as jets in the shape if there is one. The
    /// family's formulas give the values and first derivatives, and the second are found from those.
    /// </summary>
    public (Jet Length, Jet LogHazard) Trace(Expr[] shape, int firstField, int order)
    {
        (Expr from, Expr to) = (Field(0), Field(1));
        if (!HasShape)
        {
            return (new(0, order, [from]), new(0, order, [default]));
        }

        ValueAndGradient<Expr> start = Families.Cumulative(Family, from, shape[0], default, default);
        ValueAndGradient<Expr> end = Families.Cumulative(Family, to, shape[0], default, default);
        ValueAndGradient<Expr> hazard = Families.LogHazard(Family, to, shape[0], default, default);
        var raising = Rewriter.Raising();
        var stored = new Rewriter((part, _) =>
            part == Expr.Log(from) ? Field(2) : part == Expr.Log(to) ? Field(3) : (Expr?)null);
        return (Complete(end.Value - start.Value, end.B - start.B), Complete(hazard.Value, hazard.B));

        Expr Field(int k) => Expr.Load(Space.Field, firstField + k);

        Jet Complete(Expr value, Expr derivative)
        {
            Expr first = stored.Apply(raising.Apply(derivative));
            return new(
                1, order, stored.Apply(raising.Apply(value)), _ => first,
                (_, _) => Differentiation.Forward(shape[0])(first));
        }
    }
}
