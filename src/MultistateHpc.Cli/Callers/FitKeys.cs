using System.Text.Json;
using MultistateHpc.Designs;
using MultistateHpc.Estimation;
using MultistateHpc.Experiments;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Cli.Callers;

/// <summary>
/// Makes an experiment of one analysis from the arguments of a fit in R or Python. Each goes to the first of these
/// that has a key of its name: the sample, the analysis, the model, every transition, and the experiment itself. So
/// a new key is an argument of both packages as soon as it is declared.
/// </summary>
internal static class FitKeys
{
    private const string Analysis = "fit";

    /// <summary>The name of the sample, and of the data frame that is its file.</summary>
    private const string Data = "data";

    public static Node Experiment(JsonElement arguments, string name, bool hasData)
    {
        var empty = new Node(new(name));
        Node given = arguments.EnumerateObject().Aggregate(empty, (all, argument) => all.With(
            argument.Name, Nodes.FromJson(argument.Value, $"argument '{argument.Name}'", isPathKept: false)));
        var setting = new Setting(given, new Dictionary<string, double>(), Analysis);
        string design = setting.Optional(Design.Key.Name)?.Choice(Design.Key.Choices!) ?? "panel";
        string method = setting.Optional("method")?.Choice(Method.CommonKeys[0].Choices!) ?? "likelihood";
        Key[][] owners =
        [
            hasData ? [Design.Key, .. Design.All.First(known => known.Name == design).FileKeys] : [],
            [.. Method.CommonKeys, .. Method.All.First(known => known.Name == method).Keys],
            ModelReader.Keys,
            ModelReader.Keys.First(key => key.Name == "transitions").EntryKeys!,
            ExperimentFile.Keys,
        ];
        setting.Allow(owners.SelectMany(keys => keys).DistinctBy(key => key.Name));

        Node[] parts = [.. owners.Select(_ => empty)];
        foreach ((Node key, Node value) in given.Entries ?? [])
        {
            int owner = key.Text == "transitions" || (method == "likelihood" && IsByTransition(value, key.Text!))
                ? Array.IndexOf(owners, ModelReader.Keys)
                : Array.FindIndex(owners, keys => keys.Any(known => known.Name == key.Text));
            parts[owner] = parts[owner].With(key.Text!, value);
        }

        (Node sample, Node analysis, Node root) = (parts[0], parts[1], parts[4]);
        Node model = WithTransitions(WithStates(parts[2]), parts[3]);
        root = model.Entries is null && (method != "likelihood" || analysis.At("model") is not null)
            ? root
            : root.With("model", model);
        sample = sample.With(Design.Key.Name, Nodes.Word(design, empty.Place));
        sample = sample.With("file", Nodes.Word(Data, empty.Place));
        root = hasData ? root.With("samples", empty.With(Data, sample)) : root;
        return root.With("analyses", empty.With(Analysis, analysis));
    }

    private static bool IsByTransition(Node value, string key) => key is "covariates" or "accelerated"
        && value.Entries is [_, ..] entries
        && entries.All(entry => entry.Key.Text!.Contains("->", StringComparison.Ordinal));

    /// <summary>Gives every transition some keys, unless it has its own, and any covariates that name it.</summary>
    private static Node WithTransitions(Node model, Node common)
    {
        (Node Key, Node Value)[] named =
            [.. (model.Entries ?? []).Where(one => IsByTransition(one.Value, one.Key.Text!))];
        if ((named.Length == 0 && common.Entries is null) || model.At("transitions") is not { } listed)
        {
            return model;
        }

        Node transitions = new(listed.Place);
        foreach ((Node label, Node own) in listed.AsMap().Entries ?? [])
        {
            Node keys = own.At("proportional_to") is not null ? own : (common.Entries ?? [])
                .Where(entry => own.At(entry.Key.Text!) is null)
                .Aggregate(own, (all, entry) => all.With(entry.Key.Text!, entry.Value));
            transitions = transitions.With(Tidy(label), keys);
        }

        foreach ((Node key, Node byTransition) in named)
        {
            foreach ((Node label, Node terms) in byTransition.Entries!)
            {
                Node keys = transitions.At(Tidy(label)) ?? OfPhase(model, transitions, label)
                    ?? throw label.Place.Error($"'{label}' is not among the transitions.");
                transitions = transitions.With(Tidy(label), keys.With(key.Text!, terms));
            }
        }

        model = model with { Entries = [.. model.Entries!.Where(one => !IsByTransition(one.Value, one.Key.Text!))] };
        return model.With("transitions", transitions);
    }

    /// <summary>The keys that a move out of a phase has with no entry of its own; null if it is no such move.</summary>
    private static Node? OfPhase(Node model, Node transitions, Node label)
    {
        string[] ends = [.. Tidy(label).Split("->").Select(StateOf)];
        return ends is not [string from, string to] || Tidy(label) == $"{from}->{to}" ? null
            : from == to ? new(label.Place)
            : transitions.At($"{from}->{to}");

        string StateOf(string name) =>
            name is [.. string start, >= 'a' and <= 'z'] && model.At("phases")?.At(start.TrimEnd('_')) is not null
                ? start.TrimEnd('_')
                : name;
    }

    /// <summary>Numbered states come in order, after the first that is named, where lives start.</summary>
    private static Node WithStates(Node model)
    {
        Node? transitions = model.At("transitions")?.AsMap();
        string[] labels = [.. (transitions?.Entries ?? []).SelectMany(move => Tidy(move.Key).Split("->")).Distinct()];
        if (model.At("states") is not null || labels.Length < 2 || labels.Any(label => Numerals.Parse(label) is null))
        {
            return model;
        }

        IEnumerable<string> ordered = labels[1..].OrderBy(label => Numerals.Parse(label)).Prepend(labels[0]);
        Place place = transitions!.Place;
        return model.With("states", new(place) { Items = [.. ordered.Select(label => Nodes.Word(label, place))] });
    }

    private static string Tidy(Node label) => StateGraph.Tidy(label.ToString());
}
