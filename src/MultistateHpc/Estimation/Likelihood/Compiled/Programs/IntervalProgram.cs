using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Graphs;
using MultistateHpc.Compute.Jit;
using MultistateHpc.Kernels;

namespace MultistateHpc.Estimation.Likelihood.Compiled.Programs;

/// <summary>What the code for a class of intervals depends on.</summary>
/// <param name="Generator">The states on the way from an interval's start to its end.</param>
/// <param name="Starts">Those of them in which one can start. If there are several, each has a field of 0 or 1.</param>
/// <param name="Ends">The same for the end, unless that is a transition at an exact time.</param>
/// <param name="Jumps">The transitions that can be that one, among the generator's.</param>
/// <param name="Clock">The baseline hazard.</param>
/// <param name="Predictors">One for each of the generator's transitions, and then the clock's shape.</param>
internal sealed record IntervalShape(
    SubGenerator Generator, int[] Starts, int[] Ends, int[] Jumps, SharedClock Clock, LocalPredictors Predictors)
{
    public int FirstStart => Clock.Fields;

    public int FirstEnd => FirstStart + (Starts.Length > 1 ? Starts.Length : 0);

    /// <summary>The fields of an interval: the clock's, the starts' and the ends'.</summary>
    public int Fields => FirstEnd + (Ends.Length > 1 ? Ends.Length : 0);

    public string Key => $"{Generator.Key} {string.Join(',', Starts)} {string.Join(',', Ends)} "
        + $"{string.Join(',', Jumps)} {Clock.Family} {Predictors.Key}";
}

/// <summary>
/// The log of u exp(Q tau) e for intervals whose start is known, with its derivatives (Kalbfleisch and Lawless, 1985).
/// u and e mark the states seen at the two ends, and tau is the length on the clock. For a transition at an exact
/// time, e has its intensity from each state. A lane holds intervals that share their rates:
/// <code>
/// head        the rates, and all that depends only on them
/// for each interval:
///     prepare     tau, and the norm that says how many terms the series needs
///     the series, by Cayley-Hamilton or by uniformization; one state needs none
///     finish      adds the log's derivatives in the rates to the lane's sums
/// tail        turns those into derivatives in the coefficients
/// </code>
/// </summary>
internal sealed unsafe partial class IntervalProgram
{
    /// <summary>Beyond this norm, the interpreted kernel's squaring costs less than a series does.</summary>
    public const double SeriesReach = 160;

    /// <summary>The most intervals in a lane. Longer lanes would leave more of a last block empty.</summary>
    public const int MaxRows = 12;

    /// <summary>The terms of a series, for an estimate of the work.</summary>
    public const int UsualTerms = 12;

    private readonly IntervalShape shape;
    private readonly int order, rowFields;
    private readonly Slots item = new(Space.Item), state = new(Space.State);
    private readonly RoutineBuilder headBuilder = new("Rates"), prepareBuilder = new("Prepare");
    private readonly CompiledRoutine head, finish, tail;
    private readonly CompiledRoutine? prepare;
    private CompiledRoutine? horner;
    private SeriesLoops? series;

    public IntervalProgram(IntervalShape shape, bool uniformizes, int order, int bits)
    {
        (this.shape, this.order, rowFields) = (shape, order, shape.Fields);
        SubGenerator generator = shape.Generator;
        Expr norm = state.Next();
        (Expr[] rates, Expr[] clockShape) = shape.Predictors.Start(headBuilder, item, generator.Transitions.Count);
        (Jet length, Jet logHazard) = shape.Clock.Trace(clockShape, 0, order);
        Expr[] end = shape.Jumps.Length > 0
            ? generator.Sums(rates, j => Array.IndexOf(shape.Jumps, j) >= 0)
            : Marks(shape.Ends, shape.FirstEnd);
        var interval = new Interval(
            rates, generator.Entries(rates), Marks(shape.Starts, shape.FirstStart), end, length, clockShape);
        Probability formula = generator.Count == 1
            ? new(end[0], interval.Entries[0] * length.At(clockShape), rates, rates)
            : uniformizes ? Uniformized(interval, norm, bits)
            : Closed(interval, norm, bits);

        // The derivatives of the factor are sparser than those of its log. What has no weight may have no probability.
        Expr[] variables = [.. formula.Variables, .. clockShape], labels = [.. formula.Labels, .. clockShape];
        Expr weight = Expr.Load(Space.Weight, 0);
        Expr log = formula.Factor == 1.0 ? default : weight * Expr.Log(
            Jet.Reverse(formula.Factor, labels, order).At(labels) + (Expr.Equal(weight, default) & 1.0));
        log = Jet.Reverse(log, labels, order).At([.. formula.Arguments, .. clockShape])
            + (weight * (formula.Exponent + (shape.Jumps.Length > 0 ? logHazard.At(clockShape) : default)));
        var finishBuilder = new RoutineBuilder("Finish");
        Jet sums = Jet.Reverse(log, variables, order).Map(term =>
        {
            Expr sum = term.IsZero ? default : headBuilder.Start(item);
            finishBuilder.Add(sum, term);
            return sum;
        });
        sums = Jet.Reverse(sums.At([.. formula.Definitions, .. clockShape]), [.. rates, .. clockShape], order);
        prepare = generator.Count == 1 ? null : OverRows(prepareBuilder);
        finish = OverRows(finishBuilder);
        tail = new(shape.Predictors.AddTotals("Totals", sums, rates).Build(), bits);
        head = new(headBuilder.Build(), bits);
        Slots = item.Count + (series is null
            ? state.Count * MaxRows
            : state.Count + (series.RowSlots * (SeriesLength.Exact.Last(SeriesReach) + generator.Count)));

        CompiledRoutine OverRows(RoutineBuilder routine) =>
            new(routine.Hoist(headBuilder, item).BuildLoop(field: rowFields, state: state.Count, weight: 1), bits);
    }

