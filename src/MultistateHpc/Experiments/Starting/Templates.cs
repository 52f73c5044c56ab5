using System.Reflection;
using MultistateHpc.Input;

namespace MultistateHpc.Experiments.Starting;

/// <summary>The built-in experiments: the files of configs/, which are embedded in the library.</summary>
internal static class Templates
{
    private const string Prefix = "configs/";
    private const string Ending = ".yaml";

    private static readonly Assembly Library = typeof(Templates).Assembly;

    public static IEnumerable<string> Names => Embedded
        .Where(file => file.EndsWith(Ending, StringComparison.Ordinal))
        .Select(file => file[..^Ending.Length])
        .Order(StringComparer.Ordinal);

    private static IEnumerable<string> Embedded => Library.GetManifestResourceNames()
        .Where(name => name.StartsWith(Prefix, StringComparison.Ordinal))
        .Select(name => name[Prefix.Length..]);

    /// <summary>What a template is for: the first sentence of the comment that it starts with.</summary>
    public static string Purpose(string name) =>
        OpeningComment.FirstSentence([.. OpeningComment.Lines(Text(name + Ending))]);

    /// <summary>The experiment file and then the data that it reads, each with its path from the first.</summary>
    public static IReadOnlyList<(string Path, string Text)> Files(string name)
    {
        string yaml = Text(name + Ending);
        IEnumerable<string> data = DataPaths(YamlParser.Parse(yaml, name)).Distinct();
        return [(name + Ending, yaml), .. data.Select(path => (path, Text(Path.GetFileName(path))))];
    }

    private static IEnumerable<string> DataPaths(Node node) => (node.Entries ?? []).SelectMany(
        entry => entry is { Key.Text: "file", Value.Text: { } path } ? [path] : DataPaths(entry.Value));

    private static string Text(string file)
    {
        using var reader = new StreamReader(Library.GetManifestResourceStream(Prefix + file)!);
        return reader.ReadToEnd();
    }
}
