using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Jit;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Prevalent;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>
/// log I(u) or log D of a prevalent cohort on a shared clock, one row of terms in a block, and the rule that is in use
/// for them. A search gets two coarser rules on its way. For one thread.
/// </summary>
internal sealed unsafe class OnsetBlocks : TermBlocks
{
    /// <summary>
    /// The rules' shares of the resolution, and the decrements above which their errors do not matter.
    /// </summary>
    private static readonly double[] Shares = [0.5, 0.7, 1], Decrements = [5, 3e-3];

    private static readonly ConditionalWeakTable<OnsetRoute, Integrals> Known = [];

    private readonly OnsetRoute route;
    private readonly OnsetShape shape;

    /// <summary>
    /// The programs that are tried first, and those for blocks beyond their reach, which may be the same.
    /// </summary>
    private readonly ProgramCache<OnsetProgram> programs, seriesPrograms;

    private readonly double resolution;
    private readonly OnsetNodes?[] selectionRules = new OnsetNodes[Shares.Length];
    private readonly double[] rates;
    private int level = Shares.Length - 1, outer, inner;
    private double[] nodes = [], table = [];

    /// <summary>
    /// The coefficients and the level of the values in the fields; the level is -1 if there are none.
    /// </summary>
    private readonly double[] latestAt;
    private volatile int latestLevel = -1;

    private OnsetBlocks(OnsetRoute route, Integral integral, int[] firstRows, double resolution)
        : base(
            integral.Shape.Predictors, firstRows,
            Recycled.Array<double>((firstRows.Length - 1) * integral.Shape.Fields * Block.Size))
    {
        (this.route, shape, this.resolution) = (route, integral.Shape, resolution);
        (programs, seriesPrograms) = (integral.Programs, integral.SeriesPrograms);
        (rates, latestAt) = (new double[route.Transitions.Length], new double[shape.Predictors.Coefficients]);
        (outer, inner) = shape.IsSelection ? (SelectionRule.Outer, SelectionRule.Inner) : (EntryNodes, 1);
    }

    public override long Size => (long)Blocks * outer * (4 + inner) / 8;

    public override bool HasHessian => true;

    public override int Uniforms => shape.Kappa + 1;

    private double Resolution => resolution * Shares[level];

    private OnsetRuleSize Rule => new(outer, inner, Resolution < 1 ? SeriesLength.Coarse : SeriesLength.Fine);

    private int EntryNodes => OnsetSeries.Group * (int)((7 * Resolution) + 0.25);

    private OnsetNodes SelectionRule => selectionRules[level] ??= new(route.OnsetToEntry, true, Resolution);

    /// <summary>The coefficients over some rows, and the programs of I(u).</summary>
    public static (Coefficients Coefficients, Integral Entry) EntryOf(OnsetRoute route, ModelRows rows)
    {
        var integrals = new Integrals(route, rows);
        return (integrals.Coefficients, integrals.Entry);
    }

    /// <summary>
    /// Terms that are kept apart have a block and a rule each. That wastes seven lanes, but the series of a fast
    /// profile need not then reach the horizon of a slow one.
    /// </summary>
    public static CompiledTerms Pack(OnsetRoute route, OnsetIntegrals terms, double resolution, bool apart)
    {
        Integrals known = Known.GetOrAdd(route, static (route, rows) => new(route, rows), terms.Model);
        Coefficients coefficients = known.Coefficients.For(terms.Model, null);
        return apart
            ? new(
                coefficients,
                [.. terms.Rows.Select(row => Group([row]))],
                terms.Shares.ConvertAll(share => share with { Term = share.Term * Block.Size }),
                terms.Subjects)
            : new(coefficients, [Group(terms.Rows)], terms.Shares, terms.Subjects);

        OnsetBlocks Group(int[] rows)
        {
            int[] firstRows = new int[Block.Count(rows.Length) + 1];
            for (int block = 0; block < firstRows.Length; block++)
            {
                firstRows[block] = block;
            }

            var blocks = new OnsetBlocks(
                route, terms.Entries is null ? known.Selection : known.Entry, firstRows, resolution);
            OnsetShape shape = blocks.shape;
            for (int place = 0, width = shape.Fields; place < blocks.Blocks * Block.Size; place++)
            {
                int row = rows[Math.Min(place, rows.Length - 1)];
                Span<double> fields =
                    blocks.Fields.AsSpan((place / Block.Size * width * Block.Size) + (place % Block.Size));
                coefficients.WriteColumns(shape.Predictors.Columns, new Step { Row = row }, fields);
                fields[shape.LogEntry * Block.Size] = terms.Entries is null ? 0 : Math.Log(terms.Entries[row]);
            }

            return blocks;
        }
    }

