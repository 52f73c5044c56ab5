using MultistateHpc.Data;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Simulation;
using MultistateHpc.Models;

namespace MultistateHpc.Simulation;

/// <summary>Writes a model's live states, with their clocks and exits, in the form that the kernels read.</summary>
internal sealed class HazardWriter(LifePlan plan, ProgramWriter writer)
{
    private readonly Model model = plan.Model;
    private readonly int rates = writer.AddColumns(plan.Model.Graph.Count - 1);
    private readonly Dictionary<int, int> tables = [];
    private int clocks;

    public int State(int state)
    {
        IGrouping<(int Curve, int Table), int>[] groups = [.. Enumerable.Range(0, model.Hazards.Count)
            .Where(j => model.Graph.Transitions[j].From == state)
            .GroupBy(j => (model.Hazards[j].Curve, model.Hazards[j].Table))];
        RefuseLogOfZero(state, groups.SelectMany(group => group));
        clocks += groups.Length;
        return writer.WriteList([state, clocks - groups.Length], groups.Select(group => Clock([.. group])));
    }

    private int Clock(int[] exits)
    {
        int[] head = model.Hazards[exits[0]] switch
        {
            { Curve: < 0, Table: < 0 } => [(int)ClockKind.Constant, -1],
            { Curve: int curve, Table: < 0 } => [(int)ClockKind.Curve, Curve(model.Curves[curve])],
            { Curve: < 0, Table: int table } => [(int)ClockKind.Table, Table(table)],
            _ => throw plan.Place.Error("a hazard that has both a table and a curve cannot be simulated."),
        };
        (double Weight, Regressor Regressor)[][] scales =
            [.. exits.Select(j => ProgramWriter.Terms(model, model.Hazards[j].Scale))];
        double[] states = [.. exits.Select(j => (double)model.Graph.Transitions[j].To)];
        if (scales.Any(terms => terms.Any(term => term.Regressor.Parts.Count > 0)))
        {
            IEnumerable<int> list = scales.SelectMany((terms, k) => new[] { writer.Constants(states[k]), writer.Formula(terms) });
            return writer.Write([.. head, exits.Length, -1, rates, .. list]);
        }

        double[] shares = Shares([.. scales.Select(terms => Math.Exp(Math.Min(terms.Sum(term => term.Weight), 700)))], states);
        return writer.Write([.. head, shares.Length / 3, writer.Constants(shares)]);
    }

    private static double[] Shares(double[] rates, double[] states)
    {
        double total = rates.Sum();
        List<double> shares = [-1 / total];
        double sum = 0;
        foreach ((double rate, double state) in rates.Zip(states).Where(exit => exit.First > total * 1e-300))
        {
            sum += rate;
            shares.AddRange(sum / total, total / rate, state);
        }

        while (shares.Count < 7)
        {
            shares.AddRange(1, 1, states[0]);
        }

        return [.. shares];
    }

    private int Curve(Curve curve) => writer.WriteList(
        [curve.ClockReset ? 1 : 0, curve.Susceptible is null ? -1 : writer.Formula(model, curve.Susceptible)],
        curve.Pieces.Select((piece, k) =>
        {
            double end = k + 1 < curve.Pieces.Length ? curve.Pieces[k + 1].Start : double.PositiveInfinity;

            // A spline is flat beyond its knots, where times can be negative or without end.
            Family family = piece.Arguments.Skip(1).All(sum => sum.Length == 0) ? Family.Flat : curve.Family;
            int times = writer.Constants(piece.Start, end, piece.Origin);
            return writer.Write([(int)family, times, .. piece.Arguments.Select(sum => writer.Formula(model, sum))]);
        }));

    private int Table(int index)
    {
        if (tables.TryGetValue(index, out int written))
        {
            return written;
        }

        RateTable table = model.Tables[index];
        int birth = table.YearCuts.Length == 0 ? -1 : writer.ColumnOf(Covariates.Birth, table.Place);
        RefuseMissingStrata(table);
        int cells = table.Rates.Length / table.Strata.Count;
        int stratum = writer.Formula([.. table.Strata.Select((categories, k) => (
            (double)k * cells,
            new Regressor("", [.. categories.Select(one => new RegressorPart(one.Covariate, Category: one))], table.Place)))]);
        return tables[index] = writer.Write(
        [
            .. Starts(table.AgeCuts),
            .. Starts(table.YearCuts),
            writer.Constants(table.Rates),
            stratum,
            writer.Formula(0, 1, birth),
        ]);
    }

    private int[] Starts(double[] cuts) =>
        [cuts.Length + 1, writer.Constants([double.NegativeInfinity, .. cuts, double.PositiveInfinity])];

    /// <summary>Looks up everyone who can be born, which fails for those whom the table does not cover.</summary>
    private void RefuseMissingStrata(RateTable table) =>
        table.StratumOf(plan.Population.Nodes(table.CovariateNames, 2).Nodes);

    private void RefuseLogOfZero(int state, IEnumerable<int> exits)
    {
        Regressor? logOfEntry = exits
            .Select(j => model.Hazards[j])
            .SelectMany(hazard => hazard.Curve < 0
                ? hazard.Scale
                : [.. hazard.Scale, .. model.Curves[hazard.Curve].Pieces[0].Arguments[0]])
            .Where(product => model.Parameters[product.Parameter].Value != 0)
            .Select(product => model.Regressors[product.Regressor])
            .FirstOrDefault(regressor => regressor.Parts.Contains(new(Covariates.EntryTime, Log: true)));
        if (logOfEntry is not null && (model.Origin < 0 || (model.Origin == 0 && StateGraph.Contains(plan.FirstStates, state))))
        {
            throw logOfEntry.Place.Error(
                $"state {model.Graph.Labels[state]} can be entered at time {model.Origin}, which has no log.");
        }
    }
}
