using System.Text;
using CsCheck;
using MathNet.Numerics.Distributions;
using MultistateHpc.Compute;
using MultistateHpc.Estimation.Checks;
using MultistateHpc.Tests.Support;
using static System.FormattableString;
using static System.Math;
using SpecialFunctions = MathNet.Numerics.SpecialFunctions;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>Galerkin steps and lattices, against Runge-Kutta solutions with hazards written out here.</summary>
public sealed class GalerkinTests : IDisposable
{
    private readonly TempFolder folder = new();

    [Fact]
    public void A_step_solves_the_forward_equations_of_random_models() => Gen.Int.Select(Gen.Int[2, 7]).Sample(
        (seed, states) =>
        {
            var random = new Random(seed);
            List<(int From, int To)> graph = RandomModels.Graph(random, states);

            // Only a move with a way back is ever fast, so that no probability is too small for the oracle.
            var hazards = graph.ConvertAll(
                move => Hazard(random, move.To < move.From && random.Next(2) == 0 ? 300 : 0.5));
            (double from, double length) = (random.Next(3) * random.NextDouble(), 0.5 + (2 * random.NextDouble()));
            string file = folder.Write("step.csv", "subject,time,state\n" + string.Concat(
                Enumerable.Range(0, states).Select(s => Invariant($"{s},{from},0\n{s},{from + length},{s}\n"))));
            using LikelihoodProbe probe = Probe(states, graph, hazards.Select(h => h.Yaml), file);

            double[] expected = Independent.Forward(
                [.. graph.Zip(hazards, (move, h) => (move.From, move.To, h.At))], 0, from, from + length, 30_000);
            Assert.Equal(0, probe.Function.Error);
            Assert.Equal(expected.Select(p => Log(p)), probe.BySubject(), (a, b) => Abs(a - b) < 1e-6);
            probe.AssertGradientMatchesDifferences();
        },
        seed: "0000000000013",
        iter: 25,
        threads: 1);

    [Fact]
    public void Checks_of_fit_expect_the_states_that_solve_the_forward_equations() => Gen.Int.Select(Gen.Int[2, 6])
        .Sample(
            (seed, states) =>
            {
                var random = new Random(seed);
                List<(int From, int To)> graph = RandomModels.Graph(random, states);
                bool constant = random.Next(4) == 0;
                var hazards = graph.ConvertAll(move => constant ? ("rate: 0.4", _ => 0.4)
                    : Hazard(random, move.To < move.From && random.Next(2) == 0 ? 100 : 0.5));
                double[] entries = [0, 0.3, 0.3, 1.2], times = [0.3, 1, 2.5];
                string file = folder.Write("rows.csv", "subject,time,state\n" + string.Concat(
                    entries.Select((entry, i) => Invariant($"{i},{entry},0\n{i},3,0\n"))));
                using LikelihoodProbe probe = Probe(states, graph, hazards.Select(h => h.Item1), file);
                (int, int, Func<double, double>)[] moves = [.. graph.Zip(hazards, (m, h) => (m.From, m.To, h.Item2))];

                double[] seen = ExpectedStates.Sum(probe.Fitted(), times, 1, ComputeContext.Default, Compare);

                Assert.Equal(8, seen[0]);
                void Compare(ObservedHistory history, double[][] occupancy, double[] sums)
                {
                    foreach ((double time, double[] actual) in times.Where(t => t > history.Entry).Zip(occupancy[1..]))
                    {
                        double[] expected = Independent.Forward(moves, 0, history.Entry, time, 6000);
                        Assert.Equal(expected, actual, (a, b) => Abs(a - b) < 1e-7);
                        sums[0]++;
                    }
                }
            },
            seed: "0000000000021",
            iter: 10,
            threads: 1);

