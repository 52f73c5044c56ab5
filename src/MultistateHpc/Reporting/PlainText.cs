using System.Text;

namespace MultistateHpc.Reporting;

/// <summary>Keeps names and labels, which users write, from being read as markup or as terminal commands.</summary>
internal static class PlainText
{
    /// <summary>
    /// The text with a replacement character for each one that XML forbids, that a terminal would obey, or that would
    /// reverse the text around it. Line feeds are kept.
    /// </summary>
    public static string Clean(string text)
    {
        var clean = new StringBuilder(text.Length);
        foreach (Rune rune in text.EnumerateRunes())
        {
            clean.Append(rune.Value switch
            {
                '\n' => "\n",
                '\r' => "",
                '\t' => " ",
                < 0x20 or (>= 0x7F and <= 0x9F) or 0xFFFE or 0xFFFF => "\uFFFD",
                (>= 0x202A and <= 0x202E) or (>= 0x2066 and <= 0x2069) => "\uFFFD",
                _ => rune.ToString(),
            });
        }

        return clean.ToString();
    }

    /// <summary>The text as HTML or SVG, fit for an element or a quoted attribute.</summary>
    public static string Escape(string text) => new StringBuilder(Clean(text))
        .Replace("&", "&amp;")
        .Replace("<", "&lt;")
        .Replace(">", "&gt;")
        .Replace("\"", "&quot;")
        .ToString();

    /// <summary>
    /// The text on one line, with its middle left out if it is too long: labels often differ at the end.
    /// </summary>
    public static string Shorten(string text, int length)
    {
        string line = text.Replace('\n', ' ');
        return line.Length <= length ? line : Clean($"{line[..(length / 2)]}…{line[^((length - 1) / 2)..]}");
    }
}
