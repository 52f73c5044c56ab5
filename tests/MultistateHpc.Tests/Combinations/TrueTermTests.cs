using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Combinations;

/// <summary>A term has a truth only if it means the same in the true and the fitted model.</summary>
public class TrueTermTests
{
    private const double None = double.NaN;
    private const string Gompertz = "hazard: gompertz, rate: exp(-3), shape: 0.08, covariates: {x: 0.5}";
    private const string Weibull = "hazard: weibull, rate: exp(-3), shape: exp(0.4), covariates: {x: 0.5}";
    private const string Constant = "rate: exp(-3), covariates: {x: 0.5}";
    private const string Bands = "hazard: piecewise, cuts: [70, 80], rates: [exp(-4), exp(-3), exp(-2)]";
    private const string Spline = "hazard: spline, knots: [60, 90], rates: [exp(-4), exp(-3), exp(-2), exp(-1)]";
    private const string Gamma = "hazard: generalised_gamma, mu: 2, sigma: exp(-1), Q: -0.5, accelerated: {x: 0.3}";
    private const string Square = "hazard: weibull, rate: exp(-3), shape: 2";
    private const string Knots = "hazard: royston_parmar, knots: [61, 62, 63]";
    private const string Stretched = "accelerated: [x]";
    private const string X = "covariates: [x]";

    /// <summary>The truths are those of the terms of ill->dead, in their order. The true origin is 60.</summary>
    [Theory]
    [InlineData(Gompertz, $"hazard: gompertz, {X}", 60, new[] { -3, 0.08, 0.5 })]
    [InlineData(Gompertz, $"hazard: gompertz, {X}", 0, new[] { None, 0.08, 0.5 })]
    [InlineData(Gompertz, $"hazard: gompertz, clock: reset, {X}", 60, new[] { None, None, 0.5 })]
    [InlineData(Gompertz, "covariates: [x, time, entry_time]", 60, new[] { None, 0.5, None, None })]
    [InlineData(Gompertz, "hazard: gompertz, covariates: [entry_time]", 60, new[] { -3, 0.08, 0 })]
    [InlineData(Weibull, $"hazard: weibull, {X}", 0, new[] { None, None, 0.5 })]
    [InlineData(Weibull, $"hazard: weibull, clock: reset, {X}", 60, new[] { None, None, 0.5 })]
    [InlineData($"{Weibull}, clock: reset", $"hazard: weibull, clock: reset, {X}", 0, new[] { -3, 0.4, 0.5 })]
    [InlineData($"{Weibull}, susceptible: 0.5", $"hazard: weibull, {X}", 60, new[] { None, None, None })]
    [InlineData($"{Weibull}, susceptible: 0.5", $"hazard: weibull, susceptible: 0.3", 60, new[] { -3, 0.4, 0 })]
    [InlineData(Constant, "hazard: weibull, clock: reset, covariates: [x, z, time]", 0, new[] { -3, 0, 0.5, 0, 0 })]
    [InlineData(Constant, "hazard: lognormal", 60, new[] { None, None })]
    [InlineData(Constant, "hazard: loglogistic", 60, new[] { None, None })]
    [InlineData(Weibull, $"hazard: loglogistic, {X}", 60, new[] { None, None, 0.5 })]
    [InlineData("hazard: loglogistic, shape: exp(1), scale: exp(2)", "hazard: loglogistic", 60, new[] { 1.0, 2 })]
    [InlineData(Gamma, $"hazard: generalised_gamma, {Stretched}", 60, new[] { 2, -1, -0.5, 0.3 })]
    [InlineData(Gamma, $"hazard: generalised_gamma, {X}", 60, new[] { None, -1, -0.5, None })]
    [InlineData(Gamma, $"hazard: generalised_gamma, clock: reset, {Stretched}", 60, new[] { None, None, None, None })]
    [InlineData(Gamma, $"hazard: lognormal, {Stretched}", 60, new[] { None, None, 0.3 })]
    [InlineData(Constant, $"hazard: generalised_gamma, {Stretched}", 60, new[] { 3, 0, 1, -0.5 })]
    [InlineData(Constant, Stretched, 60, new[] { -3, -0.5 })]
    [InlineData(Gompertz, $"hazard: gompertz, {Stretched}", 60, new[] { None, 0.08, None })]
    [InlineData($"{Square}, covariates: {{x: 1}}", $"hazard: generalised_gamma, {Stretched}", 60,
        new[] { 1.5, -0.6931471805599453, 1, -0.5 })]
    [InlineData($"{Square}, accelerated: {{x: 1}}", $"hazard: royston_parmar, {X}", 60, new[] { -3.0, 2, 0, -2 })]
    [InlineData("hazard: lognormal, mean: 1, sd: sqrt(exp(1) - 1)", "hazard: generalised_gamma", 60,
        new[] { -0.5, 0, 0 })]
    [InlineData("hazard: lognormal, meanlog: 1, sdlog: 1", "hazard: lognormal", 60, new[] { 1.5, 1.770662427306459 })]
    [InlineData($"{Knots}, gamma: [-3, 1.2, 0.1]", Knots, 60, new[] { -3, 1.2, 0.1 })]
    [InlineData($"{Knots}, gamma: [-3, 1.2, 0.1]", "hazard: royston_parmar", 60, new[] { None, None, None })]
    [InlineData(Constant, "rate: {by: x}", 60, new[] { None, None })]
    [InlineData(Constant, "rate: {by: z}", 60, new[] { -3.0, -3 })]
    [InlineData("rate: exp(-3), covariates: {x: 0.5, 'x:z': 1}", "covariates: [x, z]", 60, new[] { None, None, None })]
    [InlineData("hazard: weibull, rate: 1, shape: {by: x, values: [1, 2]}", X, 60, new[] { None, None })]
    [InlineData(Bands, "hazard: piecewise, cuts: [80]", 60, new[] { None, -2 })]
    [InlineData(Bands, "hazard: piecewise, cuts: [65, 70, 85]", 0, new[] { -4, -4, None, -2 })]
    [InlineData(Bands, "hazard: piecewise, cuts: [70, 80], clock: reset", 60, new[] { None, None, None })]
    [InlineData(Spline, "hazard: spline, knots: [60, 90]", 0, new[] { -4.0, -3, -2, -1 })]
    [InlineData(Spline, "hazard: spline, knots: [60, 80]", 60, new[] { None, None, None, None })]
    [InlineData("hazard: lognormal, mean: exp(2), sd: exp(1)", "hazard: lognormal", 50, new[] { None, None })]
    [InlineData("proportional_to: well->dead, ratio: exp(1), covariates: {x: 0.1}", X, 60, new[] { -4, 0.3 })]
    [InlineData(Constant, $"proportional_to: well->dead, {X}", 60, new[] { None, 0.3 })]
    [InlineData("proportional_to: well->dead, ratio: exp(1)", "proportional_to: well->dead", 60, new[] { 1.0 })]
    [InlineData("proportional_to: well->dead, ratio: exp(1)", "proportional_to: well->ill", 60, new[] { None })]
    public void A_term_has_a_truth_if_it_means_the_same(string truth, string fitted, double origin, double[] expected)
    {
        string moves = $"well->ill: {{}}, well->dead: {{{X}}}, ill->dead: {{{fitted}}}";

        Analysis analysis = Fit(truth, $"model: {{origin: {origin}, transitions: {{{moves}}}}}");

        Assert.Equal(expected, Truths(analysis, "ill->dead"), IsSame);
    }

