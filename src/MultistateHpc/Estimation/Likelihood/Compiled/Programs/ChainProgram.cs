using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Graphs;
using MultistateHpc.Compute.Jit;
using MultistateHpc.Kernels;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Compiled.Programs;

/// <summary>What the code for chains of steps depends on.</summary>
/// <param name="Graph">The model's states and transitions.</param>
/// <param name="Generator">The states that are carried through time. Only a last step enters any other.</param>
/// <param name="Emissions">The true state and the record of each emission probability.</param>
/// <param name="Targets">The states that some step enters at an exact time.</param>
/// <param name="HasClosedSteps">Whether in some step the state is known to last.</param>
/// <param name="Clock">The baseline hazard.</param>
/// <param name="Predictors">One for each transition, then the clock's shape, and the emission probabilities.</param>
internal sealed record ChainShape(
    StateGraph Graph, SubGenerator Generator, IReadOnlyList<Emission> Emissions, ulong Targets, bool HasClosedSteps,
    SharedClock Clock, LocalPredictors Predictors)
{
    /// <summary>The table of emission probabilities that differ from row to row; empty if none do.</summary>
    public int[] Factors { get; init; } = [];

    public int FactorFields { get; init; }

    // A step's fields are its columns, the clock's, these three, for each state a 1 if it surely gives the record, and
    // those of the factors.
    public int FirstTime => Predictors.Columns.Length;

    public int Open => FirstTime + Clock.Fields;

    public int Jump => Open + 1;

    public int Recorded => Open + 2;

    public int FirstSeen => Open + 3;

    public int FirstFactor => FirstSeen + Graph.Count;

    public int Fields => FirstFactor + FactorFields;

    public string Key => $"{Graph.Count} {string.Join(',', Graph.Transitions.Select(move => move.To))} "
        + $"{string.Join(',', Generator.States)} {Generator.Key} {Targets} {HasClosedSteps} {Clock.Family} "
        + $"{string.Join(',', Emissions.Select(row => $"{row.State}:{row.Code}"))} {Predictors.Key} "
        + $"{string.Join(',', Factors)} {FactorFields}";
}

/// <summary>
/// The scaled forward algorithm of a continuous-time hidden Markov model, and its adjoint (Jackson, 2011). It serves
/// states that are misclassified or censored, and intervals within which rates change.
/// <code>
/// alpha_k = alpha_(k-1) P_k J_k diag(e_k) / c_k,    log L = sum of log c_k
/// </code>
/// P is by uniformization, J holds the intensities of a transition at an exact time, e the emission probabilities, and
/// c makes alpha add up to 1. Alpha and its adjoint are Item slots. Each step has its own State, and then its Tape, so
/// the backward pass repeats nothing but the rates.
/// </summary>
internal sealed unsafe class ChainProgram
{
    private readonly ChainShape shape;
    private readonly Slots item = new(Space.Item), state = new(Space.State);
    private readonly CompiledRoutine begin, head, prepare, observe, adjoint, finish, tail;
    private readonly CompiledRoutine? emit;
    private readonly SeriesLoops series;

