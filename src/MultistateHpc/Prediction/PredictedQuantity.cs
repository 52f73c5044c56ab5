using MultistateHpc.Models;

namespace MultistateHpc.Prediction;

/// <summary>The values that a quantity can take, which decides the scale on which its interval is symmetric.</summary>
internal enum ValueRange
{
    Any,
    Positive,
    Probability,
}

/// <summary>A row of predictions, and how its value is found. Time is NaN where it belongs to no time.</summary>
internal sealed record PredictionRow(string Target, double Time, Func<Outlook, double> Value)
{
    /// <summary>Whether it is about a whole population on its sampling date, and so not about one birth date.</summary>
    public bool IsOverall { get; init; }
}

/// <summary>A word under 'quantities': its name for readers, its range, and its rows.</summary>
internal sealed record PredictedQuantity(
    string Name, string Title, ValueRange Range, Func<PredictionPlan, IEnumerable<PredictionRow>> Rows)
{
    private const double Ever = double.PositiveInfinity;

    /// <summary>Every quantity. A new one is added here.</summary>
    public static IReadOnlyList<PredictedQuantity> All { get; } =
    [
        new("occupancy", "Chance of being in the state", ValueRange.Probability, plan =>
            ByTime(plan, plan.States, (outlook, state, time) => outlook.Lives.Occupancy(state, time))),
        new("transition_probability", "Transition probability", ValueRange.Probability, TransitionProbabilities),
        new("hazard", "Hazard", ValueRange.Positive, Hazards) { IsLocal = true },
        new("sojourn", "Mean length of one stay", ValueRange.Positive, plan =>
            Once(plan, plan.Live, (outlook, state) => outlook.Sojourn(state))) { IsLocal = true },
        new("next_state", "Chance of the next state", ValueRange.Probability, NextStates) { IsLocal = true },
        new("stay", "Mean time spent in the state", ValueRange.Positive, plan =>
            plan.Live.SelectMany(state => Stays(plan, plan.Graph.Labels[state], 1UL << state))),
        new("life_expectancy", "Mean time alive", ValueRange.Positive, plan => Stays(plan, "alive", plan.Graph.Live)),
        new("cumulative_incidence", "Cumulative incidence", ValueRange.Probability, plan =>
            ByTime(plan, plan.Reached, (outlook, state, time) => outlook.Until(state).Occupancy(state, time))),
        new("ever", "Chance of ever reaching the state", ValueRange.Probability, plan =>
            Once(plan, plan.Reached, (outlook, state) => outlook.Ever(state))),
        new("onset_density", "Density of the time of onset", ValueRange.Positive, plan => ByTime(
            plan,
            plan.Reached,
            (outlook, state, time) => outlook.Until(state).Mean(one => one.Inflow(state, time)) / outlook.Ever(state))),
        new("mean_onset", "Mean time of onset", ValueRange.Any, plan =>
            Once(plan, plan.Reached, (outlook, state) => outlook.MeanOnset(state))),
        new("median_onset", "Median time of onset", ValueRange.Any, plan => Once(
            plan,
            plan.Reached,
            (outlook, state) => plan.Start + outlook.Until(state).TimeUntil(1UL << state, outlook.Ever(state) / 2))),
        new("median_survival", "Median survival after onset", ValueRange.Positive, MedianSurvival),
        new("prevalence", "Prevalence", ValueRange.Probability, Prevalences),
        new("prevalence_odds", "Prevalence odds", ValueRange.Positive, PrevalenceOdds),
        new("prevalence_without_deaths", "Prevalence if nobody died", ValueRange.Probability, plan =>
            ByTime(plan, plan.Live, (outlook, state, time) => outlook.WithoutDeaths.Occupancy(state, time))),
        new("prevalence_gap", "Prevalence, less that if nobody died", ValueRange.Any, plan => ByTime(
            plan,
            plan.Live,
            (outlook, state, time) => outlook.Prevalence(state, time) - outlook.WithoutDeaths.Occupancy(state, time))),
        new("age_distribution", "Distribution of age in the state", ValueRange.Positive, AgeDistributions),
    ];

    /// <summary>Whether it looks no further than the next move, so that any model can give it.</summary>
    public bool IsLocal { get; private init; }

    private static IEnumerable<PredictionRow> ByTime(
        PredictionPlan plan, IEnumerable<int> states, Func<Outlook, int, double, double> value) => states.SelectMany(
            _ => plan.Times,
            (state, time) => new PredictionRow(plan.Graph.Labels[state], time, outlook => value(outlook, state, time)));

    private static IEnumerable<PredictionRow> Once(
        PredictionPlan plan, IEnumerable<int> states, Func<Outlook, int, double> value) =>
        states.Select(
            state => new PredictionRow(plan.Graph.Labels[state], double.NaN, outlook => value(outlook, state)));

    private static IEnumerable<PredictionRow> TransitionProbabilities(PredictionPlan plan) =>
        from first in plan.From is int only ? [only] : plan.Live
        from last in plan.States
        from time in plan.Times
        select new PredictionRow(
            plan.Graph.Label(first, last), time, outlook => outlook.Follow(first, plan.Start).Occupancy(last, time));

    private static IEnumerable<PredictionRow> Hazards(PredictionPlan plan) =>
        from move in plan.Graph.Transitions.Index()
        from time in plan.Times
        select new PredictionRow(
            move.Item.Label, time, outlook => outlook.Within(move.Item.From).Mean(one => one.Hazard(move.Index, time)));

    private static IEnumerable<PredictionRow> NextStates(PredictionPlan plan) => plan.Graph.Transitions.Select(move =>
        new PredictionRow(move.Label, double.NaN, outlook => outlook.Within(move.From).Occupancy(move.To, Ever)));

    private static IEnumerable<PredictionRow> Stays(PredictionPlan plan, string target, ulong states) =>
    [
        new(target, double.NaN, outlook => outlook.Stays.Stay(states, Ever)),
        .. plan.Times.Select(time => new PredictionRow(target, time, outlook => outlook.Stays.Stay(states, time))),
    ];

    private static IEnumerable<PredictionRow> MedianSurvival(PredictionPlan plan)
    {
        ulong dead = ~plan.Graph.Live;
        return
        [
            .. Once(plan, plan.Live, (outlook, state) => outlook.AfterOnset(state).TimeUntil(dead, 0.5)),
            .. ByTime(plan, plan.Live, (outlook, state, time) => outlook.Follow(state, time).TimeUntil(dead, 0.5)),
        ];
    }

    private static IEnumerable<PredictionRow> Prevalences(PredictionPlan plan) =>
    [
        .. plan.Live.Select(state => Overall(plan.Graph.Labels[state], state, plan.Graph.Live)),
        .. ByTime(plan, plan.Live, (outlook, state, time) => outlook.Prevalence(state, time)),
    ];

    /// <summary>Each live state against the other living, and the ends of each move between live states.</summary>
    private static IEnumerable<PredictionRow> PrevalenceOdds(PredictionPlan plan)
    {
        StateGraph graph = plan.Graph;
        IEnumerable<(string Target, int State, ulong Against)> pairs =
        [
            .. plan.Live.Select(state => (graph.Labels[state], state, graph.Live & ~(1UL << state))),
            .. graph.Transitions.Where(move => !graph.IsAbsorbing(move.To))
                .Select(move => (move.Label, move.To, 1UL << move.From)),
        ];
        return pairs.SelectMany(pair => plan.Times
            .Select(time => new PredictionRow(pair.Target, time, outlook => outlook.Prevalence(pair.State, time)
                * outlook.Lives.Occupancy(graph.Live, time) / outlook.Lives.Occupancy(pair.Against, time)))
            .Prepend(Overall(pair.Target, pair.State, pair.Against)));
    }

    private static PredictionRow Overall(string target, int state, ulong against) =>
        new(target, double.NaN, outlook => Ratio(outlook.Shares[state], Mixture.Total(outlook.Shares, against)))
        {
            IsOverall = true,
        };

    private static IEnumerable<PredictionRow> AgeDistributions(PredictionPlan plan) =>
        from state in plan.Live
        from age in plan.Times.Index()
        select new PredictionRow(
            plan.Graph.Labels[state],
            age.Item,
            outlook => Ratio(outlook.SharesByAge[age.Index][state], outlook.Shares[state]))
        {
            IsOverall = true,
        };

    /// <summary>Under stationary births, a state that is never left has an infinite share.</summary>
    private static double Ratio(double part, double whole) => double.IsFinite(whole) ? part / whole : double.NaN;
}
