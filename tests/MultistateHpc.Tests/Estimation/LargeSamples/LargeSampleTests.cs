using System.Text.Json.Nodes;
using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Estimation.LargeSamples;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Estimation.LargeSamples;

public class LargeSampleTests
{
    private const string Survival = """
        model: {transitions: {alive->dead: {rate: 0.5, covariates: {x: 0}}}}
        population: {covariates: {x: {bernoulli: 0.5}}}
        samples: {s: {design: follow_up, size: 100, max_follow_up: 2}}
        """;

    private const string Errors = "misclassified: {well: {ill: 0.2}}";

    private static readonly double Dead = 1 - Math.Exp(-1);
    private static readonly double SdOfDeath = Math.Sqrt(Dead * (1 - Dead));

    public static TheoryData<string, int, double, double> ClosedForms => new()
    {
        { "method: likelihood", 1, 0, 2 / Math.Sqrt(Dead) },
        { "method: cox, covariates: x, targets: alive->dead", 0, 0, 2 / Math.Sqrt(Dead) },
        { "method: kaplan_meier, targets: overall, times: 1", 0, 2 * Math.Log(2), 2 },
        { "method: aalen_johansen, targets: alive->dead, times: 1.9999", 0, Dead, SdOfDeath },
        { "method: direct, targets: alive->dead, times: 1.9999", 0, Math.Log(Math.E - 1), 1 / SdOfDeath },
        { "method: summary", 2, Dead, SdOfDeath },
    };

    [Theory]
    [InlineData("plan")]
    [InlineData("wrong-model-limit")]
    public void The_references_are_met_by_quadrature(string name)
    {
        ExperimentResults results = MultistateExperiment.Load(Repository.Reference($"{name}/experiment.yaml")).Run();

        JsonArray expected = Repository.Expected(name)["limits"].AsArray();
        Assert.Empty(results.Warnings);
        Assert.Equal(expected.Count, results.Limits.Count);
        Assert.All(expected, want =>
        {
            LimitRecord found =
                results.Limits.Single(row => row.Target == (string)want["target"] && row.Term == (string)want["term"]);
            Assert.Equal((double)want["estimate"], found.Estimate, 1e-5 * found.UnitSd);
            Assert.Equal((double)want["unit_sd"], found.UnitSd, 1e-4 * found.UnitSd);
            Assert.Equal(double.NaN, found.EstimateMcse);
        });
    }

    // The enumeration and the simulator state a design separately. The model is wrong, so the limit depends on it all.
    [Theory]
    [InlineData("design: panel, size: 9, exact: [dead], visits: {gap: 1, first: 0.5, count: 4, dropout: 0.2}")]
    [InlineData("design: panel, size: 9, visits: [1, 3, 4], censoring: {uniform: [0, 6]}")]
    [InlineData("design: panel, born: 9, exact: [dead], entry: {uniform: [1, 4]}, visits: {gap: 1}, max_follow_up: 2")]
    [InlineData("design: panel, size: 9, exact: [dead], visits: [1, 2]}, t: {design: survey, size: 18")]
    [InlineData("design: panel, size: 9, exact: [dead], visits: [1, 2, 3], " + Errors)]
    [InlineData("design: panel, size: 9, visits: [1, 2], initial: {well: 0.6, ill: 0.4}, " + Errors)]
    public void A_quadrature_agrees_with_a_draw_from_the_simulator(string sample)
    {
        Analysis analysis = TestExperiment.Scenario($$"""
            model:
              transitions:
                well->ill: {hazard: piecewise, cuts: [2], rates: [0.15, 0.5], covariates: {x: 0.7} }
                well->dead: {rate: 0.1}
                ill->dead: {hazard: piecewise, cuts: [1.5], rates: [0.2, 0.5]}
            population: {covariates: {x: {bernoulli: 0.3} }, births: {cohorts: {ages: [3, 6]} } }
            samples: {s: { {{sample}} } }
            analyses:
              a: {model: {transitions: [well->ill, well->dead, ill->dead], covariates: x} }
            """).Analyses[0];

        LargeSample exact = analysis.LimitByQuadrature(ComputeContext.Default);
        LargeSample drawn = LargeDraw.Find(analysis, 100_000, ComputeContext.Default);

        Assert.Equal(drawn.Subjects, exact.Subjects, 0.005 * exact.Subjects);
        Assert.All(exact.Rows.Zip(drawn.Rows), pair =>
        {
            Assert.Equal(pair.First.Limit.Value, pair.Second.Limit.Value, 3.5 * pair.Second.Limit.Mcse);
            Assert.Equal(1, pair.First.Limit.UnitSd / pair.Second.Limit.UnitSd, 0.05);
            Assert.Equal(1, pair.First.ReportedSd / pair.Second.ReportedSd, 0.05);
        });
    }

    [Theory]
    [MemberData(nameof(ClosedForms))]
    public void A_draw_gives_the_closed_form_of_each_method(string analysis, int row, double value, double unitSd)
    {
        Limit limit = Find($"{Survival}\nanalyses: {{a: {{{analysis}, limit: {{size: 200000}}}}}}").Limits[row];

        Assert.Equal(value, limit.Value, 3.5 * limit.Mcse);
        Assert.Equal(1, limit.UnitSd / unitSd, limit.Of.Term == "median" ? 0.1 : 0.01);
        Assert.Equal(limit.UnitSd / Math.Sqrt(200_000), limit.Mcse, 1e-12);
    }

