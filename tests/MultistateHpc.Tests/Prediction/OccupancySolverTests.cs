using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Prediction;

namespace MultistateHpc.Tests.Prediction;

public class OccupancySolverTests
{
    private const double Ever = double.PositiveInfinity;

    [Theory]
    [InlineData(0.01)]
    [InlineData(3)]
    [InlineData(400)]
    public void Equal_exit_rates_give_the_Poisson_probabilities_to_every_digit(double time)
    {
        OccupancySolver solver = Follow("transitions: {0->1: {rate: 0.5}, 1->2: {rate: 0.5}, 2->3: {rate: 0.5}}");
        double mean = 0.5 * time;

        Assert.Equal(1, solver.Occupancy(time)[2] / (Math.Exp(-mean) * mean * mean / 2), 1e-12);
        Assert.Equal(2 * (1 - (Math.Exp(-mean) * (1 + mean))), solver.LengthOfStay(time)[1], 1e-13);
    }

    [Fact]
    public void Constant_rates_a_billion_times_apart_keep_their_mean_lifetime()
    {
        OccupancySolver solver = Follow("transitions: {0->1: {rate: 1e6}, 1->0: {rate: 1e6}, 1->2: {rate: 0.001}}");

        Assert.Equal(1000, solver.LengthOfStay(Ever)[1], 1e-8);
        Assert.Equal(Ever, solver.LengthOfStay(Ever)[2]);
    }

    // The expected values of the next two tests are from SciPy's solve_ivp, with a relative tolerance of 1e-12.
    [Fact]
    public void Stiff_smooth_rates_meet_an_independent_solution() => AssertCourse(
        [0.0927608159752, 0.123188701748, 0.784050482277, 1.66490212923, 1.07971155093, 1.25538631985],
        Follow("""
            transitions:
              0->1: {hazard: gompertz, rate: 20000, shape: 0.3}
              1->0: {rate: 50000}
              1->2: {hazard: weibull, rate: 0.2, shape: 2}
              0->2: {rate: 0.01}
            """),
        4,
        1e-9);

    [Theory]
    [InlineData(0, 1e-9)]
    [InlineData(65, 1e-7)]
    public void Weibull_shapes_below_one_meet_an_independent_solution(double origin, double tolerance) => AssertCourse(
        [0.446935976538, 0.0932664576895, 0.459797565773, 2.65960589187, 0.99948295427, 1.34091115386],
        Follow($$"""
            origin: {{origin}}
            transitions:
              0->1: {hazard: weibull, rate: 0.8, shape: 0.3}
              1->0: {rate: 0.5}
              1->2: {hazard: weibull, rate: 0.4, shape: 0.6}
              0->2: {hazard: gompertz, rate: 0.05, shape: 0.2}
            """),
        origin + 5,
        tolerance);

    [Fact]
    public void Weibull_hazards_with_one_shape_agree_with_the_exact_shared_clock()
    {
        OccupancySolver shared = Follow(
            "{time_transform: {weibull: {shape: 0.7}}, "
                + "transitions: {0->1: {rate: 1}, 1->0: {rate: 2}, 1->2: {rate: 3}}}",
            stays: false);
        OccupancySolver own = Follow("""
            transitions:
              0->1: {hazard: weibull, rate: 1, shape: 0.7}
              1->0: {hazard: weibull, rate: 2, shape: 0.7}
              1->2: {hazard: weibull, rate: 3, shape: 0.7}
            """);

        foreach (double time in new[] { 2, 0.1, 100 })
        {
            Assert.Equal(1, own.Occupancy(time)[1] / shared.Occupancy(time)[1], 1e-9);
        }
    }

