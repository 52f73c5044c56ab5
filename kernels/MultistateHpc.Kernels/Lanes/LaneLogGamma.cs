using System.Runtime.CompilerServices;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Lanes;

/// <summary>A law's cumulative hazard, hazard and log hazard at w, and derivatives in w and in its shape.</summary>
internal readonly struct LogGammaHazard<T>(T cumulative, T cumulativeInShape, T hazard, T log, T logInW, T logInShape)
    where T : unmanaged
{
    public readonly T Cumulative = cumulative;
    public readonly T CumulativeInShape = cumulativeInShape;
    public readonly T Hazard = hazard;
    public readonly T Log = log;
    public readonly T LogInW = logInW;
    public readonly T LogInShape = logInShape;
}

/// <summary>
/// The law of W = log(Q^2 G) / Q, where G is gamma with the shape 1 / Q^2; at Q = 0 it is standard normal. Its density
/// is exp(-z^2 / 2 - s) / sqrt(2 pi), where z^2 / 2 = (exp(Q w) - 1 - Q w) / Q^2 and s is the error of Stirling's
/// formula for log Gamma(1 / Q^2). A tail's probability is the density times a ratio from <see cref="LogGammaTails"/>.
/// Nothing divides by a small Q. For |Q| up to 10, values are good to about 1e-11 and derivatives to 1e-9.
/// </summary>
internal static class LaneLogGamma
{
    /// <summary>Up to this |Q|, the series in Q^2 are good to 1e-15 as they stand.</summary>
    private const double SmallShape = 0.3;

    /// <summary>Beyond this Q w, what grows as its exponential is kept finite.</summary>
    private const double MaxExponent = 500;

    private const double LogRootTwoPi = 0.91893853320467274178;

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static LogGammaHazard<T> Hazard<T>(T w, T shape)
        where T : unmanaged, ILane<T>
    {
        T excess = Max<T>(0.0, (shape * w) - MaxExponent);
        w = T.Select(T.Less(0.0, excess), (T)MaxExponent / shape, w);
        T x = shape * w;
        (T first, T second, T secondSlope) = ExpRemainders(x);
        (T stirling, T stirlingSlope) = StirlingError(shape);
        T logDensity = -(T.Fma(w * w, second, stirling) + LogRootTwoPi);
        T densityInShape = -T.Fma(w * w * w, secondSlope, stirlingSlope);
        LogGammaTail<T> tail = Tail(w, shape, first, second, secondSlope);
        T logRatio = T.Any(tail.IsUpper) ? Log(tail.Ratio) : 0.0;
        T tailInShape = densityInShape + tail.LogInShape;

        // Where the lower tail is the one that is known, the upper is what that leaves.
        T lower = Not(tail.IsUpper);
        T density = T.Any(lower) ? lower & Exp(logDensity) : 0.0;
        T failed = density * tail.Ratio;
        T logLeft = T.Any(lower) ? Log1p(-failed) : 0.0;
        T cumulative = -T.Select(lower, logLeft, (logDensity + logRatio) * (excess + 1.0));
        T inverse = (T)1.0 / T.Select(lower, (T)1.0 - failed, tail.Ratio);
        T hazard = T.Select(lower, density * inverse, inverse);
        T inShape = T.Select(lower, failed * inverse * tailInShape, -tailInShape);
        return new(
            cumulative,
            inShape,
            hazard,
            T.Select(lower, logDensity + cumulative, excess - logRatio),
            T.Select(lower, hazard - (w * first), tail.Excess),
            T.Select(lower, densityInShape + inShape, -tail.LogInShape));
    }

    /// <summary>
    /// The w at which the cumulative hazard reaches a positive, finite level. A lower quantile is an upper one of -W,
    /// whose shape is -Q. The cumulative hazard is convex and above z^2 / 2 (Chernoff's bound), so Newton's steps from
    /// where z^2 / 2 has passed the level fall steadily to the root.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T InverseCumulativeHazard<T>(T level, T shape)
        where T : unmanaged, ILane<T>
    {
        T lower = T.Less(level, 0.6931471805599453);
        level = T.Select(lower, -Log(-Expm1(-level)), level);
        shape = T.Select(lower, -shape, shape);
        T w = T.Fma(Abs(shape), level, T.Sqrt(level + level));
        w = T.Select(T.Less(1e-100, shape), Log1p(shape * w) / shape, w);
        T active = T.Equal(w, w);
        for (int step = 0; step < 50 && T.Any(active); step++)
        {
            LogGammaHazard<T> h = Hazard(w, shape);

            // Halley's correction, held to at most double the step.
            T newton = (h.Cumulative - level) / h.Hazard;
            T bend = newton * h.LogInW;
            w -= active & (newton / Max<T>(0.5, T.Fma(bend, -0.5, 1.0)));
            active &= T.Less(1e-5, Abs(newton) * (Abs(shape) + 1.0) / T.Fma(Abs(w), 1e-6, 1.0));
        }

        return T.Select(lower, -w, w);
    }

