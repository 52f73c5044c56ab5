using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>The formulas for a factor of an emission probability.</summary>
internal enum OutcomeDensity
{
    Normal,
    Poisson,
    NegativeBinomial,
    Binomial,

    /// <summary>One of some categories, by a multinomial logit.</summary>
    Category,

    /// <summary>The same, for a value that is known only to be among several categories.</summary>
    CategorySet,
}

/// <summary>A log density with its derivatives in two unbounded arguments.</summary>
internal readonly struct LogDensity<T>(T value, T inFirst, T inSecond)
    where T : unmanaged, ILane<T>
{
    public readonly T Value = value;
    public readonly T InFirst = inFirst;
    public readonly T InSecond = inSecond;
}

/// <summary>The log densities of numeric outcomes, less the terms that depend on no parameter.</summary>
internal static class OutcomeDensities<T>
    where T : unmanaged, ILane<T>
{
    /// <summary>From this argument on, seven terms of Stirling's series are good to 1e-15.</summary>
    private const int StirlingShift = 8;

    /// <summary>The total counts only for a binomial, and b only for a law with two arguments.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static LogDensity<T> Of(OutcomeDensity density, T y, T total, T a, T b) => density switch
    {
        OutcomeDensity.Normal => Normal(y, a, b),
        OutcomeDensity.Poisson => Poisson(y, a),
        OutcomeDensity.NegativeBinomial => NegativeBinomial(y, a, b),
        _ => Binomial(y, total, a),
    };

    /// <summary>-z^2 / 2 - log(sd), with z = (y - mean) / sd.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static LogDensity<T> Normal(T y, T mean, T logSd)
    {
        T inverse = Exp(-logSd);
        T z = (y - mean) * inverse;
        return new(T.Fma(z * z, -0.5, -logSd), z * inverse, T.Fma(z, z, -1.0));
    }

    /// <summary>y log(mean) - mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static LogDensity<T> Poisson(T y, T logMean)
    {
        T mean = Exp(logMean);
        return new(T.Fma(y, logMean, -mean), y - mean, 0.0);
    }

    /// <summary>y logit - total log(1 + exp(logit)).</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static LogDensity<T> Binomial(T y, T total, T logit)
    {
        T softplus = Softplus(logit);
        return new((y * logit) - (total * softplus), y - (total * Exp(logit - softplus)), 0.0);
    }

    /// <summary>
    /// log(Gamma(y + r) / (Gamma(r) r^y)) + y log(mean) - (y + r) log(1 + mean / r), for the size r. Each term has a
    /// limit as r grows, so the Poisson law is reached with no loss of digits.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static LogDensity<T> NegativeBinomial(T y, T logMean, T logSize)
    {
        T size = Exp(logSize);
        T softplus = Softplus(logMean - logSize);
        T expected = (y + size) * Exp(logMean - logSize - softplus);
        LogDensity<T> rising = RisingFactorial(y, size);
        return new(
            rising.Value + (y * logMean) - ((y + size) * softplus),
            y - expected,
            rising.InFirst + expected - (size * softplus));
    }

    /// <summary>
    /// log(Gamma(y + r) / (Gamma(r) r^y)) and its derivative in log(r), by Stirling's series at r + 8 and the
    /// recurrence down from there.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static LogDensity<T> RisingFactorial(T y, T r)
    {
        T product = 1.0;
        T sum = 0.0;
        for (int k = 0; k < StirlingShift; k++)
        {
            T ratio = y * ((T)1.0 / (r + (double)k));
            product = T.Fma(product, ratio, product);
            sum += ratio / (y + (r + (double)k));
        }

        T low = r + (double)StirlingShift;
        T high = y + low;
        T log = Log1p(y / low);
        LogDensity<T> above = StirlingRemainder(high);
        LogDensity<T> below = StirlingRemainder(low);
        T value = ((high - 0.5) * log) + (y * (Log1p((T)(double)StirlingShift / r) - 1.0)) - Log(product);
        T slope = log + (y * 0.5 / (low * high)) + (above.InFirst - below.InFirst) + sum;
        return new(value + (above.Value - below.Value), (r * slope) - y, 0.0);
    }

    /// <summary>The sum of B_2k / (2k (2k - 1) x^(2k - 1)) over the Bernoulli numbers, and its derivative.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static LogDensity<T> StirlingRemainder(T x)
    {
        T inverse = (T)1.0 / x;
        T w = inverse * inverse;
        T value = T.Fma(w, T.Fma(w, T.Fma(w, 1.0 / 156, -691.0 / 360360), 1.0 / 1188), -1.0 / 1680);
        value = T.Fma(w, T.Fma(w, T.Fma(w, value, 1.0 / 1260), -1.0 / 360), 1.0 / 12);
        T slope = T.Fma(w, T.Fma(w, T.Fma(w, 1.0 / 12, -691.0 / 32760), 1.0 / 132), -1.0 / 240);
        slope = T.Fma(w, T.Fma(w, T.Fma(w, slope, 1.0 / 252), -1.0 / 120), 1.0 / 12);
        return new(value * inverse, -(slope * w), 0.0);
    }

    /// <summary>log(1 + exp(x)).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Softplus(T x) => Max<T>(0.0, x) + Log1p(Exp(-Abs(x)));
}
