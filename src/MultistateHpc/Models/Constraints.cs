using MultistateHpc.Input;

namespace MultistateHpc.Models;

/// <summary>Reads 'equal' and 'fixed', and marks the parameters that they name.</summary>
internal static class Constraints
{
    public static readonly Key[] EqualKeys =
    [
        new("term", "A term of the results, such as a covariate or log_rate."),
        new("transitions", "The transitions concerned. The default is all that have the term."),
        new("time", "For a piecewise hazard, the start of the one band concerned."),
    ];

    private static readonly Key[] FixedKeys =
        [.. EqualKeys, new("value", "The value, on the scale of the term. The default is the model's own.")];

    public static Key[] Keys { get; } =
    [
        new("equal", "Terms that are the same on several transitions.") { Keys = EqualKeys },
        new("fixed", "Terms that a fit holds at a value.") { Keys = FixedKeys },
    ];

    public static void Apply(Setting setting, Model model, List<Parameter> parameters)
    {
        foreach (Setting rule in setting.Optional("equal")?.Items() ?? [])
        {
            int[] named = Find(rule.Allow(EqualKeys), model, parameters);
            if (named.Select(i => parameters[i].Target).Distinct().Count() < 2)
            {
                throw rule.Error("'equal' needs two or more transitions that have the term.");
            }

            foreach (IEnumerable<int> tie in named.GroupBy(i => (parameters[i].Term, parameters[i].Time)))
            {
                Tie([.. tie.SelectMany(i => Group(i, parameters)).Distinct()], parameters);
            }
        }

        foreach (Setting rule in setting.Optional("fixed")?.Items() ?? [])
        {
            foreach (int named in Find(rule.Allow(FixedKeys), model, parameters))
            {
                Fix(named, rule, parameters);
            }
        }
    }

    /// <summary>Gives parameters one value to estimate. One that has no value of its own takes the group's.</summary>
    private static void Tie(int[] group, List<Parameter> parameters)
    {
        Parameter? stated = group.Select(i => parameters[i]).FirstOrDefault(one => double.IsFinite(one.Value));
        int first = group.Min();
        foreach (int i in group)
        {
            parameters[i] = Either(parameters[i], stated) with { TiedTo = i == first ? -1 : first };
        }
    }

    private static void Fix(int named, Setting rule, List<Parameter> parameters)
    {
        Parameter parameter = parameters[named];
        double value = rule.Optional("value")?.Number() ?? parameter.Value;
        if (double.IsNaN(value) || (parameter.Fixed is { } earlier && earlier != value))
        {
            throw rule.Error($"'fixed' needs one 'value' for {parameter.Term} of {parameter.Target}.");
        }

        Parameter stated = parameter with { Value = value, Formula = null };
        foreach (int i in Group(named, parameters))
        {
            parameters[i] = Either(parameters[i], stated) with { Fixed = value };
        }
    }

    /// <summary>A parameter with its own value, or else another's.</summary>
    private static Parameter Either(Parameter own, Parameter? other) =>
        double.IsNaN(own.Value) && other is not null ? own with { Value = other.Value, Formula = other.Formula } : own;

    private static int[] Group(int member, List<Parameter> parameters)
    {
        int first = parameters[member].TiedTo >= 0 ? parameters[member].TiedTo : member;
        return [.. Enumerable.Range(0, parameters.Count).Where(i => i == first || parameters[i].TiedTo == first)];
    }

    /// <summary>The parameters that a rule names. A factor, or a term with 'by', stands for all its levels.</summary>
    private static int[] Find(Setting rule, Model model, List<Parameter> parameters)
    {
        string term = rule.Required("term").Text();
        double? time = rule.Optional("time")?.Number();
        IReadOnlyList<Setting> listed = rule.Optional("transitions")?.Items() ?? [];
        return listed.Count == 0 ? On(null) : [.. listed.SelectMany(Targets).SelectMany(On)];

        // A transition out of a state that has phases stands for those of all of them.
        IEnumerable<string> Targets(Setting item) =>
            parameters.Exists(parameter => parameter.Target == item.Text()) ? [item.Text()]
            : model.Phases is { } phases
                ? PhaseReader.Named(phases, item).Select(j => phases.Graph.Transitions[j].Label)
            : [model.Graph.Transitions[model.Graph.Transition(item)].Label];

        int[] On(string? target)
        {
            int[] own = [.. Enumerable.Range(0, parameters.Count)
                .Where(i => target is null || parameters[i].Target == target)
                .Where(i => time is null || parameters[i].Time == time)];
            int[] found = [.. own.Where(i => parameters[i].Term == term || parameters[i].Group == term)];
            string advice = Suggestion.For(term, own.Select(i => parameters[i].Term));
            return found.Length > 0 ? found : throw rule.Error(
                $"{target ?? "the model"} has no term '{term}'{(time is null ? "" : $" at time {time}")}. {advice}");
        }
    }
}
