using System.Text.Json.Nodes;
using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Experiments;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Tests.Compute;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>Samples whose likelihood is flat, unbounded or has a plateau, and starts that are far off.</summary>
public sealed class RunawayTests : IDisposable
{
    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("rare-gompertz-hang/experiment.yaml", 9)]
    [InlineData("rare-gompertz-hang/not-converged.yaml", 2)]
    [InlineData("prevalent-gompertz-stall/experiment.yaml", 6)]
    public void A_parameter_that_runs_away_is_named_and_the_others_are_kept(string file, int seed)
    {
        AnalysisResult result = Load(file).Fit(Drawn(seed, 1));

        Assert.Equal(FitStatus.Boundary, result.Status);
        Assert.Matches("no finite maximum in .* of (well->ill|prevalent)", result.Message);
        Assert.Equal(0.09, result.Row("well->dead", "shape").Value, 4 * result.Row("well->dead", "shape").StdError);
        Assert.InRange(result.Row("well->dead", "shape").StdError, 0.001, 0.03);
    }

    [Theory]
    [InlineData("rare-gompertz-hang")]
    [InlineData("prevalent-gompertz-stall")]
    [InlineData("susceptible-not-converged")]
    public void Every_sample_of_a_hard_study_ends_with_estimates(string name)
    {
        LikelihoodAnalysis analysis = Load($"{name}/experiment.yaml");
        for (int seed = 100; seed < 150; seed++)
        {
            using var fit = new LikelihoodFit(analysis.Model, analysis.Options, Drawn(seed, 1), false);
            Assert.True(fit.Maximum.Status <= FitStatus.Boundary, $"seed {seed}: {fit.Maximum.Reason}");
        }
    }

    [Fact]
    public void Waits_too_short_to_tell_from_none_end_on_a_boundary()
    {
        var analysis = (LikelihoodAnalysis)TestExperiment.Scenario("""
            replicates: 2
            model:
              time_transform: {weibull: {shape: 4}}
              transitions: {0->1: {rate: 3e-8, covariates: {z: 0.4}}, 0->2: {rate: 2e-8}, 1->2: {rate: 8e-8}}
            population: {covariates: {z: {bernoulli: 0.5}}}
            samples:
              incident: {design: panel, size: 300, entry: {uniform: [40, 70]}, exact: [2], visits: {gap: 5, count: 5}}
              prevalent:
                design: prevalent
                size: 400
                state: 1
                onset_to_entry: {exponential: {rate: 0.2, covariates: {z: 0.3}}}
            """).Analyses[0];
        int boundaries = 0;
        for (int number = 1; number <= 40; number++)
        {
            using var fit = new LikelihoodFit(analysis.Model, analysis.Options, Drawn(1, number), false);
            Maximum maximum = fit.Maximum;
            Assert.True(maximum.Status <= FitStatus.Boundary, $"replicate {number}: {maximum.Reason}");
            Assert.True(maximum.Status == FitStatus.Boundary || fit.Maximiser.Bounds.Active(maximum.Values) is []);
            Assert.All(maximum.Statuses[..5], status => Assert.Equal(FitStatus.Converged, status));
            boundaries += maximum.Status == FitStatus.Boundary ? 1 : 0;
        }

        Assert.InRange(boundaries, 5, 25);
    }

    [Fact]
    public void Selection_is_found_where_a_fast_profile_has_nearly_equal_rates()
    {
        string yaml = WholeStudies.Chain.Replace("size: 150", "size: 60");
        var analysis = (LikelihoodAnalysis)TestExperiment.Scenario("replicates: 2\n" + yaml).Analyses[0];

        using var fit = new LikelihoodFit(analysis.Model, analysis.Options, Drawn(1, 9), false);

        Assert.Equal((FitStatus.Converged, 0), (fit.Maximum.Status, fit.Likelihood.Error));
        Assert.Equal(-1030.345042, fit.Maximum.LogLikelihood, 1e-5);
    }

    [Fact]
    public void A_model_with_a_susceptible_share_never_ends_below_the_one_without()
    {
        string yaml = File.ReadAllText(Repository.Reference("susceptible-not-converged/experiment.yaml"));
        Scenario scenario = TestExperiment.Scenario(yaml + """

            analyses:
              full: {method: likelihood}
              nested:
                method: likelihood
                model:
                  transitions:
                    well->ill: {hazard: weibull, covariates: [x]}
                    well->dead: {hazard: gompertz}
                    ill->dead: {proportional_to: well->dead}
            """);
        for (int replicate = 1; replicate <= 100; replicate++)
        {
            AnalysisResult full = scenario.Analyses[0].Fit(Drawn(11, replicate));
            Assert.True(full.Status <= FitStatus.Boundary, $"{replicate}: {full.Message}");
            AnalysisResult nested = scenario.Analyses[1].Fit(Drawn(11, replicate));
            Assert.InRange(full.LogLikelihood - nested.LogLikelihood, -1e-4, 50);
        }
    }

    [Fact]
    public void Rare_levels_are_named_and_the_common_ones_keep_their_estimates()
    {
        AnalysisResult result = Load("rare-level-not-converged/experiment.yaml").Fit(Drawn(1, 1));

        Assert.Equal(FitStatus.Boundary, result.Status);
        Assert.Matches("groupc.*groupd|groupd.*groupc", result.Message);
        AssertPairs("rare-level-not-converged", [.. Terms(result, "log_rate"), .. Terms(result, "groupb")]);
    }

    [Fact]
    public void A_peak_above_a_plateau_is_found()
    {
        AnalysisResult result = Load("false-boundary/experiment.yaml").Fit(Drawn(1, 1));

        Assert.Equal(FitStatus.Converged, result.Status);
        AssertPairs("false-boundary", [.. Terms(result, "log_rate"), .. Terms(result, "x"), .. Terms(result, "z")]);
    }

    [Fact]
    public void Initial_probabilities_that_go_to_zero_together_are_a_boundary()
    {
        AnalysisResult result = Load("initial-chances-zero/experiment.yaml").Fit(Drawn(1, 1));

        Assert.Equal(FitStatus.Boundary, result.Status);
        Assert.Equal((double)Repository.Expected("initial-chances-zero")["log_likelihood"], result.LogLikelihood, 1e-5);
        AssertPairs("initial-chances-zero", [.. Terms(result, "log_rate"), .. Terms(result, "log_odds")]);
    }

    [Fact]
    public void Calendar_years_give_the_maximum()
    {
        JsonNode expected = Repository.Expected("gompertz-calendar-years");

        AnalysisResult result = Load("gompertz-calendar-years/experiment.yaml").Fit(Drawn(1, 1));

        Assert.Equal((double)expected["log_likelihood"], result.LogLikelihood, 1e-5);
        Assert.All(Terms(result, "shape").Zip(expected["shapes"].AsArray()), pair =>
            Assert.Equal((double)pair.Second, pair.First.Value, 0.01 * pair.First.StdError));
    }

    [Fact]
    public void A_poor_start_costs_two_evaluations()
    {
        LikelihoodAnalysis analysis = Load("slow-from-poor-start/experiment.yaml");
        using var poor = new LikelihoodFit(analysis.Model, analysis.Options, Drawn(1, 1), startAtStated: true);
        using var plain = new LikelihoodFit(analysis.Model, analysis.Options, Drawn(1, 1), startAtStated: false);

        Assert.Equal(plain.Maximum.Values, poor.Maximum.Values);
        Assert.Equal(2, (poor.Likelihood.Work - plain.Likelihood.Work) / plain.Likelihood.FirstCost, 0.01);
        AnalysisResult result = analysis.Fit(Drawn(1, 1));
        AssertPairs("slow-from-poor-start", [.. Terms(result, "log_rate"), .. Terms(result, "x")]);
    }

    [Theory]
    [InlineData("well->ill: {hazard: gompertz, rate: 1e-30, shape: 1.3}, ill->dead: {rate: 0.1}", "well->ill", 1.3)]
    [InlineData("well->ill: {hazard: gompertz, rate: 1e-8, shape: 1.3}, ill->dead: {rate: 0.02}", "well->ill", 1.3)]
    [InlineData("well->ill: {rate: 0.02}, ill->dead: {hazard: gompertz, rate: 5, shape: 40, clock: reset}",
        "ill->dead", 40)]
    public void A_steep_hazard_that_the_data_determine_is_no_boundary(string transitions, string steep, double shape)
    {
        // Over the ages in the data, each of these log hazards would rise by more than twice the first limit.
        AnalysisResult result = TestExperiment.Fit($$$"""
            model: {transitions: { {{{transitions}}}, well->dead: {rate: 0.02} } }
            samples: {s: {design: follow_up, size: 2000}}
            """);

        Assert.True(result.Status == FitStatus.Converged, result.Message);
        Assert.Equal(shape, result.Row(steep, "shape").Value, 4 * result.Row(steep, "shape").StdError);
    }

    [Fact]
    public void A_search_ends_when_its_work_is_spent()
    {
        LikelihoodAnalysis analysis = Load("age-panel-gompertz/experiment.yaml");
        using var fit = new LikelihoodFit(analysis.Model, analysis.Options, Drawn(1, 1), false);
        double before = fit.Likelihood.Work;
        var options = new SearchOptions { Budget = (first, _) => 10 * first };

        Maximum maximum = new Maximiser(fit.Model, fit.Likelihood, fit.Scaling, options).From(fit.Scaling.Start(false));

        Assert.Equal((FitStatus.NotConverged, Termination.BudgetSpent), (maximum.Status, maximum.Termination));
        Assert.InRange((fit.Likelihood.Work - before) / fit.Likelihood.FirstCost, 10, 25);
    }

    [Fact]
    public void A_very_small_probability_keeps_its_digits()
    {
        using var probe = OneMove("0->1: {hazard: gompertz, rate: 1, shape: 1}, 0->2: {rate: 500}, 1->2: {rate: 500}");

        Assert.Equal(Math.Log(1 - Math.Exp(1 - Math.E)) - 500, probe.Value, 1e-8);
        probe.AssertGradientMatchesDifferences();
    }

    [Fact]
    public void What_the_finest_rule_cannot_reach_is_reported()
    {
        // Only one state of the cycle leads out of it, so no factor takes up the decay of exp(-42).
        const string Rest = "rate: 2000}, 1->0: {rate: 2000}, 1->2: {rate: 85}";
        using var exact = OneMove("0->1: {" + Rest);
        using var probe = OneMove("0->1: {hazard: gompertz, shape: 0, " + Rest);

        double error = Math.Abs(probe.Value - exact.Value);
        Assert.InRange(error, 1e-6, 1);
        Assert.InRange(probe.Function.Error / error, 0.5, 2);
    }

    public void Dispose() => folder.Dispose();

    private LikelihoodProbe OneMove(string transitions)
    {
        string file = folder.Write("one.csv", "subject,time,state\n1,0,0\n1,1,1\n");
        return new($"model: {{transitions: {{{transitions}}}}}\nsamples: {{s: {{design: panel, file: '{file}'}}}}");
    }

    private static LikelihoodAnalysis Load(string file) =>
        (LikelihoodAnalysis)TestExperiment.Load(Repository.Reference(file)).Analyses[0];

    private static Replicate Drawn(int seed, int replicate) =>
        new(RandomKey.FromSeed(seed).For(replicate), ComputeContext.Default, false);

    private static IEnumerable<Estimate> Terms(AnalysisResult result, string term) =>
        result.Estimates.Where(estimate => estimate.Of.Term == term);

    /// <summary>A standard error over 10 in the reference marks a boundary.</summary>
    private static void AssertPairs(string name, Estimate[] found)
    {
        JsonArray pairs = Repository.Expected(name)["pairs"].AsArray();
        Assert.Equal(pairs.Count, found.Length);
        Assert.All(pairs.Zip(found).Where(pair => (double)pair.First[1] < 10), pair =>
        {
            Assert.Equal((double)pair.First[0], pair.Second.Value, 0.02 * (double)pair.First[1]);
            Assert.Equal((double)pair.First[1], pair.Second.StdError, 0.05 * (double)pair.First[1]);
        });
    }
}
