namespace MultistateHpc.Input;

/// <summary>
/// A value of an experiment file, read with one scenario's parameters. Every way of reading it either gives a valid
/// value or throws an <see cref="InputException"/> that names the line.
/// </summary>
internal sealed class Setting(Node node, IReadOnlyDictionary<string, double> parameters, string name)
{
    private static readonly Key[] GridKeys =
    [
        new("from", "The first value."),
        new("to", "The last value."),
        new("step", "The distance between values."),
    ];

    /// <summary>The keys of a regular grid, as <see cref="Numbers"/> reads it.</summary>
    public static Key[] Grid => GridKeys;

    /// <summary>The key under which the value stands.</summary>
    public string Name => name;

    public Node Node => node;

    public Place Place => node.Place;

    public bool IsMap => node.Entries is not null;

    public bool IsList => node.Items is not null;

    public bool IsText => node.Text is not null;

    /// <summary>Whether it is a word such as true or no, and not the name of a parameter.</summary>
    public bool IsFlag => IsText && AsFlag() is not null && !parameters.ContainsKey(Text());

    /// <summary>A setting from YAML text with no parameters.</summary>
    public static Setting Parse(string yaml, string file = "experiment") =>
        new(YamlParser.Parse(yaml, file), new Dictionary<string, double>(), file);

    public InputException Error(string cause) => Place.Error(cause);

    /// <summary>The value of a key; null if the key is absent. An empty value counts as a map with no keys.</summary>
    public Setting? Optional(string key)
    {
        foreach ((Node candidate, Node value) in Pairs())
        {
            if (candidate.Text == key)
            {
                return Child(candidate, value);
            }
        }

        return null;
    }

    public Setting Required(string key) => Optional(key) ?? throw Error($"'{name}' needs the key '{key}'.");

    public bool Has(string key) => IsMap && Optional(key) is not null;

    /// <summary>The same map with a key set to some text. Errors in it have the map's place.</summary>
    public Setting With(string key, string text) => new(
        node with { Entries = [.. Without(key).Pairs(), (new(Place) { Text = key }, new(Place) { Text = text })] },
        parameters,
        name);

    /// <summary>The same map less some keys.</summary>
    public Setting Without(params IEnumerable<string> keys) =>
        new(node with { Entries = [.. Pairs().Where(pair => !keys.Contains(pair.Key.Text))] }, parameters, name);

    /// <summary>Refuses any key but these.</summary>
    public Setting Allow(IEnumerable<Key> keys)
    {
        var faults = new Faults();
        foreach ((Node key, _) in Pairs().Where(pair => !keys.Any(known => known.Name == pair.Key.Text)).Take(200))
        {
            string text = key.Text ?? "";
            string advice = text.Contains(':', StringComparison.Ordinal) ? "Put a space after the colon."
                : text.Contains('=', StringComparison.Ordinal) ? "Write 'key: value', with a colon and not '='."
                : text.TrimEnd(')').All(char.IsAsciiDigit)
                    ? "Write numbers with no comma in them, and lists in [brackets]."
                : "";
            advice = $"{advice} {Suggestion.For(text, keys.Select(known => known.Name), always: true)}".Trim();
            faults.Add(key.Place, $"unknown key {Suggestion.Quote(text)} in '{name}'. {advice}");
        }

        faults.ThrowIfAny();
        return this;
    }

    /// <summary>The values of a map in the file's order, each with its key as Name.</summary>
    public IReadOnlyList<Setting> Entries() => [.. Pairs().Select(pair => Child(pair.Key, pair.Value))];

    /// <summary>The items of a list. A lone value is a list of one, and an empty value a list of none.</summary>
    public IReadOnlyList<Setting> Items() =>
        node.Items is { } items ? [.. items.Select(item => new Setting(item, parameters, name))]
        : IsMap || IsText ? [this]
        : [];

    public string Text() => node.Text?.Trim() ?? throw Expected("a single value");

    /// <summary>One of some words.</summary>
    public string Choice(params IReadOnlyList<string> choices) => choices.Contains(Text())
        ? Text()
        : throw Error($"'{Text()}' is not a choice for '{name}'. {Suggestion.For(Text(), choices)}");

