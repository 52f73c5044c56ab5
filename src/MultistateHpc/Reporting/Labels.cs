using System.Text.RegularExpressions;
using MultistateHpc.Experiments;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Reporting;

/// <summary>What readers see in place of the labels of the result files.</summary>
internal sealed partial class Labels
{
    private readonly Dictionary<string, string> names;
    private readonly Dictionary<string, Meaning> targets = [];

    /// <summary>For an experiment, and the rows whose targets its methods' own tables may mention.</summary>
    public Labels(Experiment experiment, IEnumerable<Estimand> rows)
    {
        (names, Swept) = (experiment.Graph is { } graph ? DisplayNames(graph) : [], experiment.Sweep.Names);
        foreach (Estimand row in rows)
        {
            targets.TryAdd(row.Target, row.Meaning);
        }
    }

    /// <summary>The swept parameters, which are the first of a scenario's values.</summary>
    public IReadOnlyList<string> Swept { get; }

    /// <summary>A title as it stands within a sentence.</summary>
    public static string Lower(string text) =>
        text is [char first, char second, ..] && !char.IsUpper(second)
            ? char.ToLowerInvariant(first) + text[1..]
            : text;

    /// <summary>A message with a capital and a full stop.</summary>
    public static string Sentence(string text) => text.Length == 0 ? "" : $"{Prose.Capital(text.TrimEnd('.'))}.";

    /// <summary>A fixed name in snake case as words.</summary>
    public static string Words(string name) => name.Replace('_', ' ');

    public static string Name(Measure measure) => measure switch
    {
        Measure.EmpiricalSe => "Empirical SE",
        Measure.ModelSe => "Model SE",
        Measure.Mse => "MSE",
        Measure.ModelSeRelativeError => "Relative error of the model SE, %",
        _ => Prose.Capital(Words(measure.Word())),
    };

    public static string Interval(double low, double high, double error) =>
        (Digits.Beside(low, error), Digits.Beside(high, error)) switch
        {
            (string from, string to) when from == to => "",
            (string from, "") => $"from {from}",
            ("", string to) => $"up to {to}",
            (string from, string to) => $"{from} to {to}",
        };

    /// <summary>A row's term, or the quantity that it predicts. That of a log gives way if it is not shown.</summary>
    public static string Term(Estimand of, bool asRatio) => IsQuantity(of)
        ? Lower(of.Meaning.Title ?? Words(of.Term))
        : asRatio ? of.Meaning.Title ?? of.Term : of.Term;

    /// <summary>What a row's numbers are, as an axis or a heading says it.</summary>
    public static string Unit(Estimand of, bool asRatio) => Prose.Capital(of.Meaning switch
    {
        { Kind: EstimandKind.Contrast } => $"{of.Meaning.ScaleName} in {Term(of, asRatio)}",
        { Kind: EstimandKind.Prediction } => Term(of, asRatio),
        { RatioName: { } ratio } when asRatio => ratio,
        { Scale: EstimandScale.Natural or EstimandScale.Log } => of.Term,
        Meaning meaning => meaning.ScaleName,
    });

    /// <summary>A state or a transition by the display names of its states.</summary>
    public string States(string label) => names.GetValueOrDefault(label, label);

    /// <summary>The same for a row's target, with any outcome, sample and category that it names.</summary>
    public string States(Estimand of)
    {
        string label = of.Meaning.Transition ?? of.Target, arrow = names.ContainsKey(label) ? " -> " : "->";
        return of.Meaning.Prefix + States(label) + (of.Meaning.Category is { } category ? arrow + category : "");
    }

    /// <summary>A target of the results, with display names and whom it is about.</summary>
    public string Target(string target) => targets.TryGetValue(target, out Meaning? meaning)
        ? Target(new Estimand(target, "") { Meaning = meaning })
        : States(target);

    public string Target(Estimand of) => States(of) + (of.Meaning.Group.Length > 0 ? $", {of.Meaning.Group}" : "");

