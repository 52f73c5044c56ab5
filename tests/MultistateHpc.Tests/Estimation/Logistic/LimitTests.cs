using System.Text.Json.Nodes;
using CsCheck;
using MultistateHpc.Compute;
using MultistateHpc.Experiments;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Estimation.Logistic;

public class LimitTests
{
    private const string Calibrated = """
        parameters: {hr_01: 1, hr_02: 1, hr_12: 1, hr_23: 1, direct: 0, rate_01: 0.1, rate_12: 0.5, rate_death: 1}
        calibrate: {solve: [rate_01, rate_12, rate_death], occupancy: {0: 0.1, 1: 0.01, 2: 0.01}}
        model:
          transitions:
            0->1: {rate: rate_01, covariates: {x: log(hr_01)}}
            0->2: {rate: direct * rate_12 / 1.137, covariates: {x: log(hr_02)}}
            1->2: {rate: rate_12, covariates: {x: log(hr_12)}}
            0->3: {rate: rate_death}
            1->3: {rate: rate_death}
            2->3: {rate: rate_death, covariates: {x: log(hr_23)}}
        population: {covariates: {x: {bernoulli: 0.5}}, births: {uniform: [0, 10]}, date: 10}
        analyses:
          crude: {method: logistic, cases: [2], controls: [1], covariates: [x], limit: true}
          by_age: {method: logistic, cases: [2], controls: [1], covariates: [x, time], limit: true}
          crude_ever: {method: logistic, cases: [2], controls: [1], covariates: [x], limit: stationary}
          by_age_ever: {method: logistic, cases: [2], controls: [1], covariates: [x, time], limit: stationary}
        """;

    [Theory]
    [InlineData("two_stage")]
    [InlineData("age_adjustment")]
    public void Calibrated_rates_and_limits_meet_the_reference(string table)
    {
        foreach (JsonNode row in Repository.Expected("cross-section-limits")[table].AsArray())
        {
            Scenario scenario = Solve(
                row, new() { ["hr_12"] = (double)row["hr_12"], ["hr_23"] = (double)row["hr_23"] });
            foreach ((int first, JsonNode expected) in new[] { (0, row["window_10"]), (2, row["stationary"]) })
            {
                Limit crude = Limits(scenario, first)[1];
                IReadOnlyList<Limit> adjusted = Limits(scenario, first + 1);
                Assert.Equal((double)expected["crude_odds_ratio"], Math.Exp(crude.Value), 1e-6);
                Assert.Equal((double)expected["crude_unit_sd"], crude.UnitSd, 1e-6);
                Assert.Equal((double)expected["age_adjusted_unit_sd"], adjusted[1].UnitSd, 1e-6);
                Assert.All(adjusted, (limit, j) =>
                    Assert.Equal((double)expected["age_adjusted_coefficients"][j], limit.Value, 1e-6));
            }
        }
    }

    [Fact]
    public void Limits_with_a_direct_path_meet_the_reference()
    {
        foreach (JsonNode row in Repository.Expected("cross-section-limits")["direct_path"].AsArray())
        {
            var given = new[] { "hr_01", "hr_02", "hr_12" }.ToDictionary(name => name, name => (double)row[name]);
            given["direct"] = 1;

            Assert.Equal((double)row["stationary_odds_ratio"], Math.Exp(Limits(Solve(row, given), 2)[1].Value), 1e-6);
        }
    }

