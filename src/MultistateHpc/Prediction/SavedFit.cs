using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using MultistateHpc.Data;
using MultistateHpc.Models;

namespace MultistateHpc.Prediction;

/// <summary>
/// Writes a fit as JSON that stands alone, its rate tables included, for <see cref="SavedFitReader"/>. It holds
/// nothing about any subject: only each covariate's levels or mean, and the rounded span of the times.
/// </summary>
internal static class SavedFit
{
    public const string Ending = "fit.json";
    public const int FormatVersion = 1;

    /// <summary>That of a fit with phases, which a reader of the first must not take for a Markov one.</summary>
    public const int PhasesVersion = 2;

    private static readonly JsonSerializerOptions Options = new()
    {
        WriteIndented = true,
        NewLine = "\n",
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    public static (string Ending, string Text) Write(FittedModel fit, CovariateSchema schema)
    {
        Model model = fit.Model;
        var root = new JsonObject
        {
            ["format_version"] = model.Phases is null ? FormatVersion : PhasesVersion,
            ["parameters"] = List(model.Parameters.Index(), one => Parameter(one.Item, one.Index, fit)),
            ["covariance"] = fit.Covariance is null ? null : List(fit.Covariance.Chunk(fit.Values.Length), Numbers),
            ["covariates"] = List(
                model.CovariateNames, name => Covariate(ProfileFiller.Typical(name, model, schema, default))),
            ["origin"] = model.Origin,
            ["states"] = List(model.Graph.Labels, label => label),
            ["names"] = List(model.Graph.Names, name => name),
            ["transitions"] = List(model.Graph.Transitions.Zip(model.Hazards), Transition),
            ["regressors"] = List(model.Regressors, Regressor),
            ["curves"] = List(model.Curves, Curve),
            ["tables"] = List(model.Tables, Table),
            ["data"] = fit.Scope is not { } scope ? null : new JsonObject
            {
                ["first_time"] = Number(scope.First),
                ["last_time"] = Number(scope.Last),
                ["moving_with_time"] = List(scope.MovingWithTime, name => name),
            },
        };
        if (model.Phases is { } phases)
        {
            root["phases"] = List(Enumerable.Range(0, phases.Graph.Count), phase => phases.StateOf(phase));
            root["phase_transitions"] = List(phases.Graph.Transitions.Zip(phases.Hazards), Transition);
        }

        return (Ending, root.ToJsonString(Options) + "\n");
    }

    private static JsonArray List<T>(IEnumerable<T> items, Func<T, JsonNode?> write) => [.. items.Select(write)];

    private static JsonNode? Number(double value) => double.IsFinite(value) ? value : null;

    private static JsonArray Numbers(double[] values) => List(values, Number);

    private static JsonObject Parameter(Parameter parameter, int position, FittedModel fit) => new()
    {
        ["target"] = parameter.Target,
        ["term"] = parameter.Term,
        ["time"] = Number(parameter.Time),
        ["value"] = Number(fit.Values[position]),
        ["identified"] = !fit.NotIdentified.Contains(position),
        ["boundary"] = fit.OnBoundary.Contains(position),
    };

    private static JsonObject Covariate(Covariate typical) => typical.Levels is null
        ? new() { ["name"] = typical.Name, ["value"] = typical.Values[0] }
        : new() { ["name"] = typical.Name, ["levels"] = List(typical.Levels, level => level) };

    private static JsonObject Transition((Transition Move, Hazard Hazard) one) => new()
    {
        ["from"] = one.Move.From,
        ["to"] = one.Move.To,
        ["scale"] = Products(one.Hazard.Scale),
        ["curve"] = one.Hazard.Curve,
        ["table"] = one.Hazard.Table,
    };

    private static JsonArray Products(Product[] products) =>
        List(products, product => new JsonArray(product.Parameter, product.Regressor, product.Weight));

    private static JsonObject Regressor(Regressor regressor) => new()
    {
        ["name"] = regressor.Name,
        ["parts"] = List(regressor.Parts, part => part.Category is { } category
            ? Category(category)
            : new() { ["covariate"] = part.Covariate, ["log"] = part.Log }),
    };

    private static JsonObject Category(Category category) => new()
    {
        ["covariate"] = category.Covariate,
        ["level"] = category.Label,
        ["number"] = Number(category.Number),
    };

    private static JsonObject Curve(Curve curve) => new()
    {
        ["family"] = curve.Family.ToString(),
        ["clock_reset"] = curve.ClockReset,
        ["susceptible"] = curve.Susceptible is null ? null : Products(curve.Susceptible),
        ["pieces"] = List(curve.Pieces, piece => new JsonObject
        {
            ["start"] = Number(piece.Start),
            ["origin"] = piece.Origin,
            ["unit"] = piece.Unit,
            ["arguments"] = List(piece.Arguments, Products),
        }),
    };

    private static JsonObject Table(RateTable table) => new()
    {
        ["age_cuts"] = Numbers(table.AgeCuts),
        ["year_cuts"] = Numbers(table.YearCuts),
        ["strata"] = List(table.Strata, stratum => List(stratum, Category)),
        ["rates"] = Numbers(table.Rates),
    };
}