    /// <summary>The slots of working memory that <see cref="Run"/> needs.</summary>
    public int Slots { get; }

    public double Operations(int blocks, int rows) => (blocks * (double)(head.Operations + tail.Operations))
        + (rows * (double)(finish.Operations + (prepare?.Operations ?? 0)))
        + (rows * (double)UsualTerms * (series?.Operations ?? (horner?.Operations / shape.Generator.Count) ?? 0));

    /// <summary>
    /// Adds some rows of a block to the Totals; false, with nothing added, if one is too stiff for this program. Field
    /// points at the block's columns, and Item at the working memory.
    /// </summary>
    /// <param name="memory">Its pointers may be left anywhere.</param>
    /// <param name="fields">Those of the first row.</param>
    /// <param name="moves">For each row, the most transitions that one of its intervals must have.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Run(RoutineMemory* memory, double* fields, ReadOnlySpan<byte> moves)
    {
        double* columns = memory->Field;
        memory->State = memory->Item + (item.Count * Block.Size);
        memory->Tape = memory->State + (state.Count * Block.Size);
        head.Run(memory);
        memory->Field = fields;
        if (!(series is null ? RunClosed(memory, moves) : RunUniformized(memory, series, moves)))
        {
            return false;
        }

        memory->Field = columns;
        tail.Run(memory);
        return true;
    }

