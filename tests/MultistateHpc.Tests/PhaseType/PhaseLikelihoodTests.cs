using MathNet.Numerics.LinearAlgebra;
using MultistateHpc.Compute;
using MultistateHpc.Results;
using MultistateHpc.Tests.Likelihood;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Likelihood.Independent;

namespace MultistateHpc.Tests.PhaseType;

/// <summary>The likelihood of phases, against products of dense matrices for a model in which people recover.</summary>
public sealed class PhaseLikelihoodTests : IDisposable
{
    private const string Recovery = """
        model:
          phases: {1: 2, 2: 2}
          transitions:
            1a->1b: {rate: 0.5}
            1a->2: {rate: 0.9}
            1b->2: {rate: 0.1}
            1->3: {rate: 0.05}
            2a->2b: {rate: 0.7}
            2a->1: {rate: 0.6}
            2b->3: {rate: 0.4}
        """;

    /// <summary>The phases 1a, 1b, 2a and 2b, and the state 3.</summary>
    private static readonly Matrix<double> Q = Matrix<double>.Build.DenseOfRowArrays(
        [-1.45, 0.5, 0.9, 0, 0.05], [0, -0.15, 0.1, 0, 0.05], [0.6, 0, -1.3, 0.7, 0], [0, 0, 0, -0.4, 0.4],
        new double[5]);

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("1 1 2 2 1 1 3", false)]
    [InlineData("2 1 9 2 2 9", false)]
    [InlineData("1 2 1 2 2 1 1", true)]
    [InlineData("2 2 9 1 2 3", true)]
    public void The_likelihood_and_hidden_states_are_those_of_listing_every_path(string records, bool errors)
    {
        int[] seen = [.. records.Split(' ').Select(int.Parse)];
        double[] times = [.. seen.Select((_, k) => (0.6 * k) + (0.1 * k * k))];
        IEnumerable<(int[] Path, Vector<double> Phases)> paths = [([seen[0]], Unit(seen[0]))];
        foreach (int k in Enumerable.Range(1, seen.Length - 1))
        {
            Matrix<double> move = Exponential(Q * (times[k] - times[k - 1])) * (seen[k] == 3 ? Q : Exponential(0 * Q));
            paths = [.. paths.SelectMany(_ => Enumerable.Range(1, 3), (one, state) => (
                (int[])[.. one.Path, state], Among(one.Phases * move, state) * Emission(state, seen[k])))];
        }

        string file = folder.Write(
            "rows.csv", "subject,time,state" + string.Concat(seen.Select((state, k) => $"\na,{times[k]},{state}")));
        string yaml = $$"""
            {{Recovery}}
            samples:
              s:
                design: panel
                file: '{{file}}'
                exact: [3]
                censored: {9: [1, 2]}
                {{(errors ? "misclassified: {1: {2: 0.3}, 2: {1: 0.2}}" : "")}}
            analyses:
              fit: {fixed: [{term: log_rate}{{(errors ? ", {term: log_odds}" : "")}}], checks: [hidden_states]}
            """;
        AnalysisResult result = TestExperiment.Fit(yaml);

        double total = paths.Sum(one => one.Phases.Sum());
        Assert.Equal(Math.Log(total), result.LogLikelihood, 1e-9);
        Assert.Equal(Math.Log(total), TestExperiment.Fit(yaml, TestExperiment.Compiling).LogLikelihood, 1e-9);
        Cell[][] table = result.Table("hidden_states");
        Assert.Equal(paths.MaxBy(one => one.Phases.Sum()).Path.Select(s => $"{s}"), table.Select(row => row[4].Text));
        Assert.All(table, (row, k) => Assert.All(row[5..], (cell, s) => Assert.Equal(
            paths.Where(one => one.Path[k] == s + 1).Sum(one => one.Phases.Sum()) / total, cell.Number, 1e-10)));

        double Emission(int state, int record) => record == 9 ? (state < 3 ? 1 : 0)
            : !errors || state == 3 || record == 3 ? (state == record ? 1 : 0)
            : state == 1 ? (record == 1 ? 0.7 : 0.3)
            : record == 2 ? 0.8 : 0.2;
    }

    /// <summary>
    /// A sojourn that is seen whole cannot hide a round trip, and one that began earlier is conditioned on.
    /// </summary>
    [Fact]
    public void Exact_sojourns_have_their_Coxian_densities()
    {
        string file = folder.Write("rows.csv", """
            subject,time,state,since
            a,2,2,0.5
            a,2.5,2,
            a,3,1,
            a,4.5,2,
            a,5,3,
            b,0,1,0
            b,1,2,
            b,1.2,1,
            b,4,1,
            """);
        double expected = Math.Log((Stay(2, 2.5) * Q)[0] / Stay(2, 1.5).Sum() * (Stay(1, 1.5) * Q)[2]
            * (Stay(2, 0.5) * Q)[4] * (Stay(1, 1) * Q)[2] * (Stay(2, 0.2) * Q)[0] * Stay(1, 2.8).Sum());

        foreach (ComputeContext compute in (ComputeContext[])[ComputeContext.Default, TestExperiment.Compiling])
        {
            using var probe = new LikelihoodProbe(
                $$"""
                {{Recovery}}
                samples: {s: {design: panel, file: '{{file}}', exact: all, columns: {entered: since} } }
                """,
                compute: compute);
            Assert.Equal(expected, probe.Value, 1e-10);
            probe.AssertGradientMatchesDifferences();
        }

        static Vector<double> Stay(int state, double length) => Unit(state)
            * Exponential(length * Q.MapIndexed((from, to, rate) => from / 2 == to / 2 ? rate : 0));
    }

    /// <summary>
    /// With a constant rate r of onset and a wait at the rate w, a density of entry u, and death a time t later, is
    /// r e_a' (T + (r - w) I)^-1 (exp((T - w I) u) - exp(-r u) I) exp(T t) q, over e_a' (w I - T)^-1 1. The same holds
    /// where T has the state and the one that people recover to, if only those in the first are enrolled.
    /// </summary>
    [Theory]
    [InlineData("phases: {1: 2}", "1a->1b: {rate: 0.5}, 1a->2: {rate: 0.95}, 1b->2: {rate: 0.15}")]
    [InlineData("", "1->0: {rate: 0.5}, 1->2: {rate: 0.95}")]
    public void A_prevalent_cohort_is_enrolled_in_any_phase_or_any_return(string phases, string transitions)
    {
        (double Entry, double Lived, int Died)[] rows = [(2, 1.5, 1), (6, 0.3, 1), (0.7, 4, 0), (3, 0, 0)];
        string file = folder.Write("rows.csv", "entry,followup,died"
            + string.Concat(rows.Select(row => $"\n{row.Entry},{row.Lived},{row.Died}")));
        Matrix<double> within = Q.MapIndexed((from, to, rate) => from < 2 && to < 2 ? rate : 0);
        (within[1, 0], within[1, 1]) = phases == "" ? (0.2, -0.2) : (0, -0.15);
        Vector<double> enrolled = Vector<double>.Build.DenseOfArray([1, phases == "" ? 0 : 1, 0, 0, 0]);
        (Matrix<double> one, Vector<double> alive) = (Exponential(0 * Q), Among(Vector<double>.Build.Dense(5, 1), 1));

        using var probe = new LikelihoodProbe($$"""
            model:
              {{phases}}
              transitions: {0->1: {rate: 0.2}, {{transitions}} }
            samples: {s: {design: prevalent, state: 1, file: '{{file}}', onset_to_entry: {exponential: {rate: 0.3} } } }
            """);

        double expected = rows.Sum(row => Math.Log(0.2 * Unit(1) * (within - (0.1 * one)).Inverse()
            * (Exponential((within - (0.3 * one)) * row.Entry) - (Math.Exp(-0.2 * row.Entry) * one))
            * Matrix<double>.Build.DenseOfDiagonalVector(enrolled)
            * Exponential(within * row.Lived) * (row.Died == 1 ? -within * alive : alive)
            / (Unit(1) * ((0.3 * one) - within).Inverse() * enrolled)));
        Assert.Equal(expected, probe.Value, 1e-6);
        probe.AssertGradientMatchesDifferences();
    }

    [Theory]
    [InlineData("phases: [1, 2]", "[1->2]", "is a map from states")]
    [InlineData("phases: {1: 0}", "[1->2]", "1")]
    [InlineData("phases: {4: 2}", "[1->2]", "no state '4'")]
    [InlineData("phases: {2: 2}", "[1->2]", "state 2 is absorbing")]
    [InlineData("phases: {1: 2}", "[1->2, 1c->2]", "there is no phase '1c'")]
    [InlineData("phases: {1: 2}", "[1->2, 1b->1a]", "a phase leads only to the next")]
    [InlineData("phases: {1: 2}", "[1->2, 2->1b]", "entered at its first phase")]
    [InlineData("phases: {1: 2}", "[1a->2]", "no transition leaves 1b")]
    [InlineData("phases: {1: 2}", "[1b->2, 1b -> 2]", "given twice")]
    [InlineData("phases: {1: 2}, states: [1, 1a, 2]", "[1->2]", "no state can have that name")]
    [InlineData("phases: {1: 2}", "{1->2: {}, 2->3: {hazard: weibull, clock: reset}}", "cannot be used with")]
    [InlineData("phases: {1: 2}", "{1->2: {}, 2->3: {proportional_to: 1->2}}", "so name one, such as 1a->2")]
    public void Phases_that_make_no_sense_are_refused(string keys, string transitions, string cause)
    {
        string yaml = $$"""
            model: { {{keys}}, transitions: {{transitions}} }
            samples: {s: {design: panel, size: 10, visits: [1, 2]} }
            """;

        Assert.Contains(cause, Assert.Throws<InputException>(() => TestExperiment.Scenario(yaml)).Message);
    }

    [Fact]
    public void Visits_that_begin_during_a_sojourn_are_warned_of()
    {
        string file = folder.Write("rows.csv", "subject,time,state\na,2,1\na,3,2\nb,0,1\nb,1,1");

        IEnumerable<string> warnings = TestExperiment
            .Scenario($"{Recovery}\nsamples: {{s: {{design: panel, file: '{file}'}}}}")
            .Analyses[0].Inspect(TestExperiment.Replicate());

        Assert.Contains("1 of 2 subjects of 's' start after the origin in a state that has", Assert.Single(warnings));
    }

    private static Vector<double> Unit(int state) => Vector<double>.Build.Dense(5, k => k == 2 * (state - 1) ? 1 : 0);

    private static Vector<double> Among(Vector<double> phases, int state) =>
        phases.MapIndexed((k, p) => (k / 2) + 1 == state ? p : 0);
}
