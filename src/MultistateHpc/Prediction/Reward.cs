using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Prediction;

/// <summary>
/// An entry of 'rewards', such as a cost or a QALY: an amount for each unit of time in some states, and one for each
/// time that some transitions happen. An amount may differ by the levels of a covariate.
/// </summary>
internal sealed record Reward(
    string Name,
    IReadOnlyList<(int State, ConditionalDistribution Amount)> PerTime,
    IReadOnlyList<(int Transition, ConditionalDistribution Amount)> PerEvent)
{
    /// <summary>The covariates that its amounts depend on.</summary>
    public IEnumerable<string> CovariateNames =>
        PerTime.Concat(PerEvent).Select(entry => entry.Item2.Parent).OfType<string>();

    public static Reward Read(Setting setting, StateGraph graph, CovariateSchema schema)
    {
        if (!setting.IsMap || setting.Entries().Count == 0)
        {
            throw setting.Error("each of the 'rewards' needs a name, and amounts for states or transitions, as in "
                + "'cost: {ill: 3000, well->ill: 500}'.");
        }

        ILookup<bool, Setting> entries =
            setting.Entries().ToLookup(entry => PredictionTargets.IsTransition(entry.Name));
        return new(
            setting.Name,
            [.. entries[false].Select(entry => (graph.State(entry.Name, entry.Place), Amount(entry)))],
            [.. entries[true].Select(entry => (graph.Transition(entry.Name, entry.Place), Amount(entry)))]);

        ConditionalDistribution Amount(Setting entry) => ConditionalDistribution.ByLevel(
            entry, schema, number => Discrete.Constant(number(entry, new("a number", _ => true))));
    }

    /// <summary>What one row of some covariates expects by a time, discounted as their solver is.</summary>
    public double Expected(OccupancySolver solver, Covariates covariates, int row, double time) =>
        (PerTime.Count == 0 ? 0 : Total(PerTime, solver.LengthOfStay(time), covariates, row))
        + (PerEvent.Count == 0 ? 0 : Total(PerEvent, solver.TransitionCounts(time), covariates, row));

    /// <summary>Adds its amounts for one row of some covariates: by state, and by transition.</summary>
    public void Fill(double[] perTime, double[] perEvent, Covariates covariates, int row)
    {
        foreach ((int state, ConditionalDistribution amount) in PerTime)
        {
            perTime[state] += amount.At(covariates, row).Quantile(0.5);
        }

        foreach ((int transition, ConditionalDistribution amount) in PerEvent)
        {
            perEvent[transition] += amount.At(covariates, row).Quantile(0.5);
        }
    }

    /// <summary>An amount of 0 adds nothing, even to an endless stay.</summary>
    private static double Total(
        IEnumerable<(int Position, ConditionalDistribution Amount)> entries, double[] units, Covariates of, int row) =>
        entries.Sum(entry => entry.Amount.At(of, row).Quantile(0.5) is not 0 and double amount
            ? amount * units[entry.Position]
            : 0);
}