    public ChainProgram(ChainShape shape, int bits)
    {
        this.shape = shape;
        SubGenerator generator = shape.Generator;
        int n = generator.Count;
        RoutineBuilder beginning = new("Begin"), rating = new("Rates"), preparing = new("Prepare");
        RoutineBuilder observing = new("Observe"), reversing = new("ObserveAdjoint"), finishing = new("Finish");

        // The first two State slots are for Run: the norm, and the place of the step before.
        (Expr norm, _) = (state.Next(), state.Next());
        Expr weight = Expr.Load(Space.Weight, 0);
        Expr[] alpha = beginning.Start(item, Expr.Vector(n, s => Expr.Load(Space.Field, s)));
        Expr[] beta = beginning.Start(item, Expr.Vector(n, _ => weight));
        (Expr[] rates, Expr[] clockShape) = shape.Predictors.Start(rating, item, generator.Transitions.Count);
        Expr[] variables = [.. rates, .. clockShape];
        Expr[] sums = rating.Start(item, new Expr[variables.Length]);
        (Jet length, Jet logHazard) = shape.Clock.Trace(clockShape, shape.FirstTime, 1);

        Expr[] entries = generator.Entries(rates);
        (Expr[] matrix, Expr exit, Expr size) = generator.Uniformize(entries, rating, item);
        preparing.Set(norm, SeriesLength.Norm(length.Value, size));
        matrix = shape.HasClosedSteps ? preparing.Keep(state, Opened(matrix)) : matrix;
        length = length.Map(entry => preparing.Keep(state, entry));
        Expr hazard = shape.Targets == 0 ? default : Jet.Forward(Expr.Exp(logHazard.At(clockShape)), clockShape, 1)
            .Map(entry => preparing.Keep(state, entry))
            .At(clockShape);
        var loops = new PowerSeries(preparing, generator, matrix, norm, alpha, state);
        Expr[] arrived = preparing.Start(state, new Expr[n]);
        loops.Forward.Set(arrived, Expr.Vector(n, s => arrived[s] + (loops.Factor * loops.Vector[s])));

        ChainEmissions? factors = shape.Factors.Length == 0 ? null : new(shape, beginning, item, state);
        Expr[] seen = Observed(arrived, rates, hazard, factors?.Probabilities ?? Emitted());
        Expr total = Expr.Sum(seen) + (Expr.Equal(weight, default) & 1.0);
        Expr inverse = observing.Keep(state, 1.0 / total);
        observing.Set(alpha, Expr.Vector(n, s => seen[generator.States[s]] * (1.0 / total)));
        Expr logScale = (factors?.LogScale ?? default) - (exit * length.Value);
        observing.Add(Expr.Load(Space.Totals, 0), weight * (Expr.Log(total) + logScale));

        // The derivative of log L is the sum over steps of that of the step's own result times beta.
        Expr[] later = Expr.Vector(seen.Length, s =>
            Array.IndexOf(generator.States, s) is >= 0 and int k ? beta[k] : weight);
        Expr[] probabilities = factors?.Probabilities ?? Expr.Vector(shape.Emissions.Count, Probability);
        Expr[] gradient = Differentiation.Gradient(
            Expr.Dot(seen, later) * inverse, [.. arrived, .. variables, .. probabilities]);
        Expr[] emissions = factors?.Gradient(gradient[(n + sums.Length)..]) ?? gradient[(n + sums.Length)..];
        for (int e = 0; e < emissions.Length; e++)
        {
            reversing.Add(Expr.Load(Space.Totals, 1 + shape.Predictors.Coefficients + e), emissions[e]);
        }

        Jet sum = loops.Sum(reversing, loops.TapedFactor, reversing.Keep(state, gradient[..n]), [], 1);
        Expr scale = length.At(clockShape) * (1.0 / norm);
        Expr[] moved = Differentiation.Gradient(
            sum.At(Opened(Expr.Vector(entries.Length, e => entries[e] * scale))), variables);
        for (int p = 0; p < sums.Length; p++)
        {
            reversing.Add(sums[p], gradient[n + p]);
            finishing.Add(sums[p], moved[p]);
        }

        finishing.Set(beta, loops.Adjoint);
        series = loops.Compile(bits);
        emit = factors is null ? null : new(factors.Routine, bits);
        prepare = new(preparing.Hoist(rating, item).Build(), bits);
        (begin, head) = (new(beginning.Build(), bits), new(rating.Build(), bits));
        (observe, adjoint, finish) =
            (new(observing.Build(), bits), new(reversing.Build(), bits), new(finishing.Build(), bits));
        tail = new(shape.Predictors.AddTotals("Totals", new(sums.Length, 1, [default, .. sums]), rates).Build(), bits);
    }

    /// <summary>About how many a step takes.</summary>
    public double Operations => prepare.Operations + observe.Operations + adjoint.Operations + finish.Operations
        + (emit?.Operations ?? 0) + (IntervalProgram.UsualTerms * series.Operations);

