using MultistateHpc.Data;
using MultistateHpc.Data.Tables;
using MultistateHpc.Input;

namespace MultistateHpc.Experiments.Starting;

/// <summary>Drafts an experiment for a user's data file. What the file cannot tell is left as a comment.</summary>
internal sealed class Draft
{
    private readonly DataTable table;
    private readonly DraftColumns columns;
    private readonly Action<string>? warn;
    private readonly List<string> analyses = [];
    private string design = "";
    private string[] roles = [];
    private string[] spokenFor = [];

    private Draft(DataTable table, Action<string>? warn) =>
        (this.table, columns, this.warn) = (table, new(table), warn);

    /// <summary>The lines under 'model'.</summary>
    public List<string> Model { get; } = [];

    /// <summary>The sample's lines, after its design, file and columns.</summary>
    public List<string> Sample { get; } = [];

    /// <summary>The columns of times that have no role.</summary>
    public List<string> TimeColumns { get; } = [];

    private string[] Covariates => [.. table.Sheet.Columns
        .Select(column => column.Name)
        .Except(roles.Where(role => columns.Has(role)).Select(role => columns[role]))
        .Except(spokenFor)
        .Where(name => name != columns.Birth)];

    /// <summary>The text of an experiment that reads a file, which it will know by a relative path.</summary>
    /// <param name="dataFile">The file.</param>
    /// <param name="relativePath">Its path from the experiment.</param>
    /// <param name="warn">Told of each guess that the file left open.</param>
    public static string For(string dataFile, string relativePath, Action<string>? warn = null)
    {
        var place = new Place("init");
        var entry = new Node(place) { Entries = [(new(place) { Text = "file" }, new(place) { Text = dataFile })] };
        DataTable table = DataTable.Open(
            new(entry, new Dictionary<string, double>(), "data"),
            new DataFiles(),
            DraftColumns.Expected,
            sheet => DraftColumns.WideNames(sheet) is { } names ? WideSheet.Lengthen(sheet, names, _ => false) : sheet);
        var draft = new Draft(table, warn);
        draft.ChooseDesign();
        return draft.Write(relativePath.Replace('\\', '/'));
    }

    /// <summary>A text as YAML, in quotes unless it is a plain word.</summary>
    public static string Quoted(string text) =>
        text is [not ('-' or '>'), ..] && text.All(letter => char.IsLetterOrDigit(letter) || "_./->".Contains(letter))
            ? text
            : $"'{text.ReplaceLineEndings(" ").Replace("'", "''", StringComparison.Ordinal)}'";

    public static string List(IEnumerable<string> items) => $"[{string.Join(", ", items.Select(Quoted))}]";

    /// <summary>Sets the design, the roles that it reads, and any other columns that are no covariates.</summary>
    public void Begin(string name, string[] used, string[]? others = null) =>
        (design, roles, spokenFor) = (name, used, others ?? []);

    /// <summary>Notes a guess in the draft, and tells the user of it.</summary>
    public void Doubt(string text)
    {
        Sample.Add($"# Check: {Printable.Escape(text)}");
        warn?.Invoke($"{table.Sheet.Header}: {text}");
    }

    public void AddTransitions(List<ObservedMove> moves, List<ObservedMove> indirect)
    {
        Model.Add("# Predictions start from the first state that is named.");
        Model.Add(moves.Count > 0 ? "transitions:" : throw table.Place.Error("no subject ever changes state."));
        foreach (ObservedMove move in moves)
        {
            string item = $"- {Quoted($"{move.From}->{move.To}")}";
            Model.Add(indirect.Contains(move)
                ? $"  # {item} # seen in {move.Count} rows, but commoner moves can explain it"
                : $"  {item} # seen in {move.Count} rows");
        }
    }

    private void ChooseDesign()
    {
        if (table.Has("age_from") || (table.Has("age") && (table.Has("mx") || table.Has("qx") || table.Has("rate"))))
        {
            throw table.Place.Error("this is a life table, not a sample. Give it to a transition of a model, as in "
                + "'well->dead: {hazard: table, file: NAME}'.");
        }

        var paths = new DraftPaths(table, columns, this);
        if (table.Sheet.RowName == "row" && (paths.OfStays() || paths.OfIllnessAndDeath() || paths.OfStateTimes()))
        {
            return;
        }

        if (columns.Has("entry", "died") && (columns.Has("followup") || columns.Has("exit")))
        {
            DraftEnrolled();
        }
        else if (!paths.OfEvents())
        {
            DraftVisits();
        }
    }

    private void DraftEnrolled()
    {
        (design, roles) = ("prevalent", ["subject", "entry", "followup", "exit", "upper", "died"]);
        Model.Add("# The file names no states. Alone, it says little of onset: add a panel or a survey.");
        Model.Add("transitions: [well->ill, ill->dead]");
        Sample.AddRange(["state: ill", "onset_to_entry: exponential"]);
        Sample.Add("# If ages of onset are recalled, use 'design: registry' with 'onsets: {ill: COLUMN}'.");
    }

