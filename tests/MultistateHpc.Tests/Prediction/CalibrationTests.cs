using MultistateHpc.Experiments;
using MultistateHpc.Input;

namespace MultistateHpc.Tests.Prediction;

public class CalibrationTests
{
    [Theory]
    [InlineData(1e-6)]
    [InlineData(1000)]
    public void A_prevalence_is_met_from_a_poor_start(double start) =>
        Assert.Equal(0.125, Solve("{solve: a, prevalence: {1: 0.2}}", $"a: {start}, b: 0")["a"], 1e-9);

    [Fact]
    public void A_parameter_may_change_sign_and_others_follow_it()
    {
        IReadOnlyDictionary<string, double> solved =
            Solve("{solve: b, prevalence: {1: 0.5}}", "a: 0.125, b: 0.3, c: 2 * b");

        Assert.Equal(Math.Log(0.25), solved["b"], 1e-8);
        Assert.Equal(2 * solved["b"], solved["c"]);
    }

    [Fact]
    public void Occupancy_is_a_share_of_all_born_under_rising_births()
    {
        double rate = 0.1 + Solve(
            "{solve: a, occupancy: {0: 0.3}}",
            "a: 1, b: 0",
            "{piecewise_linear: {dates: [0, 10], rates: [0, 1]}}")["a"];

        // The integral of exp(-rate age) (10 - age) / 50.
        Assert.Equal(0.3, ((10 * rate) - 1 + Math.Exp(-10 * rate)) / (50 * rate * rate), 1e-9);
    }

    /// <summary>Under stationary births the odds of state 1 are the rate into it over the rate out of it.</summary>
    [Theory]
    [InlineData("{0->1: {rate: 0.1, covariates: {x: a}}, 1->2: {rate: 0.4}}", "1", 0.693147180560)]
    [InlineData("{0->1: {rate: 0.1, covariates: {x: -1 + log(a)}}, 1->2: {rate: 0.4}}", "1", 5.436563656918)]
    [InlineData("{0->1: {rate: 0.1, covariates: {x: 0.5}}, 1->2: {rate: 0.4}}", "a", 1.386294361120)]
    [InlineData("{0->1: {rate: 1 - a}, 1->2: {rate: 0.0002}}", "1", 0.9999)]
    [InlineData(
        "{0->1: {rate: 0.1, covariates: {x: a}}, 1->2: {rate: 0.2}, 1->3: {rate: 0.2, covariates: [x]}}, "
            + "equal: [{term: x}], fixed: [{term: x}]",
        "1",
        0.693147180560,
        "1 / 4")]
    public void An_unknown_may_stand_in_any_number(
        string transitions, string x, double expected, string share = "1 / 3")
    {
        Scenario scenario = new Experiment(
            $$"""
            parameters: {a: 0.5}
            calibrate: {solve: a, prevalence: {1: {{share}} } }
            model: {transitions: {{transitions}} }
            population: {births: stationary, covariates: {x: {{x}} } }
            analyses: {p: {method: predict, predict: {quantities: prevalence} } }
            """,
            "experiment.yaml").Scenario();

        Assert.Equal(expected, scenario.Parameters["a"], 1e-7);
    }

    [Fact]
    public void The_model_is_read_once_unless_an_unknown_shapes_it()
    {
        (bool, bool) Shared(string unknown)
        {
            var file = new ExperimentFile(YamlParser.Parse(
                "parameters: {a: 1, b: 2 * a, c: 3}\n"
                    + "model: {transitions: {0->1: {hazard: piecewise, cuts: [c], rates: [a, b]}}}",
                "experiment.yaml"));
            var process = new TrialProcess(file, file.Parameters, [unknown], []);
            return (
                ReferenceEquals(process.First.Model, process.At(process.Parameters([5])).Model),
                process.At(process.Parameters([-1])) is null);
        }

        Assert.Equal((true, true), Shared("a"));
        Assert.Equal((false, true), Shared("c"));
    }

    [Fact]
    public void A_target_out_of_reach_names_the_scenario_and_the_nearest_values()
    {
        var experiment = new Experiment(
            Text("{solve: a, occupancy: {0: share}}", "a: 1, b: 0, share: 0.1", "{uniform: [0, 10]}")
                + "\nsweep: {grid: {share: [0.5, 0.9]}}",
            "experiment.yaml");

        Assert.InRange(experiment.Scenario(1).Parameters["a"], 0.05, 0.07);
        string message = Assert.Throws<InputException>(() => experiment.Scenario(2)).Message;
        Assert.Contains("nearest values reached are a = ", message);
        Assert.Contains("occupancy of 0 is 0.63212", message);
        Assert.Contains("scenario 2 (share = 0.9)", message);
    }

    [Theory]
    [InlineData("{solve: [a, b], prevalence: {1: 0.2}}", "2 parameters to 'solve' for and 1 target")]
    [InlineData("{solve: [a, b], prevalence: {0: 0.8, 1: 0.2}}", "do not determine a, b")]
    [InlineData("{solve: a, prevalence: {2: 0.2}}", "absorbing")]
    [InlineData("{solve: a, prevalence: {1: 1.2}}", "between 0 and 1")]
    [InlineData("{solve: a, prevalence: {7: 0.2}}", "no state '7'")]
    [InlineData("{solve: a, occupancy: {1: 0.2}}", "began at some date")]
    public void A_bad_calibration_is_refused(string calibrate, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Solve(calibrate, "a: 1, b: 0")).Message);

    private static IReadOnlyDictionary<string, double> Solve(
        string calibrate, string start, string births = "stationary") =>
        new Experiment(Text(calibrate, start, births), "experiment.yaml").Scenario().Parameters;

    private static string Text(string calibrate, string start, string births) => $$"""
        parameters: { {{start}} }
        calibrate: {{calibrate}}
        model: {transitions: {0->1: {rate: a}, 0->2: {rate: 0.1}, 1->2: {rate: 0.5 * exp(b)} } }
        population: {births: {{births}} }
        analyses: {p: {method: predict, predict: {quantities: prevalence} } }
        """;
}
