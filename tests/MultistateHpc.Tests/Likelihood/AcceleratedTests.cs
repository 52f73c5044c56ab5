using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Estimation;
using MultistateHpc.Experiments;
using MultistateHpc.Results;
using MultistateHpc.Tests.Prediction;
using MultistateHpc.Tests.Support;
using static System.Math;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>Covariates that stretch time, in every family that has them.</summary>
public sealed class AcceleratedTests : IDisposable
{
    private readonly TempFolder folder = new();

    public static TheoryData<string> Hazards =>
        [.. ExampleHazards.All.Where(hazard => ExampleHazards.FormOf(hazard).Accelerate is not null)];

    [Theory]
    [MemberData(nameof(Hazards))]
    public void A_time_ratio_of_2_doubles_every_time(string hazard)
    {
        string file = folder.Write("two.csv", "subject,start,stop,event,x\n1,0.5,2,1,0\n2,1,4,1,1\n");
        string model = $"model: {{transitions: {{0->1: {{{hazard}, accelerated: {{x: log(2)}}}}}}}}";
        using var probe = new LikelihoodProbe($"{model}\nsamples: {{s: {{design: follow_up, file: '{file}'}}}}");
        AnalysisResult predicted = Predicting.Stated(
            $"{model}\npopulation: {{covariates: {{x: {{bernoulli: 0.5}}}}}}",
            "{quantities: [mean_onset], at: {x: [0, 1]}}");

        Assert.Equal(probe.BySubject()[0] - Log(2), probe.BySubject()[1], 1e-12);
        Assert.Equal(2 * predicted.Predictions[0].Value, predicted.Predictions[1].Value, 1e-6);
        probe.AssertGradientMatchesDifferences();
    }

    /// <summary>A covariate of about 2,000 puts the baseline absurdly far from the data.</summary>
    [Theory]
    [MemberData(nameof(Hazards))]
    public void A_fit_recovers_the_ratio_wherever_the_covariate_has_its_0(string hazard)
    {
        string yaml = $$"""
            model: {transitions: {0->1: { {{hazard}}, accelerated: {x: 0.03} } } }
            population: {covariates: {x: {uniform: [-15, 15]} } }
            samples: {s: {design: follow_up, size: 600, max_follow_up: 12} }
            """;
        var drawn = (FollowUpSample)TestExperiment.Replicate().Sample(TestExperiment.Scenario(yaml).Samples[0]);
        string file = folder.Write("far.csv", "time,event,x\n" + string.Concat(drawn.Stop.Select(
            (time, i) => FormattableString.Invariant(
                $"{time},{(time < 12 ? 1 : 0)},{2000 + drawn.Covariates.Find("x").Values[i]}\n"))));

        AnalysisResult near = TestExperiment.Fit(yaml);
        AnalysisResult far = TestExperiment.Fit($$"""
            model: {transitions: {0->1: { {{hazard}} } }, accelerated: [x]}
            samples: {s: {design: follow_up, file: '{{file}}'} }
            """, TestExperiment.Compiling);

        Estimate ratio = near.Row("0->1", "x");
        Assert.Equal("time ratio", ratio.Of.Meaning.RatioName);
        Assert.Equal(0.03, ratio.Value, 3.5 * ratio.StdError);
        Assert.Equal(FitStatus.Converged, far.Status);
        Assert.Equal(near.LogLikelihood, far.LogLikelihood, 1e-7);
        Assert.Equal(ratio.Value, far.Row("0->1", "x").Value, 1e-3 * ratio.StdError);
        Assert.Equal(ratio.StdError, far.Row("0->1", "x").StdError, 1e-3 * ratio.StdError);
    }

    [Fact]
    public void Profile_intervals_of_a_Weibull_baseline_do_not_depend_on_the_scale_of_its_effects()
    {
        AnalysisResult[] fits = [.. ((string[])["accelerated", "covariates"]).Select(key => TestExperiment.Fit($$"""
            model: {transitions: {0->1: {hazard: weibull, rate: 0.2, shape: 1.7, covariates: {x: -0.1} } } }
            population: {covariates: {x: {uniform: [2, 9]} } }
            samples: {s: {design: follow_up, size: 150} }
            analyses: {a: {intervals: profile, model: {transitions: {0->1: {hazard: weibull, {{key}}: [x]} } } } }
            """))];

        Assert.All(["log_rate", "log_shape"], term =>
        {
            Assert.Equal(fits[1].Row("0->1", term).Low, fits[0].Row("0->1", term).Low, 1e-3);
            Assert.Equal(fits[1].Row("0->1", term).High, fits[0].Row("0->1", term).High, 1e-3);
        });
    }

    [Theory]
    [InlineData("rate: 0.2", -0.3)]
    [InlineData("hazard: weibull, rate: 0.2, shape: 2", -0.6)]
    [InlineData("hazard: gompertz, rate: 0.2, shape: 2", null)]
    public void A_Cox_model_has_a_truth_where_a_time_ratio_is_a_hazard_ratio(string hazard, double? truth)
    {
        Analysis cox = TestExperiment.Scenario($$"""
            model: {transitions: {0->1: { {{hazard}}, accelerated: {x: 0.3} } } }
            population: {covariates: {x: {bernoulli: 0.5} } }
            samples: {s: {design: follow_up, size: 50} }
            analyses: {a: {method: cox, covariates: [x]} }
            """).Analyses[0];

        Assert.Equal(truth is null ? [] : [truth.Value], cox.Truth(TestExperiment.Compiling).Values);
    }

    [Fact]
    public void A_covariate_may_both_stretch_time_and_multiply_a_hazard_that_tells_them_apart()
    {
        Analysis analysis = Scenario("hazard: loglogistic, covariates: [x], accelerated: [x]").Analyses[0];

        Assert.Equal(["log_shape", "log_scale", "x", "accelerated(x)"], analysis.Estimands.Select(row => row.Term));
    }

    [Theory]
    [InlineData("hazard: weibull, covariates: [x], accelerated: [x]", "", "one effect on two scales")]
    [InlineData("hazard: piecewise, cuts: [1], accelerated: [x]", "", "tied to times that are the same for everyone")]
    [InlineData("hazard: royston_parmar", "accelerated: [x]", "tied to times that are the same for everyone")]
    [InlineData("accelerated: [x]", "time_transform: weibull", "gives every transition one clock")]
    [InlineData("accelerated: {x: [1, 2]}", "", "needs 1 log time ratios")]
    [InlineData("hazard: lognormal, mean: 2, sdlog: 1", "", "either 'mean' and 'sd', or 'meanlog' and 'sdlog'")]
    public void What_makes_no_sense_is_refused_with_the_reason(string hazard, string keys, string reason) =>
        Assert.Contains(reason, Assert.Throws<InputException>(() => Scenario(hazard, keys)).Message);

    public void Dispose() => folder.Dispose();

    private Scenario Scenario(string hazard, string keys = "") => TestExperiment.Scenario($$"""
        model: {transitions: {0->1: { {{hazard}} } }, {{keys}} }
        samples: {s: {design: follow_up, file: '{{folder.Write("few.csv", "time,event,x\n1,1,0\n2,1,1\n3,0,1\n")}}'} }
        """);
}
