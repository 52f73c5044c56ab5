using MultistateHpc.Models;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>
/// What a Cox fit predicts for the people of one profile. It keeps the product integrals of the last row, which the
/// next mostly shares. For one thread.
/// </summary>
internal sealed class CoxProfile(CoxHazards hazards, CovariateQuadrature people, IReadOnlyList<PredictionPlan> plans)
{
    private const string Occupancy = "occupancy";
    private const string TransitionProbability = "transition_probability";
    private const string CumulativeIncidence = "cumulative_incidence";
    private const string Stay = "stay";
    private const string LifeExpectancy = "life_expectancy";

    private readonly StateGraph graph = hazards.Graph;
    private readonly CoxPerson?[] persons = hazards.People(people.Covariates);

    private (int Plan, int? From, ulong Stops) followed = (-1, null, 0);
    private ProductIntegral[] integrals = [];
    private double[][]? variances;

    /// <summary>The quantities that need no hazard between the times of events, nor beyond the last.</summary>
    public static string[] Quantities { get; } =
    [
        Occupancy, TransitionProbability, PredictedQuantity.CumulativeHazard, CumulativeIncidence, Stay, LifeExpectancy,
        PredictedQuantity.Visits, PredictedQuantity.Reward,
    ];

    /// <summary>The lowest probability that any product has passed through; 0 unless a step exceeded 1.</summary>
    public double LowestProbability { get; private set; }

    /// <summary>Whether each person's stratum is followed from the state at the start to a row's time.</summary>
    public bool IsFollowed(PredictionEntry entry) => persons.Index().All(one => one.Item is { Stratum: var stratum }
        && (entry.Row.Time == entry.S
            || (entry.Row.Time <= stratum.End && Initial(entry, one.Index).Index().All(state =>
                state.Item == 0 || graph.IsAbsorbing(state.Index) || entry.Row.Time > stratum.Begin[state.Index]))));

    /// <summary>The value of a row that is followed. Its gradient is added to any that is given.</summary>
    public double Value(PredictionEntry entry, double[]? gradient)
    {
        Follow(entry);
        double sum = 0;
        for (int row = 0; row < persons.Length; row++)
        {
            (double weight, double time) = (people.Weights[row], entry.Row.Time);
            sum += weight * (entry.Quantity.Name == PredictedQuantity.CumulativeHazard
                ? integrals[row].CumulativeHazard(TransitionOf(entry), time, weight, gradient)
                : integrals[row].Mean(PayoffOf(entry, row), time, weight, gradient));
        }

        return sum;
    }

    /// <summary>The variance by <see cref="AalenRecursion"/>; null but for one person's probability.</summary>
    public double? AalenVariance(PredictionEntry entry)
    {
        if (persons is not [{ } person] || entry.Quantity.Name is not (Occupancy or TransitionProbability))
        {
            return null;
        }

        Follow(entry);
        double[] times = plans[entry.Plan].Times;
        variances ??= AalenRecursion.Variances(hazards, person, Initial(entry, 0), entry.S, times);
        return variances[Array.BinarySearch(times, entry.Row.Time)][StateOf(entry)];
    }

    private int? From(PredictionEntry entry) => entry.Row.From ?? plans[entry.Plan].From;

    private double[] Initial(PredictionEntry entry, int row) =>
        From(entry) is int state ? InitialCondition.In(graph, state, entry.S).Shares : people.Initial[row];

    private void Follow(PredictionEntry entry)
    {
        ulong stops = entry.Quantity.Name == CumulativeIncidence ? 1UL << StateOf(entry) : 0;
        if (followed != (entry.Plan, From(entry), stops))
        {
            (followed, variances) = ((entry.Plan, From(entry), stops), null);
            (double, double) span = (entry.S, plans[entry.Plan].Times[^1]);
            integrals = [.. persons.Select(
                (person, row) => new ProductIntegral(hazards, person!, Initial(entry, row), span, stops))];
        }

        if (entry.Quantity.Name != PredictedQuantity.CumulativeHazard)
        {
            LowestProbability = Math.Min(LowestProbability, integrals.Min(one => one.LowestProbability));
        }
    }

    /// <summary>The state that a row is about, which for a transition probability is the second.</summary>
    private int StateOf(PredictionEntry entry) => Enumerable.Range(0, graph.Count).First(state =>
        entry.Row.Target == (entry.Row.From is int from ? graph.Label(from, state) : graph.Labels[state]));

    private int TransitionOf(PredictionEntry entry) => graph.FindTransition(entry.Row.From!.Value, StateOf(entry));

    private Payoff PayoffOf(PredictionEntry entry, int row)
    {
        PredictionPlan plan = plans[entry.Plan];
        Payoff payoff =
            new(new double[graph.Count], new double[graph.Count], new double[graph.Transitions.Count], plan.Discount);
        switch (entry.Quantity.Name)
        {
            case Stay:
                payoff.PerTime[StateOf(entry)] = 1;
                return payoff;
            case LifeExpectancy:
                return payoff with { PerTime = [.. plan.States.Select(state => graph.IsAbsorbing(state) ? 0.0 : 1)] };
            case PredictedQuantity.Visits:
                return payoff with
                {
                    PerEvent = [.. graph.Transitions.Select(move => move.To == StateOf(entry) ? 1.0 : 0)],
                };
            case PredictedQuantity.Reward:
                plan.Rewards.First(reward => reward.Name == entry.Row.Target)
                    .Fill(payoff.PerTime, payoff.PerEvent, people.Covariates, row);
                return payoff;
            default:
                payoff.Final[StateOf(entry)] = 1;
                return payoff;
        }
    }
}
