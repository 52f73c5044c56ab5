using MultistateHpc.Models;

namespace MultistateHpc.Prediction;

/// <summary>The values that a quantity can take, which decides the scale on which its interval is symmetric.</summary>
internal enum ValueRange
{
    Any,
    Positive,
    Probability,
}

/// <summary>What a row's target names.</summary>
internal enum TargetKind
{
    State,
    Transition,
    Other,
}

/// <summary>A row of predictions, and how its value is found. Time is NaN where it belongs to no time.</summary>
internal sealed record PredictionRow(string Target, double Time, Func<ProfilePredictor, double> Value)
{
    /// <summary>Whether it is about a whole population on its sampling date, and so not about one birth date.</summary>
    public bool IsOverall { get; init; }

    public TargetKind Kind { get; init; }

    /// <summary>The state that it starts from whatever 'from' says, as a hazard does; null if it has none.</summary>
    public int? From { get; init; }
}

/// <summary>A word under 'quantities': its name for readers, its range, and its rows.</summary>
internal sealed record PredictedQuantity(
    string Name, string Title, ValueRange Range, Func<PredictionPlan, IEnumerable<PredictionRow>> Rows)
{
    public const string CumulativeHazard = "cumulative_hazard";
    public const string Visits = "visits";
    public const string Reward = "reward";

    private const double Ever = double.PositiveInfinity;

    /// <summary>Every quantity. A new one is added here.</summary>
    public static IReadOnlyList<PredictedQuantity> All { get; } =
    [
        new("occupancy", "Probability of being in the state", ValueRange.Probability, plan =>
            ByTime(plan, plan.States, (predictor, state, time) => predictor.Lives.Occupancy(state, time))),
        new("transition_probability", "Transition probability", ValueRange.Probability, TransitionProbabilities),
        new("hazard", "Hazard", ValueRange.Positive, plan =>
            ByTransition(plan, (predictor, j, time) => predictor.Hazard(j, time))) { IsLocal = true },
        new(CumulativeHazard, "Cumulative hazard", ValueRange.Positive, plan =>
            ByTransition(plan, (predictor, j, time) => predictor.CumulativeHazard(j, time))) { IsLocal = true },
        new("sojourn", "Mean length of one stay", ValueRange.Positive, Sojourns) { IsLocal = true },
        new("next_state", "Probability of the next state", ValueRange.Probability, NextStates) { IsLocal = true },
        new("stay", "Mean time spent in the state", ValueRange.Positive, Stays) { IsDiscounted = true },
        new("life_expectancy", "Mean time alive", ValueRange.Positive, LifeExpectancies) { IsDiscounted = true },
        new(Visits, "Mean number of entries to the state", ValueRange.Positive, Entries) { IsDiscounted = true },
        new(Reward, "Mean total", ValueRange.Any, Rewards) { IsDiscounted = true },
        new("cumulative_incidence", "Cumulative incidence", ValueRange.Probability, plan =>
            ByTime(plan, plan.Reached, (predictor, state, time) => predictor.Until(state).Occupancy(state, time))),
        new("ever", "Probability of ever reaching the state", ValueRange.Probability, plan =>
            Once(plan, plan.Reached, (predictor, state) => predictor.Ever(state))),
        new("onset_density", "Density of the time of onset", ValueRange.Positive, plan => ByTime(
            plan,
            plan.Reached,
            (predictor, state, time) => predictor.Until(state).Mean(one => one.Inflow(state, time)) / predictor.Ever(
                state))),
        new("mean_onset", "Mean time of onset", ValueRange.Any, plan =>
            Once(plan, plan.Reached, (predictor, state) => predictor.MeanOnset(state))),
        new("median_onset", "Median time of onset", ValueRange.Any, plan => Once(
            plan,
            plan.Reached,
            (predictor, state) => plan.Start + predictor.Until(state).TimeUntil(
                1UL << state, predictor.Ever(state) / 2))),
        new("median_survival", "Median survival after onset", ValueRange.Positive, MedianSurvival),
        new("prevalence", "Prevalence", ValueRange.Probability, Prevalences),
        new("prevalence_odds", "Prevalence odds", ValueRange.Positive, PrevalenceOdds),
        new("prevalence_without_deaths", "Prevalence if nobody died", ValueRange.Probability, plan =>
            ByTime(plan, plan.Transient, (predictor, state, time) => predictor.WithoutDeaths.Occupancy(state, time))),
        new("prevalence_gap", "Prevalence, less that if nobody died", ValueRange.Any, plan => ByTime(
            plan,
            plan.Transient,
            (predictor, state, time) => predictor.Prevalence(state, time) - predictor.WithoutDeaths.Occupancy(
                state, time))),
        new("prevalence_relative_error", "Relative error of prevalence", ValueRange.Any, plan => ByTime(
            plan,
            plan.Transient,
            (predictor, state, time) =>
                (predictor.Prevalence(state, time) / predictor.WithoutDeaths.Occupancy(state, time)) - 1)),
        new("age_distribution", "Distribution of age in the state", ValueRange.Positive, AgeDistributions),
    ];

    /// <summary>Whether it looks no further than the next move, so that any model can give it.</summary>
    public bool IsLocal { get; private init; }

    /// <summary>Whether it is a total over time, to which 'discount' applies.</summary>
    public bool IsDiscounted { get; private init; }

    private static IEnumerable<PredictionRow> ByTime(
        PredictionPlan plan, IEnumerable<int> states, Func<ProfilePredictor, int, double, double> value) =>
            states.SelectMany(
            _ => plan.Times,
            (state, time) => new PredictionRow(
                plan.Graph.Labels[state], time, predictor => value(predictor, state, time)));

    private static IEnumerable<PredictionRow> Once(
        PredictionPlan plan, IEnumerable<int> states, Func<ProfilePredictor, int, double> value) =>
        states.Select(
            state => new PredictionRow(plan.Graph.Labels[state], double.NaN, predictor => value(predictor, state)));

    private static IEnumerable<PredictionRow> TransitionProbabilities(PredictionPlan plan) =>
        from first in plan.From is int only ? [only] : plan.Transient
        from last in plan.States
        from time in plan.Times
        select new PredictionRow(
            plan.Graph.Label(first, last), time,
            predictor => predictor.Follow(first, plan.Start).Occupancy(last, time))
        {
            Kind = TargetKind.Transition,
            From = first,
        };

    private static IEnumerable<PredictionRow> ByTransition(
        PredictionPlan plan, Func<ProfilePredictor, int, double, double> value) =>
        from move in plan.Graph.Transitions.Index()
        from time in plan.Times
        select new PredictionRow(move.Item.Label, time, predictor => value(predictor, move.Index, time))
        {
            Kind = TargetKind.Transition,
            From = move.Item.From,
        };

    private static IEnumerable<PredictionRow> Sojourns(PredictionPlan plan) => plan.Transient.Select(state =>
        new PredictionRow(
            plan.Graph.Labels[state], double.NaN, predictor => predictor.Sojourn(state))
        { From = state });

    private static IEnumerable<PredictionRow> NextStates(PredictionPlan plan) => plan.Graph.Transitions.Select(move =>
        new PredictionRow(move.Label, double.NaN, predictor => predictor.Within(move.From).Occupancy(move.To, Ever))
        {
            Kind = TargetKind.Transition,
            From = move.From,
        });

    /// <summary>A total over a whole life, and up to each time.</summary>
    private static IEnumerable<PredictionRow> Totals(
        PredictionPlan plan, string target, TargetKind kind, Func<ProfilePredictor, double, double> total) =>
        plan.Times.Prepend(Ever).Select(time =>
            new PredictionRow(
                target, time == Ever ? double.NaN : time, predictor => total(predictor, time))
            { Kind = kind });

    private static IEnumerable<PredictionRow> Stays(PredictionPlan plan) => plan.Transient.SelectMany(state => Totals(
        plan, plan.Graph.Labels[state], TargetKind.State, (one, time) => one.Stays.LengthOfStay(1UL << state, time)));

    private static IEnumerable<PredictionRow> LifeExpectancies(PredictionPlan plan) =>
        Totals(plan, "alive", TargetKind.Other, (one, time) => one.Stays.LengthOfStay(plan.Graph.Transient, time));

    private static IEnumerable<PredictionRow> Entries(PredictionPlan plan) => plan.Entered.SelectMany(state =>
        Totals(plan, plan.Graph.Labels[state], TargetKind.State, (one, time) => one.Visits(state, time)));

    private static IEnumerable<PredictionRow> Rewards(PredictionPlan plan) => plan.Rewards.SelectMany(reward =>
        Totals(plan, reward.Name, TargetKind.Other, (one, time) => one.Total(reward, time)));

    private static IEnumerable<PredictionRow> MedianSurvival(PredictionPlan plan)
    {
        ulong dead = ~plan.Graph.Transient;
        return
        [
            .. Once(plan, plan.Transient, (predictor, state) => predictor.AfterOnset(state).TimeUntil(dead, 0.5)),
            .. ByTime(
                plan, plan.Transient, (predictor, state, time) => predictor.Follow(state, time).TimeUntil(dead, 0.5)),
        ];
    }

    private static IEnumerable<PredictionRow> Prevalences(PredictionPlan plan) =>
    [
        .. plan.Transient.Select(state => Overall(plan.Graph.Labels[state], state, plan.Graph.Transient)),
        .. ByTime(plan, plan.Transient, (predictor, state, time) => predictor.Prevalence(state, time)),
    ];

    /// <summary>Each live state against the other living, and the ends of each move between live states.</summary>
    private static IEnumerable<PredictionRow> PrevalenceOdds(PredictionPlan plan)
    {
        StateGraph graph = plan.Graph;
        IEnumerable<(string Target, int State, ulong Against)> pairs =
        [
            .. plan.Transient.Select(state => (graph.Labels[state], state, graph.Transient & ~(1UL << state))),
            .. graph.Transitions.Where(move => !graph.IsAbsorbing(move.To))
                .Select(move => (move.Label, move.To, 1UL << move.From)),
        ];
        return pairs.SelectMany(pair => plan.Times
            .Select(time => new PredictionRow(pair.Target, time, predictor => predictor.Prevalence(pair.State, time)
                * predictor.Lives.Occupancy(graph.Transient, time) / predictor.Lives.Occupancy(pair.Against, time)))
            .Prepend(Overall(pair.Target, pair.State, pair.Against))
            .Select(row => graph.Labels.Contains(row.Target) ? row : row with { Kind = TargetKind.Transition }));
    }

    private static PredictionRow Overall(string target, int state, ulong against) =>
        new(target, double.NaN, predictor => Ratio(predictor.Shares[state], Mixture.Total(predictor.Shares, against)))
        {
            IsOverall = true,
        };

    private static IEnumerable<PredictionRow> AgeDistributions(PredictionPlan plan) =>
        from state in plan.Transient
        from age in plan.Times.Index()
        select new PredictionRow(
            plan.Graph.Labels[state],
            age.Item,
            predictor => Ratio(predictor.SharesByAge[age.Index][state], predictor.Shares[state]))
        {
            IsOverall = true,
        };

    /// <summary>Under stationary births, a state that is never left has an infinite share.</summary>
    private static double Ratio(double part, double whole) => double.IsFinite(whole) ? part / whole : double.NaN;
}