    [Fact]
    public void An_ordinal_limit_is_the_true_coefficient()
    {
        LargeSample large = Find("""
            population: {covariates: {x: {bernoulli: 0.5}}}
            samples:
              s:
                design: panel
                size: 9
                ordinal: {visits: 2, initial: [0.5, 0.5], coefficients: {(Intercept)@0: 0, x: 0.4}}
            analyses: {a: {method: ordinal_joint, covariates: x, limit: {size: 50000}}}
            """);

        Assert.All(large.Limits.Where(row => row.Of.Term == "x"), row =>
            Assert.Equal(0.4, Math.Abs(row.Value), 3.5 * row.Mcse));
        Assert.Contains(large.Limits, row => row.Of.Term == "x");
    }

    // One rate is fitted to two samples whose probabilities of an event by their one visit differ. The estimate is a
    // function of the pooled share, whose variance is that within the samples alone.
    [Fact]
    public void Samples_of_fixed_sizes_do_not_vary_by_their_mean_scores()
    {
        Limit limit = Find("""
            model: {transitions: {a->b: {hazard: piecewise, cuts: [5], rates: [0.1, 2]}}}
            samples:
              early: {design: panel, size: 10, visits: [1]}
              late: {design: panel, size: 10, entry: 6, visits: [1]}
            analyses: {a: {model: {transitions: [a->b]}, limit: true}}
            """).Limits[0];

        (double p, double q) = (1 - Math.Exp(-0.1), 1 - Math.Exp(-2));
        double rate = -Math.Log(1 - ((p + q) / 2));
        Assert.Equal(Math.Log(rate), limit.Value, 1e-6);
        Assert.Equal(Math.Sqrt(((p * (1 - p)) + (q * (1 - q))) / 2) * Math.Exp(rate) / rate, limit.UnitSd, 1e-4);
    }

    [Fact]
    public void A_draw_is_the_same_for_any_threads_and_follows_the_seed()
    {
        var experiment = MultistateExperiment.Parse(
            $"{Survival}\nreplicates: 0\nanalyses: {{a: {{method: summary, limit: {{size: 150000}}}}}}");

        double[] Run(int threads, int seed) =>
            [.. experiment.WithSeed(seed).Run(new() { Threads = threads }).Limits.Select(row => row.Estimate)];

        Assert.Equal(Run(1, 1), Run(3, 1));
        Assert.NotEqual(Run(1, 1), Run(1, 2));
    }

    [Fact]
    public void A_parameter_that_the_design_cannot_determine_has_no_limit()
    {
        AnalysisResult result = Find("""
            model: {transitions: {a->b: {rate: 0.3}, b->a: {rate: 0.2}}}
            samples: {s: {design: panel, size: 10, visits: [1]}}
            """).ToResult();

        Assert.All(result.Limits, row => Assert.Equal(double.NaN, row.Value));
        Assert.Contains("cannot determine", Assert.Single(result.Warnings));
    }

    [Fact]
    public void Any_analysis_s_limit_can_be_the_truth_of_another_and_a_prediction_has_one()
    {
        ExperimentResults results = MultistateExperiment.Parse("""
            replicates: 2
            model: {transitions: {a->b: {hazard: weibull, rate: 0.1, shape: 2}}}
            samples: {s: {design: panel, size: 200, visits: [2]}}
            analyses:
              a: {model: {transitions: [a->b]}, truth: a, limit: true, predict: {quantities: sojourn, score: true}}
            """).Run();

        Assert.Equal(
            [Math.Log(0.2), 5], results.Performance.Select(row => row.Truth), (a, b) => Math.Abs(a - b) < 1e-6);
        Assert.Equal(5 * results.Limits[0].UnitSd, results.Limits[1].UnitSd, 1e-4);
    }

    [Fact]
    public void A_truth_is_used_and_checked_in_a_file_with_no_samples()
    {
        using var folder = new TempFolder();
        static MultistateExperiment Parse(string analysis) => MultistateExperiment.Parse($$"""
            model: {transitions: {well->ill: {rate: 0.1, covariates: {z: 0.5} }, ill->dead: {rate: 0.1} } }
            population: {covariates: {z: {bernoulli: 0.5} }, births: {cohorts: {ages: [4]} } }
            analyses: {a: { {{analysis}} } }
            """);
        const string Logistic = "method: logistic, cases: ill, covariates: z, limit: true";

        Parse($"{Logistic}, truth: {{z: 0.25}}").Run(new() { Folder = folder["out"] });

        Assert.EndsWith(",0.25", File.ReadAllLines(folder["out/limits.csv"])[^1]);
        Assert.Contains(
            "no term 'y'", Assert.Throws<InputException>(() => Parse($"{Logistic}, truth: {{y: 1}}").Run()).Message);
        Assert.Contains(
            "'truth' is not used", Assert.Single(Parse("predict: {times: 1}, truth: {z: 1}").Run().Warnings));
    }

    [Theory]
    [InlineData("method: aalen_johansen, limit: true", "'times'")]
    [InlineData("method: predict, predict: {times: 1}, limit: true", "estimates something")]
    [InlineData("limit: stationary", "true or false")]
    [InlineData("limit: {size: 10}", "from 1000")]
    public void A_limit_that_makes_no_sense_is_refused(string analysis, string cause) => Assert.Contains(
        cause, Assert.Throws<InputException>(() => Find($"{Survival}\nanalyses: {{a: {{{analysis}}}}}")).Message);

    private static LargeSample Find(string experiment) =>
        TestExperiment.Scenario(experiment).Analyses[0].Limit.Find(ComputeContext.Default);
}
