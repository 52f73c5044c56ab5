using MathNet.Numerics;

namespace MultistateHpc.Numerics;

/// <summary>The tails of the standard normal and chi-squared distributions, each with all its digits.</summary>
internal static class Tails
{
    public static double NormalCdf(double z) => SpecialFunctions.Erfc(-z / Constants.Sqrt2) / 2;

    public static double NormalQuantile(double p) => -Constants.Sqrt2 * SpecialFunctions.ErfcInv(2 * p);

    /// <summary>The p-value of a chi-squared statistic, which rounding may have taken below 0.</summary>
    public static double ChiSquared(double statistic, double freedom) =>
        SpecialFunctions.GammaUpperRegularized(freedom / 2, Math.Max(0, statistic) / 2);
}
