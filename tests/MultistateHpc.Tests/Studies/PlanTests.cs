using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Studies;

public class PlanTests
{
    private const double Z = 1.959963984540054;
    private const double ZOfPower = 0.8416212335729143;

    // Deaths are timed exactly, so a log hazard ratio has the variance 1 / deaths in one arm + 1 / deaths in the other.
    private const string Trial = """
        replicates: 0
        parameters: {n: 100, years: 2, b: -0.5, k: 1}
        model: {transitions: {alive->dead: {rate: 0.3, covariates: {x: b}}}}
        population: {covariates: {x: {bernoulli: 0.5}}}
        """;

    private const string Panel = "samples: {s: {design: panel, size: n, exact: [dead], visits: [years]}}";

    private const string Quarters = """
        samples:
          s: {design: panel, size: n/4, exact: [dead], visits: [2]}
          t: {design: panel, size: 0.75*n, exact: [dead], visits: [2]}
        """;

    private const string Drawn = """
        samples: {s: {design: follow_up, size: n, max_follow_up: 2}}
        analyses: {a: {limit: {size: 200000}}}
        """;

    [Fact]
    public void A_study_at_the_reference_s_planned_size_has_the_planned_power()
    {
        ExperimentResults results =
            MultistateExperiment.Load(Repository.Reference("plan/experiment.yaml")).WithReplicates(2000).Run();

        PlanRecord plan = Assert.Single(results.Plans);
        (double power, double mcse) =
            results.Performance.Single(row => row is { Target: "well->ill", Term: "treated" }).Power;
        Assert.Equal((double)Repository.Expected("plan")["n"], plan.Value);
        Assert.All(results.Fits, fit => Assert.Equal(plan.Value, fit.Subjects));
        Assert.Equal(plan.Power, power, 2.5 * mcse);
    }

    [Fact]
    public void The_power_is_that_of_the_analysis_s_own_test_even_if_its_standard_error_is_wrong()
    {
        static ExperimentResults Run(string error, int replicates) => MultistateExperiment.Parse($$"""
            parameters: {n: 100}
            model: {transitions: {a->b: {hazard: weibull, rate: 0.1, shape: 3, covariates: {x: -0.4} } } }
            population: {covariates: {x: {bernoulli: 0.5} } }
            samples: {s: {design: panel, size: n, exact: [b], visits: [4]} }
            analyses: {a: {model: {transitions: [a->b], covariates: x}, std_error: {{error}} } }
            plan: {solve: n, power: 0.8, term: x}
            """).WithReplicates(replicates).Run();

        ExperimentResults naive = Run("se_observed", 1000);

        (double power, double mcse) = naive.Performance.Single(row => row.Term == "x").Power;
        Assert.Equal(0.8, power, 2.5 * mcse);
        Assert.InRange(naive.Plans[0].Value / Run("se_robust", 0).Plans[0].Value, 3, 6);
    }

    [Theory]
    [InlineData(Panel, 1, 0)]
    [InlineData(Quarters, 4, 0)]
    [InlineData(Drawn, 1, 0.015)]
    public void A_size_is_the_smallest_that_the_file_allows_and_that_meets_the_goal(
        string design, int step, double error)
    {
        double needed = Math.Pow((Z + ZOfPower) / 0.5, 2) * Variance(2, -0.5);

        Assert.Equal(step * Math.Ceiling(needed / step), Solve("solve: n, power: 0.8", design).Value, error * needed);
    }

    // At age 10, exp(-1) of all born are alive, and 1 - exp(-0.5) of those ill; the variance is a 2 by 2 table's.
    [Theory]
    [InlineData("size", 1)]
    [InlineData("born", 0.36787944117144233)]
    public void A_survey_is_planned_in_those_whom_its_key_counts(string key, double alive)
    {
        ExperimentResults results = MultistateExperiment.Parse($$"""
            replicates: 0
            parameters: {n: 100}
            model: {transitions: {well->ill: {rate: 0.05}, well->dead: {rate: 0.1}, ill->dead: {rate: 0.1} } }
            population: {covariates: {x: {bernoulli: 0.5} }, births: {cohorts: {ages: [10]} } }
            samples: {s: {design: survey, {{key}}: n} }
            analyses: {a: {method: logistic, cases: ill, covariates: x} }
            plan: {solve: n, half_width: 0.2, term: x}
            """).Run();

        double ill = 1 - Math.Exp(-0.5);
        Assert.Equal(Math.Ceiling(Z * Z * 4 / (ill * (1 - ill)) / 0.04 / alive), results.Plans[0].Value);
    }

