using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Simulation;

/// <summary>Whose lives are simulated, how far, and what is reported of them.</summary>
/// <param name="Model">A model that gives every parameter a value.</param>
/// <param name="Population">Who is born.</param>
/// <param name="Place">The sample that asks for the lives.</param>
internal sealed record LifePlan(Model Model, Population Population, Place Place)
{
    /// <summary>The law of the first state.</summary>
    public ConditionalDistribution Initial { get; init; } = Population.Initial;

    /// <summary>The law of the age on the sampling date, which dates a birth; null if nothing needs it.</summary>
    public ConditionalDistribution? Age { get; init; }

    /// <summary>The law of the time at which follow-up starts. Null stands for the age on the sampling date.</summary>
    public ConditionalDistribution? Entry { get; init; } = ConditionalDistribution.Constant(Model.Origin);

    /// <summary>The law of the time from entry to loss; null if nobody is lost.</summary>
    public ConditionalDistribution? Censoring { get; init; }

    /// <summary>The same law, for a design that finds the entry itself once the life is known.</summary>
    public ConditionalDistribution? LaterCensoring { get; init; }

    /// <summary>The longest time for which anyone is followed after entry.</summary>
    public double Longest { get; init; } = double.PositiveInfinity;

    /// <summary>Whether every move is wanted, and not only the last state.</summary>
    public bool Paths { get; init; } = true;

    /// <summary>Sums of another model's products, to be worked out for each person.</summary>
    public IReadOnlyList<(Model Of, Product[] Sum)> Predictors { get; init; } = [];

    /// <summary>The states in which a life can begin.</summary>
    public ulong FirstStates => Initial.Cases
        .SelectMany(distribution => distribution.Nodes(1))
        .Aggregate(0UL, (set, node) => set | (1UL << (int)node.Value));

    /// <summary>The states in which a life can ever be.</summary>
    public ulong Reachable => Model.Graph.Closure(FirstStates);

    /// <summary>The live states from which no absorbing state can be reached.</summary>
    public ulong Trapped => Members(Model.Graph.Transient)
        .Where(state => (Model.Graph.Reach(state) & ~Model.Graph.Transient) == 0)
        .Aggregate(0UL, (set, state) => set | (1UL << state));

    public IEnumerable<int> Members(ulong states) => StateGraph.Members(states).Where(s => s < Model.Graph.Count);

    /// <summary>The same lives, cut short on reaching a state from which nobody dies.</summary>
    public LifePlan WithoutTraps()
    {
        ulong trapped = Trapped;
        return this with
        {
            Model = Model.Without([.. Model.Graph.Transitions.Index()
                .Where(move => StateGraph.Contains(trapped, move.Item.From))
                .Select(move => move.Index)]),
        };
    }

    /// <summary>The error for lives that stay in a live state, or move between some, for ever.</summary>
    public InputException Endless(int state) => Place.Error(
        $"the simulation cannot end: some who reach state {Model.Graph.Labels[state]} never reach an absorbing state, "
        + "and nothing ends their follow-up. Give the sample a 'censoring', or the model a way out of that state.");
}
