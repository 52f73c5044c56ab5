using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Simulation;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Simulation;

/// <summary>A plan of lives, checked and written out for the kernels. Many threads may run it at once.</summary>
internal sealed class LifeProgram
{
    /// <summary>Positions among the reported columns. The covariates follow, and then the predictors.</summary>
    public const int StateColumn = 0, EntryColumn = 1, HorizonColumn = 2, FirstCovariate = 3;

    // The turns of a live state, over all sweeps, that one life may take.
    private const int MaxTurns = 1 << 20;

    // A task goes on until its longest life ends, so where lives differ in length it should have few.
    private const int MaxRowsWithCycles = 4;

    // Histories are mostly short, and on a CPU longer columns pack better.
    private const int MaxHistoryRowsWithCycles = 16;

    private readonly Dictionary<string, int> positions;
    private readonly int[] program;
    private readonly double[] data;
    private readonly int columns;
    private readonly int reported;
    private readonly int absorbing;

    public LifeProgram(LifePlan plan)
    {
        Plan = plan;
        plan.Model.StatedValues("simulate");
        ulong traps = plan.Trapped & plan.Reachable;
        if (traps != 0 && plan is { Censoring: null, Longest: double.PositiveInfinity })
        {
            throw plan.Endless(plan.Members(traps).First());
        }

        // The kernels see phases as states.
        plan = plan with { Model = plan.Model.Unfolded() };
        StateGraph graph = Graph = plan.Model.Graph;

        // A state comes before those that it leads to, unless they lead back to it.
        Transient =
            [.. plan.Members(graph.Transient).OrderByDescending(s => ulong.PopCount(graph.Reach(s) | (1UL << s)))];
        Absorbing = [.. plan.Members(~graph.Transient)];
        HasCycles = graph.HasCycle;
        positions = CovariateNames.Index()
            .ToDictionary(one => one.Item, one => one.Index, StringComparer.OrdinalIgnoreCase);
        var writer = new ProgramWriter(plan.Population);
        List<int> report = [LifeColumn.State, LifeColumn.Entry, LifeColumn.Horizon];
        List<int> baselineDraws = WriteBaselineDraws(writer, report);
        var hazards = new HazardWriter(plan, writer);
        baselineDraws.AddRange(hazards.ShareClock());
        writer.Program[SimulationHeader.BaselineDraws] = writer.WriteList([], baselineDraws);
        writer.Program[SimulationHeader.States] = writer.WriteList([], Transient.Select(hazards.State));
        writer.Program[SimulationHeader.FixedRates] = writer.WriteList([], hazards.FixedRates);
        writer.Program[SimulationHeader.Longest] = writer.Constants(plan.Longest);
        reported = writer.WriteList([], report);
        absorbing = writer.WriteList([], Absorbing);
        (program, data, columns, Reported) = ([.. writer.Program], [.. writer.Data], writer.Columns, report.Count);
    }

    public LifePlan Plan { get; }

    /// <summary>The states that lives are drawn through, which are the phases of a model that has them.</summary>
    public StateGraph Graph { get; }

    /// <summary>The live ones, in the order of a sweep.</summary>
    public int[] Transient { get; }

    public int[] Absorbing { get; }

    public bool HasCycles { get; }

    /// <summary>The columns that a history has before its moves.</summary>
    public int Reported { get; }

    public IReadOnlyList<string> CovariateNames => Plan.Population.Support.Names;

    public int MaxSweeps => HasCycles ? MaxTurns / Transient.Length : 1;

    /// <summary>The sweeps that have been enough so far. It saves launches, and changes no life.</summary>
    public int UsualSweeps { get; set; } = 8;

    /// <summary>The share of people who were eligible last time, which likewise only sizes launches.</summary>
    public double UsualShare { get; set; } = 1;

    public InputException TooManyMoves => Plan.Place.Error(
        $"the simulation cannot end: a life went round the model's cycles more than {MaxSweeps} times. "
        + "Check the rates and their unit of time, or end follow-up sooner.");

