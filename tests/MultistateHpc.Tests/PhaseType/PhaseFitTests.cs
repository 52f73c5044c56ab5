using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Experiments;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.PhaseType;

public class PhaseFitTests
{
    private const string Falling = "1a->1b: {rate: 0.5}, 1a->2: {rate: 0.8}, 1b->2: {rate: 0.08}, 2->3: {rate: 0.25}";
    private const string Rising = "1a->1b: {rate: 0.3}, 1a->2: {rate: 0.05}, 1b->2: {rate: 1.2}, 2->3: {rate: 0.25}";

    [Fact]
    public void Two_phases_match_msm()
    {
        AnalysisResult result = FitReference("phases: {1: 2}");

        Assert.Empty(result.Warnings);
        Repository.AssertMatches("phase-type", result);
    }

    [Theory]
    [InlineData(1, 2)]
    [InlineData(2, 3)]
    public void A_likelihood_ratio_test_of_the_number_of_phases_is_refused(int fewer, int more) => Assert.Contains(
        "not chi-squared",
        Assert.Throws<InputException>(() => TestExperiment.Scenario($$"""
            model: {phases: {1: 2}, transitions: { {{Falling}} } }
            samples: {c: {design: panel, size: 50, exact: [3], visits: [1, 2]} }
            analyses:
              fewer: {model: {transitions: [1->2, 2->3], phases: {1: {{fewer}} } } }
              more: {model: {transitions: [1->2, 2->3], phases: {1: {{more}} } }, compare: fewer}
            """).Analyses).Message);

    [Fact]
    public void One_phase_is_none()
    {
        (AnalysisResult one, AnalysisResult none) = (FitReference("phases: {1: 1, 2: 1}"), FitReference(""));

        Assert.Equal(none.LogLikelihood, one.LogLikelihood, 1e-8);
        Assert.Equal(none.Estimates, one.Estimates);
    }

    /// <summary>With one rate of leaving, the phase does not matter, and nothing tells how fast it changes.</summary>
    [Fact]
    public void Phases_with_equal_exits_are_none_and_are_not_identified()
    {
        AnalysisResult tied = FitReference("phases: {1: 3}, equal: [{term: log_rate, transitions: [1->2]}]");
        AnalysisResult none = FitReference("");

        Assert.Equal(none.LogLikelihood, tied.LogLikelihood, 1e-8);
        Assert.Equal(none.Row("1->2", "log_rate").Value, tied.Row("1c->2", "log_rate").Value, 1e-6);
        Assert.Equal(FitStatus.NotIdentified, tied.Row("1a->1b", "log_rate").Status);
    }

    [Fact]
    public void The_report_gets_the_hazard_that_the_phases_imply()
    {
        AnalysisResult result = FitReference("phases: {1: 2}");
        double[] rates = [.. result.Estimates.Select(row => Math.Exp(row.Value))];

        CurveValues curve = result.Curves.Single(set => set.Kind == CurveKind.PhaseHazard).Curves.Single();

        Assert.Equal("1->2", curve.Name);
        Assert.All(curve.X, (time, k) =>
        {
            double first = Math.Exp(-(rates[0] + rates[1]) * time);
            double second = rates[0] * (Math.Exp(-rates[2] * time) - first) / (rates[0] + rates[1] - rates[2]);
            Assert.Equal(((first * rates[1]) + (second * rates[2])) / (first + second), curve.Y[k], 1e-9);
            Assert.InRange(curve.Y[k], curve.Low[k], curve.High[k]);
        });
        Assert.Equal(Math.Exp(result.Row("1a->2", "log_rate").High), curve.High[0], 1e-5);
    }

    /// <summary>
    /// The rates 0.3, 0.05 and 1.2 give the same sojourn as 1.15, 0.05 and 0.35, in which totals fall.
    /// </summary>
    [Fact]
    public void Estimates_and_truths_are_both_in_the_canonical_order()
    {
        Scenario scenario = Study(Rising, "{1: 2}", size: 4000);

        IReadOnlyDictionary<Estimand, double> truth = scenario.Analyses[0].Truth(ComputeContext.Default);
        AnalysisResult result = scenario.Analyses[0].Fit(TestExperiment.Replicate());

        Assert.Equal([1.15, 0.05, 0.35, 0.25], result.Estimates.Select(row => Math.Round(Math.Exp(truth[row.Of]), 12)));
        Assert.All(result.Estimates, row => Assert.Equal(truth[row.Of], row.Value, 3 * row.StdError));
    }