    [Theory]
    [InlineData(0.4, "")]
    [InlineData(2.2, "")]
    [InlineData(0.8, "population: {initial: {0: 0.7, 1: 0.3}}")]
    public void Lives_that_share_a_lattice_are_read_at_their_own_ages(double shape, string population)
    {
        var random = new Random(5);
        (double Age, int State)[] lives = [.. Enumerable.Range(0, 150).Select(i => (6 * random.NextDouble(), i % 2))];
        string file = folder.Write("lives.csv", "subject,time,state\n"
            + string.Concat(lives.Select((life, i) => Invariant($"{i},{life.Age},{life.State}\n"))));
        using var probe = new LikelihoodProbe(Invariant($$$"""
            model:
              transitions:
                0->1: {hazard: weibull, rate: 0.2, shape: {{{shape}}}}
                1->0: {rate: 0.3}
                0->2: {hazard: gompertz, rate: 0.05, shape: 0.3}
                1->2: {rate: 0.4}
            {{{population}}}
            samples: {s: {design: panel, file: '{{{file}}}', first_row: from_origin, enrolled: [0, 1]}}
            """));
        (int, int, Func<double, double>)[] moves =
        [
            (0, 1, t => 0.2 * shape * Pow(t, shape - 1)), (1, 0, _ => 0.3), (0, 2, t => 0.05 * Exp(0.3 * t)),
            (1, 2, _ => 0.4),
        ];
        double ill = population == "" ? 0 : 0.3;

        IEnumerable<double> expected = lives.Select(life =>
        {
            double[] p = [.. Independent.Forward(moves, 0, 0, life.Age, 6000)
                .Zip(Independent.Forward(moves, 1, 0, life.Age, 6000), (a, b) => ((1 - ill) * a) + (ill * b))];
            return Log(p[life.State] / (p[0] + p[1]));
        });

        Assert.Equal(expected, probe.BySubject(), (a, b) => Abs(a - b) < 5e-8);
        probe.AssertGradientMatchesDifferences();
        double[] scores = [.. probe.Function.BySubject(probe.Values).Chunk(probe.Values.Length + 1)
            .Aggregate((sum, row) => [.. sum.Zip(row, (a, b) => a + b)]).Skip(1)];
        Assert.Equal(probe.Gradient, scores, (a, b) => Abs(a - b) < 1e-10);
    }

    [Theory]
    [InlineData(0.5, false)]
    [InlineData(1.6, false)]
    [InlineData(1.6, true)]
    [InlineData(4.0, false)]
    public void A_prevalent_cohort_has_a_density_of_entry_that_meets_the_forward_equations(double kappa, bool recovers)
    {
        // Recovery before onset, a susceptible share, two exits, and a covariate on the wait.
        (double Time, double Weight)[] nodes = Nodes([0, 2, 5, 9, 14, 19, 24]);
        string file = folder.Write("entries.csv", "subject,entry,followup,died,x\n"
            + string.Concat(nodes.Select((node, i) => Invariant($"{i},{node.Time},0,0,1\n"))));
        using var probe = new LikelihoodProbe(Invariant($$$"""
            model:
              transitions:
                0->1: {hazard: weibull, rate: 0.4, shape: 1.3, susceptible: 0.7}
                1->0: {rate: 0.5}
                1->2: {hazard: gompertz, rate: 0.3, shape: 0.1, covariates: {x: 0.2}}
                0->3: {hazard: gompertz, rate: 0.1, shape: 0.15}
                1->3: {rate: 0.3}
                2->3: {hazard: weibull, rate: 0.3, shape: 1.2}
                2->{{{(recovers ? 1 : 4)}}}: {rate: 0.25}
            samples:
              s:
                design: prevalent
                file: '{{{file}}}'
                state: 2
                onset_to_entry: {weibull: {rate: 0.4, shape: {{{kappa}}}, covariates: {x: 0.3} } }
            """));
        double[] found = probe.BySubject();

        Assert.All(found, log => Assert.True(double.IsFinite(log)));
        Assert.Equal(1, nodes.Zip(found, (node, log) => node.Weight * Exp(log)).Sum(), 2e-7);
        Assert.Equal(Log(Entry(nodes[36].Time) / Entry(nodes[10].Time)), found[36] - found[10], 2e-7);
        probe.AssertGradientMatchesDifferences(2e-5);

        // A first onset at a, and then the probability of being in the state at u.
        double Entry(double u) => Independent.Integral(
            a => Independent.Forward(Moves(before: true), 0, 0, a, 800)[1] * Onset(a)
                * Independent.Forward(Moves(before: false), 2, a, u, 800)[2] * Pow(Max(1e-300, u - a), kappa - 1)
                * Exp(-0.4 * Exp(0.3) * Pow(Max(0, u - a), kappa)),
            0,
            u);

        (int, int, Func<double, double>)[] Moves(bool before) =>
        [
            (0, 1, t => 0.52 * Pow(t, 0.3) / (1 + (3 * Exp(0.4 * Pow(t, 1.3)) / 7))), (1, 0, _ => 0.5),
            (1, before ? 4 : 2, Onset), (0, 3, t => 0.1 * Exp(0.15 * t)), (1, 3, _ => 0.3),
            (2, 3, t => 0.36 * Pow(t, 0.2)), (2, recovers ? 1 : 4, _ => 0.25),
        ];

        static double Onset(double t) => 0.3 * Exp(0.2 + (0.1 * t));
    }

