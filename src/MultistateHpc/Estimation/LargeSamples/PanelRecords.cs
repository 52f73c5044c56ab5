using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.LargeSamples.Keys;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;
using MultistateHpc.Simulation;

namespace MultistateHpc.Estimation.LargeSamples;

/// <summary>
/// Every record of a panel whose visits come at fixed times after entry, under a Markov model, by the forward
/// algorithm. With a(k) the joint probability of the record up to visit k and of each true state then,
///     a(k) = a(k - 1) c(k) P(t(k - 1), t(k)) diag(e),
/// where c is the probability of being due for the visit and e that of what was recorded. For an exact death, the
/// column of P is spread over Gauss-Legendre nodes for its time.
/// </summary>
internal sealed class PanelRecords
{
    private const int MaxVisits = 500;
    private const int MaxKinks = 50;

    private readonly PanelSimulator source;
    private readonly Model model;
    private readonly Visits visits;
    private readonly CovariateQuadrature people;
    private readonly ModelRows modelRows;
    private readonly double[] values;
    private readonly double[] breaks;
    private readonly bool mayHavePole;
    private readonly GaussRule rule;

    // For each true state, what a visit may record of it.
    private readonly (int Recorded, double Probability)[][] emissions;

    private readonly List<int> first = [0];
    private readonly List<(int Node, double Time, int State)> rows = [];
    private readonly List<double> probabilities = [];
    private readonly List<(int Node, double Time, int State)> path = [];

    private PanelRecords(PanelSimulator source, Model fitted, CovariateQuadrature people, int timeNodes)
    {
        (this.source, this.people, model, visits) = (source, people, source.Model, source.Following.Visits!);
        (modelRows, values) = (new(model, people.Covariates), model.StatedValues("compute a limit"));
        (breaks, rule) = ([.. Breaks(model), .. Breaks(fitted)], GaussRule.Legendre(timeNodes));
        mayHavePole = model.Curves.Concat(fitted.Curves).Any(curve => curve.IsSmooth);
        ILookup<int, (int, double Probability)> errors = source.Following.ObservationModel.Misclassified
            .ToLookup(error => error.True, error => (error.Recorded, error.Probability));
        emissions = [.. Enumerable.Range(0, model.Graph.Count)
            .Select(
                state => errors[state].Append((state, 1 - errors[state].Sum(error => error.Probability))).ToArray())];
    }

    private bool IsFull => rows.Count > ExpectedSample.MaxRows;

    /// <summary>The records; null if the design or the model is of another kind, or they are too many.</summary>
    public static ExpectedSample? Enumerate(
        PanelSimulator source, Model fitted, string[] covariates, QuadratureOrder order)
    {
        Population population = source.Context.Population;
        if (!IsSimple(source) || !source.Model.CovariateNames.Concat(covariates).All(HasDistribution))
        {
            return null;
        }

        Visits visits = source.Following.Visits!;
        ConditionalDistribution?[] laws = [source.Entry, source.Censoring, visits.First, visits.Gap, visits.Dropout];
        IEnumerable<string> names = source.Model.CovariateNames.Concat(covariates)
            .Concat(laws.Select(law => law?.Parent).OfType<string>());
        var records =
            new PanelRecords(source, fitted, CovariateQuadrature.Of(population, names, order.Points), order.Ages);
        return Enumerable.Range(0, records.people.Count).All(node => records.AddAll(node, order.Points))
            ? new([.. records.probabilities], records.ToSample)
            : null;

        bool HasDistribution(string name) =>
            population.Distributions.Keys.Contains(name, StringComparer.OrdinalIgnoreCase);
    }

    /// <summary>The times at which a model's hazards may jump, and with them the score of a death.</summary>
    public static double[] Breaks(Model model) =>
    [
        .. model.Curves.Where(curve => !curve.ClockReset).SelectMany(curve => curve.Pieces, (_, piece) => piece.Start)
            .Concat(model.Tables.SelectMany(table => table.AgeCuts))
            .Where(double.IsFinite),
    ];

