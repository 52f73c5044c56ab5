using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Hidden;

/// <summary>Adds the parameters of how one sample is recorded to those of an analysis.</summary>
/// <param name="parameters">The analysis's.</param>
/// <param name="prefix">What goes before their targets.</param>
/// <param name="place">The sample's entry.</param>
/// <param name="factors">Where their predictors go; null if the sample has no factors.</param>
/// <param name="starts">Where their default starts go.</param>
internal sealed class EmissionParameters(
    List<Parameter> parameters, string prefix, Place place, EmissionFactors? factors, Dictionary<int, double> starts)
{
    /// <summary>The position that the next will have.</summary>
    public int Next => parameters.Count;

    /// <summary>
    /// Adds a predictor's intercept and effects, and gives its place among the factors if there are any.
    /// </summary>
    public FittedPredictor? Add(RecordPredictor predictor, double start, OutcomeLaw? law = null)
    {
        (int first, RecordTarget target) = (Next, predictor.Target.After(prefix));
        Add(new(target.Label, predictor.Term, double.NaN, predictor.Value, place)
        {
            RecordTarget = target,
            RecordScale = law is null ? null : EstimandScale.Coefficient,
        });
        foreach ((Regressor regressor, double value) in predictor.Effects)
        {
            Add(new(target.Label, $"{regressor.Name} on {predictor.Term}", double.NaN, value, regressor.Place)
            {
                Group = $"{regressor.Entry} on {predictor.Term}",
                Covariates = Regressor.CovariatesOf([regressor]),
                RecordTarget = target,
                RecordScale = law?.EffectScale ?? EstimandScale.LogOddsRatio,
            });
        }

        starts[first] = start;
        return factors?.Add(predictor, first);
    }

    /// <summary>
    /// Adds a sample's outcomes. Targets have the outcome's name where they would be ambiguous without.
    /// </summary>
    /// <param name="source">The sample.</param>
    /// <param name="possible">The states that anyone can be in. An analysis may leave some of the sample's out.</param>
    public void AddOutcomes(SampleSource source, ulong possible)
    {
        ObservationModel model = source.Statement.ObservationModel;
        foreach ((int channel, OutcomeModel stated) in model.Outcomes.Index())
        {
            OutcomeModel outcome = source.Data?.Outcomes!.Columns[channel].Outcome is { } read
                ? stated with { States = read.States, Categories = read.Categories }
                : stated;
            outcome = (outcome.States & possible) is not 0 and ulong kept ? outcome with { States = kept } : outcome;
            bool named = model.Outcomes.Count > 1 || (outcome.IsCategorical && model.Misclassified.Count > 0);
            Dictionary<int, FittedPredictor[]> byState = [];
            foreach ((int state, RecordPredictor[] own) in outcome.LawStates.Zip(outcome.Predictors(source.Schema)))
            {
                byState[state] = Array.ConvertAll(own, one =>
                    Add(named ? one with { Target = one.Target.After($"{outcome.Name}:") } : one, 0, outcome.Law)!);
                if (outcome.IsCategorical)
                {
                    factors!.AddCategories(state, channel, outcome.CategoriesOf(state), byState[state]);
                }
                else
                {
                    factors!.AddLaw(state, channel, outcome.Law.Density, byState[state]);
                }
            }

            factors!.Outcomes.Add(new(outcome, byState));
        }
    }

    private void Add(Parameter parameter)
    {
        starts[Next] = 0;
        parameters.Add(Next < Limits.Parameters ? parameter
            : throw parameter.Place.Error(
                $"the model has more than {Limits.Parameters} parameters, which is the limit."));
    }
}
