namespace MultistateHpc.Input;

/// <summary>Names the usual slips in YAML, where the parser's own message says only what it expected.</summary>
internal static class YamlSlips
{
    /// <summary>A tab may indent only comments and the inside of brackets, where its width means nothing.</summary>
    public static void RefuseTabs(string text, string file)
    {
        if (!text.Contains('\t', StringComparison.Ordinal))
        {
            return;
        }

        int open = 0;
        foreach ((int index, string line) in Lines(text).Index())
        {
            string content = line.TrimStart(' ', '\t');
            if (open <= 0 && content.Length > 0 && line.AsSpan(..^content.Length).Contains('\t'))
            {
                throw new Place(file, index + 1).Error("this line is indented with a tab. YAML needs spaces.");
            }

            open += content.Sum(Bracket);
        }
    }

    /// <summary>The error for text that the parser refused at a line, or somewhat after the slip.</summary>
    public static InputException Explain(string text, string file, int line, string message)
    {
        string[] lines = Lines(text);
        line = Math.Clamp(line, 1, lines.Length);
        (int where, string hint) = Unbalanced(lines, line) ?? Nearby(lines, line) ?? (line, "");
        return new Place(file, where).Error($"this is not valid YAML: {(hint.Length > 0 ? hint : message)}");
    }

    /// <summary>The lines without their comments.</summary>
    private static string[] Lines(string text) => [.. text
        .Split(["\r\n", "\r", "\n"], StringSplitOptions.None)
        .Select(line => line.TrimStart().StartsWith('#') ? "" : line.Split(" #")[0].TrimEnd())];

    private static int Bracket(char letter) => letter is '[' or '{' ? 1 : letter is ']' or '}' ? -1 : 0;

    private static (int, string)? Unbalanced(string[] lines, int refused)
    {
        Stack<(int Line, char Bracket)> open = [];
        for (int i = 0; i < lines.Length; i++)
        {
            foreach (char letter in lines[i].Where(letter => Bracket(letter) != 0))
            {
                if (Bracket(letter) > 0)
                {
                    open.Push((i + 1, letter));
                }
                else if (open.Count == 0)
                {
                    return i < refused + 1 ? (i + 1, $"this '{letter}' closes nothing.") : null;
                }
                else if (open.Peek().Bracket == (letter == ']' ? '[' : '{'))
                {
                    open.Pop();
                }
                else
                {
                    return Unclosed();
                }
            }
        }

        return Unclosed();

        (int, string)? Unclosed() => open.TryPeek(out (int Line, char Bracket) last) && last.Line <= refused
            ? (last.Line, $"a '{last.Bracket}' on this line is not closed.")
            : null;
    }

    private static (int, string)? Nearby(string[] lines, int refused)
    {
        int before = Array.FindLastIndex(lines, Math.Max(0, refused - 2), line => line.Length > 0) + 1;
        foreach (int line in (int[])[refused, Math.Max(1, before)])
        {
            if (Slip(lines[line - 1].Trim()) is { } hint)
            {
                return (line, hint);
            }
        }

        return before > 0 && Indent(lines[refused - 1]) != Indent(lines[before - 1])
            ? (refused, "check the indentation here. Keys of one map must start in the same column, and a key that "
                + "has a value on its own line can have nothing indented below it.")
            : null;
    }

    private static int Indent(string line) => line.Length - line.TrimStart().Length;

    private static string? Slip(string line)
    {
        bool plain = line.Length > 0 && char.IsLetterOrDigit(line[0]) && !line.AsSpan().ContainsAny("[]{},");
        int colons = (line + " ").AsSpan().Count(": ");
        return line.StartsWith("```", StringComparison.Ordinal) ? "remove the lines of ``` around the experiment."
            : line.AsSpan().Count('"') % 2 == 1 ? "a quote on this line is not closed."
            : line.Contains('"') && line.Contains('\\') ? "write a path with / or in 'single quotes'."
            : plain && colons == 0 && line.Contains(':') ? "put a space after the colon."
            : plain && colons == 0 ? "this line needs a colon, as in 'key: value'."
            : plain && colons > 1 ? "a line can hold one 'key: value'. Put more in {braces}, or on lines of their own."
            : null;
    }
}