    [Theory]
    [InlineData("linear_age", "time")]
    [InlineData("log_age", "log(time)")]
    public void Current_status_limits_meet_the_reference(string key, string age)
    {
        foreach (JsonNode row in Repository.Expected("current-status-limits")["scenarios"].AsArray())
        {
            Scenario scenario = TestExperiment.Scenario($$"""
                model:
                  transitions:
                    well->ill: {hazard: lognormal, mean: {by: low, values: [25, {{row["mean_onset_low"]}}]}, sd: 10,
                      susceptible: {by: low, values: [0.2, 0.4]} }
                    well->dead: {hazard: gompertz, rate: exp(-8), shape: 0.1}
                    ill->dead: {proportional_to: well->dead,
                      ratio: {by: low, values: [{{row["mortality_ratio_high"]}}, {{row["mortality_ratio_low"]}}]} }
                population:
                  covariates: {low: {bernoulli: 0.5} }
                  births: {cohorts: {ages: {from: 20, to: 70}, growth: {by: low, values: [0.005, 0.001]} } }
                samples:
                  alive: {design: survey, born: 100}
                  all: {design: survey, born: 100, without: [well->dead, ill->dead]}
                analyses:
                  no_mortality: {method: logistic, samples: all, cases: ill, covariates: [low, {{age}}]}
                  naive: {method: logistic, samples: alive, cases: ill, covariates: [low, {{age}}]}
                  adjusted: {method: logistic, samples: alive, cases: ill, covariates: [low, {{age}}],
                    mortality_adjustment: {mortality: well->dead, onset: well->ill, by: low} }
                """);

            Assert.All(scenario.Analyses, (analysis, k) =>
                Assert.Equal((double)row[key][analysis.Name], Limits(scenario, k)[1].Value, 1e-6));
        }
    }

    [Fact]
    public void The_crude_odds_ratio_of_a_middle_stage_has_its_closed_form() => Property((q, b) =>
    {
        double psi = q[2] / (q[2] + q[3]);
        double found = OddsRatio(
            "1", "0", ("0->1", q[0], b[0]), ("0->3", q[1], b[1]), ("1->2", q[2], b[2]),
            ("1->3", q[3], b[3]), ("2->3", q[4], 0));

        Assert.Equal(1, found * ((psi * Math.Exp(b[2])) + ((1 - psi) * Math.Exp(b[3]))) / Math.Exp(b[0]), 1e-8);
    });

    [Fact]
    public void The_crude_odds_ratio_with_a_direct_path_has_its_closed_form() => Property((q, b) =>
    {
        (double r1, double r2, double rr, double k) = (q[0] / q[1], q[2] / q[3], Math.Exp(b[2]), Math.Exp(b[1] - b[0]));
        double found = OddsRatio(
            "2", "1", ("0->1", q[0], b[0]), ("0->2", q[1], b[1]), ("1->2", q[2], b[2]),
            ("1->3", q[3], 0), ("2->3", q[4], 0), ("0->3", q[3], 0));

        Assert.Equal(1, found * ((r1 * r2) + r2 + 1) / ((r1 * r2 * rr) + (k * ((r2 * rr) + 1))), 1e-8);
    });

    [Fact]
    public void With_no_deaths_the_cloglog_limit_is_the_hazard_itself_over_continuous_covariates()
    {
        AnalysisResult result = Prediction.Predicting.Theory("""
            model:
              transitions:
                0->1: {hazard: weibull, rate: 0.05, shape: 0.7, covariates: {u: 0.8, z: -0.4}}
                1->2: {rate: 0}
            population: {covariates: {u: {uniform: [0, 2]}, z: {normal: [1, 1]}}, births: {uniform: [0, 30]}}
            analyses: {a: {method: logistic, cases: 1, link: cloglog, covariates: [u, z, log(time)], limit: true}}
            """);

        Assert.Equal(
            [Math.Log(0.05), 0.8, -0.4, 0.7],
            result.Limits.Select(limit => limit.Value),
            (a, b) => Math.Abs(a - b) < 1e-7);
        Assert.Empty(result.Warnings);
    }

