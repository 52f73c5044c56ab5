using MultistateHpc.Data;
using MultistateHpc.Data.Tables;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Designs.FollowUp;

/// <summary>
/// What the codes that end a row of follow-up mean: a state that was entered, or censoring. Keys come first, then the
/// model's labels, then the conventions of R's survival package. A convention that could be wrong draws a warning.
/// </summary>
internal sealed class EventCodes
{
    private const string Advice = "Say what the codes mean, as in 'events: {2: STATE}' and 'censored: [1]'.";

    private static readonly string[] CensoringWords =
        ["0", "cens", "censor", "censored", "censoring", "none", "no", "false", "no event", "alive", "(s0)"];

    private readonly DataTable table;
    private readonly StateGraph graph;
    private readonly List<string> codes = [];
    private readonly List<int> meanings = [];

    public EventCodes(DataTable table, StateGraph graph)
    {
        (this.table, this.graph) = (table, graph);
        foreach (Setting entry in table.Setting.Optional("events")?.Entries() ?? [])
        {
            Declare(entry, entry.Name, graph.State(entry));
        }

        foreach (Setting item in table.Setting.Optional("censored")?.Items() ?? [])
        {
            Declare(item, item.Text(), Censoring);
        }
    }

    public static Key[] Keys { get; } =
    [
        new("events", "A map from the codes of events in the file to the states that they enter."),
        new("censored", "The codes in the file that mean no event."),
    ];

    /// <summary>What stands for censoring at first, since a column's codes cannot be negative.</summary>
    private int Censoring => graph.Count;

    public static bool MeansCensoring(string label) =>
        CensoringWords.Contains(label, StringComparer.OrdinalIgnoreCase);

    public static bool IsIndicator(TableColumn column) =>
        column.Labels(Limits.States).All(label => label is "0" or "1" || CellText.Truth(label) is not null);

    /// <summary>The state in which a subject starts where the file does not say: the one that none leads to.</summary>
    public static int FirstState(DataTable table, StateGraph graph)
    {
        int[] sources = [.. Enumerable.Range(0, graph.Count)
            .Where(state => !graph.IsAbsorbing(state) && graph.Transitions.All(move => move.To != state))];
        return sources.Length <= 1 ? graph.InitialState : throw table.Sheet.Header.Error(
            $"a subject could start in state {graph.Labels[sources[0]]} or {graph.Labels[sources[1]]}. Give the file "
            + "a column 'from'.");
    }

    /// <summary>The state in each row of a column 'to', or Censored, which an empty cell is too.</summary>
    public int[] Destinations(TableColumn column, Func<string, int> findState) => Coded(column, findState, false);

    /// <summary>The state that each row's event enters, or Censored.</summary>
    public int[] Events(TableColumn column, bool required = true)
    {
        string[] labels = column.Labels(Limits.States);
        string[] open = Array.FindAll(labels, label => LabelMatch.Find(codes, label) < 0);
        Func<string, int> convention = graph.Transitions is [Transition only]
            ? OfOneEvent(column, open, only)
            : OfSeveralEvents(column, open, hasCensoring: !required || open.Contains("0"));
        return Coded(column, convention, required);
    }

    /// <summary>The same from two columns: whether there was an event, and its cause.</summary>
    public int[] Causes(TableColumn indicator, TableColumn cause)
    {
        double[] happened = indicator.Indicators(required: true);
        int[] ends = Events(cause, required: false);
        for (int row = 0; row < ends.Length; row++)
        {
            if (happened[row] == (ends[row] == FollowUpSample.Censored ? 1 : 0) && ends[row] != TableColumn.Faulty)
            {
                cause.Refuse(row, $"'{indicator.Name}' is {indicator.Text(row)}, but '{cause.Name}' is "
                    + $"{Suggestion.Quote(cause.Text(row))}. Give a cause for each event, and none otherwise.");
            }
        }

        return ends;
    }

    /// <summary>1 for an event and 0 for none, whichever state it enters.</summary>
    public double[] Indicators(TableColumn column)
    {
        if (codes.Count == 0 && !IsCodedOneAndTwo(column))
        {
            return column.Indicators(required: true);
        }

        int[] ends = Coded(column, label => codes.Count == 0 ? (label == "2" ? 0 : label == "1" ? Censoring : -1)
            : MeansCensoring(label) ? Censoring : 0, required: true);
        return Array.ConvertAll(ends, end => end >= 0 ? 1 : end == FollowUpSample.Censored ? 0 : double.NaN);
    }