    private static bool IsSimple(PanelSimulator source) =>
        source is { Model.IsMarkov: true, Following: { Visits: { } visits, GoesToTheEnd: false } }
        && !source.Following.ObservationModel.ExactAll
        && (source.Following.Errors.Mistaken & ~source.Model.Graph.Transient) == 0
        && LimitKeys.HasOnlyListableKeys(source)
        && visits.First.Cases.Concat(visits.Gap.Cases).All(law => law is Discrete { Values.Length: 1 });

    /// <summary>Adds the records of one node of the covariates. False if they cannot all be listed.</summary>
    private bool AddAll(int node, int entryNodes)
    {
        if (Schedule(node) is not { } schedule)
        {
            return false;
        }

        double[] initial = source.Statement.FirstStates ?? people.Initial[node];
        var fromBirth = OccupancySolver.Of(modelRows, node, values, new(initial, model.Origin));
        foreach ((double time, double weight) in Entries(node, entryNodes, schedule).Where(e => e.Time >= model.Origin))
        {
            var cohort = new Cohort(node, time, schedule, []);
            IEnumerable<NextRecord> entering = fromBirth.Occupancy(time).Index()
                .Where(state => !model.Graph.IsAbsorbing(state.Index))
                .Select(state => new NextRecord(time, state.Index, people.Weights[node] * weight * state.Item));
            Branch(cohort, 0, entering, fallible: source.Statement.FirstRowIsFallible);
        }

        return !IsFull;
    }

    /// <summary>Adds every record that continues the path, given the true outcomes that may come next.</summary>
    private void Branch(Cohort cohort, int visit, IEnumerable<NextRecord> outcomes, bool fallible)
    {
        OrderedDictionary<(double Time, int Recorded), double[]> branches = [];
        foreach ((double time, int state, double probability) in outcomes)
        {
            foreach ((int recorded, double share) in fallible ? emissions[state] : [(state, 1)])
            {
                branches.TryAdd((time, recorded), new double[model.Graph.Count]);
                branches[(time, recorded)][state] += probability * share;
            }
        }

        foreach (((double time, int recorded), double[] forward) in branches)
        {
            if (forward.Sum() < ExpectedSample.Negligible || IsFull)
            {
                continue;
            }

            path.Add((cohort.Node, time, recorded));
            double due =
                visit < cohort.Schedule.Count && !model.Graph.IsAbsorbing(recorded) ? cohort.Schedule[visit].Seen : 0;
            AddPath(forward.Sum() * (1 - due));
            if (due > 0)
            {
                IEnumerable<NextRecord> next = forward.Index().Where(from => from.Item != 0).SelectMany(
                    from => Outcomes(cohort, visit, time, from.Index),
                    (from, to) => to with { Probability = from.Item * due * to.Probability });
                Branch(cohort, visit + 1, next, fallible: true);
            }

            path.RemoveAt(path.Count - 1);
        }
    }

    /// <summary>
    /// Nodes for the time of entry. A uniform one is cut where entry, or a visit, meets a break in a hazard.
    /// </summary>
    private IEnumerable<(double Time, double Weight)> Entries(
        int node, int points, List<(double Since, double)> schedule)
    {
        Distribution? entry = source.Entry?.At(people.Covariates, node);
        if (entry is not PiecewiseLinear line)
        {
            return entry?.Nodes(points) ?? [(model.Origin, 1)];
        }

        double[] kinks = [.. breaks
            .SelectMany(time => schedule.Select(visit => time - visit.Since).Append(time))
            .Append(model.Origin)
            .Where(time => time > line.Breaks[0] && time < line.Breaks[^1])
            .DistinctBy(time => Math.Round(time, 9))];
        double[] edges = [.. line.Breaks.Union(kinks.Length <= MaxKinks ? kinks : []).Order()];
        return Panels.Nodes(edges, points).Select(one => (one.Age, one.Weight * line.Density(one.Age)));
    }

