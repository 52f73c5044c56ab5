using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>Small seeded studies: simulator and likelihood must agree for each hazard, scheme and design.</summary>
public class RecoveryTests(ITestOutputHelper output)
{
    private const string Visits = "design: panel, size: 500, visits: {first: 1, gap: 1, count: 4}";
    private const string Stays = "design: follow_up, size: 800, censoring: {uniform: [2, 12]}";
    private const string Constant = "rate: 0.3";

    /// <summary>Set MULTISTATE_TEST_REPLICATES for a sharper check than a quick run can afford.</summary>
    private static readonly int Replicates =
        int.TryParse(Environment.GetEnvironmentVariable("MULTISTATE_TEST_REPLICATES"), out int count) ? count : 100;

    [Theory]
    [InlineData("hazard: piecewise, cuts: [1.5], rates: [0.2, 0.5]", Constant, Visits + ", exact: [2]")]
    [InlineData("hazard: weibull, rate: 0.3, shape: 0.8", Constant, Visits + ", exact: [2]")]
    [InlineData(Constant, "hazard: gompertz, rate: 0.2, shape: 0.2", Visits)]
    [InlineData("hazard: lognormal, mean: 2, sd: 1, susceptible: 0.6", Constant, Stays)]
    [InlineData("hazard: loglogistic, shape: 1.8, scale: 3", Constant, Stays)]
    [InlineData("hazard: spline, knots: [0, 4], rates: [0.2, 0.5, 0.3, 0.4]", Constant, Stays)]
    [InlineData(Constant, "proportional_to: 0->2, ratio: 3", Visits + ", exact: all")]
    [InlineData(Constant, "hazard: weibull, rate: 0.3, shape: 1.4, clock: reset, covariates: {entry_time: 0.1}", Stays)]
    [InlineData(Constant, "hazard: weibull, rate: 0.3, shape: 1.4, clock: reset", Visits + ", exact: [2]")]
    [InlineData(Constant, Constant, Visits + ", exact: [2], misclassified: {0: {1: 0.15}, 1: {0: 0.15}}")]
    [InlineData(Constant, Constant, "design: panel, size: 500, exact: [2], censored: {9: [0, 1]}, "
        + "visits: {first: 1, gap: 1, count: 4, censored: {9: 0.3}}")]
    [InlineData(Constant, Constant, Visits
        + ", exact: [2], entry: {uniform: [0.5, 3]}, first_row: from_origin, enrolled: [0]")]
    public void A_study_recovers_the_truth(string onset, string death, string sample) => AssertRecovers($$$"""
        model:
          transitions:
            0->1: { {{{onset}}}, covariates: {x: 0.4}}
            0->2: {rate: 0.1}
            1->2: { {{{death}}} }
        population: {covariates: {x: {bernoulli: 0.5} } }
        samples: {s: { {{{sample}}} }}
        """);

    [Fact]
    public void A_survey_and_two_registries_recover_the_truth_with_known_mortality()
    {
        using var folder = new TempFolder();
        string table = folder.Write("table.csv", "age_from,age_to,rate\n0,40,0.002\n40,60,0.01\n60,120,0.05\n");
        AssertRecovers($$$"""
            model:
              transitions:
                0->1: {hazard: piecewise, cuts: [40], rates: [0.004, 0.01], covariates: {female: 0.3}}
                1->2: {rate: 0.02}
                0->3: {hazard: table, file: '{{{table}}}'}
                1->3: {proportional_to: 0->3, ratio: 1.5}
                2->3: {proportional_to: 0->3, ratio: 2}
            population: {covariates: {female: {bernoulli: 0.5}}, births: {uniform: [1920, 1990]}, date: 2010}
            samples:
              survey: {design: survey, size: 2000}
              early:
                design: registry
                size: 300
                state: 1
                onsets: {1: onset1}
                exact: [3]
                visits: {first: 3, gap: 3, count: 4}
              late: {design: registry, size: 300, state: 2, onsets: {1: onset1, 2: onset2}, censoring: 15}
            """);
    }

    [Fact]
    public void Current_status_with_known_mortality_recovers_the_law_of_onset() => AssertRecovers("""
        model:
          transitions:
            well->ill:
              hazard: lognormal
              mean: {by: low, values: [25, 20]}
              sd: 10
              susceptible: {by: low, values: [0.2, 0.4]}
            well->dead: {hazard: gompertz, rate: exp(-8), shape: 0.1}
            ill->dead: {proportional_to: well->dead, ratio: {by: low, values: [1, 4]}}
          fixed: [{term: log_rate}, {term: shape}, {term: log_ratio}]
        population:
          covariates: {low: {bernoulli: 0.5}}
          births: {cohorts: {ages: {from: 20, to: 70, step: 5}, growth: {by: low, values: [0.005, 0.001]}}}
        samples:
          survivors: {design: survey, born: 100000}
        """);

    /// <summary>
    /// No bias beyond four Monte Carlo errors. Over all terms, which count as three independent ones at most, the
    /// coverage and the squared standard errors are right within three and a half. Errors 20% too small would fail.
    /// </summary>
    private void AssertRecovers(string yaml)
    {
        Analysis analysis = TestExperiment.Scenario(yaml).Analyses[0];
        IReadOnlyDictionary<Estimand, double> truth = analysis.Truth(ComputeContext.Default);
        AnalysisResult[] fits = analysis.Fits(Replicates);
        Assert.All(fits, fit => Assert.True(fit.Status == FitStatus.Converged && fit.Warnings.Count == 0, fit.Message));
        Estimate[] estimated = [.. fits.SelectMany(fit => fit.Estimates).Where(estimate => estimate.StdError > 0)];
        foreach (IGrouping<Estimand, Estimate> term in estimated.GroupBy(estimate => estimate.Of))
        {
            double bias = term.Average(estimate => estimate.Value) - truth[term.Key];
            double error = Bootstrap.StandardDeviation(term.Select(estimate => estimate.Value)) / Math.Sqrt(Replicates);
            Assert.True(Math.Abs(bias) < 4 * error, $"{term.Key}: bias {bias}, Monte Carlo error {error}");
        }

        double coverage = estimated.Average(e => e.Low <= truth[e.Of] && truth[e.Of] <= e.High ? 1 : 0);
        output.WriteLine($"coverage {coverage:F3}, {fits.Average(fit => fit.Iterations):F1} iterations");
        int trials = Math.Min(estimated.Length, 3 * Replicates);
        Assert.Equal(0.95, coverage, 3.5 * Math.Sqrt(0.95 * 0.05 / trials));
        double squares = estimated.Average(e => Math.Pow((e.Value - truth[e.Of]) / e.StdError, 2));
        Assert.Equal(0, Math.Log(squares), 3.5 * Math.Sqrt(2.0 / trials));
    }
}