    /// <summary>
    /// Adds a block to the Totals; false if a step is too stiff, and the Totals are then spoilt. Field points at the
    /// start vector, which the steps follow.
    /// </summary>
    /// <param name="memory">Its pointers may be left anywhere.</param>
    /// <param name="scratch">Working memory, which grows as the steps need.</param>
    /// <param name="steps">For each step, whether its columns differ from those of the one before.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Run(RoutineMemory* memory, Scratchpad scratch, ReadOnlySpan<bool> steps)
    {
        int used = item.Count, stride = shape.Fields * Block.Size;
        memory->Item = scratch.Reserve(used);
        begin.Run(memory);
        memory->Field += shape.Generator.Count * Block.Size;
        for (int step = 0, before = 0; step < steps.Length; step++, memory->Field += stride)
        {
            memory->Item = scratch.Reserve(used + state.Count + (series.RowSlots * LongestSeries), used);
            Point(memory, used);
            if (steps[step])
            {
                head.Run(memory);
            }

            prepare.Run(memory);
            double norm = SeriesLength.Largest(memory->State);
            if (norm > IntervalProgram.SeriesReach)
            {
                return false;
            }

            int last = SeriesLength.Exact.Last(norm) + shape.Generator.Count - 1;
            series.RunForward(memory, last);
            emit?.Run(memory);
            observe.Run(memory);
            *(TapeLink*)(memory->State + Block.Size) = new(before, last);
            (before, used) = (used, used + state.Count + (series.RowSlots * (last + 1)));
        }

        for (int step = steps.Length - 1; step >= 0; step--)
        {
            memory->Field -= stride;
            if (step + 1 < steps.Length && steps[step + 1])
            {
                head.Run(memory);
            }

            TapeLink link = *(TapeLink*)(memory->State + Block.Size);
            adjoint.Run(memory);
            series.RunBackward(memory, link.Last);
            finish.Run(memory);
            if (steps[step])
            {
                tail.Run(memory);
            }

            Point(memory, link.Before);
        }

        return true;
    }

    private int LongestSeries => SeriesLength.Exact.Last(IntervalProgram.SeriesReach) + shape.Generator.Count;

    private static Expr Field(int slot) => Expr.Load(Space.Field, slot);

    private void Point(RoutineMemory* memory, int slot)
    {
        memory->State = memory->Item + ((long)slot * Block.Size);
        memory->Tape = memory->State + (state.Count * Block.Size);
    }

    private Expr Probability(int emission) => Expr.Load(Space.Uniform, shape.Predictors.Coefficients + emission);

    /// <summary>A matrix without its entries off the diagonal, in steps in which the state is known to last.</summary>
    private Expr[] Opened(Expr[] matrix) => Expr.Vector(matrix.Length, e =>
        e < shape.Generator.Count || !shape.HasClosedSteps ? matrix[e] : matrix[e] * Field(shape.Open));

    /// <summary>The probability of a step's record in each of the model's states, from the emission table.</summary>
    private Expr[] Emitted()
    {
        Expr[] emitted = Expr.Vector(shape.Graph.Count, s => Field(shape.FirstSeen + s));
        for (int e = 0; e < shape.Emissions.Count; e++)
        {
            emitted[shape.Emissions[e].State] +=
                Expr.Equal(Field(shape.Recorded), shape.Emissions[e].Code) & Probability(e);
        }

        return emitted;
    }

    /// <summary>
    /// Each of the model's states after a step's record. A positive Jump is a transition at that time, and a negative
    /// one adds that to there being none.
    /// </summary>
    private Expr[] Observed(Expr[] arrived, Expr[] rates, Expr hazard, Expr[] emitted)
    {
        (SubGenerator generator, Expr jump) = (shape.Generator, Field(shape.Jump));
        return Expr.Vector(emitted.Length, s =>
        {
            Expr stayed = Array.IndexOf(generator.States, s) is >= 0 and int k ? arrived[k] : default;
            Expr entered = !StateGraph.Contains(shape.Targets, s) ? default : Expr.Dot(
                arrived, generator.Sums(rates, j => shape.Graph.Transitions[generator.Transitions[j]].To == s));
            stayed = shape.Targets == 0 ? stayed : Expr.LessOrEqual(jump, default) & stayed;
            return (stayed + (entered * (jump * jump * hazard))) * emitted[s];
        });
    }

    /// <summary>Where the step before has its State, and this step's last power.</summary>
    private readonly record struct TapeLink(int Before, int Last);
}
