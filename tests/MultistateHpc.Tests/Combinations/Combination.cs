using MultistateHpc.Designs;
using MultistateHpc.Models.Hazards;

namespace MultistateHpc.Tests.Combinations;

/// <summary>A level of each factor, and the experiment that they make. Lives start at the age of 50.</summary>
internal sealed class Combination(Feature[] features)
{
    /// <summary>Every combination whose design has the keys that it needs.</summary>
    public static IReadOnlyList<Combination> Cross { get; } =
    [
        .. Features.All
            .Aggregate(
                (IEnumerable<Feature[]>)[[]],
                (heads, levels) => heads.SelectMany(_ => levels, (head, level) => (Feature[])[.. head, level]))
            .Select(features => new Combination(features))
            .Where(combination => combination.Applies),
    ];

    public IReadOnlyList<Feature> Levels => features;

    private Design Design => Design.All.Single(design => design.Name == features[0].Name);

    private IEnumerable<(string Key, string Value)> Asked => features.SelectMany(feature => feature.Keys);

    /// <summary>Selecting on the record differs from selecting on the state only if the first can be wrong.</summary>
    private bool Applies => Asked.All(pair => Takes(pair.Key))
        && (!Is("on record") || Asked.Any(pair => pair.Key == "initial"));

    /// <summary>The combination with some named levels, and the first level of every other factor.</summary>
    public static Combination Of(params string[] names) => new([.. Features.All.Select(
        levels => levels.SingleOrDefault(level => names.Contains(level.Name)) ?? levels[0])]);

    public bool Is(string level) => Array.Exists(features, feature => feature.Name == level);

    public override string ToString() => string.Join(", ", features.Select(feature => feature.Name));

    /// <param name="size">The subjects to draw.</param>
    /// <param name="table">The path of a life table.</param>
    public string Yaml(int size, string table) => $$"""
        model:
          origin: 50
          states: [well, {{(Is("relapsing") ? "mild, " : "")}}ill, dead]
          {{(Is(Features.Transform) ? "time_transform: {weibull: {shape: 1.2}}" : "")}}
          {{(Is("well in phases") ? "phases: {well: 2}" : Is("ill in phases") ? "phases: {ill: 2}" : "")}}
          transitions:
            well->ill: { {{Hazard(0.5, false, table)}}, {{Effects}}: {x: 0.4} }
            well->dead: {rate: 0.2}
            ill->dead: { {{Hazard(0.6, Is("reset"), table)}}, {{Effects}}: {x: 0.4{{EntryEffect}} } }
            {{(Is("relapsing") ? "well->mild: {rate: 0.4}\n    mild->well: {rate: 0.7}" : "")}}
            {{(Is("relapsing") ? "mild->ill: {rate: 0.5}" : "")}}
            {{Phases}}
        population:
          covariates: {x: {bernoulli: 0.5}, w: {uniform: [0.5, {by: x, values: [1, 3]}]} }
          births: {uniform: [1948.5, 1949.7]}
          date: 2000
        samples:
          s: {design: {{Design.Name}}, size: {{size}}, {{string.Join(", ", SampleKeys())}} }
        analyses:
          fit:
            estimate_initial: true
            {{(Is("weighted") ? "weights: w" : "")}}
            {{(Is("constrained") ? "equal: [{term: x}]" : "")}}
            {{(Is("constrained") ? "fixed: [{term: log_rate, transitions: [well->dead]}]" : "")}}
        """;

    private string Effects => Is(Features.Accelerated) ? "accelerated" : "covariates";

    private string EntryEffect => Is("entry_time") ? ", entry_time: 0.01" : "";

    /// <summary>The transitions in which the phases differ. The others are alike for both.</summary>
    private string Phases => Is("well in phases")
        ? "well_a->well_b: {rate: 1.5, covariates: {x: 0.4}}\n    well_b->dead: {rate: 0.05}"
        : Is("ill in phases") ? "ill_a->ill_b: {rate: 2}\n    ill_b->dead: {rate: 0.15}"
        : "";

    private bool Takes(string key) => Array.Exists(Design.SimulationKeys, known => known.Name == key);

    private IEnumerable<string> SampleKeys()
    {
        (string Key, string Value)[] usual =
        [
            ("state", "ill"),
            ("onset_to_entry", "{weibull: {rate: 1.5, shape: 1.2}}"),
            ("censoring", "{uniform: [0.5, 1.5]}"),
            ("first_row", Is("on record") ? "from_origin" : null),
            ("enrolled", Is("on record") ? "[ill]" : null),
        ];
        (string Key, string Value)[] all =
            [.. Asked, .. usual.Where(pair => pair.Value is not null && Takes(pair.Key))];

        // Lives that are counted from the origin and enter late start as the population does.
        bool population = Is("late") && all.Any(pair => pair.Key == "first_row");
        return all.Select(pair => $"{pair.Key}: {(pair.Key == "initial" && population ? "{well: 1}" : pair.Value)}"
            .Replace("MILD", Is("relapsing") ? "mild: 1," : ""));
    }

    /// <summary>A form's keys get values by their names, so a new form needs a line here only for a list.</summary>
    private string Hazard(double rate, bool reset, string table)
    {
        string name = Is(Features.Accelerated) ? rate > 0.5 ? "gompertz" : "weibull"
            : Is("susceptible") ? "weibull"
            : Is(Features.Transform) ? "constant"
            : features[2].Name;
        string[] keys = [.. HazardForm.All.Single(form => form.Name == name).Keys.Select(key => key.Name)];
        double zero = reset ? 0 : 50;
        IEnumerable<string> given = keys.Select(key => (key, value: key switch
        {
            "rate" => $"{rate}",
            "cuts" => $"[{zero + 0.7}]",
            "knots" => keys.Contains("gamma") ? $"[{zero + 0.1}, {zero + 0.6}, {zero + 2}]" : $"[{zero}, {zero + 1.5}]",
            "gamma" => $"[log({rate}), 1.5, 0.05]",
            "mu" => $"-log({rate})",
            "sigma" => "0.8",
            "Q" => "0.5",
            "inner_knots" or "meanlog" or "sdlog" => null,
            "rates" => keys.Contains("knots") ? $"[{rate}, 0.9, 0.4, 0.7]" : $"[{rate}, 1]",
            "file" => $"'{table}'",
            "shape" => "1.8",
            "susceptible" => Is("susceptible") ? "0.8" : null,
            _ => keys.Contains("file") ? null : "1.2",
        }))
            .Where(pair => pair.value is not null)
            .Select(pair => $"{pair.key}: {pair.value}");
        return string.Join(", ", [$"hazard: {name}", .. given, $"clock: {(reset ? "reset" : "forward")}"]);
    }
}
