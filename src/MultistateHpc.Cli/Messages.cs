namespace MultistateHpc.Cli;

/// <summary>Lines for standard error. Users' text in them cannot send commands to the terminal.</summary>
internal static class Messages
{
    public static void Note(string text) => Console.Error.WriteLine(Printable(text));

    public static void Warn(string text) => Note($"warning: {text}");

    public static void Error(string text) => Note($"error: {text}");

    private static string Printable(string text) =>
        string.Concat(text.Select(letter => char.IsControl(letter) && letter is not ('\n' or '\t') ? '?' : letter));
}
