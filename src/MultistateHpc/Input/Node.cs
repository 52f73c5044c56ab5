using System.Text.RegularExpressions;

namespace MultistateHpc.Input;

/// <summary>A YAML value and its line. One of Text, Items and Entries is set, or none if it is empty.</summary>
internal sealed partial record Node(Place Place)
{
    public string? Text { get; init; }

    public IReadOnlyList<Node>? Items { get; init; }

    public IReadOnlyList<(Node Key, Node Value)>? Entries { get; init; }

    /// <summary>The value on one line, in YAML's flow style.</summary>
    public override string ToString() =>
        Items is not null ? $"[{string.Join(", ", Items)}]"
        : Entries is not null ? $"{{{string.Join(", ", Entries.Select(entry => $"{entry.Key}: {entry.Value}"))}}}"
        : Text ?? "";

    /// <summary>The single values within it that have one of some names as a word.</summary>
    public IEnumerable<Node> Mentions(IReadOnlyCollection<string> names) => Text is null
        ? (Items ?? Entries?.Select(entry => entry.Value) ?? []).SelectMany(child => child.Mentions(names))
        : Word().Matches(Text).Any(word => names.Contains(word.Value)) ? [this] : [];

    [GeneratedRegex(@"[\w.]+")]
    private static partial Regex Word();
}
