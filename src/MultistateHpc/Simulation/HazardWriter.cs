using MultistateHpc.Data;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Simulation;
using MultistateHpc.Models;

namespace MultistateHpc.Simulation;

/// <summary>Writes a model's live states, with their clocks and exits, in the form that the kernels read.</summary>
internal sealed class HazardWriter(LifePlan plan, ProgramWriter writer)
{
    // Each group costs a pass over everyone. With more, it is quicker to work out each person's rates.
    private const int MaxGroups = 4;

    // Each rate that is kept for a whole life takes a column of working memory.
    private const int MaxFixedRates = 64;

    private readonly Model model = plan.Model;
    private readonly int rates = writer.AddColumns(plan.Model.Graph.Count - 1);
    private readonly Dictionary<int, int> tables = [];
    private int clocks, sharedClock = -1;

    /// <summary>The rates that hold for a whole life and would be needed again in each sweep.</summary>
    public List<int> FixedRates { get; } = [];

    /// <summary>
    /// If every transition has the same Weibull curve, gives the baseline draw that sets that clock to 0. It must come
    /// before the states.
    /// </summary>
    public int[] ShareClock()
    {
        int first = model.Hazards[0].Curve;
        if (first < 0 || !model.IsMarkov || model.Hazards.Any(hazard => hazard.Curve != first || hazard.Table >= 0)
            || model.Curves[first] is not
            { Family: Family.Weibull, Susceptible: null, Pieces: [{ Arguments: [[], ..] } piece] }
            || piece.Origin != model.Origin)
        {
            return [];
        }

        int column = writer.AddColumns(2);
        Summand[] logShape = Summand.Of(model, piece.Arguments[1]);
        int logRoot = writer.Formula([.. logShape.Select(term => term with { Weight = -term.Weight })]);
        FixedRates.Add(writer.Write(column + 1, logRoot));
        sharedClock = writer.Write(writer.Constants(piece.Origin), column);
        return [writer.Write(column, writer.Formula([]))];
    }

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
            _ when sharedClock >= 0 => [(int)ClockKind.Shared, sharedClock],
            { Curve: < 0, Table: < 0 } => [(int)ClockKind.Constant, -1],
            { Curve: int curve, Table: < 0 } => [(int)ClockKind.Curve, Curve(model.Curves[curve])],
            { Curve: < 0, Table: int table } => [(int)ClockKind.Table, Table(table)],
            _ => throw plan.Place.Error("a hazard that has both a table and a curve cannot be simulated."),
        };
        Summand[][] scales = [.. exits.Select(j => Summand.Of(model, model.Hazards[j].Scale))];
        double[] states = [.. exits.Select(j => (double)model.Graph.Transitions[j].To)];
        Summand[] terms = [.. scales.SelectMany(sum => sum)];
        if (Groups(terms) is { } groups)
        {
            return writer.WriteList(
                head, Enumerable.Range(0, groups.Rows).Select(row => Group(scales, states, groups, row)));
        }

        int[] formulas = Array.ConvertAll(scales, writer.Formula);
        int columns = rates;
        if (model.Graph.HasCycle && !model.Uses(Covariates.EntryTime) && FixedRates.Count < MaxFixedRates)
        {
            columns = writer.AddColumns(exits.Length);
            FixedRates.AddRange(formulas.Select((formula, k) => writer.Write(columns + k, formula)));
            Array.Fill(formulas, -1);
        }

        int[] list = [.. states.SelectMany((to, k) => new[] { writer.Constants(to), formulas[k] })];
        return writer.Write([.. head, 0, columns, exits.Length, .. list]);
    }

    /// <summary>
    /// The values of the one covariate that some terms use, if any, where they are few; otherwise null.
    /// </summary>
    private Covariates? Groups(IEnumerable<Summand> terms)
    {
        string[] used = Regressor.CovariatesOf(terms.Select(term => term.Regressor));
        if (used is not [string name] || plan.Population.Distributions.GetValueOrDefault(name) is not { } distribution)
        {
            return used.Length == 0 ? new(1) : null;
        }

        return distribution.Values is { Length: <= MaxGroups } values
            ? new(values.Length, new Covariate(name, values, distribution.Levels))
            : null;
    }

    private int Group(Summand[][] scales, double[] states, Covariates groups, int row)
    {
        double[] logs = [.. scales.Select(terms => terms.Sum(x => x.Weight * x.Regressor.Values(groups)[row]))];
        double[] shares = Shares([.. logs.Select(log => Math.Exp(Math.Min(log, 700)))], states);
        Covariate? mark = row == 0 ? null : groups.Find(groups.Names[0]);
        return writer.Write(
            writer.Constants(shares),
            shares.Length / 3,
            mark is null ? -1 : writer.ColumnOf(mark.Name, plan.Place),
            writer.Constants(mark?.Values[row] ?? 0));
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

        return total > 0 ? [.. shares] : [double.NegativeInfinity, 1, 1, states[0]];
    }

    private int Curve(Curve curve) => writer.WriteList(
        [curve.ClockReset ? 1 : 0, curve.Susceptible is null ? -1 : writer.Formula(model, curve.Susceptible)],
        curve.Pieces.Select((piece, k) =>
        {
            double end = k + 1 < curve.Pieces.Length ? curve.Pieces[k + 1].Start : double.PositiveInfinity;

            // A spline is flat beyond its knots, where times can be negative or without end.
            Family family = piece.Arguments.Skip(1).All(sum => sum.Length == 0) ? Family.Flat : curve.Family;
            int times = writer.Constants(piece.Start, end, piece.Origin, piece.Unit, 1 / piece.Unit);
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
        IEnumerable<Regressor> indicators = table.Strata.Select(categories => new Regressor(
            "stratum", [.. categories.Select(one => new RegressorPart(one.Covariate, Category: one))], table.Place));
        int stratum = writer.Formula([.. indicators.Select((indicator, k) => new Summand(k * cells, indicator))]);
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
            .SelectMany(model.ProductsOf)
            .Where(product => model.Parameters[product.Parameter].Value != 0)
            .Select(product => model.Regressors[product.Regressor])
            .FirstOrDefault(regressor => regressor.Parts.Contains(new(Covariates.EntryTime, Log: true)));
        bool tooEarly = model.Origin < 0 || (model.Origin == 0 && StateGraph.Contains(plan.FirstStates, state));
        if (logOfEntry is not null && tooEarly)
        {
            throw logOfEntry.Place.Error(
                $"state {model.Graph.Labels[state]} can be entered at time {model.Origin}, which has no log.");
        }
    }
}
