namespace MultistateHpc.Input;

/// <summary>A YAML value and its line. One of Text, Items and Entries is set, or none if it is empty.</summary>
internal sealed record Node(Place Place)
{
    public string? Text { get; init; }

    public IReadOnlyList<Node>? Items { get; init; }

    public IReadOnlyList<(Node Key, Node Value)>? Entries { get; init; }
}
