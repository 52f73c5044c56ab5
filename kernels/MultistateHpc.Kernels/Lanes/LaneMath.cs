using System.Runtime.CompilerServices;

namespace MultistateHpc.Kernels.Lanes;

/// <summary>Elementary functions in lane code, so that every width and device gives the same digits.</summary>
internal static class LaneMath
{
    // Adding 1.5 * 2^52 rounds a double to an integer, and leaves that integer in the low bits.
    private const double Rounder = 6755399441055744.0;
    private const double Two52 = 4503599627370496.0;

    // log(2) in two parts; the first has trailing zeros, so its product with an exponent is exact.
    private const double LogTwoHigh = 0.693147180369123816490;
    private const double LogTwoLow = 1.90821492927058770002e-10;

    /// <summary>The smaller of a and b; b where either is NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Min<T>(T a, T b)
        where T : unmanaged, ILane<T> => T.Select(T.Less(a, b), a, b);

    /// <summary>The larger of a and b; b where either is NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Max<T>(T a, T b)
        where T : unmanaged, ILane<T> => T.Select(T.Less(b, a), a, b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Abs<T>(T a)
        where T : unmanaged, ILane<T> => a & T.FromBits(long.MaxValue);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Not<T>(T mask)
        where T : unmanaged, ILane<T> => mask ^ T.FromBits(-1);

    /// <summary>The largest whole number that is not above a, for |a| below 2^51.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Floor<T>(T a)
        where T : unmanaged, ILane<T>
    {
        T nearest = a + Rounder - Rounder;
        return nearest - (T.Less(a, nearest) & 1.0);
    }

    /// <summary>The integer bits of a whole number from 0 to 2^52 - 1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T ToBits<T>(T whole)
        where T : unmanaged, ILane<T> => (whole + Two52) ^ Two52;

    /// <summary>The number that integer bits below 2^52 stand for.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T ToWhole<T>(T bits)
        where T : unmanaged, ILane<T> => (bits | Two52) - Two52;

    /// <summary>exp(x) within 1 ulp for every x, with overflow to infinity, gradual underflow and NaN kept.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Exp<T>(T x)
        where T : unmanaged, ILane<T> => ExpInline(x);

    /// <summary>Exp for a small, hot loop. More than a few in one method exhaust the JIT's inlining budget.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T ExpInline<T>(T x)
        where T : unmanaged, ILane<T>
    {
        // exp(x) = 2^n exp(r) with |r| <= log(2) / 2. The power is applied in halves, as 2^n alone may not exist.
        x = Min<T>(710.0, Max<T>(-746.0, x));
        T n = T.Fma(x, 1.4426950408889634, Rounder) - Rounder;
        T r = T.Fma(n, -LogTwoLow, T.Fma(n, -LogTwoHigh, x));
        T half = T.Fma(n, 0.5, Rounder);
        T rest = n - (half - Rounder) + Rounder;
        return (ExpMinusOneNearZero(r) + 1.0) * PowerOfTwo(half) * PowerOfTwo(rest);
    }

    /// <summary>
    /// Exp in under two thirds of the operations, for x from -700 to 700. Beyond, it is that of the nearer end. It is
    /// within 2 ulp of the exponential of a number that rounds to x.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T ExpOfModerate<T>(T x)
        where T : unmanaged, ILane<T>
    {
        // The rounding also adds the exponent's bias. (exp(r) - 1 - r) / r^2 is interpolated at ten Chebyshev nodes.
        x = Min<T>(700.0, Max<T>(-700.0, x));
        T rounded = T.Fma(x, 1.4426950408889634, Rounder + 1023);
        T r = T.Fma(rounded - (Rounder + 1023), -0.6931471805599453, x);
        T z = r * r;
        T even = T.Fma(z, T.Fma(z, 2.7620085455018414e-7, 2.4801521302241082e-5), 1.388888891720967e-3);
        T odd = T.Fma(z, T.Fma(z, 2.510038319586702e-8, 2.7557268464831627e-6), 1.9841269863050506e-4);
        even = T.Fma(z, T.Fma(z, even, 0.041666666666624136), 0.5000000000000001);
        odd = T.Fma(z, T.Fma(z, odd, 8.333333333330063e-3), 0.16666666666666669);
        T power = T.ShiftLeft(rounded, 52);
        return T.Fma(T.Fma(z, T.Fma(r, odd, even), r), power, power);
    }

    /// <summary>exp(x) - 1 within a few ulp, also for tiny x.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Expm1<T>(T x)
        where T : unmanaged, ILane<T>
    {
        // 2^n exp(r) - 1 = 2^n (exp(r) - 1) + (2^n - 1), which for n = 0 is the series itself.
        x = Min<T>(710.0, Max<T>(-40.0, x));
        T n = Min<T>(1023.0, T.Fma(x, 1.4426950408889634, Rounder) - Rounder);
        T power = PowerOfTwo(n + Rounder);
        return T.Fma(power, ExpMinusOneNearZero(T.Fma(n, -LogTwoLow, T.Fma(n, -LogTwoHigh, x))), power - 1.0);
    }

    /// <summary>log(x) within 1 ulp, subnormals included; minus infinity at 0, and NaN below.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Log<T>(T x)
        where T : unmanaged, ILane<T>
    {
        T subnormal = T.Less(x, 2.2250738585072014e-308);
        return WithLimits(x, LogOfNormal(T.Select(subnormal, x * Two52, x), subnormal & 52.0));
    }

    /// <summary>log(x / 2^shift) for a positive, normal, finite x: the core of Log, for a small, hot loop.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T LogOfNormal<T>(T x, T shift)
        where T : unmanaged, ILane<T>
    {
        // x = 2^k (1 + f) with 1 + f between sqrt(1/2) and sqrt(2). With s = f / (2 + f), log(1 + f) = 2 atanh(s).
        const long rootHalf = 0x3FE6A09E667F3BCD;
        T moved = T.AddBits(x, T.FromBits(0x3FF0000000000000 - rootHalf));
        T k = ToWhole(T.ShiftRight(moved, 52)) - (shift + 1023.0);
        T f = T.AddBits(moved & T.FromBits(0x000FFFFFFFFFFFFF), T.FromBits(rootHalf)) - 1.0;
        T s = f / (f + 2.0);
        T z = s * s;
        T w = z * z;
        T odd = T.Fma(w, T.Fma(w, T.Fma(w, T.Fma(w, 2.0 / 19, 2.0 / 15), 2.0 / 11), 2.0 / 7), 2.0 / 3);
        T even = T.Fma(w, T.Fma(w, T.Fma(w, T.Fma(w, 2.0 / 21, 2.0 / 17), 2.0 / 13), 2.0 / 9), 2.0 / 5);
        T halfSquare = f * f * 0.5;
        T tail = T.Fma(s, T.Fma(z, T.Fma(z, even, odd), halfSquare), k * LogTwoLow);
        return T.Fma(k, LogTwoHigh, f - (halfSquare - tail));
    }

    /// <summary>log(1 + x) within a few ulp, also for tiny x.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Log1p<T>(T x)
        where T : unmanaged, ILane<T>
    {
        T sum = x + 1.0;
        T lost = T.Less(Abs(x), 1.0) & ((x - (sum - 1.0)) / sum);
        return WithLimits(sum, LogOfNormal(sum, 0.0)) + lost;
    }

    /// <summary>A log of x, mended where x is not positive and finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T WithLimits<T>(T x, T log)
        where T : unmanaged, ILane<T>
    {
        T limit = T.Select(T.Equal(x, 0.0), T.FromBits(-1L << 52), T.FromBits(0x7FF8000000000000));
        T positive = T.Less(0.0, x);
        return T.Select(positive & T.LessOrEqual(x, double.MaxValue), log, T.Select(positive, x, limit));
    }

    /// <summary>The Taylor series to r^13, whose remainder is below 1e-17 for |r| up to log(2) / 2.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T ExpMinusOneNearZero<T>(T r)
        where T : unmanaged, ILane<T>
    {
        T z = r * r;
        T even = T.Fma(z, T.Fma(z, T.Fma(z, 1.0 / 479001600, 1.0 / 3628800), 1.0 / 40320), 1.0 / 720);
        T odd = T.Fma(z, T.Fma(z, T.Fma(z, 1.0 / 6227020800, 1.0 / 39916800), 1.0 / 362880), 1.0 / 5040);
        even = T.Fma(z, T.Fma(z, even, 1.0 / 24), 0.5);
        odd = T.Fma(z, T.Fma(z, odd, 1.0 / 120), 1.0 / 6);
        return T.Fma(z, T.Fma(r, odd, even), r);
    }

    /// <summary>2^n, given n + Rounder.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T PowerOfTwo<T>(T rounded)
        where T : unmanaged, ILane<T> => T.ShiftLeft(T.AddBits(rounded, T.FromBits(1023)), 52);
}
