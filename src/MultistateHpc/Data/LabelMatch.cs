using MultistateHpc.Input;

namespace MultistateHpc.Data;

/// <summary>The one rule by which a user's word is matched to a state or to the level of a factor.</summary>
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
}
