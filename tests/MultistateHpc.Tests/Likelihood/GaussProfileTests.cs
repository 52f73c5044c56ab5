using MultistateHpc.Estimation.Likelihood.Prevalent;

namespace MultistateHpc.Tests.Likelihood;

public sealed class GaussProfileTests
{
    [Theory]
    [InlineData(1.0)]
    [InlineData(3.0)]
    public void The_errors_of_interpolation_nearly_cancel_in_their_sum(double skew)
    {
        var random = new Random(3);
        double[] values = [.. Enumerable.Range(0, 400).Select(_ => (2 * Math.Pow(random.NextDouble(), skew)) - 1)];

        (int[] points, List<double[]> lagrange) = GaussProfiles.Of(values, 5).Value;

        double[] errors = [.. values.Select(
            (x, i) => points.Zip(lagrange, (point, own) => Math.Exp(values[point]) * own[i]).Sum() - Math.Exp(x))];
        Assert.InRange(errors.Max(Math.Abs), 1e-5, 5e-3);
        Assert.True(Math.Abs(errors.Sum()) < 0.05 * errors.Sum(Math.Abs));
    }

    [Fact]
    public void There_is_no_rule_with_more_nodes_than_values() =>
        Assert.Null(GaussProfiles.Of([-1, -1, 0, 0, 0.5, 1, 1, 1], 6));
}
