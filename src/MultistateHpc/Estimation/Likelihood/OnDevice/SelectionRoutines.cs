using MultistateHpc.Compute.Graphs;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>
/// The routines that make log D from the program of I(u). Its sum over the nodes is a jet in the rates, which are the
/// first Item slots, and lies on the Tape.
/// </summary>
internal static class SelectionRoutines
{
    /// <summary>
    /// The horizon is where the tail has fallen by the exponential of this, or more for a narrow wait.
    /// </summary>
    private const double Depth = 22;

    /// <summary>
    /// Works out the rates, and leaves in Weight the log of a time by which nearly everyone has entered.
    /// </summary>
    public static Routine Horizon(OnsetShape shape)
    {
        using var graph = new ExpressionGraph();
        var routine = new RoutineBuilder("Horizon");
        Expr[] rates = shape.Predictors.Start(routine, new(Space.Item), shape.Predictors.Count).Rates;
        (Expr gamma, Expr kappa) =
            (shape.Clock < 0 ? 1.0 : rates[shape.Clock], shape.WaitShape < 0 ? 1.0 : rates[shape.WaitShape]);
        Expr logDepth = Expr.Log(Depth + (4.0 * kappa / gamma));
        Expr longest = LongestToOnset(shape.Generator, Expr.Vector(shape.Before.Length, j => rates[shape.Before[j]]));
        Expr stay = 1.0 / Expr.Sum(Expr.Vector(shape.Leaving.Length, k => rates[shape.Leaving[k]]));

        // Entry comes before the stay ends, and also when the wait does.
        Expr horizon = (logDepth + Expr.Log(Expr.Max(longest, stay))) / gamma;
        if (shape.WaitRate >= 0)
        {
            Expr byWait = Expr.Log(Expr.Exp((logDepth + Expr.Log(longest)) / gamma)
                + Expr.Exp((logDepth - Expr.Log(rates[shape.WaitRate])) / kappa));
            horizon = -Expr.Max(-horizon, -byWait);
        }

        routine.Set(Expr.Load(Space.Weight, 0), routine.Resolve(horizon));
        return routine.Build();
    }

    /// <summary>Adds I(u) to the sums, after the program's Finish. Weight has the log of the node's weight.</summary>
    public static Routine Accumulate(OnsetShape shape, ProgramListing listing)
    {
        using var graph = new ExpressionGraph();
        Expr[] rates = Rates(shape);
        var log = new Jet(rates.Length, 2, Array.ConvertAll(
            listing.Result, node => node.Operation == Operation.Load ? Expr.Load((Space)node.A, node.B) : node.Value));
        Jet term = Jet.Forward(Expr.Exp(log.At(rates) + Expr.Load(Space.Weight, 0)), rates, 2);
        var routine = new RoutineBuilder("Accumulate");
        routine.Add(Sums(shape).Entries, k => term.Entries[k]);
        return routine.Build();
    }

    /// <summary>Adds Weight times log D to the Totals.</summary>
    public static Routine Totals(OnsetShape shape)
    {
        using var graph = new ExpressionGraph();
        Expr[] rates = Rates(shape);
        Jet log = Jet.Forward(Expr.Log(Sums(shape).At(rates)), rates, 2);
        return shape.Predictors.AddTotals("Selection", log.Map(entry => entry * Expr.Load(Space.Weight, 0)), rates)
            .Build();
    }

    public static int SumSlots(OnsetShape shape) => Jet.Length(shape.Predictors.Count, 2);

    private static Expr[] Rates(OnsetShape shape) => new Slots(Space.Item).Next(shape.Predictors.Count);

    private static Jet Sums(OnsetShape shape) =>
        new(shape.Predictors.Count, 2, new Slots(Space.Tape).Next(SumSlots(shape)));

    /// <summary>The greatest of the mean times m to leave the states before onset, which solve -Q m = 1.</summary>
    private static Expr LongestToOnset(SubGenerator generator, Expr[] rates)
    {
        int n = generator.Count;
        Expr[][] rows = [.. Enumerable.Range(0, n).Select(_ => Expr.Vector(n + 1, k => k == n ? 1.0 : 0.0))];
        foreach ((int e, Expr entry) in generator.Entries(rates).Index())
        {
            rows[generator.Rows[e]][generator.Columns[e]] = -entry;
        }

        for (int pivot = 0; pivot < n; pivot++)
        {
            Expr[] own = rows[pivot] = Expr.Vector(n + 1, k => rows[pivot][k] * (1.0 / rows[pivot][pivot]));
            rows = [.. rows.Select(row => row == own ? row : Expr.Vector(n + 1, k => row[k] - (row[pivot] * own[k])))];
        }

        return rows.Select(row => row[n]).Aggregate(Expr.Max);
    }
}
