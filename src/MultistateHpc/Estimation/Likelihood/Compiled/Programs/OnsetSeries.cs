using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Graphs;
using MultistateHpc.Compute.Jit;
using MultistateHpc.Kernels;

namespace MultistateHpc.Estimation.Likelihood.Compiled.Programs;

/// <summary>
/// The quadrature for any states before onset. By uniformization the density of onset is exp(-mu x) times a polynomial
/// in x, so the sum is one <see cref="PowerSeries"/>, whose weights are the moments of the nodes' factors:
/// <code>
/// forward     the polynomial's coefficients
/// moments     four nodes at a time: the moments of the factors' jets, and the polynomial's values
/// gather      the factors' jets times those values
/// backward    the derivatives in B and r, for the factor and for each of its first derivatives
/// </code>
/// Its gauge is the norm.
/// </summary>
internal sealed unsafe partial class OnsetSeries : IOnsetQuadrature
{
    /// <summary>The nodes that share a pass over the powers. Their number is a multiple of this.</summary>
    public const int Group = 4;

    /// <summary>The powers in a series, for an estimate of the work.</summary>
    private const int UsualTerms = 24;

    private readonly NodeFactors factors;
    private readonly CompiledRoutine moments, gather;
    private readonly SeriesLoops series;
    private readonly int order, states, rowLength;

    public OnsetSeries(OnsetFormulas formulas, int bits)
    {
        (SubGenerator generator, RoutineBuilder head) = (formulas.Shape.Generator, formulas.Head);
        (order, states, rowLength) = (formulas.Order, generator.Count, formulas.Table.Count);
        (Expr[] matrix, Expr exit, Expr size) = generator.Uniformize(formulas.Entries, head, formulas.Item);
        head.Set(formulas.Gauge, head.Resolve(SeriesLength.Norm(formulas.Clock, size)));
        Expr[] start = Expr.Vector(states, s => s == 0 ? 1.0 : 0.0), end = head.Keep(formulas.Item, formulas.Onsets);
        var loops = new PowerSeries(head, generator, matrix, formulas.Gauge, start, formulas.State);
        Expr coefficient = loops.Forward.Start(loops.Tape, loops.Factor * Expr.Dot(loops.Vector, end));
        factors = new(formulas, head.Keep(formulas.Item, exit * formulas.Clock), bits);

        int count = formulas.Variables.Length;
        Expr[] weights = loops.Forward.Start(loops.Tape, new Expr[order == 2 ? 1 + count : order]);
        var integral = new Jet(count, order, head.Start(formulas.State, new Expr[factors.Slots - 1]));
        RoutineBuilder summing = new("Moments"), gathering = new("Gather");
        for (int node = 0; node < Group; node++)
        {
            Expr[] row = Expr.Vector(factors.Slots, k => Expr.Load(Space.Field, (node * factors.Slots) + k));
            (Expr power, Expr value) = (head.Start(formulas.State, 1.0), head.Start(formulas.State));
            summing.Set([power, value], [power * row[0], value + (coefficient * power)]);
            summing.Add(weights, k => row[1 + k] * power);
            gathering.Set([power, value], [1.0, default]);
            gathering.Add(integral.Entries, k => row[1 + k] * value);
        }

        int[] varying = generator.NonZero(formulas.Onsets);
        var sums = new Jet[weights.Length];
        for (int k = 0; k < sums.Length; k++)
        {
            sums[k] = loops.Sum(head, loops.TapedFactor * weights[k], end, varying, k == 0 ? order : 1);
        }

        Expr[] inSeries = Expr.Vector(order == 0 ? 0 : sums[0].Variables, e => e >= matrix.Length
            ? formulas.Onsets[varying[e - matrix.Length]]
            : ((formulas.Entries[e] * formulas.Clock) + (e < states ? formulas.Shift : default))
                * (1.0 / formulas.Gauge));
        Sum = Join(sums, integral).At([.. inSeries, .. formulas.Arguments]);
        series = loops.Compile(bits);
        (moments, gather) = (new(summing.BuildLoop(tape: series.RowSlots), bits), new(gathering.Build(), bits));
    }

    public Expr Sum { get; }

    public double Reach => SeriesLength.Reach;

    public int Slots(in OnsetRuleSize rule) => (rule.Outer * factors.Slots) + (series.RowSlots * SeriesLength.MaxTerms);

    public double Operations(in OnsetRuleSize rule) =>
        factors.Operations(rule) + (UsualTerms * (series.Operations + (moments.Operations * rule.Outer / Group)));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(RoutineMemory* memory, in OnsetRuleSize rule, double gauge)
    {
        double* table = memory->Table, rows = memory->Tape;
        factors.Run(memory, rule, rows);
        memory->Tape += rule.Outer * factors.Slots * Block.Size;
        int last = rule.Length.Last(gauge) + states + 1;
        series.RunForward(memory, last);

        // Early nodes need few powers.
        for (int first = 0; first < rule.Outer; first += Group, memory->Field += Group * factors.Slots * Block.Size)
        {
            double x = table[(first + Group - 1) * rule.Inner * rowLength];
            moments.Run(memory, Math.Min(last, rule.Length.Last(x > 0 && x < 1 ? gauge * x : gauge) + states + 1) + 1);
            gather.Run(memory);
        }

        if (order > 0)
        {
            series.RunBackward(memory, last);
        }
    }

    /// <summary>
    /// One jet in the series' variables and then the factor's, from the sums for each family of weights.
    /// </summary>
    private static Jet Join(Jet[] sums, Jet integral)
    {
        int n = sums.Length == 0 ? 0 : sums[0].Variables;
        return new(
            n + integral.Variables, integral.Order, integral.Value,
            i => i < n ? sums[0].First(i) : integral.First(i - n),
            (i, j) => i < n ? sums[0].Second(i, j) : j < n ? sums[1 + i - n].First(j) : integral.Second(i - n, j - n));
    }
}
