using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Experiments;

/// <summary>A model with values for its parameters, and the population that lives by it.</summary>
internal sealed record StatedProcess(Model Model, double[] Values, Population Population);

/// <summary>
/// The file's parameters, model and population as functions of a few unknown parameters. They are read once, and a
/// trial only works out the formulas of the model's rates, shapes and effects again. An unknown that shapes the model
/// or the population, as a cut or a law does, makes another of those at each trial, which only their readers can do.
/// </summary>
internal sealed class TrialProcess
{
    private readonly ExperimentFile file;
    private readonly IReadOnlyDictionary<string, double> start;
    private readonly string[] unknowns;

    // The other parameters that follow from the unknowns, in the file's order.
    private readonly List<(string Name, Formula Formula)> dependents = [];
    private readonly bool changesShape;

    /// <param name="file">An experiment that has a model.</param>
    /// <param name="start">Every parameter, at values that the file accepts.</param>
    /// <param name="unknowns">Those that trials set.</param>
    /// <param name="held">Those that keep their values, whatever their definitions say.</param>
    public TrialProcess(
        ExperimentFile file, IReadOnlyDictionary<string, double> start, string[] unknowns, IEnumerable<string> held)
    {
        (this.file, this.start, this.unknowns) = (file, start, unknowns);
        HashSet<string> moving = [.. unknowns], given = [.. held, .. unknowns];
        foreach ((string name, Node definition) in file.Definitions)
        {
            if (!given.Contains(name) && definition.Mentions(moving).Any())
            {
                dependents.Add((name, new Setting(definition, start, name).Formula(Domain.Any)));
                moving.Add(name);
            }
        }

        First = Read(start);
        Setting root = file.With(start);
        Node[] mentions =
        [
            .. root.Required("model").Node.Mentions(moving),
            .. root.Optional("population")?.Node.Mentions(moving) ?? [],
        ];

        // A value that is left over, or that an alias repeats, is something other than a parameter of the model.
        HashSet<Node?> formulas = new(
            First.Model.Parameters.Where(one => one.Formula?.Value == one.Value).Select(one => one.Formula!.Source),
            ReferenceEqualityComparer.Instance);
        changesShape = !mentions.All(formulas.Remove);
    }

    /// <summary>The process at the start.</summary>
    public StatedProcess First { get; }

    /// <summary>Every parameter at some values of the unknowns. One whose definition fails there is NaN.</summary>
    public Dictionary<string, double> Parameters(double[] values)
    {
        Dictionary<string, double> all = new(start);
        for (int j = 0; j < unknowns.Length; j++)
        {
            all[unknowns[j]] = values[j];
        }

        dependents.ForEach(one => all[one.Name] = one.Formula.At(all));
        return all;
    }

    /// <summary>The process at some parameters; null where the file does not allow them.</summary>
    public StatedProcess? At(IReadOnlyDictionary<string, double> parameters)
    {
        if (!parameters.Values.All(double.IsFinite))
        {
            return null;
        }

        if (changesShape)
        {
            return ExperimentFile.IfAccepted(() => Read(parameters));
        }

        double[] values = [.. First.Model.Parameters.Select(one => one.Formula?.At(parameters) ?? one.Value)];
        return values.Any(double.IsNaN) ? null : First with { Values = values };
    }

    private StatedProcess Read(IReadOnlyDictionary<string, double> parameters)
    {
        Setting root = file.With(parameters), setting = root.Required("model");
        var population = Population.Read(root.Optional("population"), ModelReader.ReadGraph(setting));
        Model model = ModelReader.Read(setting, new(population.Support), file.Files);
        return new(model, model.StatedValues("calibrate"), population);
    }
}