    [Fact]
    public void A_model_with_other_phases_has_truths_only_for_the_states_that_agree()
    {
        Scenario scenario = Study(Falling, "{1: 2}", analysis: "model: {transitions: [1->2, 2->3], phases: {1: 3}}");

        Assert.Equal("2->3", Assert.Single(scenario.Analyses[0].Truth(ComputeContext.Default)).Key.Target);
    }

    /// <summary>Four phases in a row are less variable than any two can be.</summary>
    [Fact]
    public void A_fit_at_the_edge_of_what_phases_can_give_is_flagged()
    {
        const string Erlang =
            "1a->1b: {rate: 2}, 1b->1c: {rate: 2}, 1c->1d: {rate: 2}, 1d->2: {rate: 2}, 2->3: {rate: 1}";

        AnalysisResult result = Study(Erlang, "{1: 4}", analysis: "model: {transitions: [1->2, 2->3], phases: {1: 2}}")
            .Analyses[0].Fit(TestExperiment.Replicate());

        Assert.Equal(FitStatus.Boundary, result.Row("1a->2", "log_rate").Status);
        Assert.Equal(FitStatus.Converged, result.Row("2->3", "log_rate").Status);
    }

    [Fact]
    public void The_checks_expect_what_is_seen_under_the_true_phases()
    {
        AnalysisResult result = Study(Falling, "{1: 2}", size: 4000, analysis: "checks: {times: [1, 2, 4]}", gap: "1")
            .Analyses[0].Fit(TestExperiment.Replicate());

        Assert.Equal(9, result.Table("prevalence").Length);
        Assert.All(result.Table("prevalence"), row =>
            Assert.Equal(row[5].Number, row[4].Number, 3 * Math.Sqrt(row[5].Number)));
        Assert.All(result.Table("survival"), row => Assert.InRange(row[6].Number, row[4].Number, row[5].Number));
    }

    [Theory]
    [InlineData(Falling, "{1: 2}")]
    [InlineData(Rising, "{1: 2}")]
    [InlineData("1a->1b: {rate: 0.6}, 1a->2: {rate: 0.5}, 1b->2: {rate: 0.1}, 1a->3: {rate: 0.02}, 1b->3: {rate: 0.2}, "
        + "2->1: {rate: 0.3}, 2->3: {rate: 0.2}", "{1: 2}")]
    [InlineData(Falling + ", 2a->2b: {rate: 0.5}, 2b->3: {rate: 1}", "{1: 2, 2: 2}")]
    [InlineData("1a->1b: {rate: 1}, 1->2: {rate: 0.3, covariates: {x: 0.5}}, 2->3: {rate: 0.25}", "{1: 2}")]
    [InlineData("1a->1b: {rate: 1}, 1b->1c: {rate: 0.5}, 1a->2: {rate: 0.1}, 1b->2: {rate: 1}, 1c->2: {rate: 0.1}, "
        + "2->3: {rate: 0.25}", "{1: 3}")]
    public void No_random_start_beats_the_default_ones(string transitions, string phases)
    {
        var analysis = (LikelihoodAnalysis)Study(transitions, phases).Analyses[0];
        using var fit = new LikelihoodFit(
            analysis.Model, analysis.Options, TestExperiment.Replicate(), startAtStated: false);
        (double[] crude, RandomKey key) = (fit.Scaling.Start(useStated: false), RandomKey.FromSeed(1));

        double best = Enumerable.Range(0, 8)
            .Select(start => fit.Maximiser.From([.. crude.Select((x, i) => x + (5 * key.Uniform(start, i)) - 2.5)]))
            .Where(maximum => maximum.IsReached)
            .Max(maximum => maximum.LogLikelihood);

        Assert.True(fit.Maximum.IsReached);
        Assert.Equal(best, fit.Maximum.LogLikelihood, 2e-3);
    }

    private static Scenario Study(
        string transitions, string phases, int size = 400, string analysis = "",
        string gap = "{uniform: [0.6, 1.2]}") =>
        TestExperiment.Scenario($$"""
            model: {phases: {{phases}}, transitions: { {{transitions}} } }
            population: {covariates: {x: {bernoulli: 0.5} } }
            samples: {s: {design: panel, size: {{size}}, exact: [3], visits: {gap: {{gap}}, count: 8} } }
            analyses: {fit: { {{analysis}} } }
            """);

    private static AnalysisResult FitReference(string keys) => TestExperiment.Fit($$"""
        model: {transitions: [1->2, 2->3], {{keys}} }
        samples: {visits: {design: panel, file: '{{Repository.Reference("phase-type/data.csv")}}', exact: [3]} }
        """);
}
