using System.Globalization;
using System.Text.Json.Nodes;
using MultistateHpc.Compute;
using MultistateHpc.Experiments;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Prediction.Predicting;

namespace MultistateHpc.Tests.Prediction;

/// <summary>Several starts, chosen targets, contrasts, and predictions that a study scores.</summary>
public class ContrastTests
{
    private const string Trial = """
        model:
          transitions:
            well->ill: {rate: 0.2, covariates: {x: -0.5}}
            well->dead: {rate: 0.05}
            ill->dead: {rate: 0.25}
        population: {covariates: {x: {bernoulli: 0.5}, z: {bernoulli: 0.5}}}
        """;

    private const string Cohort = Trial + "\nsamples: {cohort: {design: follow_up, size: 400, max_follow_up: 10}}";

    [Fact]
    public void The_expectancy_reference_is_met_in_both_tables()
    {
        using var folder = new TempFolder();
        ToolResult run = Tool.Run("run", Repository.Reference("expectancy/experiment.yaml"), "--out", folder["out"]);

        Assert.Equal(0, run.ExitCode);
        Assert.DoesNotContain("warning", run.Error, StringComparison.OrdinalIgnoreCase);
        foreach (string name in (string[])["predictions", "contrasts"])
        {
            Dictionary<string, string>[] rows = [.. Written.Rows(folder[$"out/{name}.csv"])
                .Where(row => row.GetValueOrDefault("scale") != "ratio")];
            JsonArray expected = Repository.Expected("expectancy")[name].AsArray();
            Assert.Equal(expected.Count, rows.Length);
            foreach (JsonNode want in expected)
            {
                Dictionary<string, string> found = rows.Single(row =>
                    ((string[])["sex", "s", "from", "quantity", "target"])
                        .All(key => row[key] == want[key].ToString()));
                Assert.All((string[])["estimate", "std_error"], key => Assert.Equal(
                    (double)want[key],
                    double.Parse(found[key], CultureInfo.InvariantCulture),
                    0.002 * (double)want["std_error"]));
            }
        }
    }

    [Theory]
    [InlineData("", 1e-6)]
    [InlineData(", draws: 4000", 0.02)]
    public void A_ratio_of_hazards_is_the_fitted_hazard_ratio(string draws, double tolerance)
    {
        AnalysisResult fit = TestExperiment.Fit(Cohort + $$"""

            analyses:
              a: {predict: {quantities: hazard, targets: well->ill, times: 1,
                at: [{x: 0}, {x: 1}], contrast: x{{draws}} } }
            """);

        Estimate effect = fit.Row("well->ill", "x");
        PredictedContrast ratio = fit.Contrasts.Single(one => one.Scale == ContrastScale.Ratio);
        Assert.Equal(("x", "1-0"), Assert.Single(ratio.Row.At));
        Assert.Equal(effect.Value, Math.Log(ratio.Row.Value), 1e-9);
        Assert.Equal(effect.Low, Math.Log(ratio.Row.Low), tolerance);
        Assert.Equal(effect.High, Math.Log(ratio.Row.High), tolerance);
        Assert.Equal(effect.PValue, ratio.PValue, tolerance);
    }

    [Fact]
    public void Each_later_value_is_set_against_the_first_within_the_other_covariates()
    {
        AnalysisResult result =
            Stated(Trial, "{quantities: sojourn, targets: well, at: {x: [1, 0, 2], z: [0, 1]}, contrast: x}");

        Assert.Equal(
            ["0-1 0", "0-1 1", "2-1 0", "2-1 1"],
            result.Contrasts.Where(one => one.Scale == ContrastScale.Difference)
                .Select(one => string.Join(' ', one.Row.At.Select(at => at.Value))));
        Assert.Equal(4 - (1 / (0.05 + (0.2 * Math.Exp(-0.5)))), result.Contrasts[0].Row.Value, 1e-9);
    }

