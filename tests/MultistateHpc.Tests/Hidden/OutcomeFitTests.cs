using MathNet.Numerics.Distributions;
using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Results;
using MultistateHpc.Tests.Likelihood;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Hidden;

public sealed class OutcomeFitTests : IDisposable
{
    private const string Normals = "outcomes: {y: {law: normal, mean: {1: 0, 2: 3}, sd: 1}}";

    private readonly TempFolder folder = new();

    /// <summary>The graph is the same with its states swapped, and the outcome is in no rising order.</summary>
    [Theory]
    [InlineData("{law: normal, mean: {1: 5000, 2: 3000}, sd: {1: 600, 2: 900}, covariates: {x: 1500}}")]
    [InlineData("{law: normal, mean: 0, sd: {1: 4, 2: 1}}")]
    [InlineData("{law: negative_binomial, mean: {1: 12, 2: 2}, size: 3}")]
    [InlineData("{law: binomial, total: 6, probability: {1: 0.7, 2: 0.2}}")]
    [InlineData("{law: categorical, probabilities: {1: {a: 0.1, b: 0.2, c: 0.7}, 2: {a: 0.75, b: 0.15, c: 0.1}}}")]
    public void States_keep_their_meaning_in_every_replicate_and_the_errors_are_right(string outcome)
    {
        const int Replicates = 25;
        Analysis analysis = TestExperiment.Scenario(Study(outcome)).Analyses[0];
        IReadOnlyDictionary<Estimand, double> truth = analysis.Truth(ComputeContext.Default);

        AnalysisResult[] fits = analysis.Fits(Replicates);

        Assert.All(fits, fit => Assert.True(fit is { Status: FitStatus.Converged, Warnings: [] }, fit.Message));
        double[] z = [.. fits.SelectMany(fit => fit.Estimates, (_, row) => (row.Value - truth[row.Of]) / row.StdError)];
        Assert.InRange(z.Max(Math.Abs), 0, 4.5);
        Assert.Equal(0, Math.Log(z.Average(one => one * one)), 3.5 * Math.Sqrt(2.0 / (3 * Replicates)));
    }

    [Fact]
    public void An_analysis_may_have_fewer_hidden_states_than_the_experiment_but_not_more()
    {
        static string With(string transitions) => $$$"""
            model: {transitions: {1->2: {rate: 0.3}, 2->3: {rate: 0}, 2->4: {rate: 0.2}, 3->4: {rate: 0.2} }}
            samples:
              c:
                design: panel
                size: 200
                visits: [1, 2, 3, 4]
                exact: [4]
                initial: {1: 1}
                outcomes: {y: {law: normal, mean: {1: 0, 2: 3, 3: 6}, sd: 1}}
            analyses: {fit: {model: {transitions: [{{{transitions}}}]} }}
            """;

        AnalysisResult fewer = TestExperiment.Fit(With("1->2, 2->4"));

        Assert.Equal(FitStatus.Converged, fewer.Status);
        Assert.Equal(
            [Math.Log(0.3), Math.Log(0.2), 0, 0, 3, 0],
            fewer.Estimates.Select(row => row.Value),
            (a, b) => Math.Abs(a - b) < 0.35);
        Assert.Contains("no law in state 5", Assert.Throws<InputException>(
            () => TestExperiment.Fit(With("1->2, 2->5, 5->4"))).Message);
    }

    [Fact]
    public void The_sandwich_and_the_bootstrap_agree_with_the_information()
    {
        string yaml = Study("{law: poisson, mean: {1: 6, 2: 1}}");
        double[] Errors(string keys) =>
            [.. TestExperiment.Fit(yaml.Replace("fit: {", "fit: {" + keys)).Estimates.Select(row => row.StdError)];

        double[] model = Errors("");

        Assert.Equal(model, Errors("std_error: se_robust,"), (a, b) => Math.Abs(Math.Log(a / b)) < 0.2);
        Assert.Equal(model, Errors("bootstrap: 80,"), (a, b) => Math.Abs(Math.Log(a / b)) < 0.3);
    }