    public override double Operations(int order, int bits) => Blocks * programs.For(order, bits).Operations(Rule);

    /// <summary>A cohort that needed a finer rule than the first has no use for coarse ones.</summary>
    public override bool Coarsen(double decrement)
    {
        int before = level;
        level = resolution > 1 ? before : decrement > Decrements[0] ? 0 : decrement > Decrements[1] ? 1 : 2;
        return level != before;
    }

    /// <summary>
    /// Whether a series would reach far enough, with room to spare. D's exponentials need one only if some profile's
    /// eigenvalues are close.
    /// </summary>
    public override bool Suits(RoutineMemory* memory, in BlockPass pass)
    {
        // Entry times rise, so the last block has the longest series but for its covariates.
        OnsetProgram program = programs.For(pass.Order, pass.Bits);
        double latest = Fields[((((Blocks - 1) * shape.Fields) + shape.Latest) * Block.Size) - 1];
        double* data = memory->Field;
        OnsetScales scales = Scales(memory, program, pass.Scratch, shape.IsSelection ? 0 : Blocks - 1);
        double clock = shape.IsSelection ? SelectionRule.Depth / scales.Slowest : Math.Exp(scales.Clock * latest);
        bool reaches = scales.Fastest * clock < 0.8 * SeriesLength.Reach;
        if (reaches || !shape.IsSelection || programs == seriesPrograms)
        {
            return reaches;
        }

        memory->Uniform[shape.LogHorizon] = Math.Log(clock) / scales.Clock;
        int block = 0;
        while (block < Blocks && RunHead(memory, program, pass.Scratch, data, block) < program.Reach / 10)
        {
            block++;
        }

        return block == Blocks;
    }

    /// <summary>Places the nodes, and makes the Table of what all items share at each.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Prepare(RoutineMemory* memory, in BlockPass pass)
    {
        OnsetProgram program = programs.For(pass.Order, pass.Bits);
        double* uniform = memory->Uniform;
        new Span<double>(uniform, latestAt.Length).CopyTo(latestAt);
        latestLevel = level;
        (uniform[shape.Gamma], uniform[shape.Kappa]) = (Shape(uniform, shape.Clock), Shape(uniform, shape.WaitShape));
        if (shape.IsSelection)
        {
            uniform[shape.LogHorizon] = PlaceSelection(Scales(memory, program, pass.Scratch, 0));
        }
        else
        {
            nodes = EntryRule.Nodes(outer = EntryNodes, uniform[shape.Kappa], isCoarse: Resolution < 1);
        }

        (int count, int length) = (outer * inner, program.RowLength);
        table = table.Length < count * length ? Recycled.Array<double>(count * length) : table;
        double* rows = memory->Tape = pass.Scratch.Reserve(Block.Count(count) * length);
        fixed (double* fields = nodes)
        {
            memory->Field = fields;
            program.Tabulate(memory, Block.Count(count));
        }

        fixed (double* first = table)
        {
            double* entry = first;
            for (uint node = 0; node < count; node++)
            {
                double* row = rows + (node / Block.Size * length * Block.Size) + (node % Block.Size);
                for (int k = 0; k < length; k++)
                {
                    *entry++ = row[k * Block.Size];
                }
            }
        }
    }

    public override bool Run(RoutineMemory* memory, in BlockPass pass, int block, int firstRow, int endRow)
    {
        double* data = memory->Field;
        OnsetProgram program = programs.For(pass.Order, pass.Bits);
        double gauge = RunHead(memory, program, pass.Scratch, data, block);
        if (gauge > program.Reach)
        {
            program = seriesPrograms.For(pass.Order, pass.Bits);
            gauge = RunHead(memory, program, pass.Scratch, data, block);
        }

        if (gauge > program.Reach)
        {
            latestLevel = -1;
            return false;
        }

        fixed (double* rows = table)
        {
            memory->Table = rows;
            program.RunRest(memory, Rule, gauge);
        }

        return true;
    }

    public override bool TryRecall(ReadOnlySpan<double> uniform, Span<double> values)
    {
        bool known = latestLevel == level && uniform[..latestAt.Length].SequenceEqual(latestAt);
        for (int block = 0; known && block < Blocks; block++)
        {
            Fields.AsSpan(((block * shape.Fields) + shape.Latest) * Block.Size, Block.Size)
                .CopyTo(values[(block * Block.Size)..]);
        }

        return known;
    }