    private void Declare(Setting where, string code, int meaning)
    {
        codes.Add(LabelMatch.Find(codes, code) < 0 ? code : throw where.Error($"the code '{code}' is given twice."));
        meanings.Add(meaning);
    }

    private int[] Coded(TableColumn column, Func<string, int> otherwise, bool required)
    {
        int[] ends = column.Codes(
            label => LabelMatch.Find(codes, label) is >= 0 and int given ? meanings[given]
                : otherwise(label) is >= 0 and int state ? state
                : MeansCensoring(label) ? Censoring
                : -1,
            label => $"{graph.Unknown(label)} If it is a code in '{column.Name}', list it under 'censored', "
                + "or give its state under 'events'.",
            required);
        ends.AsSpan().Replace(Censoring, FollowUpSample.Censored);
        return ends;
    }

    private Func<string, int> OfOneEvent(TableColumn column, string[] open, Transition only)
    {
        if (codes.Count == 0 && IsIndicator(column))
        {
            return label => (CellText.Truth(label) ?? Numerals.Parse(label)) switch
            {
                1 => only.To,
                0 => Censoring,
                _ => -1,
            };
        }

        string[] unknown = Array.FindAll(open, label => !MeansCensoring(label));
        if (unknown is [string sole] && (codes.Count > 0 ? !meanings.Contains(only.To) : open.Length == 2)
            && (codes.Count > 0 || (Numerals.Parse(sole) is null && graph.Find(sole) < 0)))
        {
            return label => LabelMatch.Find([sole], label) == 0 ? only.To : -1;
        }

        return codes.Count == 0 && open.Any(label => graph.Find(label) < 0) && IsCodedOneAndTwo(column)
            ? label => label == "2" ? only.To : label == "1" ? Censoring : -1
            : ByLabel(column, open);
    }

    /// <summary>Where the model's states are words, the causes 1, 2, ... are its later states in order.</summary>
    private Func<string, int> OfSeveralEvents(TableColumn column, string[] open, bool hasCensoring)
    {
        int first = graph.Transitions[0].From;
        bool competing = graph.Transitions.All(move => move.From == first);
        if (!competing || codes.Count > 0 || !hasCensoring || open.Any(label => graph.Find(label) >= 0)
            || graph.Labels.Any(label => Numerals.Parse(label) is not null))
        {
            return ByLabel(column, open);
        }

        int[] later = [.. Enumerable.Range(0, graph.Count).Where(state => state != first)];
        string map = string.Join(", ", later.Select((state, k) => $"{k + 1}: {graph.Labels[state]}"));
        table.Warn($"the codes in '{column.Name}' were taken in the model's order. Confirm or change that with "
            + $"'events: {{{map}}}'.");
        return label => int.TryParse(label, out int code) && code >= 1 && code <= later.Length ? later[code - 1] : -1;
    }

    /// <summary>The label of a state that nobody can enter means no event, unless it may be a cause's code.</summary>
    private Func<string, int> ByLabel(TableColumn column, string[] open)
    {
        ulong entered = graph.NextOfAny(graph.Transient);
        if (Array.Find(open, label => graph.Find(label) is >= 0 and int s && !StateGraph.Contains(entered, s)) is
            { } staying && Numerals.Parse(staying) > 0)
        {
            string doubt = $"{Suggestion.Quote(staying)} in '{column.Name}' is the label of a state that nobody can "
                + "enter";
            Place place = table.PlaceOf(column.FirstRow(cell => TableColumn.Canonical(cell) == staying));
            if (meanings.Contains(Censoring) || open.Any(label => MeansCensoring(label) && graph.Find(label) < 0))
            {
                throw place.Error($"{doubt}, and censoring has another code. {Advice}");
            }

            if (open.Length + codes.Count <= (int)ulong.PopCount(entered))
            {
                table.Warn(place, $"{doubt}, so it was taken as censoring. {Advice}");
            }
        }

        return graph.Find;
    }

    private bool IsCodedOneAndTwo(TableColumn column)
    {
        bool coded = column.Labels(2) is ["1", "2"];
        if (coded)
        {
            table.Warn($"'{column.Name}' is coded 1 and 2, so 2 was taken as the event, as R's Surv takes it. Confirm "
                + "that with 'censored: [1]', or reverse it with 'censored: [2]'.");
        }

        return coded;
    }
}
