using System.Text.Json.Nodes;
using MultistateHpc.Compute;
using MultistateHpc.Results;
using MultistateHpc.Tests.FollowUp;
using MultistateHpc.Tests.Likelihood;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Checks;

public class FitCheckTests
{
    private const string IllnessDeath =
        "1->2: {rate: 0.15, covariates: {x: 0.7}}, 1->3: {rate: 0.05}, 2->3: {rate: 0.3}";

    [Theory]
    [InlineData("cav-basic")]
    [InlineData("cav-sex")]
    public void Prevalence_matches_the_reference(string name)
    {
        JsonNode expected = Repository.Expected(name)["derived"]["prevalence"];

        Cell[][] table =
            TestExperiment.Fit(ReferenceCases.Yaml(name) + "analyses: {fit: {checks: [prevalence]}}").Table(
                "prevalence");

        Assert.Equal(expected["times"].Numbers(), table.Chunk(4).Select(time => time[0][1].Number));
        Assert.Equal(expected["atRisk"].Numbers(), table.Chunk(4).Select(time => time[0][2].Number));
        Assert.Equal(
            expected["observed"].AsArray().SelectMany(row => row.Numbers()), table.Select(row => row[4].Number));
        Assert.Equal(
            expected["expected"].AsArray().SelectMany(row => row.Numbers()),
            table.Select(row => row[5].Number),
            (a, b) => Math.Abs(a - b) < 1e-3);
    }

    [Fact]
    public void A_few_rows_give_the_numbers_that_follow_on_paper()
    {
        // Two deaths in 10 years at risk make the rate 0.2. Subject c enters late, and d is censored at 1.
        using var folder = new TempFolder();
        string file = folder.Write("stays.csv", "subject,from,to,start,stop\na,1,2,0,2\nb,1,,0,5\nc,1,2,2,4\nd,1,,0,1");

        AnalysisResult result = TestExperiment.Fit($$"""
            model: {transitions: [1->2]}
            samples: {few: {design: follow_up, file: '{{file}}'} }
            analyses: {fit: {checks: {include: [prevalence, survival], times: [3, 5]} } }
            """);

        Cell[] alive = result.Table("prevalence")[0];
        Assert.Equal((3, 2), (alive[2].Number, alive[4].Number));
        Assert.Equal((2 * Math.Exp(-0.6)) + Math.Exp(-0.2), alive[5].Number, 1e-6);
        Cell[][] survival = result.Table("survival");
        Assert.Equal([0.5, 0.25], survival.Select(row => row[3].Number));
        Assert.Equal(Math.Exp(-1), survival[1][6].Number, 1e-6);
        Assert.Equal(2, result.Curves.Count);
    }

    [Fact]
    public void Expected_numbers_follow_covariates_that_change()
    {
        // Unexposed, 1 death in 4 years; exposed, 1 in 1 year.
        using var folder = new TempFolder();
        string file = folder.Write("stays.csv", "subject,from,to,start,stop,x\na,1,,0,1,0\na,1,2,1,2,1\nb,1,2,0,3,0");

        AnalysisResult result = TestExperiment.Fit($$"""
            model: {transitions: [1->2], covariates: [x]}
            samples: {few: {design: follow_up, file: '{{file}}'} }
            analyses: {fit: {checks: {times: [2]} } }
            """);

        Assert.Equal(Math.Exp(-1.25) + Math.Exp(-0.5), result.Table("prevalence")[0][5].Number, 1e-6);
        Assert.Contains(result.Tables, table => table.Name == "influence");
    }

    [Theory]
    [InlineData("design: panel, visits: {gap: 1, count: 8}, exact: [3], entry: {uniform: [0, 1]}", "")]
    [InlineData("design: follow_up, censoring: {uniform: [0, 12]}", "")]
    [InlineData("design: follow_up, censoring: {uniform: [0, 12]}", ", hazard: weibull, shape: 1.5, clock: reset")]
    [InlineData("design: registry, state: 2, entry: {uniform: [1, 3]}, max_follow_up: 6, exact: [3]", "")]
    public void The_right_model_follows_kaplan_meier(string sample, string hazard)
    {
        Cell[][] table = Fit(sample, "{include: [survival], times: [2, 4, 6]}", hazard).Table("survival");

        Assert.Equal(3, table.Length);
        Assert.All(table, row => Assert.Equal(row[3].Number, row[6].Number, (row[5].Number - row[4].Number) / 2));
    }

    [Fact]
    public void The_wrong_model_does_not()
    {
        const string Wrong = "{include: [survival], times: [1]}, model: {transitions: [1->2, 1->3, 2->3]}";

        Cell[] row = Fit("design: follow_up, max_follow_up: 8", Wrong, ", hazard: weibull, shape: 3, clock: reset")
            .Table("survival")[0];

        Assert.True(row[6].Number < row[4].Number);
    }

    [Theory]
    [InlineData("design: survey")]
    [InlineData("design: panel, visits: {gap: 1, count: 6}, exact: [3], misclassified: {1: {2: 0.2}, 2: {1: 0.1}}")]
    public void The_right_model_expects_what_is_observed(string sample)
    {
        const string Checks = "{include: [prevalence], times: [2, 4, 6]}, fixed: ["
            + "{term: log_rate, transitions: [1->3], value: log(0.05)}, "
            + "{term: log_rate, transitions: [2->3], value: log(0.3)}]";

        Cell[][] table = Fit(sample, Checks).Table("prevalence");

        Assert.InRange(table.Length, 8, 9);
        Assert.All(table, row => Assert.Equal(row[5].Number, row[4].Number, 2.5 * Math.Sqrt(row[5].Number)));
        Assert.All(table.GroupBy(row => row[1].Number), time =>
            Assert.Equal(time.First()[2].Number, time.Sum(row => row[5].Number), 1e-8));
    }

    [Fact]
    public void Threads_change_nothing()
    {
        string yaml = Experiment("design: panel, visits: {gap: 1, count: 4}, entry: {uniform: [0, 3]}", "all", "");
        Cell[][] Cells(int threads) => [.. TestExperiment.Scenario(yaml).Analyses[0]
            .Fit(TestExperiment.Replicate(compute: ComputeContext.Default with { Threads = threads }))
            .Tables.SelectMany(table => table.Rows)];

        Assert.Equal(Cells(1), Cells(3));
    }

    [Fact]
    public void A_check_that_cannot_be_made_warns_only_if_it_was_named()
    {
        const string Plain = "design: follow_up, max_follow_up: 5";

        Assert.Empty(Fit(Plain, "all").Warnings);
        Assert.Equal(
            ["'people' has no hidden_states check: it has no outcomes, and no misclassified or censored states."],
            Fit(Plain, "[hidden_states]").Warnings);
        Assert.Contains(
            "Did you mean 'survival'",
            Assert.Throws<InputException>(() => Fit(Plain, "[survivl]")).Message,
            StringComparison.Ordinal);
    }

    private static AnalysisResult Fit(string sample, string checks, string hazard = "") =>
        TestExperiment.Fit(Experiment(sample, checks, hazard));

    /// <summary>The further keys of a hazard go to the last transition.</summary>
    private static string Experiment(string sample, string checks, string hazard) => $$"""
        model: {transitions: { {{IllnessDeath[..^1]}}{{hazard}} } } }
        population: {covariates: {x: {bernoulli: 0.5} }, births: {uniform: [0, 8]} }
        samples: {people: {size: 2000, {{sample}} } }
        analyses: {fit: {checks: {{checks}} } }
        """;
}
