using MultistateHpc.Models;

namespace MultistateHpc.Prediction;

/// <summary>Solves the forward equations of a model's phases, and adds up those of each state.</summary>
internal sealed class PhaseTypeSolver : OccupancySolver
{
    private const int HazardNodes = 8;

    private readonly Phases phases;
    private readonly KolmogorovForwardSolver unfolded;

    /// <summary>Unless the probability of each phase is given, every state has just been entered.</summary>
    public PhaseTypeSolver(
        ModelRows rows, int row, double[] values, InitialCondition initialCondition, double[]? firstPhases = null)
        : base(new(rows, row, values), initialCondition)
    {
        phases = rows.Model.Phases!;
        unfolded = new(new(rows.With(rows.Model.Unfolded()), row, values), initialCondition with
        {
            Shares = firstPhases ?? phases.Entering(initialCondition.Shares),
            Stops = phases.Widen(initialCondition.Stops),
        });
    }

    public override double Scale => unfolded.Scale;

    /// <summary>The probability of each phase at a time, among those who are then in a state.</summary>
    public double[] PhasesWithin(int state, double time) =>
        phases.Split(InitialCondition.In(phases.Whole, state, time).Shares, unfolded.Occupancy(time));

    public override double Inflow(int state, double time) => unfolded.Inflow(state, time);

    /// <summary>The mean of the phases' hazards, over those who are in the state at that time.</summary>
    public override double Hazard(int transition, double time)
    {
        double[] shares = unfolded.Occupancy(time);
        double flow = phases.PartsOf(transition)
            .Select(j => (Transition: j, Share: shares[phases.Graph.Transitions[j].From]))
            .Sum(part => part.Share == 0 ? 0 : part.Share * unfolded.Hazard(part.Transition, time));
        return flow / phases.Fold(shares)[phases.Whole.Transitions[transition].From];
    }

    public override double CumulativeHazard(int transition, double time) => InitialCondition.Time is var start
        && time > start
        ? Panels.Nodes(Panels.Edges(start, start, time, Scale, Rates.Breaks(start, time)), HazardNodes)
            .Sum(node => node.Weight * Hazard(transition, node.Age))
        : 0;

    protected override double Cumulative(int transition, double from, double to) =>
        phases.PartsOf(transition).Sum(j => unfolded.Rates.Cumulative(j, from, to));

    protected override double[] OccupancyAt(double time) => phases.Fold(unfolded.Occupancy(time));

    protected override double[] StayAt(double time) => phases.Fold(unfolded.LengthOfStay(time));

    protected override double[] CountsAt(double time)
    {
        double[] counts = unfolded.TransitionCounts(time);
        return Array.ConvertAll(Moves, move => phases.PartsOf(move.Transition).Sum(j => counts[j]));
    }
}
