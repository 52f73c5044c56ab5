using MultistateHpc.Compute.Graphs;
using MultistateHpc.Estimation.Likelihood.Hidden;
using MultistateHpc.Kernels.Likelihood;
using Traced = MultistateHpc.Kernels.Likelihood.RowEmissions<
    MultistateHpc.Compute.Graphs.Expr,
    MultistateHpc.Estimation.Likelihood.Hidden.ArrayMemory<MultistateHpc.Compute.Graphs.Expr>>;

namespace MultistateHpc.Estimation.Likelihood.Compiled.Programs;

/// <summary>
/// A step's emission probabilities where they differ from row to row, traced from the kernels' code. What no field
/// changes, such as the inverse of a standard deviation, is worked out once for a block.
/// </summary>
internal sealed class ChainEmissions
{
    private readonly int[] table;
    private readonly ArrayMemory<Expr> memory;

    /// <summary>The table's own slots, and then a vector over the states or the coefficients.</summary>
    private readonly Expr[] slots;
    private readonly int vector;

    public ChainEmissions(ChainShape shape, RoutineBuilder beginning, Slots item, Slots state)
    {
        (table, vector) = (shape.Factors, EmissionFactors.Slots(shape.Factors));
        (int states, int coefficients) = (table[FactorTable.States], table[FactorTable.Coefficients]);
        slots = new Expr[vector + Math.Max(states, coefficients)];
        memory = new(table, Expr.Vector(shape.FactorFields, f => Expr.Load(Space.Field, shape.FirstFactor + f)), slots);
        Expr[] uniform = Expr.Vector(coefficients, c => Expr.Load(Space.Uniform, shape.Predictors.Coefficients + c));
        beginning.Start(item, uniform).CopyTo(slots, 0);
        Expr.Vector(states, s => Expr.Load(Space.Field, shape.FirstSeen + s)).CopyTo(slots, vector);

        var emitting = new RoutineBuilder("Emit");
        LogScale = emitting.Start(state, Traced.Forward(memory, 0, 0, 0, vector));
        Probabilities = emitting.Start(state, slots[vector..(vector + states)]);
        emitting.Keep(state, slots[table[FactorTable.Slopes]..vector]).CopyTo(slots, table[FactorTable.Slopes]);
        Routine = emitting.Hoist(beginning, item).Build();
    }

    /// <summary>Leaves the two results, and what <see cref="Gradient"/> needs, in the step's State.</summary>
    public Routine Routine { get; }

    /// <summary>For each of the model's states, the probability of the record over a common scale.</summary>
    public Expr[] Probabilities { get; }

    public Expr LogScale { get; }

    /// <summary>The derivatives in the coefficients, from those in the probabilities.</summary>
    public Expr[] Gradient(Expr[] adjoints)
    {
        Expr.Vector(adjoints.Length, s => adjoints[s] * Probabilities[s]).CopyTo(slots, table[FactorTable.Logs]);
        slots.AsSpan(vector).Clear();
        Traced.Backward(memory, 0, 0, 0, vector);
        return slots[vector..(vector + table[FactorTable.Coefficients])];
    }
}
