using System.Text;
using System.Text.Json.Nodes;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Ordinal;

/// <summary>The panels that the ordinal tests fit.</summary>
internal static class OrdinalCases
{
    public const string Eye = "eye_panel";
    public const string EyeCovariates = "covariates: [cohort, age, male, packyears, hyper]";
    public const string Partial = EyeCovariates + ", by_cutpoint: [previous, cohort, age], by_previous: [cohort, age]";

    /// <summary>
    /// The eye panel's answers. Those for respdis stay beside its data, and are added if they are there.
    /// </summary>
    public static JsonNode Expected { get; } = WithRespdis(Repository.Expected("ordinal-panel"));

    public static string FileOf(string panel) =>
        Repository.Reference(panel == Eye ? "data/eye-panel.csv" : "data/respdis.csv");

    public static string Experiment(string file, string analysis, string sample = "") => $$"""
        samples:
          panel: {design: panel, file: '{{file}}', columns: {subject: id, time: visit, state: level}, {{sample}}}
        analyses:
          fit: { {{analysis}} }
        """;

    public static AnalysisResult Fit(string panel, string analysis) =>
        TestExperiment.Fit(Experiment(FileOf(panel), analysis));

    /// <summary>Fits some lines of a CSV file, the header first.</summary>
    public static AnalysisResult Fit(IEnumerable<string> lines, string analysis, string sample = "")
    {
        using var folder = new TempFolder();
        return TestExperiment.Fit(Experiment(folder.Write("panel.csv", string.Join('\n', lines)), analysis, sample));
    }

    /// <summary>The eye panel without the subjects who ever make one move.</summary>
    public static string[] EyesWithout(int from, int to)
    {
        string[][] rows = [.. File.ReadLines(FileOf(Eye)).Select(line => line.Split(','))];
        HashSet<string> movers = [.. rows.Zip(rows.Skip(1))
            .Where(pair => pair.First[0] == pair.Second[0] && pair.First[2] == $"{from}" && pair.Second[2] == $"{to}")
            .Select(pair => pair.First[0])];
        return [.. rows.Where(row => !movers.Contains(row[0])).Select(row => string.Join(',', row))];
    }

    /// <summary>Subjects with two visits each, in the numbers of a table of transitions.</summary>
    public static string[] FromTable(params int[][] counts)
    {
        var text = new StringBuilder("id,visit,level");
        int id = 0;
        foreach ((int from, int[] row) in counts.Index())
        {
            foreach (int to in row.SelectMany((count, level) => Enumerable.Repeat(level, count)))
            {
                text.Append(null, $"\n{++id},1,{from}\n{id},2,{to}");
            }
        }

        return text.ToString().Split('\n');
    }

    public static string[] Words(JsonNode array) => [.. array.AsArray().Select(item => (string)item)];

    private static JsonNode WithRespdis(JsonNode own)
    {
        string shared = Path.Combine(Repository.Root, "..", "shared", "reference", "ordinal-panel", "expected.json");
        own["respdis"] = File.Exists(shared)
            ? JsonNode.Parse(File.ReadAllText(shared))["respdis"].DeepClone()
            : new JsonObject();
        return own;
    }
}