    /// <summary>Whether nothing depends on the time or the person, and no state is entered twice.</summary>
    private bool IsTimeless => !HasCycles
        && Plan is { Censoring: null, Longest: double.PositiveInfinity, Model.Regressors.Count: 1 }
        && Plan.Model.Hazards.All(hazard => hazard is { Curve: < 0, Table: < 0 });

    public int PositionOf(string covariate) => positions[covariate];

    public static double[] Parameters(RandomKey key, long first, long end) => [key.Low, key.High, first, end];

    /// <summary>The blocks of people that a task has on a backend: an even number, since rows go in pairs.</summary>
    public int Rows(IBackend backend) =>
        Math.Min(2 * backend.BlocksPerTask, HasCycles ? MaxRowsWithCycles : int.MaxValue);

    /// <summary>The same for a task of histories.</summary>
    public int HistoryRows(IBackend backend) =>
        HasCycles && backend is CpuBackend ? MaxHistoryRowsWithCycles : Rows(backend);

    /// <summary>
    /// The job of a <see cref="HistoryKernel"/> whose outputs fill at most so many doubles, or one task.
    /// </summary>
    public JobData Histories(int rows, int sweeps, int doubles)
    {
        // Cycles are always recorded: the room that long lives need then keeps their launches short.
        int turns = Plan.Paths || HasCycles ? sweeps * Transient.Length : 0;
        int slots = (Reported + turns) * rows;
        int tasks = Math.Max(1, doubles / (slots * Block.Size));
        int[] code = WithHeader(rows, sweeps, reported, -1, turns > 0 ? Reported : -1);
        return new(code, data, tasks, columns * rows, slots);
    }

    /// <summary>The job of a <see cref="TallyKernel"/>.</summary>
    public JobData Tally(int rows, int tasks) => new(
        WithHeader(rows, MaxSweeps, absorbing, IsTimeless ? -1 : columns, -1),
        data,
        tasks,
        (columns + Transient.Length) * rows,
        (3 * Transient.Length) + Absorbing.Length + 1);

    private int[] WithHeader(int rows, int sweeps, int report, int sojourns, int moves)
    {
        int[] copy = (int[])program.Clone();
        copy[SimulationHeader.Rows] = rows;
        copy[SimulationHeader.Sweeps] = sweeps;
        copy[SimulationHeader.Report] = report;
        copy[SimulationHeader.Sojourns] = sojourns;
        copy[SimulationHeader.Moves] = moves;
        return copy;
    }

    private List<int> WriteBaselineDraws(ProgramWriter writer, List<int> report)
    {
        Population population = Plan.Population;
        List<int> baselineDraws = [.. population.Distributions.Select(
            distribution => writer.BaselineDraw(writer.AddColumn(distribution.Key), distribution.Value))];
        int age = Plan.Entry is null ? LifeColumn.Entry : writer.AddColumns(1);
        if (Plan.Age is not null)
        {
            baselineDraws.Add(writer.BaselineDraw(age, Plan.Age));
        }

        if (population.Births is { IsDated: true, Date: double date })
        {
            baselineDraws.Add(writer.Write(writer.AddColumn(Covariates.Birth), writer.Formula(date, -1, age)));
        }

        if (Plan.Entry is not null)
        {
            baselineDraws.Add(writer.BaselineDraw(LifeColumn.Entry, Plan.Entry));
        }

        baselineDraws.Add(writer.BaselineDraw(LifeColumn.State, Plan.Initial));
        baselineDraws.Add(writer.BaselineDraw(
            LifeColumn.Horizon, Plan.Censoring ?? ConditionalDistribution.Constant(double.PositiveInfinity)));
        baselineDraws.Add(writer.BaselineDraw(LifeColumn.Time, ConditionalDistribution.Constant(Plan.Model.Origin)));
        report.AddRange(CovariateNames.Select(name => writer.ColumnOf(name, Plan.Place)));
        foreach ((Model model, Product[] sum) in Plan.Predictors)
        {
            report.Add(writer.AddColumns(1));
            baselineDraws.Add(writer.Write(report[^1], writer.Formula(model, sum)));
        }

        return baselineDraws;
    }
}