    [Fact]
    public void A_rate_has_none_if_its_shape_is_held_at_a_wrong_value() => Assert.Equal(
        [None, 0.4, 0.5], Truths(Fit(Weibull, "fixed: [{term: log_shape, value: 0}]"), "ill->dead"), IsSame);

    [Theory]
    [InlineData(Constant, 0)]
    [InlineData(Weibull, None)]
    public void A_shared_shape_has_one_if_every_transition_has_the_same(string truth, double expected)
    {
        Analysis analysis =
            Fit(truth, "model: {origin: 60, time_transform: weibull, transitions: [well->ill, well->dead, ill->dead]}");

        Assert.Equal([expected], Truths(analysis, "time_transform"), IsSame);
    }

    [Fact]
    public void Survival_under_late_entry_is_that_of_those_alive_at_the_earliest_entry()
    {
        Analysis analysis = TestExperiment.Scenario("""
            model: {origin: 60, transitions: {1->2: {rate: 0.1}}}
            samples: {s: {design: follow_up, size: 9, entry: {uniform: [65, 70]}}}
            analyses: {km: {method: kaplan_meier, times: [75]}}
            """).Analyses[0];

        Assert.Equal([65 + (10 * Math.Log(2)), Math.Exp(-1)], Truths(analysis, "overall"), IsSame);
    }

    [Fact]
    public void A_transition_that_a_sample_is_drawn_without_has_none()
    {
        Analysis analysis = TestExperiment.Scenario("""
            model: {transitions: {1->2: {rate: exp(-3)}, 1->3: {rate: 0.01}, 2->3: {rate: 0.1}}}
            population: {births: {uniform: [1950, 2000]}}
            samples: {s: {design: survey, size: 9, without: [1->3]}}
            """).Analyses[0];

        Assert.Equal([-3, None], Truths(analysis, "1->2").Concat(Truths(analysis, "1->3")), IsSame);
    }

    private static bool IsSame(double a, double b) => a.Equals(b) || Math.Abs(a - b) < 1e-7;

    private static IEnumerable<double> Truths(Analysis analysis, string target)
    {
        IReadOnlyDictionary<Estimand, double> truth = analysis.Truth(ComputeContext.Default);
        return analysis.Estimands.Where(row => row.Target == target).Select(row => truth.GetValueOrDefault(row, None));
    }

    private static Analysis Fit(string truth, string keys) => TestExperiment.Scenario($$"""
        model:
          origin: 60
          transitions:
            well->ill: {rate: 0.1}
            well->dead: {rate: exp(-5), covariates: {x: 0.2} }
            ill->dead: { {{truth}} }
        population: {covariates: {x: {bernoulli: 0.5}, z: {bernoulli: 0.5} } }
        samples: {s: {design: follow_up, size: 9, max_follow_up: 9} }
        analyses: {fit: { {{keys}} } }
        """).Analyses[0];
}
