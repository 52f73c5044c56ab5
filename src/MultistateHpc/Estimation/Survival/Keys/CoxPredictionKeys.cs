using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Estimation.Survival.Presentation;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Survival.Keys;

/// <summary>Reads a Cox analysis's 'predict'.</summary>
internal static class CoxPredictionKeys
{
    private const string UseLikelihood = "Use 'method: likelihood', whose hazards may be splines.";

    public static Key Key { get; } = new(PredictionRequest.Key.Name, "What to work out from the fit, up to some times.")
    {
        Keys = [.. PredictionRequest.Key.Keys!
            .Where(key => key.Name is not ("born" or "draws"))
            .Select(key => key == PredictionTable.QuantitiesKey ? key with { Choices = CoxProfile.Quantities } : key)],
    };

    /// <summary>Null if the analysis asks for none.</summary>
    public static CoxPredictions? Read(AnalysisContext context, CoxOptions options, SampleSource source)
    {
        if (context.Setting.Optional(Key.Name)?.Allow(Key.Keys!) is not { } predict)
        {
            return null;
        }

        StateGraph graph = context.RequireGraph();
        CoxTarget[] targets = [.. options.Targets.Where(target => target.IsTransition)];
        if (Obstacle(graph, targets, options.Reset) is { } obstacle)
        {
            throw predict.Error(obstacle);
        }

        foreach (Setting item in predict.Optional(PredictionTable.QuantitiesKey.Name)?.Items() ?? [])
        {
            if (!CoxProfile.Quantities.Contains(item.Choice(PredictionTable.QuantitiesKey.Choices!)))
            {
                throw item.Error($"a Cox model does not give '{item.Text()}': its hazards are steps, which end with "
                    + $"the data. It gives {string.Join(", ", CoxProfile.Quantities)}. {UseLikelihood}");
            }
        }

        Model outline = Outline(context, targets, options.Strata);
        var request = new PredictionRequest(predict, outline, context.Schema, context.Population, wholeLives: false);
        PredictionRequest? ofTruth = context.IsSimulated && OccupancySolver.CanFollow(context.TrueModel.Value)
            ? new(predict, context.TrueModel.Value, context.Schema, context.Population, wholeLives: false)
            : null;
        return new(request, ofTruth, context.TrueModel, options.Variance, context.Level)
        {
            Doubts = source.Data is { } file ? DataScope.Of(outline, [source], [file]).Check(request, predict) : [],
        };
    }

    private static string? Obstacle(StateGraph graph, CoxTarget[] targets, bool reset)
    {
        string[] lacking = [.. graph.Transitions.Select(move => move.Label).Except(targets.Select(one => one.Label))];
        IEnumerable<Regressor> regressors = targets.SelectMany(target => target.Regressors);
        string? clock = reset ? "'clock: reset'"
            : regressors.Any(regressor => regressor.Uses(Covariates.EntryTime)) ? $"'{Covariates.EntryTime}'"
            : null;
        return lacking.Length > 0
            ? $"predictions need a hazard for every transition, but 'targets' lacks {string.Join(", ", lacking)}."
            : clock is not null
                ? $"a Cox model with {clock} is not Markov, so the product of its hazards' steps does not give its "
                    + $"probabilities. {UseLikelihood} Or use 'aalen_johansen', which needs no model."
                : null;
    }

    /// <summary>A model with no parameters, which tells a profile the covariates and strata that it needs.</summary>
    private static Model Outline(AnalysisContext context, CoxTarget[] targets, IReadOnlyList<NamedColumn> strata)
    {
        StateGraph graph = context.RequireGraph();
        Regressor[] regressors =
        [
            Regressor.Intercept,
            .. targets.SelectMany(target => target.Regressors).DistinctBy(regressor => regressor.Name),
            .. strata.SelectMany(
                column => context.Schema.Categories(column.Name, column.Place),
                (column, category) => Regressor.Indicator(category, column.Place)),
        ];
        return new(graph, [.. graph.Transitions.Select(_ => new Hazard([]))], [], [], regressors, [], context.Origin);
    }
}