    [Fact]
    public void With_a_table_by_calendar_year_each_date_of_birth_has_its_own_density_of_entry()
    {
        var table = new StringBuilder("age_from,year_from,rate\n");
        foreach ((int age, int year) in new[] { 0, 3, 6 }.SelectMany(_ => new[] { 2000, 2004 }, (a, y) => (a, y)))
        {
            table.Append(Invariant($"{age},{year},{(0.2 + (0.15 * age)) * (year == 2000 ? 1 : 0.7)}\n"));
        }

        double[] births = [2000.4, 2002.7];
        var subjects = births
            .SelectMany(birth => Nodes([.. new[] { 0, 3, 6, 2004 - birth, 10, 18, 40 }.Order()]), (b, n) => (b, n))
            .ToList();
        string file = folder.Write("entries.csv", "subject,entry,followup,died,birth\n"
            + string.Concat(subjects.Select((one, i) => Invariant($"{i},{one.n.Time},0,0,{one.b}\n"))));
        using var probe = new LikelihoodProbe($$$"""
            model:
              transitions:
                0->1: {hazard: gompertz, rate: 0.1, shape: 0.2}
                0->2: {hazard: table, file: '{{{folder.Write("table.csv", table.ToString())}}}'}
                1->2: {proportional_to: 0->2, ratio: 2}
            samples:
              s: {design: prevalent, file: '{{{file}}}', state: 1, onset_to_entry: {weibull: {rate: 0.5, shape: 1.3} } }
            """);

        Assert.All(subjects.Zip(probe.BySubject()).GroupBy(one => one.First.b), cohort =>
            Assert.Equal(1, cohort.Sum(one => one.First.n.Weight * Exp(one.Second)), 1e-7));
        probe.AssertGradientMatchesDifferences(2e-5);
    }

    [Fact]
    public void Two_exits_on_a_reset_clock_at_an_unknown_time_meet_nested_integrals()
    {
        string file = folder.Write("exits.csv", "subject,time,state\n1,0,0\n1,1,0\n1,3,2\n");
        using var probe = new LikelihoodProbe($$$"""
            model:
              transitions:
                0->1: {hazard: gompertz, rate: 0.3, shape: 0.2}
                1->2: {hazard: weibull, rate: 0.5, shape: 0.7, clock: reset}
                1->3: {hazard: gompertz, rate: 0.1, shape: 0.3}
            samples: {s: {design: panel, file: '{{{file}}}'}}
            """);

        double expected = Independent.Integral(
            a => 0.3 * Exp((0.2 * a) - (1.5 * (Exp(0.2 * a) - 1))) * Independent.Integral(
                s => 0.35 * Pow(s, -0.3) * Exp((-0.5 * Pow(s, 0.7)) - ((Exp(0.3 * (a + s)) - Exp(0.3 * a)) / 3)),
                0,
                Max(1e-100, 3 - a)),
            1,
            3);

        Assert.Equal(Log(expected), probe.Value, 5e-8);
        probe.AssertGradientMatchesDifferences();
    }

    public void Dispose() => folder.Dispose();

    /// <summary>Gauss nodes that crowd towards the start of each piece, where a density may be a power.</summary>
    private static (double Time, double Weight)[] Nodes(double[] ends)
    {
        var rule = new MathNet.Numerics.Integration.GaussLegendreRule(0, 1, 20);
        (double First, double Second)[] unit = [.. rule.Abscissas.Zip(rule.Weights).Order()];
        return [.. ends.Zip(ends.Skip(1)).SelectMany(piece => unit.Select(
            node => (piece.First + ((piece.Second - piece.First) * Pow(node.First, 3)),
                (piece.Second - piece.First) * 3 * node.First * node.First * node.Second)))];
    }

