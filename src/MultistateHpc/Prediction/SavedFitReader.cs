using System.Text.Json;
using System.Text.Json.Nodes;
using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;

namespace MultistateHpc.Prediction;

/// <summary>Reads what <see cref="SavedFit"/> wrote, and checks every position and length in it.</summary>
internal sealed class SavedFitReader
{
    private readonly JsonNode root;
    private readonly Place place;

    private SavedFitReader(JsonNode root, Place place) => (this.root, this.place) = (root, place);

    /// <summary>The fit, and a schema in which each covariate has its levels or its mean.</summary>
    public static (FittedModel Fit, CovariateSchema Schema) Read(string json, Place place)
    {
        try
        {
            JsonNode root = JsonNode.Parse(json) ?? throw new FormatException("it is empty");
            int version = (int)Get(root, "format_version");
            var reader = new SavedFitReader(root, place);
            return version == (root["phases"] is null ? SavedFit.FormatVersion : SavedFit.PhasesVersion)
                ? (reader.Fit(), new(new Covariates(1, Items(root, "covariates", Covariate))))
                : throw place.Error($"this fit has format version {version}, which needs a later multistate.");
        }
        catch (Exception error) when (error is JsonException or FormatException or InvalidOperationException
            or ArgumentException)
        {
            throw place.Error($"this is not a saved fit, or it is damaged: {error.Message.TrimEnd('.')}. "
                + $"A likelihood analysis saves one in the results folder, with the ending {SavedFit.Ending}.");
        }
    }

    private static JsonNode Get(JsonNode node, string key) =>
        node[key] ?? throw new FormatException($"'{key}' is missing");

    private static T[] Items<T>(JsonNode list, Func<JsonNode, T> read) =>
        [.. list.AsArray().Select(item => read(item ?? throw new FormatException($"{list.GetPath()} has a gap")))];

    private static T[] Items<T>(JsonNode node, string key, Func<JsonNode, T> read) => Items(Get(node, key), read);

    private static double[] Numbers(JsonNode list) => Items(list, item => (double)item);

    private static string Text(JsonNode node) => node.GetValue<string>();

    private static T[] Sized<T>(T[] items, long min, long max, JsonNode node) =>
        items.Length >= min && items.Length <= max
            ? items
            : throw new FormatException($"{node.GetPath()} has the wrong size");

    private static Covariate Covariate(JsonNode node) => node["levels"] is { } levels
        ? new(Text(Get(node, "name")), [0], Sized(Items(levels, Text), 1, int.MaxValue, levels))
        : new(Text(Get(node, "name")), [(double)Get(node, "value")]);

    private static Category Category(JsonNode node) =>
        new(Text(Get(node, "covariate")), Text(Get(node, "level")), (double?)node["number"] ?? double.NaN);

    private static RegressorPart Part(JsonNode node) =>
        new(Text(Get(node, "covariate")), (bool?)node["log"] ?? false, node["level"] is null ? null : Category(node));

    private int Position(JsonNode node, string list, int min = 0) =>
        (int)node is int position && position >= min && position < Get(root, list).AsArray().Count
            ? position
            : throw new FormatException($"{node.GetPath()} is not a position among the {list}");

    private FittedModel Fit()
    {
        string[] labels = Sized(Items(root, "states", Text), 2, Limits.States, Get(root, "states"));
        Parameter[] parameters = Items(root, "parameters", Parameter);
        var graph = new StateGraph(
            labels,
            Items(root, "transitions", node => (State(node, "from"), State(node, "to"))),
            Sized(Items(root, "names", Text), labels.Length, labels.Length, Get(root, "names")));
        var model = new Model(
            graph,
            Items(root, "transitions", Hazard),
            Items(root, "curves", Curve),
            Items(root, "tables", Table),
            Items(root, "regressors", Regressor),
            parameters,
            (double)Get(root, "origin"))
        {
            Phases = root["phases"] is null ? null : Phases(graph),
        };
        long cells = (long)parameters.Length * parameters.Length;
        double[]? covariance = root["covariance"] is { } matrix
            ? Sized([.. Items(matrix, Numbers).SelectMany(row => row)], cells, cells, matrix)
            : null;
        return new(model, [.. parameters.Select(parameter => parameter.Value)], covariance)
        {
            NotIdentified = Marked("identified", false),
            OnBoundary = Marked("boundary", true),
            Scope = root["data"] is not { } data ? null : new(
                (double)Get(data, "first_time"),
                (double?)data["last_time"] ?? double.PositiveInfinity,
                Items(data, "moving_with_time", Text)),
        };

        int[] Marked(string key, bool mark) => [.. Items(root, "parameters", node => (bool)Get(node, key))
            .Index().Where(flag => flag.Item == mark).Select(flag => flag.Index)];
    }

    private Phases Phases(StateGraph graph)
    {
        int[] states = Items(root, "phases", node => Position(node, "states"));
        var phases = new Phases(
            graph,
            Sized(states, graph.Count + 1, Limits.States, Get(root, "phases"))[graph.Count..],
            Items(root, "phase_transitions", node => (Phase(node, "from"), Phase(node, "to"))))
        {
            Hazards = Items(root, "phase_transitions", Hazard),
        };
        return graph.Transitions.Index().All(move => phases.PartsOf(move.Index).Length > 0)
            ? phases
            : throw new FormatException("a transition has no phase that makes it");

        int Phase(JsonNode node, string key) => Position(Get(node, key), "phases");
    }

    private int State(JsonNode node, string key) => Position(Get(node, key), "states");

    private Regressor Regressor(JsonNode node) => new(Text(Get(node, "name")), Items(node, "parts", Part), place);

    private Parameter Parameter(JsonNode node) => new(
        Text(Get(node, "target")),
        Text(Get(node, "term")),
        (double?)node["time"] ?? double.NaN,
        (double)Get(node, "value"),
        place);

    private Hazard Hazard(JsonNode node) => new(
        Products(Get(node, "scale")),
        Position(Get(node, "curve"), "curves", -1),
        Position(Get(node, "table"), "tables", -1));

    private Product[] Products(JsonNode list) => Items(list, node =>
    {
        JsonNode[] three = Sized(Items(node, part => part), 3, 3, node);
        return new Product(Position(three[0], "parameters"), Position(three[1], "regressors"), (double)three[2]);
    });

    private Curve Curve(JsonNode node) => new(
        Enum.Parse<Family>(Text(Get(node, "family"))),
        Sized(Items(node, "pieces", Piece), 1, int.MaxValue, node),
        node["susceptible"] is { } share ? Products(share) : null,
        (bool)Get(node, "clock_reset"));

    private Piece Piece(JsonNode node) => new(
        (double?)node["start"] ?? double.NegativeInfinity,
        (double)Get(node, "origin"),
        Sized(Items(node, "arguments", Products), 4, 4, node))
    {
        Unit = ((double?)node["unit"] ?? 1) is > 0 and double unit
            ? unit
            : throw new FormatException($"{node.GetPath()} has a unit that is not positive"),
    };

    private RateTable Table(JsonNode node)
    {
        (double[] ages, double[] years) = (Numbers(Get(node, "age_cuts")), Numbers(Get(node, "year_cuts")));
        Category[][] strata = Sized(Items(node, "strata", stratum => Items(stratum, Category)), 1, int.MaxValue, node);
        long cells = (ages.Length + 1L) * (years.Length + 1) * strata.Length;
        strata = [.. strata.Select(stratum => Sized(stratum, strata[0].Length, strata[0].Length, node))];
        return new(place, ages, years, strata, Sized(Numbers(Get(node, "rates")), cells, cells, node));
    }
}