    /// <summary>Each stage is done for all rows before the next, so that the CPU can overlap them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool RunClosed(RoutineMemory* memory, ReadOnlySpan<byte> moves)
    {
        double* first = memory->State;
        prepare?.Run(memory, moves.Length);
        for (int row = 0, n = shape.Generator.Count; horner is not null && row < moves.Length; row++)
        {
            double norm = SeriesLength.Largest(memory->State);
            if (norm > CayleyHamilton.Reach)
            {
                return false;
            }

            // The result may be as small as exp(-norm), where the terms add up to exp(norm).
            int last = SeriesLength.Exact.Last(norm) + moves[row] + (int)(2 * norm);
            int rounds = 1 + (n == 2 ? last / 2 : last / 3);
            memory->Table = SeriesLength.InverseFactorials + ((rounds - 1) * n);
            horner.Run(memory, rounds);
            memory->State += state.Count * Block.Size;
        }

        memory->State = first;
        finish.Run(memory, moves.Length);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool RunUniformized(RoutineMemory* memory, SeriesLoops loops, ReadOnlySpan<byte> moves)
    {
        foreach (int least in moves)
        {
            prepare!.Run(memory);
            double norm = SeriesLength.Largest(memory->State);
            if (norm > SeriesReach)
            {
                return false;
            }

            // A probability that needs some moves starts at that power, so the series goes on for as many more.
            int last = SeriesLength.Exact.Last(norm) + least;
            loops.RunForward(memory, last);
            loops.RunBackward(memory, last);
            finish.Run(memory);
            memory->Field += rowFields * Block.Size;
            memory->Weight += Block.Size;
        }

        return true;
    }

    private Expr[] Marks(int[] states, int firstField) => Expr.Vector(shape.Generator.Count, s =>
        Array.IndexOf(states, s) is not (>= 0 and int k) ? default
        : states.Length == 1 ? 1.0
        : Expr.Load(Space.Field, firstField + k));

    /// <summary>
    /// With m the mean exit rate and M = Q + m I, the probability is exp(-m tau) times the sum of c_k tau^k u M^k e.
    /// Derivatives in the log rates have the size of the exit rates, so the norm has a floor.
    /// </summary>
    private Probability Closed(Interval interval, Expr norm, int bits)
    {
        SubGenerator generator = shape.Generator;
        int n = generator.Count;
        Expr mean = Expr.Sum(interval.Entries.AsSpan(0, n)) * (-1.0 / n);
        Expr[] matrix = generator.Traceless(interval.Entries), end = [.. interval.End];

        // The formula is sparser in the entries of M and e than in the rates. The last on M's diagonal is not free.
        List<Expr> definitions = [], variables = [];
        mean = Variable(mean);
        for (int e = 0; e < matrix.Length; e++)
        {
            matrix[e] = e == n - 1 ? -Expr.Sum(matrix.AsSpan(0, e)) : Variable(matrix[e]);
        }

        foreach (int s in shape.Jumps.Length == 0 ? [] : generator.NonZero(end))
        {
            end[s] = Variable(end[s]);
        }

        // Two states have many intervals in a lane, so the chain rule through their one invariant is left to the tail.
        Expr[] invariants = n == 2
            ? [Variable(CayleyHamilton.Invariants(generator, generator.Traceless(interval.Entries))[0])]
            : CayleyHamilton.Invariants(generator, matrix);
        prepareBuilder.Set(norm, SeriesLength.Norm(interval.Length.Value, generator.Norm(matrix, mean * 0.5)));
        (Routine loop, Jet[] coefficients) = CayleyHamilton.Build(
            prepareBuilder, Scaled(invariants, interval.Length.Value), state, order);
        horner = new(loop, bits);

        // The sum is differentiated in the invariants and the u M^k e, which are fewer still.
        List<Expr> labels = [], arguments = [];
        Expr tau = interval.Length.Map(entry => prepareBuilder.Keep(state, entry)).At(interval.ClockShape);
        Expr[] scaled = Scaled(Expr.Vector(n - 1, i => Label(invariants[i])), tau);
        (Expr sum, Expr power, Expr[] row) = (default, 1.0, interval.Start);
        foreach (Jet coefficient in coefficients)
        {
            sum += coefficient.At(scaled) * power * Label(Expr.Dot(row, end));
            (power, row) = (power * tau, generator.Times(row, matrix));
        }

        return new(sum, -mean * tau, [.. variables], [.. definitions])
        {
            Labels = [.. labels],
            Arguments = [.. arguments],
        };

        Expr Label(Expr argument)
        {
            if ((ExpressionGraph.Current.SpacesOf(argument) & (1 << (int)Space.Item)) == 0)
            {
                return argument;
            }

            arguments.Add(argument);
            labels.Add(Expr.Variable(argument));
            return labels[^1];
        }

        Expr Variable(Expr definition)
        {
            definitions.Add(definition);
            variables.Add(headBuilder.Start(item, headBuilder.Resolve(definition)));
            return variables[^1];
        }

        Expr[] Scaled(Expr[] p, Expr t) => Expr.Vector(n - 1, i => p[i] * (n - i == 3 ? t * t * t : t * t));
    }

    /// <summary>
    /// With x the largest exit rate, the probability is exp(-x tau) u exp((Q + x I) tau) e. That holds for any x and
    /// any norm, so both count as constants.
    /// </summary>
    private Probability Uniformized(Interval interval, Expr norm, int bits)
    {
        SubGenerator generator = shape.Generator;
        (Expr[] matrix, Expr exit, Expr size) = generator.Uniformize(interval.Entries, headBuilder, item);
        prepareBuilder.Set(norm, SeriesLength.Norm(interval.Length.Value, size));
        var loops = new PowerSeries(prepareBuilder, generator, matrix, norm, interval.Start, state);
        int[] varying = shape.Jumps.Length == 0 ? [] : generator.NonZero(interval.End);
        Expr[] end = shape.Jumps.Length == 0 ? interval.End : headBuilder.Keep(item, interval.End);
        Jet sum = loops.Sum(prepareBuilder, loops.TapedFactor, end, varying, order);
        series = loops.Compile(bits);

        Jet length = interval.Length.Map(entry => prepareBuilder.Keep(state, entry));
        Expr scale = length.At(interval.ClockShape) * (1.0 / norm);
        Expr[] arguments = Expr.Vector(sum.Variables, e =>
            e < matrix.Length ? interval.Entries[e] * scale : interval.End[varying[e - matrix.Length]]);
        return new(sum.At(arguments), -exit * length.Value, interval.Rates, interval.Rates);
    }

    private sealed record Interval(
        Expr[] Rates, Expr[] Entries, Expr[] Start, Expr[] End, Jet Length, Expr[] ClockShape);

    /// <summary>
    /// A probability, as Factor times exp(Exponent). A lane adds up derivatives in the Variables, which are Item slots,
    /// and the Definitions give those in terms of the rates.
    /// </summary>
    private sealed record Probability(Expr Factor, Expr Exponent, Expr[] Variables, Expr[] Definitions)
    {
        /// <summary>The variables in which the Factor is written.</summary>
        public Expr[] Labels { get; init; } = Variables;

        /// <summary>What those stand for, in terms of the Variables.</summary>
        public Expr[] Arguments { get; init; } = Variables;
    }
}