    [Fact]
    public void Each_start_takes_the_times_after_it_and_no_row_comes_twice()
    {
        AnalysisResult result = Stated(
            Trial,
            "{quantities: [occupancy, sojourn], targets: ill, s: [0, 2], from: [well, ill], times: [1, 3]}");

        Assert.Equal(
            ["0 well 1", "0 well 3", "0 ill 1", "0 ill 3", "2 well 3", "2 ill 3"],
            result.Predictions.Where(row => row.Quantity == "occupancy")
                .Select(row => $"{row.S} {row.From} {row.Time}"));
        Assert.Equal(Math.Exp(-0.25), result.Predictions[^1].Value, 1e-12);
        Assert.Equal(
            ["ill", "ill"], result.Predictions.Where(row => row.Quantity == "sojourn").Select(row => row.From));
    }

    [Fact]
    public void A_study_scores_predictions_against_the_true_model()
    {
        ExperimentResults results = MultistateExperiment.Parse(Cohort + """

            replicates: 300
            analyses:
              right:
                predict: &p {quantities: life_expectancy, at: {x: [0, 1]}, contrast: x, score: true}
              blind:
                model: {origin: 0, transitions: [well->ill, well->dead, ill->dead]}
                predict: *p
            """).Run(new() { Threads = 1 });

        static double Expectancy(double onset) => (1 + (onset / 0.25)) / (onset + 0.05);
        double gain = Expectancy(0.2 * Math.Exp(-0.5)) - Expectancy(0.2);
        PerformanceRecord[] rows = [.. results.Performance.Where(row => row.Term == "life_expectancy")];
        Assert.Equal(["alive|x=0", "alive|x=1", "alive|x=1-0", "alive|x=1/0"], rows[..4].Select(row => row.Target));
        Assert.Equal(gain, rows[2].Truth, 1e-9);
        Assert.All(rows[..4], row => Assert.InRange(row.Coverage.Value, 0.91, 0.985));
        Assert.Equal(-gain, rows[6].Bias.Value, 1e-9);
    }

    [Fact]
    public void Draws_from_a_saved_fit_follow_the_seed()
    {
        using var folder = new TempFolder();
        string saved = folder.Write("fit.json", TestExperiment.Fit(Cohort).Files[0].Text);
        string file = $"analyses: {{a: {{method: predict, fit: '{saved}', predict: {{times: 1, draws: 50}}}}}}";

        double High(long seed) => new Experiment(file, "later.yaml", new() { Seed = seed }).Scenario().Analyses[0]
            .Theory(ComputeContext.Default, detailed: false).Predictions[0].High;

        Assert.Equal(High(2), High(2));
        Assert.NotEqual(High(1), High(2));
    }

    [Fact]
    public void An_average_over_three_normal_covariates_is_that_over_their_sum()
    {
        static AnalysisResult Predict(string effects) => Stated(
            $$"""
            model: {transitions: {a->b: {hazard: gompertz, rate: 0.05, shape: 0.1, covariates: {{effects}} } } }
            population: {covariates: {u: {normal: [0, 1]}, v: {normal: [0, 1]}, w: {normal: [0, 1]} } }
            """,
            "{quantities: [occupancy, stay], times: [5, 20]}");

        Assert.Equal(
            Predict("{u: 0.3}").Predictions.Select(row => row.Value),
            Predict("{u: 0.1, v: 0.2, w: 0.2}").Predictions.Select(row => row.Value),
            (a, b) => Math.Abs(a - b) < 1e-5 * a);
    }

    [Theory]
    [InlineData("{times: 1, contrast: x}", "'at: {x: [FIRST, SECOND]}'")]
    [InlineData("{times: 1, at: [{x: 0, z: 0}, {x: 1, z: 1}], contrast: x}", "two or more values of 'x'")]
    [InlineData("{times: 1, from: [well, dead]}", "absorbing")]
    [InlineData("{times: 1, s: [2, 3]}", "start at 2")]
    [InlineData("{times: 1, targets: [sick]}", "no state 'sick'")]
    [InlineData("{quantities: stay, targets: [dead]}", "It has well, ill")]
    [InlineData("{times: 1, score: true}", "'likelihood' analysis")]
    public void A_bad_request_is_refused(string predict, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Stated(Trial, predict)).Message);
}
