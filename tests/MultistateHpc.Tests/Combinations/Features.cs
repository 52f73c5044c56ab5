using MultistateHpc.Designs;
using MultistateHpc.Models.Hazards;

namespace MultistateHpc.Tests.Combinations;

/// <summary>One level of a factor, and the keys that it gives the sample.</summary>
internal sealed record Feature(string Name, params (string Key, string Value)[] Keys);

/// <summary>The factors that are crossed. Designs and hazards come from the product's registries.</summary>
internal static class Features
{
    public const string Transform = "time_transform";

    /// <summary>Onset is Weibull and death Gompertz, the families that have formulas of their own for it.</summary>
    public const string Accelerated = "accelerated";

    private const string Gaps = "gap: {uniform: [0.25, 0.45]}, count: 3";
    private const string Outcomes = "{y: {law: normal, mean: {well: 0, MILD ill: 2}, sd: 1, covariates: {w: 0.3}}, "
        + "k: {law: negative_binomial, mean: 2, size: 3, missing: 0.3}}";

    private static readonly (string, string) Visits = ("visits", $"{{{Gaps}}}");
    private static readonly (string, string) Death = ("exact", "[dead]");
    private static readonly (string, string) Errors = ("misclassified", "{well: {ill: 0.15}, ill: {well: 0.2}}");
    private static readonly (string, string) Initial = ("initial", "{well: 0.7, ill: 0.3}");

    public static Feature[] Designs { get; } = [.. Design.All.Select(design => new Feature(design.Name))];

    /// <summary>In the second, people move between well and mild before they fall ill.</summary>
    public static Feature[] Graphs { get; } = [new("illness-death"), new("relapsing")];

    public static Feature[] Hazards { get; } =
    [
        .. HazardForm.All.Select(form => new Feature(form.Name)), new("susceptible"), new(Accelerated), new(Transform),
    ];

    /// <summary>
    /// The last two give a state two phases: well, which can be entered again if people relapse, or ill.
    /// </summary>
    public static Feature[] Clocks { get; } =
        [new("forward"), new("reset"), new("entry_time"), new("well in phases"), new("ill in phases")];

    public static Feature[] Observations { get; } =
    [
        new("plain"),
        new("visits", Visits),
        new("exact deaths", Visits, Death),
        new("exact paths", ("exact", "all")),
        new("onsets", ("onsets", "{ill: onset}")),
        new("censored", Death, ("censored", "{99: [well, ill]}"), ("visits", $"{{{Gaps}, censored: {{99: 0.3}}}}")),
        new("misclassified", Visits, Death, Errors),
        new("fallible first row", Death, Errors, Initial, ("visits", $"{{{Gaps}, error_free: 0.2}}")),
        new("censored records", Errors, Initial, ("censored_as", "recorded"), ("censored", "{99: [ill, dead]}"),
            ("visits", $"{{{Gaps}, censored: {{99: 0.4}}}}")),
        new("outcomes", Visits, Death, ("initial", "{well: 1}"), ("outcomes", Outcomes)),
        new("outcomes and errors", Errors, Initial, Visits, ("outcomes", "{y: {law: poisson, mean: 2}}"), Death),
        new("record covariates", Visits, Death, Errors, Initial, ("misclassified_covariates", "{x: 0.5}")),
        new("initial covariates", Visits, Death, Errors, Initial, ("initial_covariates", "{x: 0.5}")),
    ];

    /// <summary>A design with the key 'state' selects by that; the others by 'enrolled'.</summary>
    public static Feature[] Selections { get; } =
    [
        new("usual"),
        new("from origin", ("first_row", "from_origin")),
        new("enrolled", ("first_row", "from_origin"), ("enrolled", "[well, ill]")),
        new("enrolled well", ("first_row", "from_origin"), ("enrolled", "[well]")),
        new("on record", ("selected_on", "recorded")),
    ];

    public static Feature[] Entries { get; } = [new("prompt"), new("late", ("entry", "{uniform: [50.5, 51.2]}"))];

    public static Feature[] Weights { get; } = [new("unweighted"), new("weighted")];

    public static Feature[] Constraints { get; } = [new("free"), new("constrained")];

    public static Feature[][] All { get; } =
        [Designs, Graphs, Hazards, Clocks, Observations, Selections, Entries, Weights, Constraints];
}