    private void DraftVisits()
    {
        const string Hidden = " If the states are hidden, write a panel that lists what was measured under 'outcomes'.";
        columns.GuessVisits();
        if (!columns.Has("time", "state"))
        {
            throw table.Sheet.Header.Error("no columns were found that look like a time and a state. Name them 'time' "
                + "and 'state', with a row for each visit, or start from 'multistate init panel-fit'." + Hidden);
        }

        TableColumn state = table[columns["state"]];
        string[] labels = state.Labels(Limits.States);
        if (labels.Length is < 2 or > Limits.States)
        {
            throw table.Place.Error($"'{state.Name}' looks like the state, but needs 2 to {Limits.States} values."
                + Hidden);
        }

        if (columns.RepeatedSubjects() is not { } subjects)
        {
            RefuseUnknownWide();
            (design, roles) = ("survey", ["subject", "time", "state", "count"]);
            string guess = $"nobody has two rows, so this was taken as a survey, with '{columns["time"]}' as the age "
                + $"and '{state.Name}' as the state.";
            if (HeaderRow.IsAlike(state.Name, "state"))
            {
                Sample.Add($"# {char.ToUpperInvariant(guess[0])}{Printable.Escape(guess[1..])}");
            }
            else
            {
                Doubt($"{guess} If it has times to an event, name those columns 'time' and 'event'.");
            }

            Sample.Add($"levels: {List(labels)}");
            analyses.AddRange(["prevalence:", "  method: logistic", $"  cases: {List(labels[^1..])}"]);
            analyses.Add($"  covariates: [time] # The file also has {List(Covariates)}");
            return;
        }

        (design, roles) = ("panel", ["subject", "time", "state"]);
        if (labels is ["0", "1"] && HeaderRow.IsAlike(state.Name, "status"))
        {
            Doubt($"subjects have several rows, so '{state.Name}' was taken as the state at a visit. If each row is a "
                + "time to an event of its own, use 'design: follow_up' and give each row a label of its own.");
        }

        List<ObservedMove> moves = DraftMoves.OfVisits(subjects, table[columns["time"]], state, labels);
        AddTransitions(moves, DraftMoves.Indirect(moves));
        string[] ends = [.. labels.Where(label => !moves.Exists(move => move.From == label))];
        if (ends.Length > 0)
        {
            Sample.Add($"# Nobody leaves {List(ends)}. If that is a death whose time is known exactly, add:");
            Sample.Add($"# exact: {List(ends)}");
            Sample.Add("# If a code means \"one of several states\", remove its transitions and add, for example:");
            Sample.Add("# censored: {99: [1, 2]}");
        }

        string[] still = [.. ends.Where(label => !moves.Exists(move => move.To == label))];
        IEnumerable<string> states = moves.Select(move => move.From).Union(labels);
        Model.InsertRange(0, still.Length > 0 ? [$"states: {List(states)}"] : []);
    }

    /// <summary>A survey that was drafted from a row of visits would mean nothing.</summary>
    private void RefuseUnknownWide()
    {
        if (WideSheet.Families(table.Sheet).Find(family => family.Members.Values.Any(
            member => member.Name == columns["time"] || member.Name == columns["state"])) is { } repeated)
        {
            throw table.Sheet.Header.Error($"the file seems to have a column of '{repeated.Stem}' for each visit, but "
                + "which columns are the times and the states is not clear. Name them time1, state1, time2, state2 "
                + "and so on.");
        }
    }

    private void AddDates()
    {
        string[] timed = ["time", "start", "stop", "time1", "entry", "exit", "followup"];
        IEnumerable<string> names =
            roles.Intersect(timed).Where(role => columns.Has(role)).Select(role => columns[role]);
        if (names.Concat(TimeColumns).Any(name => table[name].HoldsDates()))
        {
            Sample.Insert(0, columns.Birth is { } birth
                ? $"dates: {{from: {Quoted(birth)}, unit: years}}"
                : "dates: {from: 1900-01-01, unit: years} # Better, name a column such as the date of birth or entry");
        }
    }

    private string Write(string path)
    {
        AddDates();
        string[] renamed = [.. roles
            .Where(role => columns.Has(role))
            .Where(role => !columns[role].Equals(role, StringComparison.OrdinalIgnoreCase)
                || (role == "stop" && table.Has("time")))
            .Select(role => $"{role}: {Quoted(columns[role])}")];
        Sample.InsertRange(0, renamed.Length > 0 ? [$"columns: {{{string.Join(", ", renamed)}}}"] : []);
        Model.AddRange(Model.Count > 0 && Covariates.Length > 0 ? [$"# covariates: {List(Covariates)}"] : []);
        IEnumerable<string> lines =
        [
            "# A draft from the columns and transitions of the data. Read it through, then run 'multistate check'.",
            .. Section("model:", Model),
            "samples:",
            .. Section("data:", [$"design: {design}", $"file: {Quoted(path)}", .. Sample]).Select(line => $"  {line}"),
            .. Section("analyses:", analyses),
        ];
        return string.Join('\n', lines) + "\n";

        static IEnumerable<string> Section(string key, List<string> body) =>
            body.Count == 0 ? [] : [key, .. body.Select(line => $"  {line}")];
    }
}
