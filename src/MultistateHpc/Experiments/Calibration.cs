using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;
using MultistateHpc.Simulation;

namespace MultistateHpc.Experiments;

/// <summary>
/// Solves for some parameters so that a population has given shares in its states on the sampling date. It always
/// starts from the file's own values, so a scenario's answer depends on no other scenario.
/// </summary>
internal sealed class Calibration
{
    private const string Occupancy = "occupancy";
    private const string Prevalence = "prevalence";
    private const int MaxNodes = 5000;

    // Errors are those of the logit of each share.
    private const double Met = 1e-9;
    private const double Confirmed = 1e-7;

    private readonly Place place;
    private readonly string[] names;
    private readonly TrialProcess process;
    private readonly Target[] targets;

    private Calibration(
        ExperimentFile file, Dictionary<string, double> start, IEnumerable<string> given, Setting setting)
    {
        place = setting.Allow(Keys).Place;
        names = [.. setting.Required("solve").Items()
            .Select(item => file.Definitions[file.IndexOf(item.Text(), item.Place)].Name).Distinct()];
        (string Kind, Setting Entry)[] entries = [.. ((string[])[Occupancy, Prevalence])
            .SelectMany(kind => setting.Optional(kind)?.Entries() ?? [], (kind, entry) => (kind, entry))];
        if (names.Length == 0 || entries.Length < names.Length)
        {
            throw setting.Error(
                $"'calibrate' has {names.Length} parameters to 'solve' for and {entries.Length} targets. "
                + $"It needs a parameter, and for each one a target under '{Occupancy}' or '{Prevalence}'.");
        }

        process = file.With(start).Has("model")
            ? new(file, start, names, given)
            : throw setting.Error("'calibrate' needs a 'model'.");
        OccupancySolver.Require(process.First.Model, place, "the targets of 'calibrate'");
        targets = [.. entries.Select(one => ReadTarget(one.Kind, one.Entry, process.First))];
    }

    public static Key[] Keys { get; } =
    [
        new("solve", "The parameters to solve for. Their own values are where the search starts."),
        new(Occupancy, "A map from states to the share of all born who are in them on the sampling date."),
        new(Prevalence, "A map from live states to their share of the living on the sampling date."),
    ];

    /// <summary>Every parameter, when some are given and those under 'calibrate', if any, are solved for.</summary>
    public static Dictionary<string, double> Resolve(ExperimentFile file, IReadOnlyDictionary<string, double> given)
    {
        Dictionary<string, double> start = file.Resolve(given);
        return file.With(start).Optional("calibrate") is { } setting
            ? new Calibration(file, start, given.Keys, setting).Solve(start)
            : start;
    }

    /// <summary>Finds the faults that no values of the parameters could mend.</summary>
    private static Target ReadTarget(string kind, Setting entry, StatedProcess process)
    {
        (StateGraph graph, Births? births) = (process.Model.Graph, process.Population.Births);
        Formula share = entry.Formula(Domain.Share);
        int state = graph.State(entry.Name, entry.Place);
        if (graph.IsAbsorbing(state) && kind == Prevalence)
        {
            throw entry.Error($"state {entry.Name} is absorbing, so it has no share of the living.");
        }

        return births is null || (kind == Occupancy && births.IsStationary)
            ? throw entry.Error($"'{kind}' needs a 'population' with 'births'"
                + (kind == Occupancy ? " that began at some date, such as {uniform: [0, 10]}." : "."))
            : new(kind, entry.Name, state, share);
    }

    private static double Logit(double share) => Math.Log(Math.Max(share, 1e-300) / Math.Max(1 - share, 1e-16));

    private Dictionary<string, double> Solve(Dictionary<string, double> start)
    {
        (Model model, _, Population population) = process.First;
        QuadratureOrder[] refinements =
            PopulationQuadrature.WithAges(population, [.. model.CovariateNames], MaxNodes, place);
        refinements = refinements.Length > 2 ? refinements[1..] : refinements;
        double[] values = [.. names.Select(name => start[name])];
        for (int step = 1; step < refinements.Length; step++)
        {
            values = Search(values, refinements[step - 1]);
            if (Errors(values, refinements[step])!.All(error => Math.Abs(error) < Confirmed))
            {
                return process.Parameters(values);
            }
        }

        return process.Parameters(Search(values, refinements[^1]));
    }

    /// <summary>
    /// Positive parameters are usually rates, so they are first sought on the log scale. Only if that fails may they
    /// change sign.
    /// </summary>
    private double[] Search(double[] start, QuadratureOrder order)
    {
        (double[] Values, double Error) best = (start, double.PositiveInfinity);
        foreach (bool onLogs in (bool[])[true, false])
        {
            bool[] logged = [.. start.Select(value => onLogs && value > 0)];
            double[] units = [.. start.Select(value => Math.Abs(value) is > 0 and < 0.01 ? Math.Abs(value) : 1)];
            LevenbergMarquardt search = new(point => Errors(Values(point), order), start.Length);
            double[] found = Values(search.Run(Met / 10));
            if (search.Error < Met)
            {
                return search.IsIsolated ? found : throw place.Error(
                    $"the targets do not determine {string.Join(", ", names)}: other values meet them as well. Each "
                    + "parameter must change the shares in a way of its own.");
            }

            best = search.Error < best.Error ? (found, search.Error) : best;

            double[] Values(double[] point) =>
                [.. point.Select((x, j) => logged[j] ? start[j] * Math.Exp(x) : start[j] + (units[j] * x))];
        }

        throw Unmet(best.Values, order);
    }

    private InputException Unmet(double[] nearest, QuadratureOrder order)
    {
        IEnumerable<string> values = names.Select((name, j) => $"{name} = {nearest[j]:G6}");
        IEnumerable<string> shares = Shares(nearest, order)!.Select((pair, k) =>
            $"{targets[k].Kind} of {targets[k].Name} is {pair.Reached:G6} (target {pair.Wanted:G6})");
        return place.Error($"the targets cannot be met. The nearest values reached are {string.Join(", ", values)}, "
            + $"where {string.Join(", ", shares)}.");
    }

    /// <summary>Null where the file does not allow the values.</summary>
    private (double Reached, double Wanted)[]? Shares(double[] values, QuadratureOrder order)
    {
        Dictionary<string, double> parameters = process.Parameters(values);
        double[] wanted = Array.ConvertAll(targets, target => target.Share.At(parameters));
        if (wanted.Any(double.IsNaN) || process.At(parameters) is not var (model, own, population))
        {
            return null;
        }

        var people = CovariateQuadrature.Of(population, model.CovariateNames, order.Points);
        double[] shares = new CrossSectionIntegrator(model, own, people, population.Births!).Shares(order.Ages);
        double living = Mixture.Total(shares, model.Graph.Transient);
        return [.. targets.Select(one => shares[one.State] / (one.Kind == Prevalence ? living : 1)).Zip(wanted)];
    }

    private double[]? Errors(double[] values, QuadratureOrder order) =>
        Shares(values, order)?.Select(pair => Logit(pair.Reached) - Logit(pair.Wanted)).ToArray();

    /// <summary>A state, as it was written and by its position, and the share that it should have.</summary>
    private sealed record Target(string Kind, string Name, int State, Formula Share);
}