    [Theory]
    [InlineData("")]
    [InlineData(", mean: {1: 0, 2: 6}, sd: 1")]
    public void A_variance_that_collapses_is_a_boundary(string stated)
    {
        var random = new Random(1);
        IEnumerable<string> rows = Enumerable.Range(0, 600).Select(
            k => $"{k / 6},{k % 6},{(k % 6 > k / 6 % 7 ? 6 : Normal.Sample(random, 0, 1))}");

        AnalysisResult fit = TestExperiment.Fit(Yaml("[1->2]", rows, $"outcomes: {{y: {{law: normal{stated}}}}}"));

        Assert.Equal(FitStatus.Boundary, fit.Status);
        Assert.Contains("log_sd of 2", fit.Message);
        Assert.True(double.IsNaN(fit.Row("2", "log_sd").Value));
        Assert.Equal(FitStatus.Converged, fit.Row("1", "log_sd").Status);
    }

    /// <summary>Outcomes that are so far apart leave only one path, whose likelihood has a closed form.</summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_long_history_of_far_outliers_does_not_underflow(bool compiled)
    {
        const int Rows = 4000;
        double[] y = [.. Enumerable.Range(0, Rows).Select(k => k % 2 == 0 ? -400.0 : 500)];
        string yaml = Yaml("{1->2: {rate: 0.5}, 2->1: {rate: 0.5}}", y.Select((value, k) => $"1,{k},{value}"), Normals);

        using var probe = new LikelihoodProbe(yaml, null, compiled ? TestExperiment.Compiling : null);

        double expected =
            ((Rows - 1) * Math.Log((1 - Math.Exp(-1)) / 2)) + y.Sum(x => Normal.PDFLn(x < 0 ? 0 : 3, 1, x));
        Assert.Equal(expected, probe.Value, 1e-3);
        Assert.All(probe.Gradient, slope => Assert.True(double.IsFinite(slope)));
    }

    [Fact]
    public void An_outlier_is_not_scaled_by_a_state_that_a_later_row_rules_out()
    {
        string keys = "outcomes: {y: {law: normal, mean: {1: 0, 2: 3}, sd: 1, codes: {1: well}}}";

        using var probe = new LikelihoodProbe(Yaml("{1->2: {rate: 0.5}}", ["1,0,0", "1,1,5000", "1,2,well"], keys));

        Assert.Equal(Normal.PDFLn(0, 1, 0) + Normal.PDFLn(0, 1, 5000) - 1, probe.Value, 1e-7);
    }

    [Fact]
    public void Outliers_that_contradict_each_other_are_named()
    {
        string yaml = Yaml("{1->2: {rate: 0.5}}", ["A,0,0", "A,1,5000", "A,2,-5000", "B,0,0", "B,1,5000"], Normals)
            + "\nanalyses: {fit: {fixed: [{term: log_rate}, {term: mean}, {term: log_sd}]}}";

        AnalysisResult fit = TestExperiment.Fit(yaml);

        Assert.Contains("subject A has outcomes so extreme", Assert.Single(fit.Warnings));
    }

    [Fact]
    public void A_hidden_absorbing_state_has_no_survival_curve_to_check()
    {
        string yaml = Yaml("{1->2: {rate: 0.5}}", ["A,0,0", "A,1,3", "B,0,0", "B,1,1"], Normals)
            + "\nanalyses: {fit: {checks: [survival], fixed: [{term: mean}, {term: log_sd}]}}";

        Assert.Contains("an absorbing state is hidden", Assert.Single(TestExperiment.Fit(yaml).Warnings));
    }

    public void Dispose() => folder.Dispose();

    private static string Study(string outcome) => $$"""
        model: {transitions: {1->2: {rate: 0.3}, 2->1: {rate: 0.15} } }
        population: {covariates: {x: {normal: [2000, 1]} } }
        samples:
          s:
            design: panel
            size: 200
            visits: {gap: 1, count: 8}
            initial: {1: 0.6, 2: 0.4}
            outcomes: {y: {{outcome}} }
        analyses: {fit: {estimate_initial: true} }
        """;

    private string Yaml(string transitions, IEnumerable<string> rows, string keys) => $$"""
        model: {transitions: {{transitions}} }
        samples:
          s:
            design: panel
            file: '{{folder.Write("y.csv", string.Join('\n', rows.Prepend("subject,time,y")))}}'
            initial: {1: 1}
            {{keys}}
        """;
}
