using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace MultistateHpc.Input;

/// <summary>
/// Turns YAML text into nodes that know their lines. An alias shares its anchor's node, and counts towards the limits
/// as if it were written out, so no later walk over the nodes can take long.
/// </summary>
internal sealed class YamlParser
{
    private const string MergeKey = "<<";

    private readonly Parser parser;
    private readonly string file;
    private readonly Dictionary<string, (Node Node, long Size, int Height)> anchors = [];
    private long size;
    private int line = 1;

    private YamlParser(string text, string file)
    {
        parser = new Parser(new StringReader(text));
        this.file = file;
    }

    /// <summary>The text of an experiment file, whatever its encoding.</summary>
    public static string ReadFile(string path) => InputFile.Read(path, new(path), Limits.YamlBytes, file =>
        file.ReadText(null, open =>
        {
            using TextReader text = open();
            return text.ReadToEnd();
        }).Result);

    public static Node ParseFile(string path) => Parse(ReadFile(path), path);

    public static Node Parse(string text, string file)
    {
        if (text.Length > Limits.YamlBytes)
        {
            throw new Place(file).Error($"the text is longer than {Limits.YamlBytes / 1_000_000} MB, the limit.");
        }

        // Text that is pasted from a web page or a document often has no-break spaces.
        text = text.TrimStart('\uFEFF').Replace('\u00A0', ' ');
        YamlSlips.RefuseTabs(text, file);
        var reader = new YamlParser(text.Replace('\t', ' '), file);
        try
        {
            return reader.ReadDocument();
        }
        catch (YamlException error)
        {
            throw YamlSlips.Explain(text, file, (int)error.Start.Line, error.Message);
        }
        catch (Exception error) when (error is InvalidOperationException or ArgumentException or OverflowException)
        {
            // YamlDotNet's scanner fails in these ways too, as on a bracket that is never closed.
            throw YamlSlips.Explain(text, file, reader.line, "it cannot be read from here on.");
        }
    }

    private Node ReadDocument()
    {
        parser.Consume<StreamStart>();
        Node root = parser.TryConsume<DocumentStart>(out _) ? Read(0).Node : new(new(file));
        if (root is { Text: null, Items: null, Entries: null })
        {
            throw new Place(file).Error("the file has no settings. 'multistate init' writes one to start from.");
        }

        parser.Consume<DocumentEnd>();
        while (parser.TryConsume<DocumentStart>(out DocumentStart? next))
        {
            if (Read(0).Node is not { Text: null, Items: null, Entries: null })
            {
                throw new Place(file, (int)next.Start.Line).Error("a second document starts here, but a file holds "
                    + "one experiment. Remove the '---', or split the file.");
            }

            parser.Consume<DocumentEnd>();
        }

        return root;
    }

    /// <summary>The next value, and how many levels it has below it.</summary>
    private (Node Node, int Height) Read(int depth)
    {
        if (parser.TryConsume<AnchorAlias>(out AnchorAlias? alias))
        {
            return ReadAlias(alias, depth);
        }

        NodeEvent start = parser.Consume<NodeEvent>();
        long before = size;
        var node = new Node(Count(start, 1, depth));
        int height = 0;
        if (start is Scalar scalar)
        {
            bool empty = scalar is { Style: ScalarStyle.Plain, Value: "" or "~" };
            node = empty ? node : node with { Text = scalar.Value };
            size += scalar.Value.Length / 32;
        }
        else
        {
            List<Node> items = [];
            while (!parser.TryConsume<SequenceEnd>(out _) && !parser.TryConsume<MappingEnd>(out _))
            {
                (Node item, int below) = Read(depth + 1);
                items.Add(item);
                height = Math.Max(height, below + 1);
            }

            node = start is SequenceStart ? node with { Items = items } : node with { Entries = Pair(items) };
        }

        if (!start.Anchor.IsEmpty)
        {
            anchors[start.Anchor.Value] = (node, size - before, height);
        }

        return (node, height);
    }

    private (Node Node, int Height) ReadAlias(AnchorAlias alias, int depth)
    {
        string name = alias.Value.Value;
        if (!anchors.TryGetValue(name, out (Node Node, long Size, int Height) anchor))
        {
            throw Count(alias, 0, depth).Error(
                $"the alias *{name} has no anchor &{name} that ends before it. {Suggestion.For(name, anchors.Keys)}");
        }

        Count(alias, anchor.Size, depth + anchor.Height);
        return (anchor.Node, anchor.Height);
    }

    /// <summary>Counts some values towards the limits, and gives their place.</summary>
    private Place Count(ParsingEvent start, long values, int depth)
    {
        line = (int)start.Start.Line;
        size += values;
        var place = new Place(file, line);
        return depth > Limits.YamlDepth
            ? throw place.Error($"lists and maps are nested more than {Limits.YamlDepth} deep, which is the limit.")
            : size > Limits.YamlNodes
                ? throw place.Error($"with aliases written out there are over {Limits.YamlNodes} values, the limit.")
                : place;
    }

    /// <summary>A map's entries. Merged ones stand where the merge key does, unless the map has its own.</summary>
    private static List<(Node Key, Node Value)> Pair(List<Node> items)
    {
        Dictionary<string, Node> keys = [];
        for (int i = 0; i < items.Count; i += 2)
        {
            Node key = items[i];
            string name = key.Text?.Trim() ?? throw key.Place.Error("a key must be a single word or number.");
            if (!keys.TryAdd(name, key) && name != MergeKey)
            {
                throw key.Place.Error(
                    $"the key {Suggestion.Quote(name)} is given twice, here and on line {keys[name].Place.Line}.");
            }
        }

        List<(Node Key, Node Value)> entries = [];
        for (int i = 0; i < items.Count; i += 2)
        {
            if (items[i].Text != MergeKey)
            {
                entries.Add((items[i], items[i + 1]));
                continue;
            }

            foreach (Node map in items[i + 1].Items ?? [items[i + 1]])
            {
                IReadOnlyList<(Node Key, Node Value)> merged = map.Entries
                    ?? throw items[i].Place.Error("'<<' takes a map, or a list of maps, such as '<<: *defaults'.");
                entries.AddRange(merged.Where(entry => keys.TryAdd(entry.Key.Text!.Trim(), entry.Key)));
            }
        }

        return entries;
    }
}
