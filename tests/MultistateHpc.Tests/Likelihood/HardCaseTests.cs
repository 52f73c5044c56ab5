using MultistateHpc.Compute;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Likelihood;

public sealed class HardCaseTests : IDisposable
{
    private readonly TempFolder folder = new();

    [Fact]
    public void A_wait_that_the_data_hardly_determine_costs_no_other_estimate()
    {
        var analysis = TestExperiment.Scenario("""
            model:
              origin: 75
              time_transform: {weibull: {shape: 1.8}}
              transitions: {0->1: {rate: 0.008}, 0->2: {rate: 0.006}, 1->2: {rate: 0.03}}
            samples:
              p: {design: prevalent, size: 80, state: 1, onset_to_entry: {weibull: {rate: 0.3, shape: 1.2}}}
              i: {design: panel, size: 400, exact: [2], entry: {uniform: [75, 90]}, visits: {gap: 1.3, count: 10}}
            """).Analyses[0];
        AnalysisResult[] fits = analysis.Fits(10);
        Assert.Contains(fits, fit => fit.Status == FitStatus.Boundary);
        Assert.All(fits, fit => Assert.Equal(Math.Log(1.8), fit.Row("time_transform", "log_shape").Value, 0.3));
    }

    [Theory]
    [InlineData("exact: all")]
    [InlineData("exact: [1]")]
    public void One_very_long_follow_up_does_not_underflow(string observationType)
    {
        IEnumerable<string> rows = Enumerable.Range(1, 2000).Select(i => $"{i},0,0\n{i},0.5,1\n");
        string file = folder.Write("long.csv", "subject,time,state\n0,0,0\n0,3000,0\n" + string.Concat(rows));
        AnalysisResult fit =
            TestExperiment.Fit(
                $"model: {{transitions: [0->1]}}\n"
                + $"samples: {{s: {{design: panel, file: '{file}', {observationType}}}}}");
        Assert.Equal(Math.Log(2000.0 / 4000), fit.Estimates[0].Value, 1e-8);
    }

    [Fact]
    public void An_onset_at_the_origin_means_born_in_that_state()
    {
        string file = folder.Write("born.csv", "time,state,onset\n40,1,0\n");
        using var probe = new LikelihoodProbe($$$"""
            model: {transitions: {0->1: {rate: 0.02}, 0->2: {rate: 0.01}, 1->2: {rate: 0.01} } }
            population: {initial: {0: 0.9, 1: 0.1}}
            samples:
              s: {design: survey, file: '{{{file}}}', onsets: {1: onset}}
            """);
        Assert.Equal(Math.Log(0.1), probe.Value, 1e-12);
    }

    [Theory]
    [InlineData("well->ill: {rate: 1}, ill->dead: {hazard: weibull, rate: 0.5, shape: 2, clock: reset}")]
    [InlineData("ill->dead: {hazard: weibull, rate: 0.5, shape: 2, clock: reset}, well->ill: {rate: 1}")]
    public void A_reset_clock_does_not_depend_on_the_order_of_the_transitions(string transitions)
    {
        string file = folder.Write("stay.csv", "subject,from,to,start,stop\n1,ill,,3,4\n");
        using var probe = new LikelihoodProbe(
            $"model: {{transitions: {{{transitions}}}}}\nsamples: {{s: {{design: follow_up, file: '{file}'}}}}");
        Assert.Equal(-0.5, probe.Value, 1e-13);
    }

    [Fact]
    public void A_wrong_model_has_a_truth_only_for_terms_that_mean_the_same()
    {
        var truth = TestExperiment.Scenario("""
            model:
              transitions:
                0->1: {rate: 0.2, covariates: {log(x): 0.5}}
                0->2: {hazard: weibull, rate: 0.1, shape: 2}
                1->2: {proportional_to: 0->2, ratio: 2}
            population: {covariates: {x: {uniform: [1, 2]}, z: {bernoulli: 0.5}}}
            samples: {s: {design: follow_up, size: 10}}
            analyses:
              wrong:
                model:
                  transitions: {0->1: {hazard: weibull, covariates: [x, z]}, 0->2: {}, 1->2: {proportional_to: 0->1}}
            """).Analyses[0].Truth(ComputeContext.Default);

        // The true rate of 0->1 is that at x = 1, and the fitted one that at x = 0.
        Assert.Equal(
            [("0->1", "log_shape", 0.0), ("0->1", "z", 0)],
            truth.Select(pair => (pair.Key.Target, pair.Key.Term, pair.Value)));
    }

    public void Dispose() => folder.Dispose();
}