    private static LikelihoodProbe Probe(
        int states, List<(int From, int To)> graph, IEnumerable<string> hazards, string file) => new(
        $"model:\n  states: [{string.Join(", ", Enumerable.Range(0, states))}]\n  transitions:\n"
        + string.Concat(graph.Zip(hazards, (move, hazard) => $"    {move.From}->{move.To}: {{{hazard}}}\n"))
        + $"samples: {{s: {{design: panel, file: '{file}'}}}}");

    private static (string Yaml, Func<double, double> At) Hazard(Random random, double size)
    {
        (double rate, double u) = (size * (0.3 + random.NextDouble()), random.NextDouble());
        (double power, double slope, double sigma) = (0.5 + (1.2 * u), u - 0.6, 0.5 + u);
        (double mean, double variation, double steep) = (1 / rate, Sqrt(Exp(sigma * sigma) - 1), 0.6 + (3 * u));
        return random.Next(size > 1 ? 3 : 9) switch
        {
            0 => (Invariant($"rate: {rate}"), _ => rate),
            1 => (Invariant($"hazard: gompertz, rate: {rate}, shape: {slope}"), t => rate * Exp(slope * t)),
            2 => (Invariant($"hazard: weibull, rate: {rate}, shape: {power}"), t => rate * power * Pow(t, power - 1)),
            3 => (Invariant($"hazard: lognormal, mean: {mean}, sd: {mean * variation}"), t =>
                LogNormal.PDF(Log(mean) - (sigma * sigma / 2), sigma, t)
                / Normal.CDF(0, 1, (Log(mean / t) - (sigma * sigma / 2)) / sigma)),
            4 => (Invariant($"rate: {rate}, susceptible: {0.2 + (0.7 * u)}"), t =>
                rate / (1 + (((1 / (0.2 + (0.7 * u))) - 1) * Exp(rate * t)))),
            5 => (Invariant($"hazard: loglogistic, shape: {steep}, scale: {mean}"), t =>
                steep * rate * Pow(rate * t, steep - 1) / (1 + Pow(rate * t, steep))),
            6 => GeneralisedGamma(Log(mean), sigma, u < 0.5 ? -0.1 - (2 * u) : u - 0.3),
            7 => RoystonParmar(Log(rate), power, 0.03 * (u - 0.3)),

            // A B-spline with no inner knot is a sum of Bernstein polynomials.
            _ => (Invariant($"hazard: spline, knots: [0, 6], rates: [{rate}, 0.2, 0.9, {sigma}]"), t => Exp(
                (Pow(1 - (t / 6), 3) * Log(rate)) + (t / 2 * Pow(1 - (t / 6), 2) * Log(0.2))
                + (t * t / 12 * (1 - (t / 6)) * Log(0.9)) + (Pow(t / 6, 3) * Log(sigma)))),
        };
    }

    private static (string, Func<double, double>) GeneralisedGamma(double mu, double sigma, double q) => (
        Invariant($"hazard: generalised_gamma, mu: {mu}, sigma: {sigma}, Q: {q}"),
        t => 1 / (q * q) is var k && k * Exp(q * (Log(t) - mu) / sigma) is var g && g is > 0 and < 700
            ? Gamma.PDF(k, 1, g) * g * Abs(q) / (sigma * t)
                / (q > 0 ? SpecialFunctions.GammaUpperRegularized(k, g) : SpecialFunctions.GammaLowerRegularized(k, g))
            : 0);

    /// <summary>The inner knot lies midway between the others in log time.</summary>
    private static (string, Func<double, double>) RoystonParmar(double level, double power, double bend)
    {
        return (
            Invariant($"hazard: royston_parmar, knots: [0.5, 1, 2], gamma: [{level}, {power}, {bend}]"),
            t => Exp(level + (power * Log(t)) + (bend * Basis(t, 3))) * (power + (3 * bend * Basis(t, 2))) / t);

        static double Basis(double t, int degree) =>
            Pow(Max(0, Log(t)), degree) - ((Pow(Max(0, Log(2 * t)), degree) + Pow(Max(0, Log(t / 2)), degree)) / 2);
    }
}
