using MultistateHpc.Compute;
using MultistateHpc.Estimation.Checks.Pearson;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Tests.Likelihood;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Checks;

public class PearsonTests
{
    private const string Markov = "1->2: {rate: 0.25}, 1->3: {rate: 0.05}, 2->3: {rate: 0.3}";
    private const string Ageing =
        "1->2: {hazard: weibull, rate: 0.05, shape: 2.5}, 1->3: {rate: 0.05}, 2->3: {rate: 0.3}";
    private const string Visits = "visits: {gap: {uniform: [0.5, 1.5]}, count: 4}";

    /// <summary>The statistics are those of pearson.msm, in msm 1.8.2.</summary>
    [Theory]
    [InlineData("", "", "", "", 459.2261826)]
    [InlineData("covariates: [x]", "", "", "time: 2, gap: 4", 618.9384687)]
    [InlineData("", "misclassified: {1: {2: 0.1}, 2: {1: 0.05}}", "fixed: [{term: log_odds}],", "", 583.593778)]
    public void The_statistic_is_that_of_msm(string model, string sample, string analysis, string groups, double msm)
    {
        using var folder = new TempFolder();
        string[] lines = File.ReadAllLines(Repository.Reference("phase-type/data.csv"));
        string file = folder.Write("visits.csv", string.Join(
            '\n', lines[1..].Select(line => $"{line},{int.Parse(line.Split(',')[0]) % 3}").Prepend($"{lines[0]},x")));

        AnalysisResult result = TestExperiment.Fit($$"""
            model: {transitions: [1->2, 2->3], {{model}} }
            samples: {s: {design: panel, file: '{{file}}', {{sample}} } }
            analyses: {fit: { {{analysis}} checks: {groups: { {{groups}} } } } }
            """);

        Cell[][] cells = result.Table("pearson");
        Assert.Equal(msm, result.Table("pearson_test")[0][1].Number, 1e-5 * msm);
        Assert.Equal(msm, cells.Sum(row => row[10].Number), 1e-5 * msm);
        Assert.Equal(1998 - 300, cells.Sum(row => row[8].Number));
        Assert.DoesNotContain(result.Estimates, row => row.Of.Term == "pearson_statistic");
    }

    /// <summary>In a large sample every cell is near its expectation, if deaths and codes are shared rightly.</summary>
    [Theory]
    [InlineData(Markov, "exact: [3], visits: {gap: {uniform: [0.2, 3]}, count: 4}")]
    [InlineData(Markov, "exact: [3], visits: [0.5, 1, 2, 4, 8], censored: {9: [1, 2]}, censoring: {uniform: [2, 10]}")]
    [InlineData(Markov, "censored: {9: [2, 3]}, visits: {gap: 1, count: 4, censored: {9: 0.3}}")]
    [InlineData(Ageing, $"exact: [3], entry: {{uniform: [0, 2]}}, first_row: from_origin, enrolled: [1, 2], {Visits}")]
    [InlineData(Markov, "exact: [3], misclassified: {1: {2: 0.1}, 2: {1: 0.2}}, initial: {1: 0.7, 2: 0.3}, "
        + "misclassified_covariates: {x: 1}, visits: {gap: 1, count: 4, error_free: 0.3}")]
    [InlineData("1a->1b: {rate: 0.5}, 1a->2: {rate: 0.8}, 1b->2: {rate: 0.1}, 2->1: {rate: 0.4}, 2->3: {rate: 0.3}",
        $"exact: [3], {Visits}")]
    public void Data_and_their_resamples_have_what_the_true_model_expects(string transitions, string sample)
    {
        string yaml = Yaml(transitions, sample, size: 10_000);
        using var probe = new LikelihoodProbe(yaml);
        var visits = new ExpectedVisits(probe.Fitted(), ComputeContext.Default);
        var drawn = new PanelResampler(probe.Fitted(), visits).Draw(RandomKey.FromSeed(1), ComputeContext.Default);
        using var again = new LikelihoodProbe(yaml, swap: (_, _) => drawn);

        foreach (LikelihoodProbe one in (LikelihoodProbe[])[probe, again])
        {
            var table = new ContingencyTable(
                one.Fitted(), new ExpectedVisits(one.Fitted(), ComputeContext.Default).All, new(3, 3, 3));
            Assert.InRange(table.Statistic, 1, 1.2 * table.Cells.Length);
            Assert.Equal(table.Cells.Sum(cell => cell.Observed), table.Cells.Sum(cell => cell.Expected), 1e-6);
        }

        // The likelihood reads every time in the resample, those of deaths too, and its schedules are like the data's.
        Assert.Equal(probe.Value, again.Value, 0.02 * Math.Abs(probe.Value));
        Assert.All(again.Gradient, (score, i) =>
            Assert.Equal(0, score, 4 * Math.Sqrt(again.Scores(again.Values).Sum(own => own[i] * own[i])) + 1e-9));
    }

