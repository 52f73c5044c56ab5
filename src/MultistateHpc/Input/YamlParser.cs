using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace MultistateHpc.Input;

/// <summary>Turns YAML text into nodes that know their lines.</summary>
internal sealed class YamlParser
{
    private readonly Parser parser;
    private readonly string file;

    private YamlParser(string text, string file)
    {
        parser = new Parser(new StringReader(text));
        this.file = file;
    }

    public static Node ParseFile(string path) => File.Exists(path)
        ? Parse(File.ReadAllText(path), path)
        : throw new Place(path).Error("there is no such file.");

    public static Node Parse(string text, string file)
    {
        try
        {
            var reader = new YamlParser(text, file);
            reader.parser.Consume<StreamStart>();
            reader.parser.Consume<DocumentStart>();
            return reader.Read();
        }
        catch (YamlException error)
        {
            throw new Place(file, (int)error.Start.Line).Error($"this is not valid YAML: {error.Message}");
        }
    }

    private Node Read()
    {
        ParsingEvent start = parser.Consume<NodeEvent>();
        var node = new Node(new Place(file, (int)start.Start.Line));
        if (start is Scalar scalar)
        {
            return scalar is { Style: ScalarStyle.Plain, Value: "" or "~" } ? node : node with { Text = scalar.Value };
        }

        List<Node> items = [];
        while (!parser.TryConsume<SequenceEnd>(out _) && !parser.TryConsume<MappingEnd>(out _))
        {
            items.Add(Read());
        }

        return start is SequenceStart
            ? node with { Items = items }
            : node with { Entries = [.. items.Chunk(2).Select(pair => (pair[0], pair[1]))] };
    }
}
