namespace MultistateHpc.Results;

/// <summary>Puts words and sentences together for readers.</summary>
internal static class Prose
{
    /// <summary>The sentences that are not empty, one after another.</summary>
    public static string Join(params IEnumerable<string> sentences) =>
        string.Join(' ', sentences.Where(text => text.Length > 0));

    public static string Capital(string text) => text.Length == 0 ? "" : char.ToUpperInvariant(text[0]) + text[1..];

    /// <summary>"a", "a and b", or "a, b and c".</summary>
    public static string List(IEnumerable<string> items) => items.ToArray() switch
    {
        [.. { Length: > 0 } others, string last] => $"{string.Join(", ", others)} and {last}",
        string[] few => string.Concat(few),
    };
}
