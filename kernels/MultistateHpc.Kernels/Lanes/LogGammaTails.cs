using System.Runtime.CompilerServices;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Lanes;

/// <summary>One tail of <see cref="LaneLogGamma"/>'s law at w, relative to the density there.</summary>
internal readonly struct LogGammaTail<T>(T ratio, T excess, T logInShape)
    where T : unmanaged, ILane<T>
{
    /// <summary>Mills' ratio R, the tail's probability over the density; negative for the tail below w.</summary>
    public readonly T Ratio = ratio;

    /// <summary>1 / R less the rate at which the log density falls into the tail; the slope of -log R there.</summary>
    public readonly T Excess = excess;

    /// <summary>The derivative of log R in Q: at a fixed w from the uniform expansion, or else a fixed Q w.</summary>
    public readonly T LogInShape = logInShape;

    /// <summary>The same, but for the items of a mask, which are another's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public LogGammaTail<T> With(T mask, LogGammaTail<T> other) => new(
        T.Select(mask, other.Ratio, Ratio),
        T.Select(mask, other.Excess, Excess),
        T.Select(mask, other.LogInShape, LogInShape));
}

/// <summary>
/// Three expansions of the incomplete gamma function, written in q = Q^2 and lambda = exp(Q w). Each carries its own
/// derivative in Q, which has no closed form.
/// </summary>
internal static class LogGammaTails
{
    private const double Negligible = 1e-16;
    private const int MaxTerms = 200;
    private const int UniformTerms = 26;

    /// <summary>
    /// Temme's uniform expansion, for small Q and |eta| up to 1, where eta = Q z. With dw/dz = sum of d(n) eta^n,
    /// integration by parts gives the upper tail as the normal one at z, plus the density times Q sum of B(n) eta^n,
    /// where B(n) = d(n + 1) + (n + 2) q B(n + 2). Also exp(s) = 1 + q B(1).
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static LogGammaTail<T> Uniform<T>(T w, T shape)
        where T : unmanaged, ILane<T>
    {
        (T first, T second, T secondSlope) = ExpRemainders(shape * w);
        T root = T.Sqrt(second + second);
        (T z, T zInShape, T fall) = (w * root, w * w * secondSlope / root, Abs(w * first));
        T normal = (T)1.0 / LaneNormal.Hazard(Abs(z)).Factor;
        (T q, T eta) = (shape * shape, shape * z);
        (T next, T nextInQ, T after, T afterInQ) = (0.0, 0.0, 0.0, 0.0);
        (T sum, T sumInEta, T sumInQ) = (0.0, 0.0, 0.0);
        for (int n = UniformTerms - 1; n >= 0; n--)
        {
            T count = n + 2.0;
            T term = T.Fma(count * q, after, Coefficient(n + 1));
            T termInQ = count * T.Fma(q, afterInQ, after);
            sumInEta = T.Fma(sumInEta, eta, sum);
            sum = T.Fma(sum, eta, term);
            sumInQ = T.Fma(sumInQ, eta, termInQ);
            (after, afterInQ, next, nextInQ) = (next, nextInQ, term, termInQ);
        }

        T sign = T.Select(T.Less(0.0, z), 1.0, -1.0);
        T scale = T.Fma(q, after, 1.0);
        T ratio = T.Fma(sign * shape, sum, normal * scale);
        T inZ = sign * T.Fma(T.Fma(Abs(z), normal, -1.0), scale, q * sumInEta);
        T inShape = (normal * shape * 2.0 * T.Fma(q, afterInQ, after))
            + (sign * T.Fma(q * 2.0, sumInQ, T.Fma(eta, sumInEta, sum)));
        T inverse = (T)1.0 / ratio;
        return new(sign * ratio, inverse - fall, T.Fma(inZ, zInShape, inShape) * inverse);
    }

    /// <summary>The series or the continued fraction, whichever is quicker, for the items of a mask.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static LogGammaTail<T> Outer<T>(T x, T shape, T wanted)
        where T : unmanaged, ILane<T>
    {
        T lambda = Exp(x);
        T large = wanted & T.Less(T.Fma(shape * shape, 3.0, 1.0), lambda);
        LogGammaTail<T> tail = T.Any(large) ? Fraction(lambda - 1.0, shape, large) : new(1.0, 0.0, 0.0);
        T small = wanted ^ large;
        return T.Any(small) ? tail.With(small, Series(lambda, shape, small)) : tail;
    }