    /// <summary>Each item takes the one method that is quick and accurate for it.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static LogGammaTail<T> Tail<T>(T w, T shape, T first, T second, T secondSlope)
        where T : unmanaged, ILane<T>
    {
        T root = T.Sqrt(second + second);
        T z = w * root;
        T x = shape * w;
        T uniform = T.LessOrEqual(Abs(shape), SmallShape) & T.LessOrEqual(Abs(shape * z), 1.0);
        T fraction = Not(uniform) & T.Less(shape * shape * 3.0, x * first);
        T series = Not(uniform | fraction);
        LogGammaTail<T> tail = new(0.0, 1.0, 0.0, 0.0);
        if (T.Any(uniform))
        {
            tail = LogGammaTails.Uniform(z, w * w * secondSlope / root, w * first, shape);
        }

        if (T.Any(series))
        {
            tail = Merge(series, LogGammaTails.Series(w, shape, series), tail);
        }

        return T.Any(fraction) ? Merge(fraction, LogGammaTails.Fraction(w, shape, x * first, fraction), tail) : tail;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static LogGammaTail<T> Merge<T>(T mask, LogGammaTail<T> a, LogGammaTail<T> b)
        where T : unmanaged, ILane<T> => new(
        T.Select(mask, a.IsUpper, b.IsUpper),
        T.Select(mask, a.Ratio, b.Ratio),
        T.Select(mask, a.Excess, b.Excess),
        T.Select(mask, a.LogInShape, b.LogInShape));

    /// <summary>(e^x - 1) / x, (e^x - 1 - x) / x^2 and the slope of the second, by their series near 0.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static (T First, T Second, T SecondSlope) ExpRemainders<T>(T x)
        where T : unmanaged, ILane<T>
    {
        T third = T.Fma(x, T.Fma(x, T.Fma(x, 1.0 / 39916800, 1.0 / 3628800), 1.0 / 362880), 1.0 / 40320);
        third = T.Fma(x, T.Fma(x, T.Fma(x, T.Fma(x, third, 1.0 / 5040), 1.0 / 720), 1.0 / 120), 1.0 / 24);
        third = T.Fma(x, third, 1.0 / 6);
        T near = T.Less(Abs(x), 0.1);
        T inverse = (T)1.0 / x;
        T first = Expm1(x) * inverse;
        T second = T.Select(near, T.Fma(x, third, 0.5), (first - 1.0) * inverse);
        return (
            T.Select(near, T.Fma(x, second, 1.0), first),
            second,
            T.Select(near, T.Fma(third, -2.0, second), T.Fma(second, -2.0, first) * inverse));
    }

    /// <summary>
    /// s and its slope in Q. Unless Q is small, k = 1 / Q^2 is first raised by N = 11, for with q = Q^2
    ///     s(k) = s(k + N) + (k + N - 1/2) log(1 + N q) - N - the sum over j below N of log(1 + j q).
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static (T Value, T Slope) StirlingError<T>(T shape)
        where T : unmanaged, ILane<T>
    {
        const double shift = 11;
        T q = shape * shape;
        T large = T.Less(SmallShape, Abs(shape));
        T shrink = (T)1.0 / T.Fma(large & q, shift, 1.0);
        T r = q * shrink;
        T s = r * r;
        T value = T.Fma(s, T.Fma(s, T.Fma(s, -691.0 / 360360, 1.0 / 1188), -1.0 / 1680), 1.0 / 1260);
        T slope = T.Fma(s, T.Fma(s, T.Fma(s, -691.0 / 32760, 1.0 / 132), -1.0 / 240), 1.0 / 252);
        value = r * T.Fma(s, T.Fma(s, value, -1.0 / 360), 1.0 / 12);
        slope = shrink * shrink * T.Fma(s, T.Fma(s, slope, -1.0 / 120), 1.0 / 12);
        if (T.Any(large))
        {
            (T product, T productSlope) = (1.0, 0.0);
            for (double j = 1; j < shift; j++)
            {
                T factor = T.Fma(q, j, 1.0);
                (product, productSlope) = (product * factor, T.Fma(productSlope, factor, product * j));
            }

            T k = (T)1.0 / q;
            T log = -Log(shrink);
            value += large & (((k + (shift - 0.5)) * log) - shift - Log(product));
            slope += large & (((k + (shift - 0.5)) * shrink * shift) - (k * k * log) - (productSlope / product));
        }

        return (value, slope * shape * 2.0);
    }
}