    public bool Flag() => AsFlag() ?? throw Expected("true or false");

    /// <summary>A finite number, which may be written as an expression in the parameters.</summary>
    public double Number() => Number(Domain.Any);

    public double Number(Domain domain) => Formula(domain).Value;

    /// <summary>The same number, with what is needed to work it out at other values of the parameters.</summary>
    public Formula Formula(Domain domain)
    {
        (Expression expression, double value) =
            ExpressionParser.Parse(node.Text ?? throw Expected("a number"), parameters, Place);
        return domain.Contains(value)
            ? new(node, expression, domain, value)
            : throw Error($"'{name}' must be {domain.Words}, but is {value}.");
    }

    public long Whole(long min, long max)
    {
        double value = Number();
        double nearest = Math.Round(value);
        return Math.Abs(value - nearest) <= 1e-9 && nearest >= min && nearest <= max
            ? (long)nearest
            : throw Error($"'{name}' must be a whole number from {min} to {max}, but is {value}.");
    }

    public int Integer(int min = 0, int max = int.MaxValue) => (int)Whole(min, max);

    /// <summary>A list of numbers, or one number.</summary>
    public Formula[] Formulas() => node.Text is { } text && IsSequenceInR(text)
        ? throw Expected("a list, such as [1, 2, 5], or a grid, such as {from: 0, to: 10, step: 1}")
        : [.. Items().Select(item => item.Formula(Domain.Any))];

    /// <summary>The same, or a grid {from, to, step}.</summary>
    public double[] Numbers()
    {
        if (!IsMap)
        {
            return Array.ConvertAll(Formulas(), formula => formula.Value);
        }

        Allow(GridKeys);
        double from = Required("from").Number();
        double to = Required("to").Number();
        double step = Optional("step")?.Number(Domain.Positive) ?? 1;
        double steps = Math.Floor(((to - from) / step) + 1e-9);
        if (!(steps is >= 0 and < Limits.GridPoints))
        {
            throw Error($"'{name}' must run upwards, through at most {Limits.GridPoints} values.");
        }

        // Fifteen digits, so that three steps of 0.1 give the 0.3 that the user would type.
        return [.. Enumerable.Range(0, (int)steps + 1).Select(i => Tidy(from + (i * step)))];
    }

    /// <summary>A path, taken as relative to the experiment file, or to the user's home after "~/".</summary>
    public string FilePath()
    {
        string path = Text().Replace('\\', '/');
        if (path is ['~', '/', .. string rest])
        {
            path = Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), rest);
        }

        return path.Length == 0 || path.Contains('\0', StringComparison.Ordinal)
            ? throw Expected("the path of a file")
            : Path.Combine(Path.GetDirectoryName(Place.File) ?? "", path);
    }

    private static bool IsSequenceInR(string text) =>
        text.Contains(':', StringComparison.Ordinal) || text.Split('(') is ["c" or "seq", _, ..];

    private static double Tidy(double value) => Math.Abs(value) is > 1e-9 and < 1e20 ? (double)(decimal)value : value;

    private bool? AsFlag() => Text().ToLowerInvariant() switch
    {
        "true" or "yes" or "on" => true,
        "false" or "no" or "off" => false,
        _ => null,
    };

    private Setting Child(Node key, Node value) => new(
        value.Text is null ? value with { Place = key.Place } : value,
        parameters,
        key.Text?.Trim() ?? throw key.Place.Error("a key must be a single word or number."));

    private IReadOnlyList<(Node Key, Node Value)> Pairs() =>
        node.Entries ?? (IsList || IsText ? throw Expected("a map, such as {key: value}") : []);

    private InputException Expected(string kind)
    {
        string found = IsMap ? "a map" : IsList ? "a list" : IsText ? Suggestion.Quote(node.Text) : "empty";
        return Error(found == "empty" && name.Contains('=', StringComparison.Ordinal)
            ? $"{Suggestion.Quote(name)} has no value. Write 'key: value', with a colon and not '='."
            : $"'{name}' must be {kind}, but is {found}.");
    }
}