    [Fact]
    public void Each_scenario_has_its_own_size_for_a_half_width()
    {
        ExperimentResults results = Run("solve: n, half_width: 0.2", $"{Panel}\nsweep: {{grid: {{years: [1, 5]}}}}");

        Assert.Equal(
            ((double[])[1, 5]).Select(years => Math.Ceiling(Z * Z * Variance(years, -0.5) / 0.04)),
            results.Plans.Select(plan => plan.Value));
    }

    [Fact]
    public void A_length_of_follow_up_is_solved_to_four_digits()
    {
        double years = Solve("solve: years, half_width: 0.45").Value;

        Assert.InRange(
            0.45, Z * Math.Sqrt(Variance(years, -0.5) / 100), Z * Math.Sqrt(Variance(years - 0.001, -0.5) / 100));
    }

    [Theory]
    [InlineData(0.8)]
    [InlineData(0.1)]
    public void The_smallest_detectable_effect_stays_on_its_side_of_0(double power)
    {
        PlanRecord plan = Solve($"solve: b, power: {power}");

        double z = MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, power);
        Assert.Equal(Z + z, -plan.Value / Math.Sqrt(Variance(2, plan.Value) / 100), 0.002);
    }

    [Fact]
    public void A_number_of_visits_is_whole()
    {
        int needed = Enumerable.Range(1, 50).First(k => Z * Math.Sqrt(Variance(k / 2.0, -0.5) / 100) < 0.47);

        Assert.Equal(
            needed, Solve("solve: k, half_width: 0.47", Panel.Replace("[years]", "{gap: 0.5, count: k}")).Value);
    }

    [Fact]
    public void A_sample_that_grows_beside_a_fixed_one_is_searched_for()
    {
        const string Design = """
            samples:
              old: {design: panel, size: 100, exact: [dead], visits: [2]}
              new: {design: panel, size: n, exact: [dead], visits: [2]}
            """;

        Assert.Equal(Solve("solve: n, power: 0.9").Value - 100, Solve("solve: n, power: 0.9", Design).Value);
    }

    [Theory]
    [InlineData("solve: years, half_width: 0.3", double.PositiveInfinity)]
    [InlineData("solve: years, half_width: 0.3, range: [1, 3]", 3)]
    public void A_goal_out_of_reach_is_said_to_be_with_the_best_that_can_be_had(string goal, double longest)
    {
        ExperimentResults results = Run(goal, Panel);

        Assert.False(results.Plans[0].Reached);
        Assert.Equal(Z * Math.Sqrt(Variance(longest, -0.5) / 100), results.Plans[0].HalfWidth, 0.001);
        Assert.Contains("cannot be reached", Assert.Single(results.Warnings));
    }

    [Fact]
    public void No_size_gives_power_against_no_effect()
    {
        PlanRecord plan = MultistateExperiment.Parse($"{Trial}\n{Panel}\nplan: {{solve: n, power: 0.8, term: x}}")
            .WithParameter("b", 0).Run().Plans[0];

        Assert.Equal((false, 100, 0.05), (plan.Reached, plan.Value, Math.Round(plan.Power, 6)));
    }

    [Theory]
    [InlineData("solve: m, power: 0.8", "not defined")]
    [InlineData("solve: k, power: 0.8", "nothing in the design depends on 'k'")]
    [InlineData("solve: n", "either 'power' or 'half_width'")]
    [InlineData("solve: n, power: 80", "below 1")]
    [InlineData("solve: n, power: 0.8, target: ill", "no such target")]
    [InlineData("solve: n, power: 0.8, analysis: cox", "not a choice")]
    [InlineData("solve: n, power: 0.8, range: [200, 300]", "own value of 100")]
    public void A_bad_plan_is_refused(string goal, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Solve(goal)).Message);

    private static double Variance(double years, double effect) =>
        (2 / (1 - Math.Exp(-0.3 * years))) + (2 / (1 - Math.Exp(-0.3 * Math.Exp(effect) * years)));

    private static PlanRecord Solve(string goal, string design = Panel) => Assert.Single(Run(goal, design).Plans);

    private static ExperimentResults Run(string goal, string design) =>
        MultistateExperiment.Parse($"{Trial}\n{design}\nplan: {{{goal}, term: x}}").Run();
}
