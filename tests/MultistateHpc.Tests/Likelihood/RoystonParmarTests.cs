using MultistateHpc.Experiments;
using MultistateHpc.Results;
using MultistateHpc.Tests.Prediction;
using MultistateHpc.Tests.Support;
using static System.FormattableString;
using static System.Math;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>Default knots, negative hazards and faults of a spline on the log cumulative hazard.</summary>
public sealed class RoystonParmarTests : IDisposable
{
    /// <summary>Events near 1 and 8, and none between. Every fifth life is censored, and every third late.</summary>
    private static readonly (double Start, double Stop, int Event, int X)[] Lives =
    [
        .. from i in Enumerable.Range(0, 120)
           let stop = Round((i % 2 == 0 ? 1 : 8) * Exp(0.3 * Sin(i * i)), 4)
           select (i % 3 == 0 ? 0.5 : 0, stop, i % 5 == 0 ? 0 : 1, i / 60),
    ];

    private readonly TempFolder folder = new();

    /// <summary>The values are from flexsurvspline, with k inner knots at its own default places.</summary>
    [Theory]
    [InlineData("inner_knots: 1", -261.3462347, 0.0305385, 0.2042036)]
    [InlineData("inner_knots: 2", -124.4001417, -0.1439760, 0.2051072)]
    [InlineData("inner_knots: 4", -117.0599390, -0.1254830, 0.2054025)]
    [InlineData("gamma: [{}, {by: x}, {}]", -261.2846916, -0.1042778, 0.4351888)]
    public void Default_knots_give_the_fit_of_flexsurv_in_any_unit_of_time(
        string keys, double logLikelihood, double effect, double error)
    {
        AnalysisResult years = TestExperiment.Fit(Yaml($"{keys}, covariates: [x]"));
        AnalysisResult days = TestExperiment.Fit(Yaml($"{keys}, covariates: [x]", unit: 365.25));

        Assert.Equal(logLikelihood, years.LogLikelihood, 1e-5);
        Assert.Equal(logLikelihood - (Lives.Sum(life => life.Event) * Log(365.25)), days.LogLikelihood, 1e-5);
        Assert.Equal(error, years.Row("0->1", "x").StdError, 2e-3 * error);
        Assert.Equal(effect, years.Row("0->1", "x").Value, 2e-3 * error);
    }

    [Fact]
    public void The_knots_that_were_placed_are_listed_and_predicted_from_and_saved()
    {
        const string Request = "predict: {quantities: [occupancy, hazard], times: [1.2, 9]}";
        AnalysisResult placed = TestExperiment.Fit(Yaml("inner_knots: 1", Request));
        double[] events = [.. Lives.Where(life => life.Event == 1).Select(life => life.Stop).Order()];
        double[] knots = [events[0], Sqrt(events[47] * events[48]), events[^1]];
        string saved = folder.Write("a-fit.json", placed.Files.Single().Text);

        AnalysisResult given =
            TestExperiment.Fit(Yaml(Invariant($"knots: [{knots[0]}, {knots[1]}, {knots[2]}]"), Request));
        AnalysisResult later = Predicting.Theory($"analyses: {{a: {{method: predict, fit: '{saved}', {Request}}}}}");

        Assert.Equal(
            knots, placed.Tables.Single(table => table.Name == "knots").Rows.Select(row => row[1].Number), IsNear);
        Assert.Equal(given.Predictions.Select(row => row.High), placed.Predictions.Select(row => row.High), IsNear);
        Assert.Equal(placed.Predictions.Select(row => row.High), later.Predictions.Select(row => row.High));

        static bool IsNear(double a, double b) => Abs(a - b) < 1e-6;
    }

    [Fact]
    public void A_hazard_that_turns_negative_is_said_to_and_is_predicted_as_0()
    {
        const string Request = "predict: {quantities: [occupancy, hazard], times: {from: 0.5, to: 10, step: 0.5}}";
        AnalysisResult fit = TestExperiment.Fit(Yaml("inner_knots: 4", Request));
        string saved = folder.Write("a-fit.json", fit.Files.Single().Text);

        AnalysisResult later = Predicting.Theory($"analyses: {{a: {{method: predict, fit: '{saved}', {Request}}}}}");

        double[] survival =
            [.. fit.Predictions.Where(row => row is { Quantity: "occupancy", Target: "0" }).Select(row => row.Value)];
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.All([fit, later], one => Assert.Contains(
            one.Warnings, warning => warning.StartsWith("The fitted hazard of 0->1 is negative from time 1.")));
        Assert.Equal(0, fit.Find("hazard", "0->1", 3).Value);
        Assert.Equal(survival.OrderDescending(), survival);
    }

