using MultistateHpc.Data;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Input;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs.Outcomes;

/// <summary>The law of one outcome of a simulated sample, in each state.</summary>
internal sealed class OutcomeDraws
{
    private readonly RecordPredictor[]?[] predictors;
    private readonly int[][] categories;
    private readonly int purpose;
    private readonly double missing;
    private readonly double total = 1;
    private readonly string? totalCovariate;

    private OutcomeDraws(OutcomeModel outcome, int position, CovariateSchema schema)
    {
        (Outcome, purpose) = (outcome, (int)Purpose.FirstOutcome + position);
        missing = outcome.Setting.Optional("missing")?.Number(Domain.Probability) ?? 0;
        predictors = new RecordPredictor[outcome.Graph.Count][];
        categories = [.. Enumerable.Range(0, outcome.Graph.Count).Select(outcome.CategoriesOf)];
        foreach ((int state, RecordPredictor[] own) in outcome.LawStates.Zip(outcome.Predictors(schema)))
        {
            predictors[state] = own;
            int lacking = Array.FindIndex(own, predictor => double.IsNaN(predictor.Value));
            if (lacking >= 0 || (outcome.IsCategorical && categories[state].Length == 0))
            {
                string key = outcome.IsCategorical ? "probabilities" : outcome.Law.Parameters[lacking].Key.Name;
                throw outcome.Setting.Error(
                    $"to simulate, '{outcome.Name}' needs '{key}' for state {outcome.Graph.Labels[state]}.");
            }

            Array.ForEach(own, predictor => RecordPredictor.Stated(predictor.Effects));
        }

        if (outcome.Trials is { } trials)
        {
            (total, totalCovariate) = schema.Has(trials.Text()) ? (1, trials.Text()) : (trials.Integer(1), null);
        }

        if (schema.Has(outcome.Name) || outcome.Name is "subject" or "time" or "state")
        {
            throw outcome.Setting.Error($"the name '{outcome.Name}' is taken, so this outcome needs another.");
        }
    }

    public OutcomeModel Outcome { get; }

    /// <summary>
    /// Those of a sample. What a visit lacks must say nothing of the state, or the likelihood would not be the data's.
    /// </summary>
    public static OutcomeDraws[] Of(ObservationModel model, CovariateSchema schema)
    {
        OutcomeDraws[] all = [.. model.Outcomes.Select((outcome, k) => new OutcomeDraws(outcome, k, schema))];
        if (all.Length > 0 && model.Misclassified.Count == 0 && Array.TrueForAll(all, one => one.missing > 0))
        {
            throw all[0].Outcome.Setting.Required("missing").Error(
                "a visit with no outcome is a missed one, so one outcome must have no 'missing'. Space the 'visits'.");
        }

        ulong measured = model.Outcomes.Aggregate(0UL, (set, outcome) => set | outcome.States) & ~model.Exact;
        foreach (OutcomeModel outcome in model.Outcomes)
        {
            ulong lacking = outcome.Codes.Aggregate(measured & ~outcome.States, (set, c) => set & ~(1UL << c.State));
            if (lacking != 0)
            {
                throw outcome.Setting.Error($"to simulate, '{outcome.Name}' needs a law or a code for state "
                    + $"{StateColumn.Words(outcome.Graph.Labels, lacking)}, which has the other outcomes.");
            }
        }

        return all;
    }

    /// <summary>
    /// The value at the current person's visit of some number, and whether that shows the state instead, as it does
    /// where the state has no law.
    /// </summary>
    public (double Value, double Total, bool Tells) Draw(CohortSampler sampler, int visit, int state, double time)
    {
        (uint high, uint low, uint lost, _) = sampler.Words(visit, purpose);
        double trials = totalCovariate is null ? total : sampler.Covariate(totalCovariate, null);
        bool absent = Visits.Uniform(lost) < missing;
        if (predictors[state] is not { } own || absent)
        {
            return (double.NaN, trials, predictors[state] is null && (!absent || Outcome.Graph.IsAbsorbing(state)));
        }

        double u = Philox.Uniform(Lane64.FromBits(high), Lane64.FromBits(low)).Value;
        Span<double> x = stackalloc double[own.Length + 1];
        RecordPredictor.Evaluate(own, sampler, time, x);
        double value = Outcome.IsCategorical ? categories[state][RecordPredictor.Choose(x, u)]
            : trials >= 0 && trials == Math.Floor(trials) ? Outcome.Law.Draw(u, x[1], x[^1], trials)
            : throw Outcome.Trials!.Error($"a total must be a count, but '{totalCovariate}' is {trials} for somebody.");
        return double.IsFinite(value) && Outcome.Law.Fault(value, trials) is null
            ? (value, trials, false)
            : throw Outcome.Setting.Error($"the law of '{Outcome.Name}' gives numbers too extreme to simulate.");
    }
}
