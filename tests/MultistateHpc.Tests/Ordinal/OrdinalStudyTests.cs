using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Ordinal;

/// <summary>The ordinal methods on simulated panels.</summary>
public class OrdinalStudyTests
{
    private const string ThreeLevels = "initial: [0.5, 0.3, 0.2], dropout: [0.1, 0.2, 0.3], coefficients: "
        + "{(Intercept)@0: -1, (Intercept)@1: -2.5, prev1@0: 2, prev1@1: 1.5, prev2: 3, x@0: 0.5, x@1: 0.2, z: 0.3, "
        + "prev2:x: -0.6}";

    private const string FiveLevels = "initial: {a: 0.2, b: 0.2, c: 0.2, d: 0.2, e: 0.2}, coefficients: "
        + "{(Intercept)@0: 0, (Intercept)@1: -1, (Intercept)@2: -2, (Intercept)@3: -3, prev_ge1: 0.8, prev_ge2: 0.7, "
        + "prev_ge3: 0.6, prev_ge4: 0.9, x: 0.5, x@3: -0.3, z: 0.3, prev3:x: 0.4}";

    private const string Full =
        "method: ordinal_joint, covariates: [x, z], by_cutpoint: [previous, x], by_previous: [x]";

    [Theory]
    [InlineData(ThreeLevels, Full)]
    [InlineData(FiveLevels, Full)]
    [InlineData(ThreeLevels, "method: ordinal_separate, covariates: [x, z]")]
    public void Estimates_recover_the_truth_with_coverage_near_95_percent(string model, string method)
    {
        const int Replicates = 120;
        Analysis analysis = Read(model, method);

        IReadOnlyDictionary<Estimand, double> truth = analysis.Truth(ComputeContext.Default);
        Estimate[] rows = [.. analysis.Fits(Replicates).SelectMany(fit => fit.Estimates)];

        Assert.Equal(0.5, truth[new("incidence", "x")]);
        Assert.InRange(rows.Average(row => row.Low <= truth[row.Of] && truth[row.Of] <= row.High ? 1 : 0), 0.93, 0.97);
        Assert.All(rows.GroupBy(row => row.Of), term => Assert.InRange(
            term.Average(row => (row.Value - truth[row.Of]) / row.StdError) * Math.Sqrt(Replicates), -4, 4));
    }

    [Fact]
    public void The_truth_is_given_only_where_the_fitted_model_holds()
    {
        Assert.Equal(0.4, Truth(ThreeLevels, Full)[new("regression", "x")]);
        Assert.Equal(3, Truth(ThreeLevels, Full)[new("joint", "prev2@1")]);
        Assert.Equal(0, Truth(ThreeLevels, $"{Full}, estimator: alr")[new("association", "(Intercept)")]);
        Assert.Empty(Truth(ThreeLevels, "method: ordinal_joint, covariates: [x, z]"));
        Assert.Empty(Truth(ThreeLevels, "method: ordinal_separate, covariates: [x]"));
        Assert.Empty(Truth($"{ThreeLevels}, subject_sd: 1", Full));
    }

    [Fact]
    public void The_contrasts_are_the_joint_model_s_terms_on_a_longer_scale()
    {
        IReadOnlyDictionary<Estimand, double> truth =
            Truth(FiveLevels, "method: equal_effects, covariates: [z], test: [x]");

        Assert.Equal(
            [("beta3-beta2", -0.3), ("tau3", 0.4)],
            truth.Where(row => row.Value != 0).Select(row => (row.Key.Target, row.Value)));
        Assert.Equal(7, truth.Count);
    }

    [Fact]
    public void The_advice_of_the_equal_effects_test_can_be_pasted()
    {
        string test = "method: equal_effects, covariates: [z], test: [x], level: 0.99";
        string[] advice = [.. Read(ThreeLevels, test, size: 20_000).Fit(TestExperiment.Replicate()).Notes.TakeLast(3)];

        Analysis joint = Read(ThreeLevels, $"method: ordinal_joint, {string.Join(", ", advice)}");

        Assert.Equal(["covariates: [z, x]", "by_cutpoint: [previous, z, x]", "by_previous: [z, prev2:x]"], advice);
        Assert.Equal(-0.6, joint.Truth(ComputeContext.Default)[new("joint", "prev2:x")]);
    }