    /// <summary>
    /// At late ages a falling spline could gain without bound, or the maximum lie at an infinite level. A spline on one
    /// event makes a spike, and on none is not identified. A shape of 0.15 spreads times over twenty powers of ten.
    /// </summary>
    [Theory]
    [InlineData("rate: 1e-11, shape: 5.8", "follow_up, entry: {uniform: [50, 85]}, max_follow_up: 8", 12)]
    [InlineData("rate: 1e-11, shape: 5.8", "panel, entry: {uniform: [50, 85]}, visits: {gap: 2, count: 5}", 4)]
    [InlineData("rate: 0.0008, shape: 1", "follow_up, max_follow_up: 8", 8)]
    [InlineData("rate: 1, shape: 0.15", "follow_up", 3)]
    public void A_hard_sample_has_its_supremum_just_above_the_Weibull_fit(
        string truth, string design, int replicates)
    {
        Scenario scenario = TestExperiment.Scenario($$"""
            model: {transitions: {0->1: {hazard: weibull, {{truth}} } } }
            samples: {s: {size: 300, design: {{design}} } }
            analyses:
              weibull: {}
              spline: {model: {transitions: {0->1: {hazard: royston_parmar, inner_knots: 2} } } }
            """);

        foreach (int number in Enumerable.Range(1, replicates))
        {
            AnalysisResult[] fits =
                [.. scenario.Analyses.Select(one => one.Fit(TestExperiment.Replicate(number, detailed: false)))];
            Assert.True(fits[1].Status < FitStatus.NotConverged, fits[1].Message);
            Assert.InRange(fits[1].LogLikelihood - fits[0].LogLikelihood, -1e-3, 12);
        }
    }

    [Fact]
    public void A_Weibull_model_can_be_tested_against_either_wider_family_but_not_against_other_knots()
    {
        Scenario Compare(string small, string large) => TestExperiment.Scenario(Yaml("inner_knots: 0") + $$"""

              small: {model: {transitions: {0->1: { {{small}} } } } }
              large: {model: {transitions: {0->1: { {{large}} } } }, compare: small}
            """);

        Assert.All(
            ["hazard: royston_parmar, covariates: [x]", "hazard: generalised_gamma, accelerated: [x]"],
            large => Assert.True(double.IsFinite(Compare("hazard: weibull, covariates: [x]", large)
                .Analyses[2].Fit(TestExperiment.Replicate()).Row("small", "lr_statistic").Value)));
        Assert.Contains("not nested", Assert.Throws<InputException>(
            () => Compare("hazard: royston_parmar", "hazard: royston_parmar, inner_knots: 2")).Message);
        Assert.Contains("not nested", Assert.Throws<InputException>(() => Compare(
            "hazard: lognormal, covariates: [x]", "hazard: generalised_gamma, accelerated: [x]")).Message);
    }

    [Theory]
    [InlineData("knots: [1, 5, 3], gamma: [0, 1, 0]", "each later than the one before")]
    [InlineData("knots: [1, 1, 3], gamma: [0, 1, 0]", "each later than the one before")]
    [InlineData("knots: [0, 1, 3], gamma: [0, 1, 0]", "must come after 0")]
    [InlineData("knots: 3", "use 'inner_knots'")]
    [InlineData("knots: [1, 3], inner_knots: 2", "not both")]
    [InlineData("knots: [1, 2, 3], gamma: [0, 1]", "has 2 values but needs 3")]
    [InlineData("gamma: [0, 1, 0]", "mean nothing without their 'knots'")]
    [InlineData("inner_knots: 2", "needs 'knots', and 'gamma'")]
    [InlineData("knots: [1, 2, 4], gamma: [0, 1, 5]", "hazard of 0->1 is negative from time 1.441 on")]
    [InlineData("knots: [1, 2, 4], gamma: [0, {by: x, values: [1, -1]}, 0]", "negative from time 0 on, for [x=1]")]
    public void A_spline_that_cannot_be_simulated_is_refused_with_the_reason(string keys, string reason) =>
        Assert.Contains(reason, Assert.Throws<InputException>(() => TestExperiment.Fit($$"""
            model: {transitions: {0->1: {hazard: royston_parmar, {{keys}} } } }
            population: {covariates: {x: {bernoulli: 0.5} } }
            samples: {s: {design: follow_up, size: 10} }
            """)).Message);

    public void Dispose() => folder.Dispose();

    private string Yaml(string keys, string analysis = "", double unit = 1)
    {
        string file = folder.Write("lives.csv", "start,stop,event,x\n" + string.Concat(
            Lives.Select(life => Invariant($"{life.Start * unit},{life.Stop * unit},{life.Event},{life.X}\n"))));
        return $$"""
            model: {transitions: {0->1: {hazard: royston_parmar, {{keys}} } } }
            samples: {s: {design: follow_up, file: '{{file}}'} }
            analyses:
              a: { {{analysis}} }
            """;
    }
}