    private static OnsetShape ShapeOf(OnsetRoute route, Coefficients coefficients, bool isSelection)
    {
        StateGraph graph = route.Model.Graph;
        var generator = new SubGenerator(graph, route.Before);
        int[] before = [.. generator.Transitions.Select(j => Array.IndexOf(route.Transitions, j))];
        return new(
            generator,
            new(coefficients, [.. Enumerable.Range(0, coefficients.Ends.Count)]),
            before,
            [.. Enumerable.Range(0, before.Length)
                .Where(j => graph.Transitions[generator.Transitions[j]].To == route.State)],
            [.. Enumerable.Range(0, route.Transitions.Length).Except(before)],
            coefficients.Curves.Length == 0 ? -1 : coefficients.CurvePredictors[0][1],
            coefficients.OnsetToEntryRate,
            coefficients.OnsetToEntryShape,
            isSelection);
    }

    /// <summary>A shape, whose predictor has only an intercept; 1 for the predictor -1.</summary>
    private double Shape(double* uniform, int predictor) =>
        predictor < 0 ? 1 : Math.Exp(uniform[shape.Predictors.InterceptOf(predictor)]);

    private double RunHead(RoutineMemory* memory, OnsetProgram program, Scratchpad scratch, double* data, int block)
    {
        memory->Item = scratch.Reserve(program.Slots(Rule));
        memory->Field = data + (block * shape.Fields * Block.Size);
        return program.RunHead(memory);
    }

    /// <summary>The range of the rates over the blocks from one on.</summary>
    private OnsetScales Scales(RoutineMemory* memory, OnsetProgram program, Scratchpad scratch, int first)
    {
        var scales = new OnsetScales(Shape(memory->Uniform, shape.Clock), Shape(memory->Uniform, shape.WaitShape));
        double* data = memory->Field;
        for (int block = first; block < Blocks; block++)
        {
            RunHead(memory, program, scratch, data, block);
            for (int lane = 0; lane < Block.Size; lane++)
            {
                for (int j = 0; j < rates.Length; j++)
                {
                    rates[j] = memory->Item[(j * Block.Size) + lane];
                }

                scales.Include(
                    route.Decay(rates), shape.WaitRate < 0 ? 0 : memory->Item[(shape.WaitRate * Block.Size) + lane]);
            }
        }

        return scales;
    }

    /// <summary>Writes the fields of D's nodes, and gives the log of its horizon.</summary>
    private double PlaceSelection(in OnsetScales scales)
    {
        (outer, inner) = (SelectionRule.Outer, SelectionRule.Inner);
        double logHorizon = SelectionRule.PlaceSelection(scales);
        int length = Block.Count(outer * inner) * OnsetFormulas.NodeFields * Block.Size;
        nodes = nodes.Length < length ? Recycled.Array<double>(length) : nodes;
        SelectionNode[] placed = SelectionRule.Selection;
        for (int node = 0; node < placed.Length; node++)
        {
            (double x, double logX, double logOmega, double weight) = placed[node];
            EntryRule.Write(nodes, node, x, logX, logOmega, weight);
        }

        return logHorizon;
    }

    /// <summary>What a route's two integrals need that is the same for all its samples.</summary>
    private sealed class Integrals
    {
        public Integrals(OnsetRoute route, ModelRows rows)
        {
            Coefficients = new(rows, route.Transitions, null, route.OnsetToEntry);
            (Entry, Selection) = (new(ShapeOf(route, Coefficients, false)), new(ShapeOf(route, Coefficients, true)));
        }

        public Coefficients Coefficients { get; }

        public Integral Entry { get; }

        public Integral Selection { get; }
    }

    internal sealed class Integral
    {
        public Integral(OnsetShape shape)
        {
            Shape = shape;
            SeriesPrograms = ProgramCache<OnsetProgram>.Of(shape.Key, (order, bits) => new(shape, true, order, bits));
            Programs = shape.Generator.Count > OnsetExponentials.MaxStates
                ? SeriesPrograms
                : ProgramCache<OnsetProgram>.Of($"{shape.Key} closed", (order, bits) => new(shape, false, order, bits));
        }

        public OnsetShape Shape { get; }

        public ProgramCache<OnsetProgram> Programs { get; }

        public ProgramCache<OnsetProgram> SeriesPrograms { get; }
    }
}