    [Theory]
    [InlineData(0, false)]
    [InlineData(1.5, true)]
    public void The_test_of_association_finds_a_subject_effect(double sd, bool found)
    {
        Analysis analysis = Read($"{FiveLevels}, subject_sd: {sd}", $"{Full}, estimator: alr", size: 1500);

        Assert.Equal(
            found, analysis.Fit(TestExperiment.Replicate()).Row("association", "wald_chi_square").PValue < 0.01);
    }

    [Fact]
    public void Subjects_leave_with_the_probability_of_their_level()
    {
        SampleSource source = Read(ThreeLevels, Full, size: 10_000).Context.Samples[0];
        var sample = (PanelSample)TestExperiment.Replicate().Sample(source);

        ILookup<int, int> left = Enumerable.Range(0, sample.Time.Length).Where(row => sample.Time[row] < 4).ToLookup(
            row => sample.State[row], row => row + 1 == sample.Time.Length || sample.Time[row + 1] == 1 ? 1 : 0);

        Assert.All(left, level => Assert.Equal(0.1 * (level.Key + 1), level.Average(), 0.02));
        Assert.Equal(0.2, sample.First[..^1].Average(row => sample.State[row] == 2 ? 1 : 0), 0.015);
    }

    [Theory]
    [InlineData("(Intercept)@0: 0", "needs a value for '(Intercept)@1'")]
    [InlineData("(Intercept)@0: 0, (Intercept)@2: -1", "the cutpoints run from 0 to 1")]
    [InlineData("(Intercept)@0: 0, (Intercept)@1: -1, prev3: 1", "levels run from 1 to 2")]
    [InlineData("(Intercept)@0: 0, (Intercept)@1: -1, x@1: 2", "negative probability")]
    public void A_law_that_is_not_one_is_refused(string coefficients, string cause)
    {
        string model = $"initial: [0.5, 0.3, 0.2], coefficients: {{{coefficients}}}";

        var error = Assert.Throws<InputException>(() => Read(model, Full).Fit(TestExperiment.Replicate()));

        Assert.Contains(cause, error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void A_panel_from_continuous_time_has_the_logits_of_its_transition_probabilities()
    {
        Analysis analysis = TestExperiment.Scenario("""
            model:
              transitions:
                1->3: {rate: 0.02}
                1->2: {rate: 0.1, covariates: {x: log(2)}}
                2->3: {rate: 0.2}
            population: {covariates: {x: {bernoulli: 0.5}}}
            samples:
              cohort: {design: panel, size: 4000, visits: {gap: 2.5, count: 4}, exact: [3]}
            analyses:
              fit: {method: ordinal_separate, covariates: [x]}
            """).Analyses[0];

        IReadOnlyDictionary<Estimand, double> truth = analysis.Truth(ComputeContext.Default);
        AnalysisResult result = analysis.Fit(TestExperiment.Replicate());

        static double Logit(double rate) => Math.Log(Math.Exp(2.5 * rate) - 1);
        Assert.Equal(Logit(0.22) - Logit(0.12), truth[new("incidence", "x")], 1e-8);
        Assert.Equal(Logit(0.2), truth[new("progression", "(Intercept)")], 1e-8);
        Assert.All(truth, known =>
        {
            Estimate row = result.Row(known.Key.Target, known.Key.Term);
            Assert.Equal(known.Value, row.Value, 3.5 * row.StdError);
        });
    }

    private static IReadOnlyDictionary<Estimand, double> Truth(string model, string analysis) =>
        Read(model, analysis).Truth(ComputeContext.Default);

    private static Analysis Read(string model, string analysis, int size = 800) => TestExperiment.Scenario($$"""
        population:
          covariates:
            x: {bernoulli: 0.5}
            z: {normal: [0, 1]}
        samples:
          panel: {design: panel, size: {{size}}, ordinal: {visits: 4, {{model}} } }
        analyses:
          fit: { {{analysis}} }
        """).Analyses[0];
}