    [Theory]
    [InlineData("{rate: 0.2}")]
    [InlineData("{hazard: gompertz, rate: 0.2, shape: 0}")]
    [InlineData("{hazard: weibull, rate: 0.2, shape: 1, clock: reset}")]
    public void Discounted_stays_are_the_same_by_every_solver(string death)
    {
        OccupancySolver solver = Follow($$"""transitions: {0->1: {rate: 0.1}, 1->2: {{death}}}""", discount: 0.03);

        Assert.Equal(0.1 / 0.13 / 0.23, solver.LengthOfStay(Ever)[1], 1e-7);
        Assert.Equal(0.1 / 0.13 * 0.2 / 0.23 / 0.03, solver.LengthOfStay(Ever)[2], 1e-6);
    }

    [Fact]
    public void Those_who_are_not_susceptible_stay_for_ever()
    {
        OccupancySolver solver = Follow(
            "transitions: {0->1: {hazard: lognormal, mean: 25, sd: 0.1, susceptible: 0.4}, 1->2: {rate: 2}}");

        Assert.Equal(0.6, solver.Occupancy(Ever)[0], 1e-9);
        Assert.Equal(Ever, solver.LengthOfStay(Ever)[0]);
        Assert.Equal(0.2, solver.LengthOfStay(Ever)[1], 1e-9);
    }

    [Fact]
    public void A_reset_clock_and_an_effect_of_entry_time_meet_SciPys_quadrature()
    {
        OccupancySolver solver = Follow("""
            transitions:
              0->1: {rate: 0.4}
              0->2: {rate: 0.1}
              1->2: {hazard: weibull, rate: 0.7, shape: 0.5, clock: reset, covariates: {log(entry_time): 0.5}}
            """);

        Assert.Equal(0.28647503330039015, solver.Occupancy(3)[1], 1e-8);
        Assert.Equal(0.7157279939549926, solver.LengthOfStay(3)[1], 1e-8);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(40)]
    public void Each_stay_of_a_semi_Markov_chain_has_the_mean_of_its_own_law(double origin)
    {
        OccupancySolver solver = Follow($$"""
            origin: {{origin}}
            transitions:
              0->1: {hazard: weibull, rate: 1, shape: 0.5, clock: reset}
              1->2: {hazard: lognormal, mean: 3, sd: 1, clock: reset}
              2->3: {hazard: piecewise, cuts: [1], rates: [0, 0.5], clock: reset}
            """);

        Assert.Equal([2, 3, 3], solver.LengthOfStay(Ever)[..3], (a, b) => Math.Abs(a - b) < 1e-6);
    }

    [Fact]
    public void Splines_on_reset_clocks_meet_Rs_quadrature()
    {
        OccupancySolver solver = Follow("""
            transitions:
              0->1: {hazard: royston_parmar, knots: [0.3, 1, 3, 9], gamma: [-2, 1.5, 0.1, -0.05], clock: reset}
              0->2: {hazard: royston_parmar, knots: [0.1, 2, 4, 12], gamma: [-3, 1.1, -0.04, 0.02], clock: reset}
              1->2: {hazard: royston_parmar, knots: [0.05, 0.7, 2.5, 8], gamma: [-1, 1.2, 0.03, -0.02], clock: reset}
            """);

        Assert.Equal(0.22809326371, solver.Occupancy(5)[1], 1e-8);
        Assert.Equal([3.74125767230, 2.46338579711], solver.LengthOfStay(Ever)[..2], (a, b) => Math.Abs(a - b) < 1e-7);
    }

    private static void AssertCourse(double[] expected, OccupancySolver solver, double time, double tolerance) =>
        Assert.Equal(
        expected, [.. solver.Occupancy(time), .. solver.LengthOfStay(time)], (a, b) => Math.Abs(a - b) < tolerance);

    private static OccupancySolver Follow(string yaml, bool stays = true, double discount = 0)
    {
        Model model = ModelReader.Read(Setting.Parse(yaml), new(), new DataFiles());
        InitialCondition initialCondition = InitialCondition.In(
            model.Graph, 0, model.Origin) with
        { WithStays = stays, Discount = discount };
        return OccupancySolver.Of(new(model, new Covariates(1)), 0, model.StatedValues("test"), initialCondition);
    }
}
