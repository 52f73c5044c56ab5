using System.Text.RegularExpressions;
using MathNet.Numerics.Distributions;
using MultistateHpc.Compute;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Results;
using MultistateHpc.Tests.Compute;
using MultistateHpc.Tests.Likelihood;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Hidden;

/// <summary>Every law on one row, against a forward algorithm in logs that has Math.NET's densities.</summary>
public class OutcomeLikelihoodTests
{
    private static readonly double[][] Categories = [[0.6, 0.3, 0.1], [0, 0.3, 0.7]];

    public static TheoryData<string> Backends => BackendSuiteTests.OtherNames;

    [Theory]
    [InlineData(0, false)]
    [InlineData(0, true)]
    [InlineData(0.15, false)]
    public void Each_subject_has_the_likelihood_and_the_gradient_of_an_independent_solution(double slope, bool compiled)
    {
        var sample = (PanelSample)TestExperiment.Replicate().Sample(TestExperiment.Scenario(Yaml(slope)).Samples[0]);

        using var probe = new LikelihoodProbe(Yaml(slope), null, compiled ? TestExperiment.Compiling : null);

        Assert.Equal(
            Enumerable.Range(0, sample.Subjects).Select(subject => Paths(sample, subject, slope).Aggregate(
                double.NegativeInfinity, (sum, path) => LogSum(sum, path.Log))),
            probe.BySubject(),
            (a, b) => Math.Abs(a - b) < 1e-7);
        probe.AssertGradientMatchesDifferences();
    }

    [Theory]
    [MemberData(nameof(Backends))]
    public void Every_backend_agrees_with_the_CPU(string name)
    {
        foreach (double slope in (double[])[0, 0.15])
        {
            using var cpu = new LikelihoodProbe(Yaml(slope));
            using var other = new LikelihoodProbe(Yaml(slope), null, new(TestBackends.Get(name)));
            Assert.True(Agreement.Holds([cpu.Value, .. cpu.Gradient], [other.Value, .. other.Gradient], 1e-10));
        }
    }

    [Fact]
    public void Phases_with_equal_exits_change_nothing()
    {
        using var plain = new LikelihoodProbe(Yaml(0));
        Dictionary<(string, string), double> stated =
            plain.Model.Parameters.ToDictionary(one => (one.Target, one.Term), one => one.Value);
        var sample = TestExperiment.Replicate().Sample(TestExperiment.Scenario(Yaml(0)).Samples[0]);
        string yaml = Yaml(0) + "\nanalyses: {fit: {model: "
            + "{phases: {2: 2}, transitions: {1->2: {covariates: [x]}, 2->1: {}, 1->3: {}, 2->3: {}}}}}";

        using var phased = new LikelihoodProbe(
            yaml,
            of => stated.GetValueOrDefault((Regex.Replace(of.Target, @"(?<=\d)[ab]", ""), of.Term)),
            swap: (_, _) => sample);

        Assert.True(phased.Values.Length > plain.Values.Length);
        Assert.Equal(plain.Value, phased.Value, 1e-8);
        phased.AssertGradientMatchesDifferences();
    }

    [Fact]
    public void The_width_of_the_lanes_changes_no_digit()
    {
        double[] At(int bits, bool compiles)
        {
            using var probe =
                new LikelihoodProbe(Yaml(0), null, new(new CpuBackend(bits) { AlwaysCompiles = compiles }));
            return [probe.Value, .. probe.Gradient];
        }

        Assert.Equal(At(64, false), At(256, false));
        Assert.Equal(At(128, true), At(256, true));
    }

