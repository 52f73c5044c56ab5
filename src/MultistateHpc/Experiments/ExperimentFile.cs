using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Experiments;

/// <summary>A parsed experiment file, which gives a checked scenario for any values of its parameters.</summary>
internal sealed class ExperimentFile
{
    public ExperimentFile(Node root, DataFiles? files = null)
    {
        Root = root;
        Files = files ?? new DataFiles();
        Dictionary<string, double> parameters = [];
        foreach (Setting entry in With(parameters).Allow(Keys).Optional("parameters")?.Entries() ?? [])
        {
            parameters[entry.Name] = entry.Number();
        }

        Parameters = parameters;
    }

    public static Key[] Keys { get; } =
    [
        new("model", "States and transitions.") { Keys = ModelReader.Keys },
        new("population", "Who is born.") { Keys = Population.Keys },
        new("samples", "Named samples, read or simulated."),
        new("analyses", "Named analyses. The default is one likelihood fit to all samples."),
        new("parameters", "Named numbers, for use in any other number."),
        new("sweep", "Scenarios over the parameters."),
        new("calibrate", "Parameters to solve for in each scenario."),
        new("replicates", "How often each scenario is simulated. The default is 1."),
        new("seed", "The seed of all random numbers. The default is 1."),
    ];

    public Node Root { get; }

    public DataFiles Files { get; }

    public IReadOnlyDictionary<string, double> Parameters { get; }

    public static ExperimentFile Load(string path) => new(YamlParser.ParseFile(path));

    /// <summary>The whole file, read with some values of its parameters.</summary>
    public Setting With(IReadOnlyDictionary<string, double> parameters) => new(Root, parameters, "experiment");

    public Scenario Scenario(IReadOnlyDictionary<string, double>? parameters = null) =>
        new(With(parameters ?? Parameters), Files);
}