    /// <summary>(e^x - 1) / x, (e^x - 1 - x) / x^2 and the slope of the second, by their series near 0.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static (T First, T Second, T SecondSlope) ExpRemainders<T>(T x)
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
    /// The tail in which G is small: R = |Q| (1 + the sum over n of the product of lambda / (1 + j q) up to j = n).
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static LogGammaTail<T> Series<T>(T lambda, T shape, T active)
        where T : unmanaged, ILane<T>
    {
        T q = shape * shape;
        (T term, T logInQ, T sum, T sumInQ, T sumInLog) = (active & 1.0, 0.0, 0.0, 0.0, 0.0);
        for (double n = 1; n < MaxTerms && T.Any(active); n++)
        {
            T inverse = (T)1.0 / T.Fma(q, n, 1.0);
            term = active & (term * (lambda * inverse));
            logInQ = T.Fma(inverse, -n, logInQ);
            sum += term;
            sumInQ = T.Fma(term, logInQ, sumInQ);
            sumInLog = T.Fma(term, n, sumInLog);
            active &= T.Less(sum * Negligible, term);
        }

        T share = (T)1.0 / (sum + 1.0);
        T logInShape = T.Fma(shape * 2.0 * sumInQ, share, (T)1.0 / shape);
        return new(-(shape * (sum + 1.0)), Abs(shape) * sumInLog * share, logInShape);
    }

    /// <summary>
    /// The tail in which G is large, by Legendre's continued fraction: |Q| / R = b(0) + a(1) / (b(1) + a(2) / ...),
    /// with a(n) = n q (1 - n q) and b(n) = lambda - 1 + (2 n + 1) q. Steed's method adds up the differences between
    /// its convergents.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static LogGammaTail<T> Fraction<T>(T lambdaLessOne, T shape, T active)
        where T : unmanaged, ILane<T>
    {
        T q = shape * shape;
        T ratio = (T)1.0 / T.Fma(q, 3.0, lambdaLessOne);
        T logRatioInQ = ratio * -3.0;
        T step = q * ((T)1.0 - q) * ratio;
        T stepInQ = T.Fma(step, logRatioInQ, T.Fma(q, -2.0, 1.0) * ratio);
        (T sum, T sumInQ) = (q + step, stepInQ + 1.0);
        for (double n = 2; n < MaxTerms && T.Any(active); n++)
        {
            T nq = q * n;
            T carried = nq * ((T)1.0 - nq) * ratio;
            T carriedInQ = T.Fma(carried, logRatioInQ, T.Fma(nq, -2.0, 1.0) * n * ratio);
            ratio = (T)1.0 / (T.Fma(q, (2 * n) + 1, lambdaLessOne) + carried);
            logRatioInQ = -ratio * (carriedInQ + ((2 * n) + 1));
            T next = -(carried * ratio * step);
            stepInQ = T.Fma(next, logRatioInQ, -(ratio * T.Fma(carriedInQ, step, carried * stepInQ)));
            step = next;
            sum += active & step;
            sumInQ += active & stepInQ;
            active &= T.Less(q * Negligible, T.Fma(Abs(stepInQ), q * 0.01, Abs(step)));
        }

        T share = (T)1.0 / (lambdaLessOne + sum);
        return new(shape * share, sum / Abs(shape), ((T)1.0 / shape) - (shape * 2.0 * sumInQ * share));
    }

    /// <summary>d(n), from reverting eta^2 / 2 = lambda - 1 - log(lambda); dw/dz is eta / (lambda - 1).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Coefficient(int n) => n switch
    {
        1 => -1.0 / 3,
        2 => 1.0 / 12,
        3 => -2.0 / 135,
        4 => 1.0 / 864,
        5 => 1.0 / 2835,
        6 => -1.787551440329218e-4,
        7 => 3.919263178522438e-5,
        8 => -2.185448510679992e-6,
        9 => -1.85406221071516e-6,
        10 => 8.296711340953087e-7,
        11 => -1.7665952736826078e-7,
        12 => 6.707853543401498e-9,
        13 => 1.0261809784240309e-8,
        14 => -4.382036018453353e-9,
        15 => 9.14769958223679e-10,
        16 => -2.5514193994946248e-11,
        17 => -5.830772132550426e-11,
        18 => 2.4361948020667415e-11,
        19 => -5.0276692801141755e-12,
        20 => 1.1004392031956135e-13,
        21 => 3.371763262400985e-13,
        22 => -1.392388722418162e-13,
        23 => 2.8534893807047445e-14,
        24 => -5.139111834242572e-16,
        25 => -1.9752288294349442e-15,
        _ => 8.099521156704561e-16,
    };
}
