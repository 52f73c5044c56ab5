using MultistateHpc.Models;

namespace MultistateHpc.Prediction;

/// <summary>
/// What lies ahead of one profile's people at one set of parameter values. It keeps every solver that it has
/// made, since quantities share them. For one thread.
/// </summary>
internal sealed class ProfilePredictor(
    PredictionPlan plan, CovariateQuadrature quadrature, ModelRows rows, double[] values)
{
    private const int AgeNodes = 16;
    private const int OnsetNodes = 8;
    private const double FewestAlive = 1e-25;

    private readonly Dictionary<(int?, double, ulong, ulong, double?), Mixture> mixtures = [];

    /// <summary>Whether the values are a small step from some whose results have been checked.</summary>
    public bool IsVariant { get; init; }

    /// <summary>Whether some row needs <see cref="Stays"/>.</summary>
    public bool WithStays { get; init; }

    /// <summary>Whether some row needs those to count transitions too.</summary>
    public bool WithCounts { get; init; }

    private StateGraph Graph => plan.Model.Graph;

    /// <summary>From the start that was asked for. A solver that has stays has the probabilities too.</summary>
    public Mixture Lives => WithStays ? Stays : Follow(plan.From, plan.Start);

    /// <summary>The same, with stays that are discounted as was asked.</summary>
    public Mixture Stays => Follow(plan.From, plan.Start, discount: plan.Discount);

    /// <summary>The same, if no absorbing state could be entered.</summary>
    public Mixture WithoutDeaths => Follow(plan.From, plan.Start, barred: ~Graph.Transient);

    /// <summary>The share of all born who are in each state on the sampling date.</summary>
    public double[] Shares => field ??= Integrator.Shares(AgeNodes);

    /// <summary>What each of the times, as an age, adds to those shares.</summary>
    public double[][] SharesByAge => field ??= Integrator.ByAge(plan.Times);

    private CrossSectionIntegrator Integrator =>
        field ??= new(rows.Model, values, quadrature, plan.Births) { Ages = plan.Ages };

    /// <summary>Solvers from a state, or else from the people's first ones. With a discount they have stays.</summary>
    public Mixture Follow(int? from, double time, ulong stops = 0, ulong barred = 0, double? discount = null)
    {
        if (!mixtures.TryGetValue((from, time, stops, barred, discount), out Mixture? mixture))
        {
            OccupancySolver[] solvers = [.. quadrature.Initial.Select((initial, row) =>
            {
                InitialCondition initialCondition = from is int state ? InitialCondition.In(Graph, state, time)
                    : new(initial, time);
                return OccupancySolver.Of(rows, row, values, initialCondition with
                {
                    Stops = stops,
                    Barred = barred,
                    WithStays = discount is not null,
                    WithCounts = WithCounts && discount is not null && stops == 0,
                    Discount = discount ?? 0,
                    IsVariant = IsVariant,
                });
            })];
            mixture = mixtures[(from, time, stops, barred, discount)] = new(solvers, quadrature.Weights);
        }

        return mixture;
    }

    /// <summary>Paths that end when a state is first reached.</summary>
    public Mixture Until(int state) => Follow(plan.From, plan.Start, stops: 1UL << state);

    /// <summary>Paths that begin in a state and end when it is left.</summary>
    public Mixture Within(int state) => Follow(state, plan.Start, stops: ~(1UL << state), discount: 0);

    public double Hazard(int transition, double time) =>
        Within(Graph.Transitions[transition].From).Mean(solver => solver.Hazard(transition, time));

    public double CumulativeHazard(int transition, double time) =>
        Within(Graph.Transitions[transition].From).Mean(solver => solver.CumulativeHazard(transition, time));

    public double Sojourn(int state) => Within(state).LengthOfStay(1UL << state, double.PositiveInfinity);

    public double Ever(int state) => Until(state).Occupancy(state, double.PositiveInfinity);

    /// <summary>The mean number of entries to a state after the start, up to a time.</summary>
    public double Visits(int state, double time) => Stays.Mean(solver =>
        solver.TransitionCounts(time).Where((_, j) => Graph.Transitions[j].To == state).Sum());

    /// <summary>The mean total of a reward, up to a time.</summary>
    public double Total(Reward reward, double time) => Stays.Solvers
        .Select((solver, row) => quadrature.Weights[row] * reward.Expected(solver, quadrature.Covariates, row, time))
        .Sum();

    /// <summary>A state's share of the living, unless too few are left for it to be accurate.</summary>
    public double Prevalence(int state, double time) =>
        Lives.Occupancy(Graph.Transient, time) is > FewestAlive and double alive
            ? Lives.Occupancy(state, time) / alive
            : double.NaN;

    /// <summary>The mean time of first reaching a state, among those who do.</summary>
    public double MeanOnset(int state)
    {
        Mixture until = Follow(plan.From, plan.Start, stops: 1UL << state, discount: 0);
        double waited = until.Mean(solver => solver.WaitFor(state));
        return plan.Start + (waited / until.Occupancy(state, double.PositiveInfinity));
    }

    /// <summary>
    /// Paths from each time at which a state may first be reached, weighted by the probability of that.
    /// </summary>
    public Mixture AfterOnset(int state)
    {
        (List<OccupancySolver> solvers, List<double> weights) = ([], []);
        double ever = Ever(state);
        foreach ((int row, OccupancySolver before) in Until(state).Solvers.Index().Where(_ => ever > 0))
        {
            foreach ((double time, double probability) in Onsets(before, state).Where(
                onset => onset.Probability > 1e-14 * ever))
            {
                solvers.Add(OccupancySolver.Of(rows, row, values, InitialCondition.In(Graph, state, time)));
                weights.Add(quadrature.Weights[row] * probability / ever);
            }
        }

        return new([.. solvers], [.. weights]);
    }

    /// <summary>Gauss nodes for the time of onset. Those of each stretch are scaled to its exact probability.</summary>
    private IEnumerable<(double Time, double Probability)> Onsets(OccupancySolver before, int state)
    {
        (double start, double end) = (plan.Start, before.SteadyTime);
        double[] edges = Panels.Edges(start, start, end, before.Scale, before.Rates.Breaks(start, end));
        yield return (start, before.InitialCondition.Shares[state]);
        for (int k = 1; k < edges.Length; k++)
        {
            (double Time, double Weight)[] nodes = [.. Panels.Nodes([edges[k - 1], edges[k]], OnsetNodes)
                .Select(node => (node.Age, node.Weight * before.Inflow(state, node.Age)))];
            double probability = before.Occupancy(edges[k])[state] - before.Occupancy(edges[k - 1])[state];
            double sum = nodes.Sum(node => node.Weight);
            foreach ((double time, double weight) in nodes)
            {
                yield return (time, sum > 0 ? probability * weight / sum : probability / OnsetNodes);
            }
        }
    }
}
