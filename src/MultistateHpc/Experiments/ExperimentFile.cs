using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Experiments;

/// <summary>A parsed experiment file, which gives a checked scenario for any values of its parameters.</summary>
internal sealed class ExperimentFile
{
    private static readonly Dictionary<string, double> NoValues = [];

    private readonly List<(string Name, Node Value)> definitions = [];

    /// <summary>Checks the top level and the parameters, some of which may be defined anew as by --set.</summary>
    public ExperimentFile(Node root, DataFiles? files = null, IReadOnlyList<(string Name, string Value)>? set = null)
    {
        Root = root;
        Files = files ?? new DataFiles();
        foreach (Setting entry in With(NoValues).Allow(Keys).Optional("parameters")?.Entries() ?? [])
        {
            definitions.Add((CheckedName(entry), entry.Node));
        }

        foreach ((string name, string value) in set ?? [])
        {
            var place = new Place($"--set {name}={value}");
            definitions[IndexOf(name, place)] = (name, new Node(place) { Text = value });
        }

        Parameters = Resolve(NoValues);
        Files.AreResampled = With(NoValues).Optional("analyses") is { IsMap: true } analyses
            && analyses.Entries().Any(analysis => analysis.Has("bootstrap"));
    }

    public static Key[] Keys { get; } =
    [
        new("model", "States and transitions.") { Keys = ModelReader.Keys },
        new("population", "Who is born.") { Keys = Population.Keys },
        new("samples", "Named samples, read or simulated."),
        new("analyses", "Named analyses. The default is one likelihood fit to all samples."),
        new("parameters", "Named numbers, for use in any other number."),
        new("sweep", "Scenarios over the parameters.") { Keys = Sweep.Keys },
        new("calibrate", "Parameters to solve for in each scenario.") { Keys = Calibration.Keys },
        DesignPlan.Key,
        new("replicates", "How often each scenario is simulated; with 'precision', the most. The default is 1."),
        new("precision", "Stops each scenario when a measure is precise enough.") { Keys = Precision.Keys },
        new("focus", "The results that the question is about, which lead the report.") { Keys = Focus.Keys },
        new("seed", "The seed of all random numbers. The default is 1."),
    ];

    public Node Root { get; }

    public DataFiles Files { get; }

    /// <summary>The value of each parameter where no sweep gives it another.</summary>
    public IReadOnlyDictionary<string, double> Parameters { get; }

    /// <summary>Each parameter in order, with the number or expression that defines it.</summary>
    public IReadOnlyList<(string Name, Node Value)> Definitions => definitions;

    /// <summary>
    /// What a reader makes of the file at parameters that a search tries; null if it refuses them. A parameter may
    /// stand in any key, so only the readers' own checks can say what is allowed.
    /// </summary>
    public static T? IfAccepted<T>(Func<T> read)
        where T : class
    {
        try
        {
            return read();
        }
        catch (InputException)
        {
            return null;
        }
    }

    /// <summary>Every parameter when some are given: the others are worked out again, in the file's order.</summary>
    public Dictionary<string, double> Resolve(IReadOnlyDictionary<string, double> given)
    {
        Dictionary<string, double> values = new(definitions.Count);
        foreach ((string name, Node definition) in definitions)
        {
            values[name] = given.TryGetValue(name, out double value)
                ? value
                : new Setting(definition, values, name).Number();
        }

        return values;
    }

    /// <summary>Where a parameter stands among the definitions, or a clear error if there is no such one.</summary>
    public int IndexOf(string name, Place place) => definitions.FindIndex(known => known.Name == name) is >= 0 and int i
        ? i
        : throw place.Error(
            $"'{name}' is not defined under 'parameters'. {Suggestion.For(name, definitions.Select(d => d.Name))}");

    /// <summary>The whole file, read with some values of its parameters.</summary>
    public Setting With(IReadOnlyDictionary<string, double> parameters) => new(Root, parameters, "experiment");

    public Scenario Scenario(IReadOnlyDictionary<string, double>? parameters = null, long seed = 1) =>
        new(With(parameters ?? Parameters), parameters ?? Parameters, Files, seed);

    private static string CheckedName(Setting entry) =>
        entry.Name is [char first, ..]
        && (char.IsLetter(first) || first == '_')
        && entry.Name.All(letter => char.IsLetterOrDigit(letter) || letter is '_' or '.')
            ? entry.Name
            : throw entry.Error(
                $"'{entry.Name}' cannot name a parameter. Start with a letter, and use letters, digits, '_' and '.'.");
}
