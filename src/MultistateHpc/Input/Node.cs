namespace MultistateHpc.Input;

/// <summary>A YAML value and its line. One of Text, Items and Entries is set, or none if it is empty.</summary>
internal sealed record Node(Place Place)
{
    public string? Text { get; init; }

    public IReadOnlyList<Node>? Items { get; init; }

    public IReadOnlyList<(Node Key, Node Value)>? Entries { get; init; }

    /// <summary>The value on one line, in YAML's flow style.</summary>
    public override string ToString() =>
        Items is not null ? $"[{string.Join(", ", Items)}]"
        : Entries is not null ? $"{{{string.Join(", ", Entries.Select(entry => $"{entry.Key}: {entry.Value}"))}}}"
        : Text ?? "";
}
