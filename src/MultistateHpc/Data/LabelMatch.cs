using MultistateHpc.Input;

namespace MultistateHpc.Data;

/// <summary>The rules by which a user's word is matched to a state, the level of a factor or a result.</summary>
internal static class LabelMatch
{
    /// <summary>The position of a label among some, or -1. 1.0 is 1, and letter case matters only in a tie.</summary>
    public static int Find(IReadOnlyList<string> labels, string label)
    {
        string[] all = labels as string[] ?? [.. labels];
        return Array.IndexOf(all, label) is >= 0 and int found ? found
            : Numerals.Parse(label) is { } number ? Array.FindIndex(all, known => Numerals.Parse(known) == number)
            : Array.FindIndex(all, known => known.Equals(label, StringComparison.OrdinalIgnoreCase));
    }

    /// <summary>Whether a user has written the target or the term of a result, with or without spaces.</summary>
    public static bool IsSame(string written, string? name) =>
        written == name || (name is not null && Squeeze(written) == Squeeze(name));

    private static string Squeeze(string text) => text.Replace(" ", "", StringComparison.Ordinal);
}
