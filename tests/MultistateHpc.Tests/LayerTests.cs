using System.Reflection;
using System.Text.RegularExpressions;
using MultistateHpc.Kernels;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests;

/// <summary>Data flow one way through the library: each folder uses only those before it.</summary>
public partial class LayerTests
{
    private static readonly string[] Layers =
    [
        "Kernels", "Input", "Numerics", "Results", "Compute", "Data", "Models", "Simulation", "Designs", "Prediction",
        "Estimation", "Experiments", "Studies", "Reporting", "Api",
    ];

    private static readonly string Library = Path.Combine(Repository.Root, "src", "MultistateHpc");

    [Fact]
    public void Each_folder_uses_only_those_before_it()
    {
        IEnumerable<string> faults =
            from file in Sources(Library)
            let own = Array.IndexOf(Layers, file[0])
            from layer in LayersIn(File.ReadAllText(Path.Combine([Library, .. file])))
            where own < 0 || Array.IndexOf(Layers, layer) > own
            select $"{Path.Combine(file)} uses {layer}";
        Assert.Empty(faults);
    }

    [Theory]
    [InlineData("using MultistateHpc.Studies.Work;", "Studies")]
    [InlineData("using static MultistateHpc.Reporting.PlainText;", "Reporting")]
    [InlineData("var shard = Studies.Shard.Whole;", "Studies")]
    [InlineData("IEnumerable<Experiments.Scenario> all;", "Experiments")]
    [InlineData("int count = Results.Count + run.Studies.Shard;", "")]
    public void A_layer_is_seen_however_it_is_named(string code, string expected) =>
        Assert.Equal(expected, string.Join(' ', LayersIn(code)));

    /// <summary>In Estimation, keys are read into options, fitting uses those, and tables are made last.</summary>
    [Fact]
    public void Fitting_stands_apart_from_keys_and_presentation()
    {
        string folder = Path.Combine(Library, "Estimation");
        Assert.Empty(
            from file in Sources(folder)
            from fault in Trespasses(file, File.ReadAllText(Path.Combine([folder, .. file])))
            select $"{Path.Combine(file)} names {fault}");
    }

    [Theory]
    [InlineData("Survival/Keys/CoxKeys.cs", "Setting setting = context.Setting;", "")]
    [InlineData("Survival/CoxAnalysis.cs", "bool tied = Context.Setting.Has(name);", "Setting")]
    [InlineData("Survival/CoxAnalysis.cs", "var model = context.ModelSetting;", "ModelSetting")]
    [InlineData("Survival/CoxAnalysis.cs", "using MultistateHpc.Estimation.Survival.Keys;", "")]
    [InlineData("Survival/Fitting/CoxModel.cs", "using MultistateHpc.Estimation.Keys;", "Estimation.Keys")]
    [InlineData("Survival/Fitting/CoxModel.cs", "var key = Keys.CoxKeys.All;", "Keys.CoxKeys")]
    [InlineData("Survival/Fitting/CoxModel.cs", "int count = map.Keys.Count; // Setting", "")]
    [InlineData("Likelihood/Terms/TermList.cs", "using MultistateHpc.Estimation.Checks;", "Estimation.Checks")]
    [InlineData("Likelihood/Inference/Scores.cs", "ResultTable Influence();", "ResultTable")]
    [InlineData("Direct/Presentation/DirectTables.cs", "ResultTable table;", "")]
    [InlineData("Direct/Presentation/DirectTables.cs", "using MultistateHpc.Estimation.Direct.Keys;", "Direct.Keys")]
    public void A_trespass_in_estimation_is_seen(string file, string code, string expected) =>
        Assert.Equal(expected, string.Join(' ', Trespasses(file.Split('/'), code)));

    /// <summary>The reader of an experiment tells a study which methods it has.</summary>
    [Fact]
    public void Studies_do_not_read_the_analyses_of_the_file()
    {
        string folder = Path.Combine(Library, "Studies");
        Assert.Empty(
            from file in Sources(folder)
            where ReadsAnalyses().IsMatch(File.ReadAllText(Path.Combine([folder, .. file])))
            select Path.Combine(file));
    }

    [Fact]
    public void The_contributors_page_lists_the_folders_in_that_order()
    {
        string page = File.ReadAllText(Path.Combine(Repository.Root, "docs", "contributing.md"));
        Assert.Equal(Layers[1..], FolderRow().Matches(page).Select(row => row.Groups[1].Value));
    }

