using System.Text.Json.Nodes;
using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Combinations;

/// <summary>Who is selected and what a first row means, against independent answers and in what is said.</summary>
public sealed class SelectionTests : IDisposable
{
    private const string Errors = "exact: [dead], misclassified: {well: {ill: 0.1}, ill: {well: 0.1}}";
    private const string Late = "design: panel, size: 99, visits: [1, 2], entry: {uniform: [1, 2]}";

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("selected-true")]
    [InlineData("selected-recorded")]
    [InlineData("known-entry")]
    [InlineData("censored-code-with-misclassification")]
    public void A_reference_runs_as_written_and_agrees(string name)
    {
        JsonNode expected = Repository.Expected(name);
        Analysis analysis = TestExperiment.Load(Repository.Reference($"{name}/experiment.yaml")).Analyses[0];

        AnalysisResult result = analysis.Fit(TestExperiment.Replicate());

        Assert.Empty(analysis.Doubts.Concat(result.Warnings));
        Assert.Equal((double)expected["log_likelihood"], result.LogLikelihood, 1e-5);
        string[] names = expected["names"]?.AsArray().Select(known => (string)known).ToArray()
            ?? ["1->2 log_rate", "1->4 log_rate", "2->3 log_rate", "2->4 log_rate", "3->4 log_rate", "1->2 log_odds",
                "2->1 log_odds"];
        Assert.Equal(names.Length, result.Estimates.Count);
        foreach ((string known, JsonNode pair) in names.Zip(expected["pairs"].AsArray()))
        {
            string[] term = known.Split(' ');
            Assert.Equal((double)pair[0], result.Row(term[0], term[1]).Value, 0.002 * (double)pair[1]);
            Assert.Equal((double)pair[1], result.Row(term[0], term[1]).StdError, 0.002 * (double)pair[1]);
        }
    }

    [Fact]
    public void A_registry_and_a_cohort_with_errors_give_the_truth()
    {
        Analysis analysis = TestExperiment.Scenario("""
            model:
              transitions:
                well->mild: {rate: 0.05}
                mild->severe: {rate: 0.15}
                mild->dead: {rate: 0.05}
                well->dead: {rate: 0.02}
                severe->dead: {rate: 0.3}
            samples:
              registry:
                {design: registry, size: 1000, state: mild, entry: {uniform: [5, 15]}, visits: {gap: 1, count: 5},
                 exact: [dead], misclassified: {mild: {severe: 0.05}, severe: {mild: 0.1}}}
              cohort: {design: follow_up, size: 1000, max_follow_up: 20}
            """).Analyses[0];

        IReadOnlyDictionary<Estimand, double> truth = analysis.Truth(ComputeContext.Default);

        Assert.Equal(7, truth.Count);
        Assert.All(
            analysis.Fit(TestExperiment.Replicate()).Estimates,
            row => Assert.Equal(truth[row.Of], row.Value, 3.5 * row.StdError));
    }

    [Theory]
    [InlineData($"{Late}, first_row: from_origin", "Add 'enrolled: [well, ill]'")]
    [InlineData($"{Late}, first_row: from_origin, enrolled: [well, ill]", null)]
    [InlineData($"{Late}, {Errors}, initial: {{well: 1}}", "does not give the states at a late 'entry'")]
    [InlineData($"{Late}, {Errors}, initial: [well, ill], first_row: from_origin, enrolled: [ill]", "only lets")]
    [InlineData($"{Late}, {Errors}, censored: {{9: [well, ill]}}", "'censored_as: recorded'")]
    [InlineData($"{Late}, {Errors}, censored: {{9: [well, ill]}}, censored_as: actual", null)]
    [InlineData(
        $"design: panel, size: 9, {Errors}, censored: {{9: [ill]}}, censored_as: actual, "
            + "visits: {gap: 1, count: 2, censored: {9: 0.5}}",
        "a visit without it says something")]
    [InlineData(
        $"design: registry, size: 9, entry: 3, visits: [1], state: [well, ill], {Errors}, initial: {{well: 1}}, "
            + "onsets: {ill: onset}",
        "Leave ill out of 'onsets'")]
    [InlineData("design: registry, size: 9, entry: 3, state: [well, ill], onsets: {ill: onset}", null)]
    [InlineData($"{Late}, {Errors}, first_row: from_origin, enrolled: [well], selected_on: recorded", "an 'initial'")]
    public void A_sample_whose_likelihood_is_in_doubt_brings_a_warning(string sample, string? advice)
    {
        string[] doubts = [.. Analysis(sample).Doubts];

        Assert.Equal(advice is null ? 0 : 1, doubts.Length);
        Assert.All(doubts, doubt => Assert.Contains(advice, doubt));
    }

    [Theory]
    [InlineData($"{Late}, selected_on: recorded", "matters only with 'first_row: from_origin' and 'enrolled'")]
    [InlineData($"{Late}, exact: [dead], first_row: from_origin, enrolled: [ill, dead]", "leave dead out")]
    public void Keys_that_cannot_be_right_are_refused(string sample, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Analysis(sample)).Message);

    [Fact]
    public void The_advice_to_count_from_the_origin_is_complete()
    {
        Analysis analysis = Analysis(Late, death: "hazard: weibull, shape: 2, clock: reset, ");

        string message = Assert.Throws<InputException>(() => analysis.Fit(TestExperiment.Replicate())).Message;

        Assert.Contains("'first_row: from_origin' with 'enrolled: [well, ill]'", message);
    }

    [Theory]
    [InlineData("", "", true)]
    [InlineData("", ", enrolled: [well, ill]", false)]
    [InlineData("21,7,dead\n", "", false)]
    public void A_file_that_has_only_the_living_needs_enrolled(string more, string keys, bool warns)
    {
        string rows = string.Concat(
            Enumerable.Range(1, 20).Select(i => $"{i},10,well\n{i},12,{(i % 4 == 0 ? "dead" : "ill")}\n"));
        string file = folder.Write("data.csv", $"subject,time,state\n{rows}{more}");

        Analysis analysis = Analysis($"design: panel, file: '{file}', first_row: from_origin{keys}");

        Assert.Equal(warns, analysis.Inspect(TestExperiment.Replicate()).Any(text => text.Contains("'enrolled")));
        Assert.Equal(warns, analysis.Fit(TestExperiment.Replicate()).Warnings.Any(text => text.Contains("'enrolled")));
    }

    [Theory]
    [InlineData("", "give the sample an 'initial'")]
    [InlineData(", initial: {well: 1}", null)]
    [InlineData(", initial: {well: 1}, selected_on: recorded", "not among those 'enrolled'")]
    public void A_first_record_outside_the_enrolled_states_can_only_be_an_error(string keys, string? cause)
    {
        string file = folder.Write("data.csv", "subject,time,state\n1,1,ill\n1,2,ill\n");

        Exception error = Record.Exception(
            () => Analysis($"design: panel, file: '{file}', {Errors}, first_row: from_origin, enrolled: [well]{keys}"));

        Assert.True(cause is null ? error is null : error.Message.Contains(cause), error?.Message);
    }

    [Fact]
    public void A_file_that_was_read_with_no_model_is_not_fitted_with_its_states_in_another_order()
    {
        string file = folder.Write("data.csv", "subject,time,state\n1,0,well\n1,1,ill\n2,0,ill\n2,1,well\n");

        var error = Assert.Throws<InputException>(() => TestExperiment.Scenario($$"""
            samples: {s: {design: panel, file: '{{file}}'} }
            analyses: {fit: {model: {transitions: [well->ill, ill->well]} } }
            """));

        Assert.Contains("Move 'model' to the top", error.Message);
    }

    public void Dispose() => folder.Dispose();

    private static Analysis Analysis(string sample, string death = "") => TestExperiment.Scenario($$"""
        model: {transitions: {well->ill: {rate: 0.3}, well->dead: {rate: 0.1}, ill->dead: { {{death}}rate: 0.2} } }
        samples: {s: { {{sample}} } }
        """).Analyses[0];
}