    /// <summary>
    /// Each visit's time since entry, and the probability of being due for it after being due for the one before.
    /// </summary>
    private List<(double Since, double Seen)>? Schedule(int node)
    {
        double Fixed(ConditionalDistribution law) => law.At(people.Covariates, node).Quantile(0.5);

        List<(double Since, double Seen)> schedule = [];
        Distribution? censoring = source.Censoring?.At(people.Covariates, node);
        (double before, double uncensored) = (0, 1);
        for (int k = 0; k < (visits.Count ?? int.MaxValue) && uncensored > ExpectedSample.Negligible; k++)
        {
            double since = visits.Times?[k] ?? before + Fixed(k == 0 ? visits.First : visits.Gap);
            if (!Visits.IsWithin(since, source.MaxFollowUp))
            {
                break;
            }

            if (since <= before || k == MaxVisits)
            {
                return null;
            }

            double still = 1 - (censoring?.Cdf(since * (1 - 1e-12)) ?? 0);
            schedule.Add((since, (1 - Fixed(visits.Dropout)) * still / uncensored));
            (before, uncensored) = (since, still);
        }

        return schedule;
    }

    /// <summary>What can truly follow a state at a time, by the visit that is due next.</summary>
    private NextRecord[] Outcomes(Cohort cohort, int visit, double time, int state)
    {
        if (cohort.Known.TryGetValue((visit, state), out NextRecord[]? known))
        {
            return known;
        }

        double due = cohort.Entry + cohort.Schedule[visit].Since;
        var solver = OccupancySolver.Of(modelRows, cohort.Node, values, InitialCondition.In(model.Graph, state, time));
        double[] edges = [.. solver.Rates.Breaks(time, due).Concat(breaks)
            .Where(edge => edge > time && edge < due).Append(time).Append(due).Distinct().Order()];
        known = [.. solver.Occupancy(due).Index().Where(to => to.Item != 0).SelectMany(to => IsExact(to.Index)
            ? edges.Zip(edges.Skip(1)).SelectMany(panel => Deaths(solver, to.Index, panel.First, panel.Second))
            : [new NextRecord(due, to.Index, to.Item)])];
        return cohort.Known[(visit, state)] = known;
    }

    /// <summary>
    /// Nodes for the time of a death between two times, scaled to its exact probability. From the origin, where a
    /// hazard may have a pole and a score a logarithm, the time is the fourth power of the rule's variable.
    /// </summary>
    private IEnumerable<NextRecord> Deaths(OccupancySolver solver, int state, double from, double to)
    {
        int power = mayHavePole && from == model.Origin ? 4 : 1;
        NextRecord[] nodes = [.. rule.Nodes.Zip(rule.Weights, (u, weight) =>
        {
            double time = Math.Max(from + ((to - from) * Math.Pow(u, power)), Math.BitIncrement(from));
            return new NextRecord(time, state, weight * Math.Pow(u, power - 1) * solver.Inflow(state, time));
        })];
        double total = nodes.Sum(node => node.Probability);
        double exact = solver.Occupancy(to)[state] - solver.Occupancy(from)[state];
        return total == 0 ? [] : nodes.Select(node => node with { Probability = node.Probability * exact / total });
    }

    private bool IsExact(int state) => StateGraph.Contains(source.Following.ObservationModel.Exact, state);

    private void AddPath(double probability)
    {
        if (!(probability < ExpectedSample.Negligible))
        {
            rows.AddRange(path);
            first.Add(rows.Count);
            probabilities.Add(probability);
        }
    }

    private PanelSample ToSample(double[] counts) => new()
    {
        Name = source.Name,
        Place = source.Place,
        States = model.Graph.Labels,
        Covariates = people.Covariates.Take([.. rows.Select(row => row.Node)]),
        ObservationModel = source.Following.ObservationModel,
        First = [.. first],
        Time = [.. rows.Select(row => row.Time)],
        State = [.. rows.Select(row => row.State)],
        ObservationTypes =
            [.. rows.Select(row => IsExact(row.State) ? ObservationType.ExactEntry : ObservationType.Visit)],
        Counts = counts,
    };

    /// <summary>
    /// The visits of those at one node of the covariates who enter at one time, and the outcomes found so far.
    /// </summary>
    private sealed record Cohort(
        int Node,
        double Entry,
        List<(double Since, double Seen)> Schedule,
        Dictionary<(int Visit, int State), NextRecord[]> Known);

    private readonly record struct NextRecord(double Time, int State, double Probability);
}