    /// <summary>The public types alone stand in the root namespace, wherever their files are.</summary>
    [Fact]
    public void Namespaces_follow_folders()
    {
        string[] exported = [.. typeof(MultistateExperiment).Assembly.GetExportedTypes().Select(type => type.Name)];
        IEnumerable<string> faults =
            from root in (string[])["src", "kernels", "tests", "benchmarks"]
            from file in Sources(Path.Combine(Repository.Root, root))
            let text = File.ReadAllText(Path.Combine([Repository.Root, root, .. file]))
            let isPublic = file is ["MultistateHpc", "Api", ..] || exported.Contains(file[^1][..^".cs".Length])
            let expected = isPublic ? "MultistateHpc" : string.Join('.', file[..^1])
            where Declaration().Match(text) is { Success: true } declared && declared.Groups[1].Value != expected
            select $"{Path.Combine(file)} should be in {expected}";
        Assert.Empty(faults);
    }

    /// <summary>A generic type may share its name with the class beside it that holds its constants.</summary>
    [Fact]
    public void No_two_types_share_a_name() => Assert.Empty(Types()
        .GroupBy(type => type.Name.Split('`')[0], type => type.DeclaringType?.Name ?? type.Namespace)
        .Where(name => name.Distinct().Count() > 1)
        .Select(name => $"{name.Key} is in {string.Join(" and ", name)}"));

    /// <summary>
    /// What a file under Estimation names and may not. Only Keys reads YAML, and only Presentation and Checks make
    /// tables and curves. An analysis joins these to its fitting, and LargeSamples refits whole analyses.
    /// </summary>
    private static IEnumerable<string> Trespasses(string[] file, string text)
    {
        string code = Comment().Replace(text, "");
        bool joins = file is ["Method.cs"] or ["LargeSamples", ..]
            || file[^1].EndsWith("Analysis.cs", StringComparison.Ordinal);
        bool presents = file.Contains("Presentation") || file is ["Checks", ..];
        Regex[] banned = file.Contains("Keys") ? []
            : joins ? [Yaml()]
            : presents ? [Yaml(), KeysFolder()]
            : [Yaml(), KeysFolder(), Presented()];
        return banned.SelectMany(pattern => pattern.Matches(code), (_, match) => match.Value).Distinct();
    }

    private static IEnumerable<Type> Types() =>
        ((Assembly[])[typeof(IKernel).Assembly, typeof(MultistateExperiment).Assembly, typeof(Cli.Program).Assembly])
        .SelectMany(assembly => assembly.GetTypes())
        .Where(type => type.Namespace?.StartsWith("MultistateHpc", StringComparison.Ordinal) == true)
        .Where(type => !type.FullName.Contains('<'));

    /// <summary>The layers that code names in full, or from the root namespace before a type or a folder.</summary>
    private static IEnumerable<string> LayersIn(string code) => Qualified().Matches(code)
        .Where(name => name.Groups["root"].Success || Members.Value.Contains(name.Value))
        .Select(name => name.Groups["layer"].Value);

    private static Lazy<HashSet<string>> Members { get; } = new(() =>
        [.. Types().Select(type => string.Join('.', type.FullName.Split('.', '`', '+').Skip(1).Take(2)))]);

    /// <summary>Each source file under a folder, as the parts of its path from there.</summary>
    private static IEnumerable<string[]> Sources(string folder) => Directory
        .EnumerateFiles(folder, "*.cs", SearchOption.AllDirectories)
        .Select(file => Path.GetRelativePath(folder, file).Split(Path.DirectorySeparatorChar))
        .Where(parts => !parts.Intersect(["bin", "obj"]).Any());

    [GeneratedRegex(@"\b(?<root>MultistateHpc)\.(?<layer>\w+)|(?<![\w.])(?<layer>[A-Z]\w+)\.\w+")]
    private static partial Regex Qualified();

    [GeneratedRegex("//.*")]
    private static partial Regex Comment();

    [GeneratedRegex(@"\b\w*Setting\b")]
    private static partial Regex Yaml();

    [GeneratedRegex(@"\w+\.Keys(?=;)(?<=using [\w.]+)|\bKeys\.(\w+Keys|\w+Reader|AnalysisContext)\b")]
    private static partial Regex KeysFolder();

    [GeneratedRegex(@"\b(Estimation\.Checks|Presentation|ResultTable|CurveSet|CurveValues)\b")]
    private static partial Regex Presented();

    [GeneratedRegex(@"\b(Optional|Required|Has)\(""(analyses|method)""\)")]
    private static partial Regex ReadsAnalyses();

    [GeneratedRegex(@"^namespace ([\w.]+);", RegexOptions.Multiline)]
    private static partial Regex Declaration();

    [GeneratedRegex(@"^\| `(\w+)/` \|", RegexOptions.Multiline)]
    private static partial Regex FolderRow();
}