    /// <summary>Of 100 true models, 5 should be rejected and a half be below the median.</summary>
    [Theory]
    [InlineData(Visits)]
    [InlineData($"exact: [3], {Visits}")]
    public void A_true_model_is_rejected_at_the_level_of_the_test(string sample)
    {
        double[] p = PValues(Yaml(Markov, sample, size: 80), replicates: 100);

        Assert.InRange(p.Count(value => value < 0.05), 1, 11);
        Assert.InRange(p.Count(value => value < 0.5), 35, 62);
    }

    [Fact]
    public void A_wrong_model_is_mostly_rejected()
    {
        string yaml = Yaml(Ageing, $"exact: [3], {Visits}", size: 200, "model: {transitions: [1->2, 1->3, 2->3]},");

        Assert.InRange(PValues(yaml, replicates: 10).Count(value => value < 0.05), 9, 10);
    }

    [Fact]
    public void The_threads_change_nothing()
    {
        string yaml = Yaml(Markov, $"exact: [3], {Visits}", size: 600);

        AnalysisResult serial = TestExperiment.Fit(yaml);
        AnalysisResult parallel = TestExperiment.Fit(yaml, new(new CpuBackend(), Threads: 3));

        Assert.InRange(serial.Row("s", "pearson_statistic").PValue, 0.06, 0.99);
        Assert.Equal(serial.Estimates, parallel.Estimates);
        Assert.Equal(serial.Table("pearson"), parallel.Table("pearson"));
    }

    [Theory]
    [InlineData("exact: all, max_follow_up: 5", "", "it is not a panel of visits")]
    [InlineData(Visits, "cluster: subject,", "the analysis has 'weights' or 'cluster'")]
    [InlineData(Visits, "model: {transitions: {1->2: {}, 1->3: {}, 2->3: {hazard: weibull, clock: reset}}},", "reset")]
    public void A_sample_that_cannot_be_tested_keeps_an_empty_row(string sample, string analysis, string reason)
    {
        AnalysisResult result = TestExperiment.Fit(Yaml(Markov, sample, size: 100, analysis));

        Assert.Equal(FitStatus.Failed, result.Row("s", "pearson_statistic").Status);
        Assert.Contains(result.Warnings, warning => warning.Contains("no pearson check") && warning.Contains(reason));
    }

    [Fact]
    public void Its_options_need_it_among_the_checks()
    {
        string yaml = Yaml(Markov, Visits, size: 100).Replace("[pearson]", "[survival]");

        Assert.Contains("Add 'pearson'", Assert.Throws<InputException>(() => TestExperiment.Scenario(yaml)).Message);
    }

    private static double[] PValues(string yaml, int replicates) => Array.ConvertAll(
        TestExperiment.Scenario(yaml).Analyses[0].Fits(replicates), fit => fit.Row("s", "pearson_statistic").PValue);

    private static string Yaml(string transitions, string sample, int size, string analysis = "") => $$"""
        model: {transitions: { {{transitions}} }, {{(transitions.Contains("1a") ? "phases: {1: 2}" : "")}} }
        population: {covariates: {x: {bernoulli: 0.5} } }
        samples: {s: {design: panel, size: {{size}}, {{sample}} } }
        analyses: {fit: { {{analysis}} checks: {include: [pearson], resamples: 20} } }
        """;
}
