using MultistateHpc.Compute;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Experiments;
using MultistateHpc.Results;
using MultistateHpc.Tests.Prediction;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.PhaseType;

public class PhasePredictionTests
{
    private const string Relapses = """
        model:
          phases: {ill: 2}
          transitions:
            well->ill: {hazard: gompertz, rate: 0.3, shape: 0.05}
            ill_a->ill_b: {rate: 0.5}
            ill_a->well: {rate: 1.2}
            ill_b->well: {rate: 0.1}
            ill->dead: {rate: 0.2}
        """;

    /// <summary>The same process, with the phases as states of its own.</summary>
    private const string Unfolded = """
        model:
          transitions:
            well->a: {hazard: gompertz, rate: 0.3, shape: 0.05}
            a->b: {rate: 0.5}
            a->well: {rate: 1.2}
            b->well: {rate: 0.1}
            a->dead: {rate: 0.2}
            b->dead: {rate: 0.2}
        """;

    [Fact]
    public void Predictions_are_for_the_state_as_a_whole()
    {
        const string Request = "{times: [3], quantities: [occupancy, stay, visits, prevalence, mean_onset, ever, "
            + "cumulative_incidence, onset_density, life_expectancy, sojourn, next_state, median_survival]}";
        (AnalysisResult whole, AnalysisResult parts) =
            (Predicting.Stated(Relapses, Request), Predicting.Stated(Unfolded, Request));

        Assert.All(whole.Predictions, row => Assert.DoesNotContain("_", row.Target));
        Assert.All(whole.Predictions.Where(row => row.Target == "ill" && row.Quantity != "sojourn"), row =>
        {
            bool adds = row.Quantity is "occupancy" or "stay" or "prevalence";
            double expected = parts.Find(row.Quantity, "a", row.Time).Value
                + (adds ? parts.Find(row.Quantity, "b", row.Time).Value : 0);
            Assert.Equal(expected, row.Value, 1e-7 * expected);
        });
        Assert.Equal(parts.Find("life_expectancy", "alive").Value, whole.Find("life_expectancy", "alive").Value, 1e-7);
        Assert.Equal((1 + (0.5 / 0.3)) / 1.9, whole.Find("sojourn", "ill").Value, 1e-9);
        Assert.Equal((1.2 + (0.5 * 0.1 / 0.3)) / 1.9, whole.Find("next_state", "ill->well").Value, 1e-9);
    }

    [Fact]
    public void The_cumulative_hazards_add_up_to_minus_the_log_of_the_probability_of_staying()
    {
        AnalysisResult result = Predicting.Stated(Relapses, "{times: [3], quantities: [cumulative_hazard]}");

        double staying = Math.Exp(-1.9 * 3) + (0.5 * (Math.Exp(-0.3 * 3) - Math.Exp(-1.9 * 3)) / 1.6);
        Assert.Equal(0.6, result.Find("cumulative_hazard", "ill->dead", 3).Value, 1e-9);
        Assert.Equal(-Math.Log(staying) - 0.6, result.Find("cumulative_hazard", "ill->well", 3).Value, 1e-8);
    }

    [Fact]
    public void A_saved_fit_keeps_its_phases()
    {
        const string Request = "predict: {times: [1, 4], quantities: [occupancy, hazard, sojourn]}";
        using var folder = new TempFolder();
        AnalysisResult fit = TestExperiment.Fit($$"""
            model: {transitions: [1->2, 2->3], phases: {1: 2} }
            samples: {visits: {design: panel, file: '{{Repository.Reference("phase-type/data.csv")}}', exact: [3]} }
            analyses: {fit: { {{Request}} } }
            """);
        string saved = folder.Write("a.fit.json", fit.Files.Single().Text);

        AnalysisResult later = Predicting.Theory($"analyses: {{a: {{method: predict, fit: '{saved}', {Request}}}}}");

        Assert.True(fit.Find("hazard", "1->2", 1).Low > fit.Find("hazard", "1->2", 4).High);
        Assert.Equal(
            fit.Predictions.Select(row => (row.Target, row.Value, row.High)),
            later.Predictions.Select(row => (row.Target, row.Value, row.High)));
    }

    /// <summary>Those who are ill at a landmark have been so for various times, which their phases remember.</summary>
    [Theory]
    [InlineData("method: summary")]
    [InlineData("method: aalen_johansen, targets: [ill->well, ill->ill], s: 4, times: [5, 7], estimator: landmark")]
    [InlineData("method: kaplan_meier, times: [2, 6]")]
    public void Simulated_lives_have_the_true_values_of_other_methods(string analysis)
    {
        Scenario scenario = TestExperiment.Scenario($$"""
            {{Relapses}}
            samples: {s: {design: follow_up, size: 20000, max_follow_up: 10} }
            analyses: {a: { {{analysis}} } }
            """);
        var replicate = TestExperiment.Replicate();

        IReadOnlyDictionary<Estimand, double> truth = scenario.Analyses[0].Truth(ComputeContext.Default);
        Estimate[] known = [.. scenario.Analyses[0].Fit(replicate).Estimates.Where(row => truth.ContainsKey(row.Of))];

        var lives = (FollowUpSample)replicate.Sample(scenario.Samples[0]);
        Assert.All(lives.From.Zip(lives.To), move => Assert.True(move.First != move.Second && move.Second < 3));
        Assert.InRange(known.Length, 2, 20);
        Assert.All(
            known.Where(row => row.StdError > 0), row => Assert.Equal(truth[row.Of], row.Value, 4 * row.StdError));
    }
}
