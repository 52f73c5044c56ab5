using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Results;
using MultistateHpc.Tests.Reporting;
using MultistateHpc.Tests.Support;
using static System.Math;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>Integrals over an onset that are hard on their rules: heavy tails, vague waits and many bands.</summary>
public sealed class UnseenOnsetTests : IDisposable
{
    private const string VagueWait = """
        replicates: 2
        model:
          transitions:
            1->2: {hazard: gompertz, rate: 0.00002, shape: 0.1, covariates: {x: 0.4, z: 0.2}}
            1->3: {hazard: gompertz, rate: 0.00005, shape: 0.09}
            2->3: {hazard: gompertz, rate: 0.003, shape: 0.05}
        population: {covariates: {x: {bernoulli: 0.5}, z: {normal: [0, 1]}}}
        samples:
          p: {design: prevalent, size: 200, state: 2, onset_to_entry: {weibull: {rate: 0.3, shape: 1.5}},
            max_follow_up: 6}
          c: {design: panel, size: 300, entry: {uniform: [60, 85]}, exact: [3], visits: {gap: 2, count: 5}}
        """;

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData(2.0)]
    [InlineData(3.0)]
    public void A_length_biased_cohort_with_a_heavy_tail_meets_its_integrals(double shape)
    {
        double[] entries = [0.4, 2, 3, 5, 9, 14, 30, 70, 900];
        string file = folder.Write(
            "heavy.csv", "entry,followup,died\n" + string.Concat(entries.Select(u => $"{u},1,0\n")));
        using var probe = new LikelihoodProbe($$$"""
            model:
              transitions:
                0->1: {hazard: weibull, rate: 0.2, shape: 0.75}
                0->2: {hazard: gompertz, rate: 0.02, shape: 0.1}
                1->2: {hazard: loglogistic, shape: {{{shape}}}, scale: 4}
            samples: {s: {design: prevalent, file: '{{{file}}}', state: 1, onset_to_entry: uniform}}
            """);
        double selection = Onsets(
            a => Independent.Integral(x => Ill(a + (4 * x / (1 - x))) * 4 / Pow(1 - x, 2), 0, 1), 70);
        Assert.Equal(0, probe.Function.Error);
        Assert.Equal(
            entries.Select(u => Log(Onsets(_ => Ill(u + 1), Min(u, 70)) / selection)),
            probe.BySubject(),
            (a, b) => Abs(a - b) < 3e-7);
        probe.AssertGradientMatchesDifferences();

        double Ill(double t) => 1 / (1 + Pow(t / 4, shape));

        double Onsets(Func<double, double> then, double end) => Independent.Integral(
            a => 0.15 * Pow(a, -0.25) * Exp((-0.2 * Pow(a, 0.75)) - (0.2 * (Exp(0.1 * a) - 1))) / Ill(a) * then(a),
            0,
            end);
    }

    [Theory]
    [InlineData("{rate: 0.2}", "{hazard: loglogistic, shape: 1.3, scale: 4}")]
    [InlineData("{hazard: loglogistic, shape: 0.5, scale: 4}", "{rate: 0.3}")]
    public void A_tail_that_outlasts_every_horizon_is_reported_as_error(string onset, string exit)
    {
        string file = folder.Write("tail.csv", "entry,followup,died\n2,1,0\n10,1,0\n");
        using var probe = new LikelihoodProbe($$$"""
            model: {transitions: {0->1: {{{onset}}}, 1->2: {{{exit}}} }}
            samples: {s: {design: prevalent, file: '{{{file}}}', state: 1, onset_to_entry: uniform}}
            """);

        // D is the mean sojourn, of which t^-0.3 is left at t; or that times the onsets, of which t^-0.5 is.
        double left = exit.Contains("loglogistic") ? Pow(1e7 / 4, -0.3) / 0.3 / (PI / 1.3 / Sin(PI / 1.3))
            : Pow(1e7 / 4, -0.5);
        Assert.InRange(probe.Function.Error, 2 * left / 5, 2 * left * 5);
    }

    /// <summary>In each, rules for one wait give a far higher value at another, which is all error.</summary>
    [Theory]
    [InlineData(8, -1790.3287)]
    [InlineData(9, -1802.9624)]
    [InlineData(12, -1769.6942)]
    public void A_search_along_a_vague_wait_does_not_climb_the_error_of_its_rules(int replicate, double highest)
    {
        using LikelihoodFit fit = Fit(VagueWait, replicate);
        Assert.Equal(FitStatus.Boundary, fit.Maximum.Status);
        Assert.Equal(highest, fit.Maximum.LogLikelihood, 1e-3);
        Assert.All(fit.Maximum.Statuses[..8], status => Assert.Equal(FitStatus.Converged, status));
    }

    [Fact]
    public void A_large_and_vague_effect_on_the_wait_is_held_where_its_interpolation_is_good()
    {
        using LikelihoodFit fit = Fit("""
            replicates: 2
            model:
              transitions:
                1->2: {hazard: piecewise, cuts: [60, 70, 80], rates: [0.002, 0.01, 0.03, 0.06], covariates: {x: 0.4}}
                1->3: {hazard: gompertz, rate: 0.00005, shape: 0.09}
                2->3: {hazard: spline, knots: [50, 100], rates: [0.05, 0.1, 0.2, 0.5]}
            population: {covariates: {x: {bernoulli: 0.5}, z: {normal: [0, 1]}}}
            samples:
              p: {design: prevalent, size: 400, state: 2, max_follow_up: 6,
                onset_to_entry: {exponential: {rate: 0.5, covariates: {z: 0.3}}}}
              c: {design: panel, size: 500, entry: {uniform: [50, 85]}, exact: [3], visits: {gap: 2, count: 5}}
            """, 16);
        Assert.Equal("the likelihood has no finite maximum in z of p", fit.Maximum.Reason);
        Assert.Equal(-3245.1054, fit.Maximum.LogLikelihood, 1e-3);
    }

    [Theory]
    [InlineData("time_transform: {weibull: {shape: 4}}", "rate: 3e-8", "rate: 2e-8", "rate: 8e-8", 20)]
    [InlineData("", "hazard: gompertz, rate: 2e-4, shape: 0.07", "hazard: gompertz, rate: 5e-5, shape: 0.09",
        "proportional_to: 1->3, ratio: 3", 4)]
    public void A_covariate_on_a_vague_wait_costs_no_other_estimate(
        string clock, string onset, string death, string exit, int replicates)
    {
        for (int replicate = 1; replicate <= replicates; replicate++)
        {
            using LikelihoodFit fit = Fit($$$"""
                replicates: 2
                model:
                  {{{clock}}}
                  transitions:
                    1->2: { {{{onset}}}, covariates: {z: 0.3} }
                    1->3: { {{{death}}} }
                    2->3: { {{{exit}}} }
                population: {covariates: {z: {normal: [0, 1]} } }
                samples:
                  p: {design: prevalent, size: 300, state: 2, max_follow_up: 6,
                    onset_to_entry: {weibull: {rate: 0.3, shape: 1.2, covariates: {z: 0.3} } } }
                  c: {design: panel, size: 400, entry: {uniform: [50, 75]}, exact: [3], visits: {gap: 2, count: 5} }
                """, replicate);
            Assert.True(fit.Maximum.IsReached, $"replicate {replicate}: {fit.Maximum.Reason}");
            int z = fit.Model.Estimands.Index().First(one => one.Item is { Target: "1->2", Term: "z" }).Index;
            Assert.Equal(FitStatus.Converged, fit.Maximum.Statuses[z]);
            Assert.Equal(0.3, fit.Maximum.Values[z], 0.4);
        }
    }

    [Fact]
    public void An_effect_on_the_wait_beyond_its_first_limit_is_estimated_where_the_data_determine_it()
    {
        using LikelihoodFit fit = Fit("""
            replicates: 2
            model: {transitions: {1->2: {rate: 0.5}, 1->3: {rate: 0.1}, 2->3: {rate: 0.3}}}
            population: {covariates: {z: {uniform: [-1.73, 1.73]}}}
            samples:
              p: {design: prevalent, size: 2000, state: 2, max_follow_up: 6,
                onset_to_entry: {exponential: {rate: 0.5, covariates: {z: 2}}}}
              c: {design: panel, size: 1000, exact: [3], visits: {gap: 1, count: 5}}
            """, 1);
        Assert.Equal(FitStatus.Converged, fit.Maximum.Status);
        Assert.InRange(fit.Maximum.Values[^1], 1.6, 2.6);
    }

    [Theory]
    [InlineData(0.0)]
    [InlineData(0.02)]
    public void A_reset_clock_beside_a_yearly_table_meets_its_integrals(double trend)
    {
        const double Birth = 1950.25;
        string table = folder.Write("table.csv", "age_from,year_from,rate\n" + string.Concat(
            from age in Enumerable.Range(0, 60)
            from year in Enumerable.Range(0, 12)
            select $"{age},{1950 + (5 * year)},{Rate(age + 0.5, year):R}\n"));

        // Two who are alike, one who is well, and one whose age is on a cut.
        (double Age, int State)[] people = [(47.3, 1), (47.3, 1), (47.3, 0), (30, 1)];
        string file = folder.Write(
            "survey.csv",
            "time,state,birth\n" + string.Concat(people.Select(one => $"{one.Age},{one.State},{Birth}\n")));
        using var probe = new LikelihoodProbe($$$"""
            model:
              transitions:
                0->1: {hazard: gompertz, rate: 0.002, shape: 0.05}
                0->2: {hazard: table, file: '{{{table}}}'}
                1->2: {proportional_to: 0->2, ratio: 2}
                1->3: {hazard: weibull, rate: 0.05, shape: 1.5, clock: reset}
            samples: {s: {design: survey, file: '{{{file}}}'}}
            """);
        Assert.Equal(
            people.Select(one => Log((one.State == 0 ? Well(one.Age) : Ill(one.Age)) / (Well(one.Age) + Ill(one.Age)))),
            probe.BySubject(),
            (a, b) => Abs(a - b) < 2e-8);
        probe.AssertGradientMatchesDifferences();

        double Rate(double age, int period) => 0.001 * Exp((0.08 * Floor(age)) - (5 * trend * period));

        IEnumerable<(double From, double To)> Quarters(double end) =>
            Enumerable.Range(0, (int)Ceiling(4 * end)).Select(k => (k / 4.0, Min(end, (k + 1) / 4.0)));

        double Table(double t) => Quarters(t).Sum(q => (q.To - q.From) * Rate(q.From, (int)((q.From + 0.25) / 5)));

        double Well(double t) => Exp((-0.04 * (Exp(0.05 * t) - 1)) - Table(t));

        double Ill(double t) => Exp(-2 * Table(t)) * Quarters(t).Sum(q => Independent.Integral(
            a => 0.002 * Well(a) * Exp((0.05 * a) + (2 * Table(a)) - (0.05 * Pow(Max(0, t - a), 1.5))), q.From, q.To));
    }

    [Fact]
    public void A_reset_clock_beside_a_table_is_checked_only_on_request()
    {
        string table = folder.Write("bands.csv", "age_from,rate\n0,0.02\n2,0.05\n");
        Reports shown = Reports.Of($$$"""
            model:
              transitions:
                0->1: {rate: 0.2}
                0->2: {hazard: table, file: '{{{table}}}'}
                1->2: {hazard: weibull, rate: 0.3, shape: 1.5, clock: reset}
            samples: {s: {design: panel, size: 100, exact: [2], visits: {gap: 1, count: 4} } }
            """);
        Assert.Contains("For observed against expected in 's', ask for 'checks'.", shown.Html);
    }

    public void Dispose() => folder.Dispose();

    private static LikelihoodFit Fit(string yaml, int replicate)
    {
        var analysis = (LikelihoodAnalysis)TestExperiment.Scenario(yaml).Analyses[0];
        return new(analysis.Model, analysis.Options, TestExperiment.Replicate(replicate), false);
    }
}
