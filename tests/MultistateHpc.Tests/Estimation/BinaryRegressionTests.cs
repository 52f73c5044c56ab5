using MultistateHpc.Estimation;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Tests.Estimation;

public class BinaryRegressionTests
{
    private const FitStatus Fine = FitStatus.Converged;
    private const FitStatus Open = FitStatus.NotIdentified;

    [Fact]
    public void A_two_by_two_table_gives_the_cross_ratio_and_Woolfs_variance()
    {
        BinaryFit fit = BinaryRegression.Fit(Link.Logit, [[1, 1], [0, 1]], [10, 30], [40, 20]);

        Assert.Equal(Math.Log(0.25), fit.Coefficients[0], 1e-12);
        Assert.Equal(Math.Log(6), fit.Coefficients[1], 1e-12);
        Assert.Equal((1.0 / 10) + (1.0 / 30) + (1.0 / 40) + (1.0 / 20), fit.ModelCovariance[3], 1e-12);
        Assert.Equal(fit.ModelCovariance[3], fit.SandwichCovariance[3], 1e-12);
    }

    [Theory]
    [InlineData("Logit")]
    [InlineData("Probit")]
    [InlineData("Cloglog")]
    public void Exact_shares_give_back_their_coefficients_on_a_calendar_scale(string name)
    {
        Link link = Enum.Parse<Link>(name);
        double[] year = [1990, 1995, 2000, 2005, 2010];
        double[] p = [.. year.Select(x => link.At(-200.5 + (0.1 * x)).P)];

        BinaryFit fit = BinaryRegression.Fit(link, [[1, 1, 1, 1, 1], year], p, [.. p.Select(x => 1 - x)]);

        Assert.Equal(-200.5, fit.Coefficients[0], 1e-8);
        Assert.Equal(0.1, fit.Coefficients[1], 1e-11);
        Assert.Equal(1, fit.SandwichCovariance[3] / fit.ModelCovariance[3], 1e-9);
    }

    [Theory]
    [InlineData("Logit")]
    [InlineData("Probit")]
    [InlineData("Cloglog")]
    public void A_group_with_one_outcome_loses_only_its_own_coefficient(string name)
    {
        Link link = Enum.Parse<Link>(name);
        foreach ((double yes, double no) in new[] { (0.0, 5.0), (5.0, 0.0) })
        {
            BinaryFit fit = BinaryRegression.Fit(link, [[1, 1, 1], [0, 1, 0], [0, 0, 1]], [10, 30, yes], [40, 20, no]);

            Assert.Equal([Fine, Fine, FitStatus.Boundary], fit.Statuses);
            Assert.Equal(link.Of(0.6) - link.Of(0.2), fit.Coefficients[1], 1e-10);
            Assert.Equal([false, false, true], fit.Separated);
        }
    }

    [Fact]
    public void Complete_separation_leaves_no_estimate()
    {
        BinaryFit fit = BinaryRegression.Fit(Link.Logit, [[1, 1, 1, 1], [1, 2, 2.01, 9]], [0, 0, 1, 1], [1, 1, 0, 0]);

        Assert.Equal([FitStatus.Boundary, FitStatus.Boundary], fit.Statuses);
        Assert.Contains("Separation", fit.Describe(["a", "b"]));
    }

    [Fact]
    public void Collinear_columns_are_flagged_with_the_intercept_only_if_it_is_among_them()
    {
        double[] ones = [1, 1, 1, 1];
        double[] other = [0, 0, 1, 1];
        double[] cases = [1, 2, 3, 4];

        Assert.Equal([Fine, Open, Open, Fine], Statuses([0, 2, 0, 2]));
        Assert.Equal([Open, Open, Open, Fine], Statuses([1, 0, 1, 0]));
        Assert.Equal([Fine, Fine, Open, Fine], Statuses([0, 0, 0, 0]));
        Assert.Equal([Open, Fine, Open, Fine], Statuses([0.1, 0.1, 0.1, 0.1]));

        FitStatus[] Statuses(double[] third) =>
            BinaryRegression.Fit(Link.Logit, [ones, [0, 1, 0, 1], third, other], cases, ones).Statuses;
    }

    [Theory]
    [InlineData(1)]
    [InlineData(7)]
    [InlineData(45)]
    public void A_Gauss_rule_is_exact_up_to_its_degree(int count) =>
        Assert.Equal(0.5 / count, GaussRule.Legendre(count).Integrate(x => Math.Pow(x, (2 * count) - 1), 0, 1), 1e-15);
}
