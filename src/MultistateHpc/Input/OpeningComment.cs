namespace MultistateHpc.Input;

/// <summary>The comment at the top of an experiment file, which says what the experiment is for.</summary>
internal static class OpeningComment
{
    private const int MaxLines = 30;

    /// <summary>Its lines, without their marks and without directions to editors.</summary>
    public static IEnumerable<string> Lines(string yaml) => yaml.Split('\n', MaxLines + 1)[..^1]
        .TakeWhile(line => line.StartsWith('#'))
        .Where(line => !line.Contains("yaml-language-server", StringComparison.Ordinal))
        .Select(line => line.TrimStart('#').Trim());

    /// <summary>Some lines as one, up to the first that ends a sentence.</summary>
    public static string FirstSentence(string[] lines)
    {
        int last = Array.FindIndex(lines, line => line.EndsWith('.') || line.EndsWith('?'));
        return string.Join(' ', lines[..(last < 0 ? lines.Length : last + 1)]);
    }
}
