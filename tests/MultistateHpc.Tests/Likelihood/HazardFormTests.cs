using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>What a fit needs of every parametric form in <see cref="ExampleHazards"/>.</summary>
public sealed class HazardFormTests : IDisposable
{
    private readonly TempFolder folder = new();

    public static TheoryData<string> Hazards =>
        [.. ExampleHazards.All.Where(hazard => !hazard.Contains("susceptible"))];

    /// <summary>A Gompertz cumulative hazard has overflowed by the late time.</summary>
    [Theory]
    [MemberData(nameof(Hazards))]
    public void Its_far_tail_does_not_touch_those_who_have_left_its_state(string hazard)
    {
        foreach (string keys in (string[])[hazard, $"{hazard}, susceptible: 0.8"])
        {
            using LikelihoodProbe early = Probe(keys, Rows(5)), late = Probe(keys, Rows(5005));

            Assert.Equal(early.Value - 5, late.Value, 1e-9);
            Assert.Equal(early.Gradient[..^1], late.Gradient[..^1], (a, b) => Math.Abs(a - b) < 1e-9);
        }

        static string Rows(int end) => $"1,0,1,0,1\n1,1,2,1,{end}\n2,0,1,0,2\n2,1,,2,3\n3,0,,0,4\n";
    }

    [Theory]
    [InlineData(0)]
    [InlineData(4000)]
    public void Nobody_lasts_through_a_hazard_that_has_overflowed(int entry)
    {
        using LikelihoodProbe probe = Probe("hazard: gompertz, rate: 0.2, shape: 0.3", $"1,0,,{entry},5000\n");

        Assert.False(probe.Value > -700);
    }

    /// <summary>
    /// A fitted form has true values only if they give it the true hazard, and only then may the two be tested against
    /// each other. <c>TrueTerms</c> and <c>Nesting</c> say which families are special cases of which.
    /// </summary>
    [Theory]
    [MemberData(nameof(Hazards))]
    public void It_has_true_values_and_a_test_only_for_its_special_cases(string fitted)
    {
        foreach (string truth in Hazards.Select(row => row.Data))
        {
            Analysis analysis = TestExperiment.Scenario(Study(truth, $"a: {{{Model(fitted)}}}")).Analyses[0];
            IReadOnlyDictionary<Estimand, double> known = analysis.Truth(ComputeContext.Default);
            double[] values = [.. analysis.Estimands.Select(row => known.GetValueOrDefault(row, double.NaN))];
            if (truth != fitted && values.All(double.IsNaN))
            {
                string tested = $"a: {{}}, b: {{{Model($"{fitted}, covariates: [x, z]")}, compare: a}}";
                Assert.Contains(
                    "cannot be tested",
                    Assert.Throws<InputException>(() => TestExperiment.Scenario(Study(truth, tested))).Message);
                continue;
            }

            Assert.True(values.All(double.IsFinite), $"The truths under '{truth}' are {string.Join(' ', values)}.");
            using var expected = new LikelihoodProbe(Study(truth, "a: {}"));
            using var found = new LikelihoodProbe(Study(truth, $"a: {{{Model(fitted)}}}"), row => known[row]);
            Assert.Equal(expected.Value, found.Value, 1e-8);
        }
    }

    [Fact]
    public void A_shape_is_not_nested_in_that_of_another_family()
    {
        string analyses = "a: {fixed: [{term: log_rate, value: 0}]}, "
            + $"b: {{{Model("hazard: loglogistic")}, compare: a}}";

        Assert.Contains("does not estimate log_shape", Assert.Throws<InputException>(
            () => TestExperiment.Scenario(Study("hazard: weibull, rate: 1, shape: 2", analyses))).Message);
    }

    public void Dispose() => folder.Dispose();

    private static string Model(string hazard) => $"model: {{transitions: {{0->1: {{{hazard}}}}}}}";

    private static string Study(string truth, string analyses) => $$"""
        {{Model(truth)}}
        population: {covariates: {x: {bernoulli: 0.5}, z: {bernoulli: 0.5} } }
        samples: {s: {design: follow_up, size: 20, max_follow_up: 8} }
        analyses: { {{analyses}} }
        """;

    private LikelihoodProbe Probe(string hazard, string rows) => new($$"""
        model: {transitions: {0->1: { {{hazard}} }, 1->2: {rate: 0.001} } }
        samples: {s: {design: follow_up, file: '{{folder.Write("stays.csv", "subject,from,to,start,stop\n" + rows)}}'} }
        """);
}
