using MultistateHpc.Results;
using static MultistateHpc.Tests.Prediction.Predicting;

namespace MultistateHpc.Tests.Prediction;

/// <summary>Rewards and visits, against closed forms.</summary>
public class RewardTests
{
    private const string Constant = "{rate: 0.2}";
    private const string Stepped = "{hazard: gompertz, rate: 0.2, shape: 0}";
    private const string Reset = "{hazard: gompertz, rate: 0.2, shape: 0, clock: reset}";

    [Theory]
    [InlineData(Constant)]
    [InlineData(Stepped)]
    [InlineData(Reset)]
    public void Every_solver_discounts_time_in_states_and_events(string onset)
    {
        AnalysisResult result = Stated(
            $"model: {{transitions: {{a->b: {onset}, a->c: {{rate: 0.1}}, b->c: {onset}}}}}",
            "{rewards: {cost: {b: 10, a->b: 100, b->c: -7}}, quantities: visits, discount: 0.05, s: 3, times: 7}");

        double onsets = 0.2 / 0.35;
        Assert.Equal(onsets, result.Find("visits", "b").Value, 1e-7);
        Assert.Equal(onsets * (1 - Math.Exp(-0.35 * 4)), result.Find("visits", "b", 7).Value, 1e-7);
        Assert.Equal(onsets * (100 + ((10 - (7 * 0.2)) / 0.25)), result.Find("reward", "cost").Value, 1e-5);
    }

    [Theory]
    [InlineData(Constant)]
    [InlineData(Stepped)]
    public void Visits_count_returns_but_not_the_start(string onset)
    {
        AnalysisResult result = Stated(
            $"model: {{transitions: {{a->b: {onset}, a->c: {{rate: 0.2}}, b->a: {{rate: 3}}, b->c: {{rate: 1}}}}}}",
            "{quantities: visits}");

        // A round trip has the probability 1/2 times 3/4.
        Assert.Equal(0.375 / 0.625, result.Find("visits", "a").Value, 1e-8);
        Assert.Equal(0.5 / 0.625, result.Find("visits", "b").Value, 1e-8);
        Assert.Equal(1, result.Find("visits", "c").Value, 1e-8);
    }

    [Fact]
    public void Endless_visits_are_infinite_unless_they_are_discounted()
    {
        const string Model = "model: {transitions: {a->b: {rate: 1}, b->a: {rate: 2}}}";

        Assert.Contains("infinite", Assert.Single(Stated(Model, "{quantities: visits}").Warnings));
        Assert.Equal(
            201 / 3.01, Stated(Model, "{quantities: visits, discount: 0.01}").Find("visits", "b").Value, 1e-8);
    }

    [Fact]
    public void Visits_under_a_hazard_with_a_pole_are_its_cumulative_incidence()
    {
        AnalysisResult result = Stated(
            "model: {transitions: {a->b: {hazard: weibull, rate: 1, shape: 0.5}, a->c: {rate: 1}, b->c: {rate: 1}}}",
            "{quantities: [visits, cumulative_incidence, ever], times: 2}");

        Assert.Equal(result.Find("cumulative_incidence", "b", 2).Value, result.Find("visits", "b", 2).Value, 1e-8);
        Assert.Equal(result.Find("ever", "b").Value, result.Find("visits", "b").Value, 1e-8);
    }

    [Fact]
    public void An_amount_may_differ_by_arm_and_is_averaged_like_a_hazard()
    {
        const string Model = """
            model: {transitions: {a->b: {rate: 0.5}}}
            population: {covariates: {arm: {bernoulli: 0.25}}}
            """;
        const string Rewards = "rewards: {cost: {a: {by: arm, values: [10, 50]}}}";

        Assert.Equal(40, Stated(Model, $"{{{Rewards}}}").Find("reward", "cost").Value, 1e-9);
        Assert.Equal(
            [80, 5],
            Stated(Model, $"{{{Rewards}, at: {{arm: [0, 1]}}, contrast: arm}}").Contrasts.Select(one => one.Row.Value),
            (a, b) => Math.Abs(a - b) < 1e-9);
    }

    [Theory]
    [InlineData("{quantities: reward}", "'reward' needs 'rewards'")]
    [InlineData("{rewards: {a: 1}}", "needs a name")]
    [InlineData("{rewards: {cost: {d: 1}}}", "no state 'd'")]
    [InlineData("{rewards: {cost: {b->a: 1}}}", "no transition 'b->a'")]
    public void A_bad_reward_is_refused(string predict, string cause) => Assert.Contains(
        cause, Assert.Throws<InputException>(() => Stated("model: {transitions: {a->b: {rate: 1}}}", predict)).Message);
}
