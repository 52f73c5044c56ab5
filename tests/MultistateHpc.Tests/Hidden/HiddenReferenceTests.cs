using MultistateHpc.Experiments;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Hidden;

/// <summary>Simulated samples that msm 1.8.2 has fitted.</summary>
public class HiddenReferenceTests
{
    private const string Progressive = "[1->2, 1->3, 2->3]";

    private static readonly Dictionary<string, (string Transitions, string Keys)> Cases = new()
    {
        ["hmm-normal"] = (Progressive, "exact: [3], initial: {1: 1}, outcomes: {y: {law: normal, codes: {3: 999}}}"),
        ["hmm-counts"] = ("[1->2, 2->1]", "initial: [1, 2], outcomes: {y: {law: poisson, mean: {1: 1, 2: 5}}}"),
        ["misclassification-covariates"] =
            (Progressive, "exact: [3], misclassified: {1: [2], 2: [1]}, misclassified_covariates: [x]"),
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void The_maximum_matches_with_and_without_compiled_code(string name)
    {
        Repository.AssertMatches(name, TestExperiment.Fit(Yaml(name)));
        Repository.AssertMatches(name, TestExperiment.Fit(Yaml(name), TestExperiment.Compiling));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void The_example_runs_as_it_is_written(string name)
    {
        string file = Repository.Shared($"examples/{name}.yaml");

        Repository.AssertMatches(
            name, new Experiment(File.ReadAllText(file), file).Scenario().Analyses[0].Fit(TestExperiment.Replicate()));
    }

    [Fact]
    public void With_no_values_to_say_which_state_is_which_the_outcome_rises_with_the_state() =>
        Repository.AssertMatches(
            "hmm-counts", TestExperiment.Fit(Yaml("hmm-counts").Replace(", mean: {1: 1, 2: 5}", "")));

    [Fact]
    public void Stated_means_say_which_state_is_which()
    {
        AnalysisResult mirrored = TestExperiment.Fit(Yaml("hmm-counts").Replace("{1: 1, 2: 5}", "{1: 2.1, 2: 2}"));

        Assert.Equal(1.59007, mirrored.Row("1", "log_mean").Value, 1e-4);
        Assert.Equal(-1.62137, mirrored.Row("2->1", "log_rate").Value, 1e-3);
        Assert.Empty(mirrored.Warnings);
    }

    [Fact]
    public void Stated_means_in_an_order_that_the_data_refute_are_given_up_with_a_warning()
    {
        AnalysisResult fit =
            TestExperiment.Fit(Yaml("hmm-normal").Replace("normal,", "normal, mean: {1: 70, 2: 100},"));

        Repository.AssertMatches("hmm-normal", fit);
        Assert.Contains("not in the order", Assert.Single(fit.Warnings));
    }

    [Fact]
    public void Without_initial_everyone_starts_in_the_first_state_and_is_said_to()
    {
        string yaml = Yaml("hmm-normal").Replace("initial: {1: 1}, ", "");

        Repository.AssertMatches("hmm-normal", TestExperiment.Fit(yaml));
        Assert.Contains(
            "taken to start in state 1", Assert.Single(TestExperiment.Scenario(yaml).Samples[0].Data.Warnings));
    }

    [Theory]
    [InlineData("[]")]
    [InlineData("[x]")]
    public void A_categorical_outcome_is_misclassification(string covariates)
    {
        const string Name = "misclassification-covariates";
        string common = "exact: [3], initial: {1: 1}, ";
        AnalysisResult errors = TestExperiment.Fit(
            Yaml(Name, common + $"misclassified: {{1: [2], 2: [1]}}, misclassified_covariates: {covariates}"));

        AnalysisResult outcome = TestExperiment.Fit(
            Yaml(Name, common
                + $"outcomes: {{state: {{law: categorical, codes: {{3: 3}}, covariates: {covariates}}}}}"));

        Assert.Equal(errors.LogLikelihood, outcome.LogLikelihood, 1e-8);
        Assert.Equal(errors.Estimates.Select(row => row.Of), outcome.Estimates.Select(row => row.Of));
        Assert.All(errors.Estimates.Zip(outcome.Estimates), pair =>
        {
            Assert.Equal(pair.First.Value, pair.Second.Value, 1e-8);
            Assert.Equal(pair.First.StdError, pair.Second.StdError, 1e-5);
        });
    }

    [Fact]
    public void The_methods_name_the_laws_and_their_covariates()
    {
        string Methods(string yaml) => TestExperiment.Scenario(yaml).Analyses[0].Description;

        Assert.Contains(
            "The outcome y had a Poisson distribution in each hidden state, and depended on x. The log odds of each "
                + "state at the first observation were linear in x.",
            Methods(Yaml("hmm-counts",
                "initial: [1, 2], initial_covariates: [x], outcomes: {y: {law: poisson, covariates: [x]}}")));
        Assert.Contains(
            "The log odds of misclassification were linear in x.", Methods(Yaml("misclassification-covariates")));
    }

    private static string Yaml(string name, string keys = null) => $$"""
        model: {transitions: {{Cases[name].Transitions}} }
        samples:
          s: {design: panel, file: '{{Repository.Reference($"{name}/data.csv")}}', {{keys ?? Cases[name].Keys}} }
        """;
}