    [Fact]
    public void The_path_and_the_probabilities_are_those_found_by_listing_every_path()
    {
        using var probe = new LikelihoodProbe(Yaml(0.15));
        string held = string.Join(", ", probe.Model.Parameters.Select(p => $"{{term: {p.Term}}}").Distinct());
        string yaml = Yaml(0.15) + $"\nanalyses: {{fit: {{checks: [hidden_states], fixed: [{held}]}}}}";
        var sample = (PanelSample)TestExperiment.Replicate().Sample(TestExperiment.Scenario(yaml).Samples[0]);

        Cell[][] table = TestExperiment.Fit(yaml).Table("hidden_states");

        Assert.Equal(sample.Time.Length, table.Length);
        for (int subject = 0; subject < sample.Subjects; subject++)
        {
            (int[] States, double Log)[] all = Paths(sample, subject, 0.15);
            Cell[][] own = table[sample.First[subject]..sample.First[subject + 1]];
            double total = all.Aggregate(double.NegativeInfinity, (sum, path) => LogSum(sum, path.Log));
            Assert.Equal(all.MaxBy(path => path.Log).States.Select(s => $"{s + 1}"), own.Select(row => row[4].Text));
            Assert.All(own, (row, k) => Assert.Equal(
                all.Where(path => path.States[k] == 1).Sum(path => Math.Exp(path.Log - total)), row[6].Number, 1e-7));
        }
    }

    [Fact]
    public void The_outcomes_that_are_drawn_have_the_means_that_the_check_expects()
    {
        using var probe = new LikelihoodProbe(Yaml(0));
        string held = string.Join(", ", probe.Model.Parameters.Select(p => $"{{term: {p.Term}}}").Distinct());
        string analysis = $"\nanalyses: {{fit: {{checks: {{include: outcomes, times: [1.5]}}, fixed: [{held}]}}}}";

        Cell[][] table = TestExperiment.Fit(Yaml(0, size: 6000) + analysis).Table("outcomes");

        Assert.Equal(2 * (5 + 3), table.Length);
        Assert.All(table, row => Assert.Equal(row[6].Number, row[5].Number, 0.05 * row[6].Number));
    }

    [Theory]
    [InlineData(0, 1e-3)]
    [InlineData(7, 0.4)]
    [InlineData(3000, 25)]
    public void The_negative_binomial_has_its_density_and_becomes_the_Poisson(int y, double size)
    {
        double mean = y + 0.5;
        LogDensity<Lane64> At(double logSize) =>
            OutcomeDensities<Lane64>.Of(OutcomeDensity.NegativeBinomial, y, 1, Math.Log(mean), logSize);
        double constant = -MathNet.Numerics.SpecialFunctions.FactorialLn(y);

        Assert.Equal(
            NegativeBinomial.PMFLn(size, size / (size + mean), y), At(Math.Log(size)).Value.Value + constant, 1e-10);
        Assert.Equal(Poisson.PMFLn(mean, y), At(45).Value.Value + constant, 1e-10);
        Assert.Equal(0, At(45).InSecond.Value, 1e-10);
    }

    private static string Yaml(double slope, int size = 24) => $$"""
        model:
          states: [1, 2, 3]
          transitions:
            1->2: { {{(slope == 0 ? "" : $"hazard: gompertz, shape: {slope},")}} rate: 0.4, covariates: {x: 0.3} }
            2->1: {rate: 0.2}
            1->3: {rate: 0.05}
            2->3: {rate: 0.25}
        population:
          covariates:
            x: {normal: [0, 1]}
            n: {categorical: {0: 0.1, 4: 0.4, 9: 0.5} }
            g: {categorical: {u: 0.5, v: 0.5} }
        samples:
          s:
            design: panel
            size: {{size}}
            exact: [3]
            visits: {gap: {uniform: [0.5, 1.5]}, count: 4, error_free: 0.1}
            initial: {1: 0.7, 2: 0.3}
            initial_covariates: {x: 0.8}
            misclassified: {1: {2: 0.2} }
            misclassified_covariates: {gv: 0.6}
            outcomes:
              a:
                law: normal
                mean: {1: 1000, 2: 990}
                sd: {1: 6, 2: 9}
                covariates: {x: {1: 2}, time: -1}
                missing: 0.2
              b: {law: lognormal, meanlog: {1: 0, 2: 0.5}, sdlog: 0.6, missing: 0.2}
              c: {law: poisson, mean: {1: 2, 2: 3}, covariates: {g: [0.4]}, missing: 0.2}
              d: {law: negative_binomial, mean: {1: 3, 2: 5}, size: {1: 1.5, 2: 20}, missing: 0.2}
              e: {law: binomial, total: n, probability: {1: 0.3, 2: 0.5}, covariates: {x: 0.2}, missing: 0.2}
              f:
                law: categorical
                probabilities: {1: {p: 0.6, q: 0.3, r: 0.1}, 2: {q: 0.3, r: 0.7} }
                covariates: {x: {2->r: 0.5} }
                missing: 0.2
        """;

