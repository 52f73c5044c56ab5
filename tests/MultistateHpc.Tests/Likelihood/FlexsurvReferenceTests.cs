using System.Text.Json.Nodes;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>Fits of simulated illness-death data, against flexsurv 2.3.2 and against their own special cases.</summary>
public class FlexsurvReferenceTests
{
    private const string Spline = "hazard: royston_parmar, knots: [0.2, 2, 9], covariates: [x]";

    [Theory]
    [InlineData("generalised-gamma", "", "hazard: generalised_gamma, accelerated: [x]")]
    [InlineData("generalised-gamma", "log_logistic", "hazard: loglogistic, accelerated: [x]")]
    [InlineData("generalised-gamma", "lognormal_aft", "hazard: lognormal, accelerated: [x]")]
    [InlineData("royston-parmar", "", Spline)]
    public void A_fit_is_that_of_flexsurv(string name, string part, string hazard)
    {
        JsonNode expected = part == "" ? Repository.Expected(name) : Repository.Expected(name)[part];

        AnalysisResult fit = Fit(name, hazard);

        Assert.Equal((double)expected["logLik"], fit.LogLikelihood, 1e-6);
        Assert.Equal(expected["estimates"].AsArray().Count, fit.Estimates.Count);
        Assert.Empty(fit.Warnings);
        foreach (JsonNode row in expected["estimates"].AsArray())
        {
            string[] words = ((string)row["name"]).Split(' ');
            Estimate found = fit.Row(words[^1], words[0]);
            Assert.Equal((double)row["estimate"], found.Value, 1e-3 * (double)row["se"]);
            Assert.Equal((double)row["se"], found.StdError, 1e-3 * (double)row["se"]);
        }
    }

    [Fact]
    public void A_spline_predicts_the_cumulative_hazards_of_flexsurv()
    {
        AnalysisResult fit = Fit(
            "royston-parmar", Spline, "predict: {quantities: [occupancy], from: [1, 2], times: [2, 5], at: {x: 0}}");

        foreach (IGrouping<(string From, double Time), double> exits in Repository
            .Expected("royston-parmar")["cumulative_hazard_at_x0"].AsArray()
            .GroupBy(row => (((string)row["transition"])[..1], (double)row["time"]), row => (double)row["estimate"]))
        {
            Assert.Contains(fit.Predictions, row => (row.Target, row.Time) == exits.Key
                && Math.Abs(row.Value - Math.Exp(-exits.Sum())) < 1e-6);
        }
    }

    [Theory]
    [InlineData("generalised_gamma, Q: 1, accelerated: [x]", "weibull, accelerated: [x]")]
    [InlineData("generalised_gamma, Q: 0, accelerated: [x]", "lognormal, mean: 3, sd: 3, accelerated: [x]")]
    [InlineData("generalised_gamma, Q: 0, covariates: [x]", "lognormal, covariates: [x]")]
    [InlineData("royston_parmar, inner_knots: 0, covariates: [x]", "weibull, covariates: [x]")]
    [InlineData("royston_parmar, knots: [0.5, 4], covariates: [x]", "weibull, covariates: [x]")]
    public void A_special_case_is_the_simpler_family(string general, string simple)
    {
        string held = general.Contains("Q:") ? "fixed: [{term: Q}]" : "";

        AnalysisResult one = Fit("generalised-gamma", $"hazard: {general}", held);
        AnalysisResult other = Fit("generalised-gamma", $"hazard: {simple}");

        Assert.Equal(other.LogLikelihood, one.LogLikelihood, 1e-8);
        Assert.All(["1->2", "1->3", "2->3"], move =>
        {
            Assert.Equal(other.Row(move, "x").Value, one.Row(move, "x").Value, 1e-8);
            Assert.Equal(other.Row(move, "x").StdError, one.Row(move, "x").StdError, 1e-5);
        });
    }

    private static AnalysisResult Fit(string name, string hazard, string keys = "") => TestExperiment.Fit($$"""
        model:
          transitions: {1->2: &all { {{hazard}}, clock: reset}, 1->3: *all, 2->3: *all}
        samples:
          cohort: {design: follow_up, file: '{{Repository.Reference($"{name}/data.csv")}}'}
        analyses:
          fit: { {{keys}} }
        """);
}
