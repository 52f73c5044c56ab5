using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Prediction;

/// <summary>A row that every profile has: its quantity, and the plan and start that it belongs to.</summary>
internal sealed record PredictionEntry(int Plan, PredictedQuantity Quantity, PredictionRow Row, double S, string From);

/// <summary>The rows that 'predict' asks of each profile, and their values.</summary>
internal sealed class PredictionTable
{
    private readonly PredictionPlan[] plans;
    private readonly bool withStays;
    private readonly bool withCounts;

    public PredictionTable(
        Setting predict, Model model, CovariateSchema schema, Population population, int maxRows, bool wholeLives)
    {
        plans = PredictionPlan.Read(predict, model, schema, population);
        PredictedQuantity[] quantities = ReadQuantities(predict);
        withStays = quantities.Any(quantity => quantity.IsDiscounted);
        withCounts = quantities.Any(quantity => quantity.Name == PredictedQuantity.Visits)
            || plans[0].Rewards.Any(reward => reward.PerEvent.Count > 0);

        // A row that does not follow from 'from', or from 's', comes up in several plans.
        var targets = new PredictionTargets(predict.Optional("targets"), model.Graph);
        Entries = [.. plans.Index()
            .SelectMany(_ => quantities, (plan, quantity) => (plan, quantity))
            .SelectMany(one => one.quantity.Rows(one.plan.Item), (one, row) => Entry(one.plan.Index, one.quantity, row))
            .Where(entry => targets.Keeps(entry.Row) && IsPossible(entry.Row))
            .DistinctBy(entry => (entry.Quantity.Name, entry.Row.Target, entry.Row.Time, entry.S, entry.From))
            .Take(maxRows + 1)];
        if (Entries.Count > maxRows)
        {
            throw predict.Error($"'predict' asks for more than {PredictionRequest.MaxValues} values. Give it fewer "
                + "'times', starts or 'targets', or less 'at'.");
        }

        foreach (PredictedQuantity empty in quantities.Except(Entries.Select(entry => entry.Quantity)))
        {
            throw plans.Any(plan => empty.Rows(plan).Any(IsPossible))
                ? predict.Required("targets").Error($"'{empty.Name}' has none of these 'targets'. It has "
                    + $"{string.Join(", ", plans.SelectMany(empty.Rows).Select(row => row.Target).Distinct())}.")
                : predict.Error($"'{empty.Name}' needs '{(LacksRewards(empty) ? "rewards" : "times")}'.");
        }

        bool IsPossible(PredictionRow row) => wholeLives || !double.IsNaN(row.Time);
        bool LacksRewards(PredictedQuantity one) => one.Name == PredictedQuantity.Reward && plans[0].Rewards.Count == 0;
    }

    public static Key QuantitiesKey { get; } = new("quantities", "What to predict. The default is occupancy.")
    {
        Choices = [.. PredictedQuantity.All.Select(quantity => quantity.Name)],
    };

    public IReadOnlyList<PredictionPlan> Plans => plans;

    public IReadOnlyList<PredictionEntry> Entries { get; }

    /// <summary>Where the predictions start, in a sentence; null if no row follows from the start.</summary>
    public string? StartNote
    {
        get
        {
            if (Entries.All(entry => entry.Row.IsOverall || entry.Row.From is not null))
            {
                return null;
            }

            string[] states = [.. plans.Select(plan => plan.LabelOf(plan.From)).Distinct()];
            string[] times = [.. plans.Select(plan => Numerals.Format(plan.Start)).Distinct()];
            string from =
                states is [PredictionPlan.Mixed] ? "the population's first states" : $"state {Either(states)}";
            string discount = plans[0].Discount > 0 && withStays
                ? $" Time spent, visits and rewards are discounted from then, at the rate {plans[0].Discount:G4}."
                : "";
            return $"Predictions start in {from} at time {Either(times)}.{discount}";

            static string Either(string[] words) =>
                words.Length > 6 ? $"{words[0]} to {words[^1]}" : string.Join(" or ", words);
        }
    }

    /// <summary>The value of each row, for the people of one profile.</summary>
    public double[] Values(CovariateQuadrature people, ModelRows rows, double[] parameters, bool isVariant)
    {
        double[] values = new double[Entries.Count];
        ProfilePredictor? predictor = null;
        for (int i = 0; i < values.Length; i++)
        {
            (int plan, PredictedQuantity quantity, PredictionRow row, _, _) = Entries[i];
            predictor = i > 0 && plan == Entries[i - 1].Plan ? predictor! : new(plans[plan], people, rows, parameters)
            {
                IsVariant = isVariant,
                WithStays = withStays,
                WithCounts = withCounts,
            };
            double value = row.Value(predictor);
            values[i] = quantity.Range == ValueRange.Probability ? Math.Clamp(value, 0, 1) : value;
        }

        return values;
    }

    private PredictionEntry Entry(int position, PredictedQuantity quantity, PredictionRow row)
    {
        PredictionPlan plan = plans[position];
        return row.IsOverall
            ? new(position, quantity, row, plan.Model.Origin, plan.LabelOf(null))
            : new(position, quantity, row, plan.Start, plan.LabelOf(row.From ?? plan.From));
    }

    /// <summary>Those who give 'rewards' want them, whether or not they list the quantity.</summary>
    private PredictedQuantity[] ReadQuantities(Setting predict)
    {
        PredictedQuantity[] quantities = [.. (predict.Optional(QuantitiesKey.Name)?.Items() ?? [])
            .Select(item => item.Choice(QuantitiesKey.Choices!))
            .Concat(plans[0].Rewards.Count > 0 ? [PredictedQuantity.Reward] : [])
            .Distinct()
            .DefaultIfEmpty("occupancy")
            .Select(name => PredictedQuantity.All.First(known => known.Name == name))];
        foreach (PredictedQuantity quantity in quantities.Where(quantity => !quantity.IsLocal))
        {
            OccupancySolver.Require(plans[0].Model, predict.Place, $"'{quantity.Name}'");
        }

        return quantities;
    }
}