    private static double LogSum(double a, double b) =>
        double.IsNegativeInfinity(b) ? a : Math.Max(a, b) + Math.Log(1 + Math.Exp(-Math.Abs(a - b)));

    private static double Logistic(double x) => 1 / (1 + Math.Exp(-x));

    /// <summary>Every sequence of a subject's states, with the log of its joint density with the records.</summary>
    private static (int[] States, double Log)[] Paths(PanelSample sample, int subject, double slope)
    {
        int first = sample.First[subject];
        double x = sample.Covariates.Find("x").Values[first];
        (int, int, Func<double, double>)[] moves =
        [
            (0, 1, t => 0.4 * Math.Exp((slope * t) + (0.3 * x))),
            (1, 0, _ => 0.2), (0, 2, _ => 0.05), (1, 2, _ => 0.25),
        ];
        double second = Logistic(Math.Log(0.3 / 0.7) + (0.8 * x));
        (int[] States, double Log)[] paths =
        [
            ([0], Math.Log(1 - second) + Emission(sample, first, 0)),
            ([1], Math.Log(second) + Emission(sample, first, 1)),
        ];
        for (int row = first + 1; row < sample.First[subject + 1]; row++)
        {
            double[][] p = [.. Enumerable.Range(0, 2).Select(
                from => Independent.Forward(moves, from, sample.Time[row - 1], sample.Time[row], 400))];
            paths = [.. paths.SelectMany(_ => sample.State[row] == 2 ? [2] : (int[])[0, 1], (path, to) => (
                (int[])[.. path.States, to],
                path.Log + (p[path.States[^1]] is var own && to == 2
                    ? Math.Log((0.05 * own[0]) + (0.25 * own[1]))
                    : Math.Log(own[to]) + Emission(sample, row, to))))];
        }

        return paths;
    }

    private static double Emission(PanelSample sample, int row, int s)
    {
        double Covariate(string name) => sample.Covariates.Find(name).Values[row];
        (double x, double g, double size, double mean) =
            (Covariate("x"), Covariate("g"), s == 0 ? 1.5 : 20, 3 + (2 * s));
        double r = Logistic(Math.Log(0.7 / 0.3) + (0.5 * x));
        Func<double, double>[] laws =
        [
            y => Normal.PDFLn((s == 0 ? 1000 + (2 * x) : 990) - sample.Time[row], 6 + (3 * s), y),
            y => LogNormal.PDFLn(0.5 * s, 0.6, y),
            y => Poisson.PMFLn((2 + s) * Math.Exp(0.4 * g), (int)y),
            y => NegativeBinomial.PMFLn(size, size / (size + mean), (int)y),
            y => Binomial.PMFLn(Logistic((s == 0 ? Math.Log(0.3 / 0.7) : 0) + (0.2 * x)), (int)Covariate("n"), (int)y),
            y => Math.Log(s == 0 || y == 0 ? Categories[s][(int)y] : y == 2 ? r : 1 - r),
        ];
        double error = s == 1 || sample.ErrorFree[row] ? 0 : Logistic(Math.Log(0.25) + (0.6 * g));
        return Math.Log(sample.State[row] == s ? 1 - error : error) + sample.Outcomes.Columns
            .Select((column, k) => double.IsNaN(column.Values[row]) ? 0 : laws[k](column.Values[row]))
            .Sum();
    }
}
