using MultistateHpc.Reporting;

namespace MultistateHpc.Tests.Reporting;

public class DigitsTests
{
    [Theory]
    [InlineData(1.5, "1.50")]
    [InlineData(0.012345, "0.0123")]
    [InlineData(0.99996, "1.00")]
    [InlineData(-1234.56, "-1235")]
    [InlineData(50_000_000, "50000000")]
    [InlineData(3.21e-9, "3.21e-9")]
    [InlineData(6.02e23, "6.02e23")]
    [InlineData(-0.0, "0")]
    [InlineData(double.NaN, "")]
    [InlineData(double.NegativeInfinity, "-Inf")]
    public void Numbers_have_three_significant_digits(double value, string expected) =>
        Assert.Equal(expected, Digits.Round(value));

    [Theory]
    [InlineData(0.01234, 0.00456, "0.0123 (0.0046)")]
    [InlineData(-0.00001, 0.012, "0.000 (0.012)")]
    [InlineData(1234.5, 120, "1234 (120)")]
    [InlineData(2e-12, 1e-13, "2.00e-12 (1.0e-13)")]
    [InlineData(0.25, double.NaN, "0.250")]
    public void A_measure_stops_at_the_second_digit_of_its_error(double value, double error, string expected) =>
        Assert.Equal(expected, Digits.WithError(value, error));

    [Fact]
    public void A_precise_estimate_keeps_the_digits_that_set_it_apart_from_its_interval()
    {
        Assert.Equal("1.00042", Digits.Beside(1.0004213, 0.00011));
        Assert.Equal("1.43", Digits.Beside(1.4321, 0.6));
    }

    [Fact]
    public void A_small_p_value_is_a_bound_and_not_zero()
    {
        Assert.Equal("<0.001", Digits.PValue(1e-30));
        Assert.Equal("0.049", Digits.PValue(0.0491));
    }
}