    /// <summary>A topic's target, and those that share its value.</summary>
    public string Target(Topic topic) => string.Join(" and ", topic.Shared.Select(States).Prepend(Target(topic.Of)));

    /// <summary>A method's title or note, with display names in the transitions that it mentions.</summary>
    public string Named(string text) => Transition().Replace(text, match => States(match.Value));

    /// <summary>A row of estimates in a few words, such as "sex (1->2) at time 5".</summary>
    public string Of(Estimand of, bool asRatio = false)
    {
        (string term, string target) = (Term(of, asRatio), Target(of));
        target = Numerals.Parse(target) is null ? target : $"state {target}";
        return (target.Length > 0 && term.Length > 0 ? $"{term} ({target})" : term + target)
            + (double.IsNaN(of.Time) ? "" : $" at time {Digits.Given(of.Time)}");
    }

    /// <summary>The same with its scale, to follow "the": "log hazard ratio for sex (1->2)".</summary>
    public string Phrase(Estimand of, bool asRatio) => of.Meaning switch
    {
        { Kind: EstimandKind.Contrast } => $"{of.Meaning.ScaleName} in {Of(of)}",
        { Kind: EstimandKind.Effect, Title: not null } =>
            $"{Lower(Unit(of, asRatio))} of {Target(of)} to the hazard that it is proportional to",
        { Kind: EstimandKind.Effect } or { RatioName: not null } when asRatio || of.Meaning.Title is null =>
            $"{Lower(Unit(of, asRatio))} for {Of(of, asRatio)}",
        _ => Of(of),
    };

    /// <summary>Some swept values of a scenario, such as "n = 100, rate = 0.5"; all if none are chosen.</summary>
    public string Values(IReadOnlyList<double> values, IEnumerable<int>? columns = null) => string.Join(
        ", ", (columns ?? Enumerable.Range(0, Swept.Count)).Select(i => $"{Swept[i]} = {Digits.Given(values[i])}"));

    /// <summary>A title, followed in a sweep by the scenario that it is about.</summary>
    public string In(string title, IReadOnlyList<double> values) =>
        Swept.Count == 0 ? title : $"{title}, with {Values(values)}";

    /// <summary>What to show for each label of a state, a phase or a move that has a named state in it.</summary>
    private static Dictionary<string, string> DisplayNames(StateGraph graph)
    {
        (string Label, string Name)[] states = [.. graph.Labels.Zip(graph.Names)];
        Dictionary<string, string> names = [];
        if (graph.Labels.SequenceEqual(graph.Names))
        {
            return names;
        }

        // A state's own label comes before that of another's phase which is spelt the same.
        Array.ForEach(states, Add);
        for (int k = 0; k < Limits.Phases; k++)
        {
            foreach ((string Label, string Name) state in states)
            {
                Add(Phase(state, k));
                AddMove(Phase(state, k), Phase(state, k + 1));
            }
        }

        return names.Where(one => one.Key != one.Value).ToDictionary();

        static (string, string) Phase((string Label, string Name) state, int number) =>
            (Phases.Label(state.Label, number), Phases.Label(state.Name, number));

        void Add((string Label, string Name) from)
        {
            names.TryAdd(from.Label, from.Name);
            Array.ForEach(states, to => AddMove(from, to));
        }

        void AddMove((string Label, string Name) from, (string Label, string Name) to)
        {
            string label = $"{from.Label}->{to.Label}";
            names.TryAdd(label, from.Label == from.Name && to.Label == to.Name ? label : $"{from.Name} -> {to.Name}");
        }
    }

    private static bool IsQuantity(Estimand of) => of.Meaning.Kind is EstimandKind.Prediction or EstimandKind.Contrast;

    // Starting only where a word does keeps the search linear. The non-backtracking engine is slow to start.
    [GeneratedRegex(@"(?<!\w)\w+->\w+")]
    private static partial Regex Transition();
}
