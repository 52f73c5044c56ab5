using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Graphs;
using MultistateHpc.Compute.Jit;
using MultistateHpc.Kernels;

namespace MultistateHpc.Estimation.Likelihood.Compiled.Programs;

/// <summary>A rule's nodes for x, those for the wait at each, and the length of any series.</summary>
internal readonly record struct OnsetRuleSize(int Outer, int Inner, SeriesLength Length);

/// <summary>A way to add up the density of onset times the nodes' factors.</summary>
internal unsafe interface IOnsetQuadrature
{
    /// <summary>The sum after its loops, which can be differentiated in the rates.</summary>
    Expr Sum { get; }

    /// <summary>The largest gauge for which it is accurate.</summary>
    double Reach { get; }

    /// <summary>The slots that it needs at Tape.</summary>
    int Slots(in OnsetRuleSize rule);

    double Operations(in OnsetRuleSize rule);

    /// <summary>Runs its loops, after the head. Table points at the rows of the nodes, in which x rises.</summary>
    void Run(RoutineMemory* memory, in OnsetRuleSize rule, double gauge);
}

/// <summary>
/// The log of I(u) or D for a block of terms, as <see cref="OnsetFormulas"/> states them, with its derivatives: the
/// head, a quadrature's loops, the chain rule from their jets to the rates, and the tail from there to the
/// coefficients. Its Table of nodes depends on the order alone, so programs with either quadrature share one.
/// </summary>
internal sealed unsafe partial class OnsetProgram
{
    private readonly IOnsetQuadrature quadrature;
    private readonly CompiledRoutine nodes, head, finish, tail;
    private readonly int itemSlots, stateSlots;
    private readonly Instruction[] resultPlaces;

    public OnsetProgram(OnsetShape shape, bool bySeries, int order, int bits)
    {
        var formulas = new OnsetFormulas(shape, order);
        quadrature = bySeries ? new OnsetSeries(formulas, bits) : new OnsetExponentials(formulas, bits);
        var finishing = new RoutineBuilder("Finish");
        Jet result = Jet.Reverse(formulas.Log(quadrature.Sum), formulas.Rates, order)
            .Map(entry => finishing.Keep(formulas.State, entry));
        finishing.Set(Expr.Load(Space.Field, shape.Latest), finishing.Resolve(result.Value));
        finish = new(finishing.Hoist(formulas.Head, formulas.Item).Build(), bits);
        resultPlaces = Array.ConvertAll(result.Entries, entry => entry.Node);
        result = result.Map(entry => entry * Expr.Load(Space.Weight, 0));
        tail = new(shape.Predictors.AddTotals("Totals", result, formulas.Rates).Build(), bits);
        nodes = new(formulas.Nodes.BuildLoop(field: OnsetFormulas.NodeFields, tape: formulas.Table.Count), bits);
        head = new(formulas.Head.Build(), bits);
        (itemSlots, stateSlots, RowLength) = (formulas.Item.Count, formulas.State.Count, formulas.Table.Count);
    }

    /// <summary>The doubles in a node's row of the Table.</summary>
    public int RowLength { get; }

    public double Reach => quadrature.Reach;

    public int Slots(in OnsetRuleSize rule) => itemSlots + stateSlots + quadrature.Slots(rule);

    public double Operations(in OnsetRuleSize rule) =>
        head.Operations + quadrature.Operations(rule) + finish.Operations + tail.Operations;

    /// <summary>Turns blocks of nodes, at Field, into blocks of their rows of the Table, at Tape.</summary>
    public void Tabulate(RoutineMemory* memory, int blocks) => nodes.Run(memory, blocks);

    /// <summary>
    /// Leaves a block's rates in the first slots of the working memory, at Item. Gives its largest gauge.
    /// </summary>
    public double RunHead(RoutineMemory* memory)
    {
        memory->State = memory->Item + (itemSlots * Block.Size);
        head.Run(memory);
        return SeriesLength.Largest(memory->State);
    }

    /// <summary>Adds a block to the Totals, after its head has given a gauge within <see cref="Reach"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void RunRest(RoutineMemory* memory, in OnsetRuleSize rule, double gauge)
    {
        RoutineMemory loops = *memory;
        loops.Tape = memory->State + (stateSlots * Block.Size);
        quadrature.Run(&loops, rule, gauge);
        finish.Run(memory);
        tail.Run(memory);
    }
}

/// <summary>
/// The loop that leaves, for each node x, a row of slots: x itself, and the jet of its factor, which for D is a sum
/// over the nodes of the wait.
/// </summary>
internal sealed unsafe class NodeFactors
{
    private readonly CompiledRoutine loop;
    private readonly bool isSelection;
    private readonly int rowLength;

    /// <summary>The factor is multiplied by exp(-decay x).</summary>
    public NodeFactors(OnsetFormulas formulas, Expr decay, int bits)
    {
        Expr x = Expr.Load(Space.Table, 0);
        Jet factor = Jet.Forward(Expr.Exp(formulas.LogFactor - (decay * x)), formulas.Variables, formulas.Order);
        (isSelection, rowLength, Slots) = (formulas.Shape.IsSelection, formulas.Table.Count, 1 + factor.Entries.Length);
        var weighing = new RoutineBuilder("Weigh");
        weighing.Set(Expr.Load(Space.Field, 0), x);
        for (int k = 0; k < factor.Entries.Length; k++)
        {
            Expr place = Expr.Load(Space.Field, 1 + k);
            weighing.Set(place, (isSelection ? place : default) + factor.Entries[k]);
        }

        loop = new(weighing.Hoist(formulas.Head, formulas.Item).BuildLoop(rowLength, isSelection ? 0 : Slots), bits);
    }

    public Routine Routine => loop.Routine;

    /// <summary>The slots in a row.</summary>
    public int Slots { get; }

    public double Operations(in OnsetRuleSize rule) => rule.Outer * rule.Inner * loop.Operations;

    /// <summary>Writes the rows, and leaves Field at the first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(RoutineMemory* memory, in OnsetRuleSize rule, double* rows)
    {
        double* table = memory->Table;
        new Span<double>(rows, isSelection ? rule.Outer * Slots * Block.Size : 0).Clear();
        for (int call = isSelection ? rule.Outer - 1 : 0; call >= 0; call--)
        {
            memory->Field = rows + (call * Slots * Block.Size);
            memory->Table = table + (call * rule.Inner * rowLength);
            loop.Run(memory, isSelection ? rule.Inner : rule.Outer);
        }
    }
}