    [Theory]
    [InlineData("{rate: 0.02", "{uniform: [1920, 2000]}")]
    [InlineData("{hazard: piecewise, cuts: [30], rates: [0.005, 0.04]", "stationary")]
    [InlineData(
        "{hazard: weibull, rate: 0.08, shape: 0.6",
        "{piecewise_linear: {dates: [1920, 1960, 2000], rates: [1, 4, 2]}}")]
    [InlineData(
        "{hazard: gompertz, rate: 0.004, shape: 0.04",
        "{cohorts: {ages: [20, 45, 70], growth: {by: x, values: [0, 0.02]}}}")]
    [InlineData("{hazard: lognormal, mean: 30, sd: 15, susceptible: 0.6", "{uniform: [1920, 2000]}")]
    [InlineData("{hazard: spline, knots: [0, 60], rates: [0.01, 0.04, 0.01, 0.03]", "stationary")]
    [InlineData("{proportional_to: 0->2, ratio: 5", "{uniform: [1910, 2000]}")]
    [InlineData("{rate: 0.02", "{uniform: [1920, 2000]}", "{hazard: weibull, rate: 0.01, shape: 1.5, clock: reset")]
    public void Simulated_estimates_centre_on_the_limit_with_its_spread(
        string onset, string births, string death = "{proportional_to: 0->2, ratio: 3")
    {
        const int Replicates = 8;
        string mortality = onset.Contains("proportional_to")
            ? $"{{hazard: table, file: '{Repository.Reference("cook-augmented/mortality.csv")}'}}"
            : "{hazard: gompertz, rate: 0.0005, shape: 0.07}";
        Scenario scenario = TestExperiment.Scenario($$"""
            model:
              transitions:
                0->1: {{onset}}, covariates: {x: 0.5} }
                0->2: {{mortality}}
                1->2: {{death}}, covariates: {x: 0.7} }
            population: {covariates: {x: {bernoulli: 0.4}, female: 1}, births: {{births}} }
            samples: {s: {design: survey, born: 25000} }
            analyses: {a: {method: logistic, cases: 1, covariates: [x, time], std_error: se_robust} }
            """);
        AnalysisResult[] fits = scenario.Analyses[0].Fits(Replicates);

        Assert.All(Limits(scenario, 0), (limit, j) =>
        {
            double error = limit.UnitSd / Math.Sqrt(fits.Average(fit => fit.Subjects));
            Assert.Equal(limit.Value, fits.Average(fit => fit.Estimates[j].Value), 3.5 * error / Math.Sqrt(Replicates));
            Assert.Equal(error, fits.Average(fit => fit.Estimates[j].StdError), 0.02 * error);
        });
    }

    /// <summary>Five rates and four effects. Half the time, every live state has the same exit rate at x = 0.</summary>
    private static void Property(Action<double[], double[]> check) =>
        Gen.Select(Gen.Double[0.02, 4].Array[5], Gen.Double[-1.5, 1.5].Array[4], Gen.Bool).Sample(
            (q, b, equal) => check(equal ? [q[0], q[1], q[1], q[0], q[0] + q[1]] : q, b),
            seed: "0N0XIzNsQ0O2",
            iter: 30,
            threads: 1);

    private static double OddsRatio(
        string cases, string controls, params (string Move, double Rate, double Effect)[] hazards)
    {
        IEnumerable<string> entries =
            hazards.Select(h => $"{h.Move}: {{rate: {h.Rate}, covariates: {{x: {h.Effect}}}}}");
        return Math.Exp(Limits(TestExperiment.Scenario($$"""
            model: {transitions: { {{string.Join(", ", entries)}} } }
            population: {covariates: {x: {bernoulli: 0.3} } }
            analyses:
              a: {method: logistic, cases: {{cases}}, controls: {{controls}}, covariates: x, limit: stationary}
            """), 0)[1].Value);
    }

    private static IReadOnlyList<Limit> Limits(Scenario scenario, int analysis) =>
        scenario.Analyses[analysis].LargeSampleLimit(ComputeContext.Default);

    private static Scenario Solve(JsonNode row, Dictionary<string, double> given)
    {
        ExperimentFile file = new Experiment(Calibrated, "experiment.yaml").File;
        Dictionary<string, double> solved = Calibration.Resolve(file, given);
        Assert.All(row["calibrated"].AsObject(), rate => Assert.Equal((double)rate.Value, solved[rate.Key], 1e-6));
        return file.Scenario(solved);
    }
}
