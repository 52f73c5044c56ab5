using System.Runtime.CompilerServices;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Lanes;

/// <summary>One tail of <see cref="LaneLogGamma"/>'s law at w, relative to the density there.</summary>
internal readonly struct LogGammaTail<T>(T isUpper, T ratio, T excess, T logInShape)
    where T : unmanaged
{
    /// <summary>The mask of the items for which it is the tail above w.</summary>
    public readonly T IsUpper = isUpper;

    /// <summary>Mills' ratio R: the tail's probability over the density.</summary>
    public readonly T Ratio = ratio;

    /// <summary>1 / R less the rate at which the log density falls into the tail; the slope of -log R there.</summary>
    public readonly T Excess = excess;

    /// <summary>The derivative of log R in Q.</summary>
    public readonly T LogInShape = logInShape;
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
    /// <param name="z">The normal deviate with the same density, but for s.</param>
    /// <param name="zInShape">Its derivative in Q.</param>
    /// <param name="fall">The slope in w of minus the log density.</param>
    /// <param name="shape">Q.</param>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static LogGammaTail<T> Uniform<T>(T z, T zInShape, T fall, T shape)
        where T : unmanaged, ILane<T>
    {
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

        T upper = T.Less(0.0, z);
        T sign = T.Select(upper, 1.0, -1.0);
        T normal = (T)1.0 / LaneNormal.Hazard(Abs(z)).Factor;
        T scale = T.Fma(q, after, 1.0);
        T ratio = T.Fma(sign * shape, sum, normal * scale);
        T inZ = sign * T.Fma(T.Fma(Abs(z), normal, -1.0), scale, q * sumInEta);
        T inShape = (normal * shape * 2.0 * T.Fma(q, afterInQ, after))
            + (sign * T.Fma(q * 2.0, sumInQ, T.Fma(eta, sumInEta, sum)));
        T inverse = (T)1.0 / ratio;
        return new(upper, ratio, inverse - Abs(fall), T.Fma(inZ, zInShape, inShape) * inverse);
    }

    /// <summary>
    /// The tail in which G is small: R = |Q| (1 + the sum over n of the product of lambda / (1 + j q) up to j = n).
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static LogGammaTail<T> Series<T>(T w, T shape, T active)
        where T : unmanaged, ILane<T>
    {
        (T q, T lambda) = (shape * shape, Exp(shape * w));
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
        T logInShape = T.Fma(T.Fma(shape * 2.0, sumInQ, w * sumInLog), share, (T)1.0 / shape);
        return new(T.Less(shape, 0.0), Abs(shape) * (sum + 1.0), Abs(shape) * sumInLog * share, logInShape);
    }

    /// <summary>
    /// The tail in which G is large, by Legendre's continued fraction: |Q| / R = b(0) + a(1) / (b(1) + a(2) / ...),
    /// with a(n) = n q (1 - n q) and b(n) = lambda - 1 + (2 n + 1) q. Steed's method adds up the differences between
    /// its convergents.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static LogGammaTail<T> Fraction<T>(T w, T shape, T lambdaLessOne, T active)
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

        // A change in Q moves lambda too, by as much as a change of w / Q in w would.
        T share = (T)1.0 / (lambdaLessOne + sum);
        T logInShape = (((T)1.0 - (w * sum / shape)) / shape) - (shape * 2.0 * sumInQ * share);
        return new(T.Less(0.0, shape), Abs(shape) * share, sum / Abs(shape), logInShape);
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
