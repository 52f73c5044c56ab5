using MultistateHpc.Data;
using MultistateHpc.Estimation;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Estimation;

public class DampedNewtonTests
{
    private static readonly NewtonOptions Options = new() { Reach = 1e-8 };

    /// <summary>Undamped steps on -log cosh(x) overshoot further each time, from any start beyond 1.09.</summary>
    [Theory]
    [InlineData(2)]
    [InlineData(-15)]
    public void It_converges_where_plain_steps_diverge(double start)
    {
        var problem = new Curve(x => (-Math.Log(Math.Cosh(x)), -Math.Tanh(x), Math.Pow(Math.Cosh(x), -2)));
        NewtonResult end = DampedNewton.Solve(problem, [start], Options);
        Assert.Equal(NewtonStop.Converged, end.Stop);
        Assert.Equal(0, end.Point[0], 1e-15);
    }

    [Fact]
    public void It_says_why_it_stopped()
    {
        var rising = new Curve(x => (-Math.Exp(-x), Math.Exp(-x), Math.Exp(-x)));
        Assert.Equal(NewtonStop.IterationLimit, DampedNewton.Solve(rising, [0], Options).Stop);
        Assert.Equal(21, DampedNewton.Solve(rising, [0], new() { Decrement = 5e-9 }).Point[0], 1e-9);

        var straightening = new Curve(x => (x, 1, x < 3 ? 1 : 0));
        Assert.Equal(NewtonStop.Singular, DampedNewton.Solve(straightening, [0], Options).Stop);

        var walled = new Curve(x => (x > 0 ? double.NaN : x, 1, 1));
        Assert.Equal(NewtonStop.Stalled, DampedNewton.Solve(walled, [0], Options).Stop);
        Assert.Equal(NewtonStop.Stalled, DampedNewton.Solve(walled, [1], Options).Stop);
    }

    [Fact]
    public void A_singular_matrix_has_a_factor_and_a_flat_direction()
    {
        // The third column is the sum of the first two.
        double[] matrix = [4, 2, 6, 0, 2, 5, 7, 1, 6, 7, 13, 1, 0, 1, 1, 3];
        var factor = new RankRevealingCholesky(matrix, 4);
        Assert.Equal([-1, -1, 1, 0], Assert.Single(factor.FlatDirections()), (a, b) => Math.Abs(a - b) < 1e-12);
        double[] product = new double[16];
        Array.ForEach(factor.Columns(), column => Vectors.AddOuter(product, 1, column));
        Assert.Equal(matrix, product, (a, b) => Math.Abs(a - b) < 1e-12);
        Assert.False(Cholesky.Factor(matrix, 4));
    }

    [Fact]
    public void Rows_that_repeat_give_the_fit_of_their_counts()
    {
        double[] x = [.. Enumerable.Range(0, 90).Select(i => i % 3 == 0 ? -0.0 * i : i % 3)];
        double[] cases = [.. x.Select((value, i) => value == 2 || i % 5 == 0 ? 1.0 : 0)];
        double[][] columns = [[.. x.Select(_ => 1.0)], x, [.. x.Select(value => value == 2 ? 1.0 : 0)]];
        Assert.Equal([0, 1, 2], RowGroups.IfFew(columns, [.. Enumerable.Range(0, 90)]).First);

        BinaryFit fit = BinaryRegression.Fit(Link.Logit, columns, cases, [.. cases.Select(y => 1 - y)]);
        Assert.Equal([FitStatus.Converged, FitStatus.Converged, FitStatus.Boundary], fit.Statuses);
        Assert.Equal(x.Select(value => value == 2), fit.Separated);
        Assert.Equal(Math.Log(6.0 / 24), fit.Coefficients[0], 1e-12);
        Assert.Equal((1.0 / 6) + (1.0 / 24), fit.SandwichCovariance[0], 1e-12);
    }

    /// <summary>Samples of a few people are often separated, and no such estimate may pass for a number.</summary>
    [Theory]
    [InlineData("cox, covariates: [x]", "design: follow_up, size: 8, censoring: {uniform: [0, 20]}")]
    [InlineData(
        "ordinal_joint, covariates: [x], by_cutpoint: [previous]",
        "design: panel, size: 6, ordinal: {visits: 4, initial: [0.6, 0.3, 0.1], "
        + "coefficients: {(Intercept)@0: -1.5, (Intercept)@1: -3.5, prev1: 2.5, prev2: 4.5, x: 0.4}}")]
    public void An_infinite_estimate_is_a_boundary(string method, string sample)
    {
        string model = method.StartsWith("cox", StringComparison.Ordinal)
            ? "model: {transitions: {1->2: {rate: 0.2}, 1->3: {rate: 0.1}, 2->3: {rate: 0.3}}}"
            : "";
        Analysis analysis = TestExperiment.Scenario($$"""
            {{model}}
            population: {covariates: {x: {bernoulli: 0.5} } }
            samples: {s: { {{sample}} } }
            analyses: {a: {method: {{method}} } }
            """).Analyses[0];
        Estimate[] rows = [.. analysis.Fits(400).SelectMany(fit => fit.Estimates)];
        Assert.True(rows.Count(row => row.Status == FitStatus.Boundary) > 100);
        Assert.DoesNotContain(rows, row => row.Status == FitStatus.NotConverged || Math.Abs(row.Value) > 15);
    }

    private sealed class Curve(Func<double, (double Value, double Score, double Information)> at) : INewtonProblem
    {
        public double[] Score { get; } = [0];

        public double[] Information { get; } = [0];

        public double Evaluate(double[] point)
        {
            (double value, Score[0], Information[0]) = at(point[0]);
            return value;
        }

        public double Reach(double[] step) => Math.Abs(step[0]);
    }
}
