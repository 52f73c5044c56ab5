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

    /// <summary>In two stages, so that a device keeps few values in its registers while the expansions run.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static LogGammaHazard<T> Hazard<T>(T w, T shape)
        where T : unmanaged, ILane<T> => FromTail(w, shape, Tail(Min<T>(MaxExponent, shape * w), w, shape));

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
            T correction = newton * h.LogInW;
            w -= active & (newton / Max<T>(0.5, T.Fma(correction, -0.5, 1.0)));
            active &= T.Less(1e-5, Abs(newton) * (Abs(shape) + 1.0) / T.Fma(Abs(w), 1e-6, 1.0));
        }

        return T.Select(lower, -w, w);
    }

    /// <summary>Each item takes the one method that is quick and accurate for it. Here x = Q w.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static LogGammaTail<T> Tail<T>(T x, T w, T shape)
        where T : unmanaged, ILane<T>
    {
        LogGammaTail<T> tail = new(1.0, 0.0, 0.0);
        if (T.Any(Not(IsCentral(x, shape))))
        {
            tail = LogGammaTails.Outer(x, shape, Not(IsCentral(x, shape)));
        }

        return T.Any(IsCentral(x, shape)) ? tail.With(IsCentral(x, shape), LogGammaTails.Uniform(w, shape)) : tail;
    }

    /// <summary>The mask of the items for which Q is small and |Q z| is at most 1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T IsCentral<T>(T x, T shape)
        where T : unmanaged, ILane<T> =>
        T.LessOrEqual(Abs(shape), SmallShape) & T.Less(-1.2, x) & T.Less(x, 0.86);

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static LogGammaHazard<T> FromTail<T>(T w, T shape, LogGammaTail<T> tail)
        where T : unmanaged, ILane<T>
    {
        T excess = Max<T>(0.0, (shape * w) - MaxExponent);
        w = T.Select(T.Less(0.0, excess), (T)MaxExponent / shape, w);
        (T stirling, T stirlingSlope) = StirlingError(shape);
        (T first, T second, T secondSlope) = LogGammaTails.ExpRemainders(shape * w);
        T logDensity = -(T.Fma(w * w, second, stirling) + LogRootTwoPi);
        T densityInShape = -T.Fma(w * w * w, secondSlope, stirlingSlope);

        // The outer expansions hold Q w, which a change in Q moves as much as a change of w / Q in w would.
        T upper = T.Less(0.0, tail.Ratio);
        T ratioInW = T.Select(upper, -tail.Excess, tail.Excess);
        T ratioInShape = tail.LogInShape + (Not(IsCentral(shape * w, shape)) & (ratioInW * w / shape));
        T logRatio = T.Any(upper) ? Log(Abs(tail.Ratio)) : 0.0;

        // Where the lower tail is the one that is known, the upper is what that leaves.
        T density = T.Any(Not(upper)) ? Not(upper) & Exp(logDensity) : 0.0;
        T failed = density * Abs(tail.Ratio);
        T logLeft = T.Any(Not(upper)) ? Log1p(-failed) : 0.0;
        T cumulative = -T.Select(upper, (logDensity + logRatio) * (excess + 1.0), logLeft);
        T inverse = (T)1.0 / T.Select(upper, tail.Ratio, (T)1.0 - failed);
        T hazard = T.Select(upper, inverse, density * inverse);
        T inShape = (densityInShape + ratioInShape) * T.Select(upper, -1.0, failed * inverse);
        return new(
            cumulative,
            inShape,
            hazard,
            T.Select(upper, excess - logRatio, logDensity + cumulative),
            T.Select(upper, tail.Excess, hazard - (w * first)),
            T.Select(upper, -ratioInShape, densityInShape + inShape));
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
