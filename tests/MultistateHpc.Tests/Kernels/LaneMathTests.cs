using CsCheck;
using MathNet.Numerics;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Tests.Kernels;

public class LaneMathTests
{
    private const string Seed = "0000000000001";

    [Fact]
    public void Exp_is_within_one_ulp() => Gen.Double[-745, 709.7].Sample(
        x => Ulps(LaneMath.Exp<Lane64>(x).Value, Math.Exp(x)) <= 1, seed: Seed, iter: 50_000, threads: 1);

    [Fact]
    public void The_shorter_exp_errs_by_less_than_the_rounding_of_its_argument()
    {
        Gen.OneOf(Gen.Double[-700, 700], Gen.Double[-2, 2]).Sample(
            x => Ulps(LaneMath.ExpOfModerate<Lane64>(x).Value, Math.Exp(x)) <= 2 + (Math.Abs(x) / 3),
            seed: Seed,
            iter: 50_000,
            threads: 1);
        Assert.Equal(1, LaneMath.ExpOfModerate<Lane64>(0).Value);
        Assert.Equal(double.NaN, LaneMath.ExpOfModerate<Lane64>(double.NaN).Value);
        Assert.Equal(LaneMath.ExpOfModerate<Lane64>(-700).Value, LaneMath.ExpOfModerate<Lane64>(-1e9).Value);
    }

    [Fact]
    public void Log_is_within_one_ulp() => Gen.OneOf(Gen.Double[-740, 709], Gen.Double[-1, 1]).Select(Math.Exp).Sample(
        x => Ulps(LaneMath.Log<Lane64>(x).Value, Math.Log(x)) <= 1, seed: Seed, iter: 50_000, threads: 1);

    [Fact]
    public void Exp_minus_one_keeps_its_digits_everywhere()
    {
        Gen.Double[-60, 709].Where(x => Math.Abs(x) > 1).Sample(
            x => Ulps(LaneMath.Expm1<Lane64>(x).Value, Math.Exp(x) - 1) <= 3, seed: Seed, iter: 9999, threads: 1);
        Gen.Double[-1, 1].Sample(
            x => Ulps(LaneMath.Expm1<Lane64>(x).Value, 2 * Math.Exp(x / 2) * Math.Sinh(x / 2)) <= 4,
            seed: Seed,
            iter: 20_000,
            threads: 1);
        Assert.Equal(double.PositiveInfinity, LaneMath.Expm1<Lane64>(800).Value);
    }

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(double.PositiveInfinity)]
    [InlineData(double.NegativeInfinity)]
    [InlineData(0)]
    [InlineData(-800)]
    [InlineData(double.Epsilon)]
    [InlineData(double.MaxValue)]
    public void Special_values_match_the_runtime(double x)
    {
        Assert.Equal(Math.Exp(x), LaneMath.Exp<Lane64>(x).Value);
        Assert.Equal(Math.Log(x), LaneMath.Log<Lane64>(x).Value);
    }

    [Theory]
    [InlineData(-1, double.NegativeInfinity)]
    [InlineData(-2, double.NaN)]
    [InlineData(double.NaN, double.NaN)]
    [InlineData(1e-300, 1e-300)]
    [InlineData(double.PositiveInfinity, double.PositiveInfinity)]
    public void Log_of_one_plus_has_its_limits(double x, double expected) =>
        Assert.Equal(expected, LaneMath.Log1p<Lane64>(x).Value);

    [Fact]
    public void The_normal_tail_and_its_inverse_are_accurate()
    {
        for (double z = -20; z <= 30; z += 0.0173)
        {
            double tail = SpecialFunctions.Erfc(Math.Abs(z) / Constants.Sqrt2) / 2;
            double expected = z > 0 ? Math.Log(tail) : -2 * Math.Atanh(tail / (2 - tail));
            double actual = LaneNormal.LogSurvival<Lane64>(z).Value;
            Assert.Equal(1, actual / expected, 1e-13);
            Assert.Equal(z, LaneNormal.InverseCumulativeHazard<Lane64>(-actual).Value, 3e-14);
        }
    }

    /// <summary>The known answers that come with Random123.</summary>
    [Theory]
    [InlineData("00000000 00000000 00000000 00000000 00000000 00000000", "6627e8d5 e169c58d bc57ac4c 9b00dbd8")]
    [InlineData("ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff", "408f276d 41c83b0e a20bc7c6 6d5451fd")]
    [InlineData("243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0", "d16cfe09 94fdcceb 5001e420 24126ea1")]
    public void Philox_meets_its_published_answers(string input, string expected)
    {
        long[] x = [.. input.Split(' ').Select(word => Convert.ToInt64(word, 16))];
        Assert.All([Words<Lane64>(x), Words<Lane128>(x), Words<Lane256>(x), Words<Lane512>(x)],
            actual => Assert.Equal(expected, actual));
    }

    private static unsafe string Words<T>(long[] x)
        where T : unmanaged, ILane<T>
    {
        (T a, T b, T c, T d) = Philox.Words(
            T.FromBits(x[0]), T.FromBits(x[1]), T.FromBits(x[2]), T.FromBits(x[3]), (int)x[4], (int)x[5]);
        return $"{*(long*)&a:x8} {*(long*)&b:x8} {*(long*)&c:x8} {*(long*)&d:x8}";
    }

    private static long Ulps(double a, double b) =>
        Math.Abs(BitConverter.DoubleToInt64Bits(a) - BitConverter.DoubleToInt64Bits(b));
}
