using System.Text.Json.Nodes;
using Json.Schema;
using MultistateHpc.Experiments;
using MultistateHpc.Input;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Input;

public sealed class SchemaTests
{
    private const string Rewrite = "MULTISTATE_WRITE_SCHEMA";

    private const string Study = """
        model: {transitions: {1->2: {hazard: weibull, rate: 1, shape: 2}}}
        population: {covariates: {x: {bernoulli: 0.5}}}
        samples:
          drawn: {design: follow_up, size: 10, censoring: {uniform: [0, 1]}}
          read: {design: panel, file: v.csv, decimal: point, dates: {unit: days}}
        analyses:
          lives: {method: summary, samples: [drawn]}
          fit: {samples: [read], level: 0.9}
        """;

    private static readonly JsonSchema Schema = JsonSchema.FromText(ExperimentSchema.Text());

    [Fact]
    public void The_committed_schema_is_the_one_that_the_keys_make()
    {
        string path = Path.Combine(Repository.Root, "docs", ExperimentSchema.FileName);
        if (Environment.GetEnvironmentVariable(Rewrite) is not null)
        {
            File.WriteAllText(path, ExperimentSchema.Text());
        }

        Assert.True(File.ReadAllText(path) == ExperimentSchema.Text(), $"Run this test with {Rewrite}=1 to renew it.");
    }

    [Fact]
    public void It_accepts_every_built_in_experiment() => AssertAccepted(Path.Combine(Repository.Root, "configs"));

    [Fact]
    public void It_accepts_every_example() => AssertAccepted(Repository.Shared("examples"));

    [Theory]
    [InlineData("population:", "populaton:")]
    [InlineData("shape:", "shap:")]
    [InlineData("weibull", "weibul")]
    [InlineData("bernoulli", "bernouli")]
    [InlineData("design: panel", "design: pannel")]
    [InlineData("design: panel,", "")]
    [InlineData("size: 10", "size: 10, decimal: point")]
    [InlineData("decimal: point", "size: 10")]
    [InlineData("decimal: point", "decimal: dot")]
    [InlineData("unit: days", "unit: day")]
    [InlineData("method: summary", "method: summary, link: logit")]
    [InlineData("level:", "levle:")]
    public void It_refuses_what_the_reader_refuses(string right, string wrong)
    {
        using var folder = new TempFolder();
        folder.Write("v.csv", "subject,time,state\n1,0,1\n1,1,2");
        Assert.True(Accepts(YamlParser.Parse(Study, "e.yaml")));
        Assert.Equal(2, new Experiment(Study, folder["e.yaml"]).Scenario().Analyses.Count);

        string faulty = Study.Replace(right, wrong);
        Assert.False(Accepts(YamlParser.Parse(faulty, "e.yaml")));
        Assert.Throws<InputException>(() => new Experiment(faulty, folder["e.yaml"]).Scenario());
    }

    private static void AssertAccepted(string folder)
    {
        string[] files = Directory.GetFiles(folder, "*.yaml");
        Assert.NotEmpty(files);
        Assert.All(files, file => Assert.True(Accepts(YamlParser.ParseFile(file)), file));
    }

    private static bool Accepts(Node root) => Schema.Evaluate(ToJson(root)).IsValid;

    private static JsonNode ToJson(Node node) =>
        node.Items is { } items ? new JsonArray([.. items.Select(ToJson)])
        : node.Entries is { } entries
            ? new JsonObject(entries.Select(entry => KeyValuePair.Create(entry.Key.Text, ToJson(entry.Value))))
        : node.Text is null ? null
        : Numerals.Parse(node.Text) is { } number ? JsonValue.Create(number)
        : node.Text is "true" or "false" ? JsonValue.Create(node.Text == "true")
        : JsonValue.Create(node.Text);
}
