using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Hazards;

/// <summary>
/// One piece of a spline on the log cumulative hazard (Royston and Parmar, 2002): log H = b v + c v^2 + d v^3, where
/// v = log t and time is in units of the piece's first knot. Before that knot it is the line b v. Nothing keeps the
/// slope positive; where it is not, the log hazard is minus infinity.
/// </summary>
internal readonly struct RoystonParmar : IHazardFamily
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static ValueAndGradient<T> Cumulative<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        T positive = T.Less(0.0, t);
        T v = positive & Log(t);
        T after = Max<T>(0.0, v);
        T value = positive & Exp(Polynomial(v, after, b, c, d));
        return new(value, value * v, value * after * after, value * after * after * after);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static ValueAndGradient<T> LogHazard<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        // The hazard is H / t times the slope of log H in v.
        T v = Log(t);
        T after = Max<T>(0.0, v);
        T slope = Max<T>(0.0, Slope(after, b, c, d));
        T inverse = T.Less(0.0, slope) & ((T)1.0 / slope);
        return new(
            Polynomial(v, after, b, c, d) - v + Log(slope),
            v + inverse,
            after * T.Fma(inverse, 2.0, after),
            after * after * T.Fma(inverse, 3.0, after));
    }

    /// <summary>Meaningful only for a level that the piece reaches while it rises.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Inverse<T>(T level, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        // Newton's method from the knot, with a bound on the slope over each step, so that none passes the root.
        T target = Log(level);
        T active = T.Less(0.0, target) & T.Less(0.0, Abs(c) + Abs(d));
        T v = T.Select(active, 0.0, target / b);
        T reach = 1.0;
        for (int step = 0; step < 200 && T.Any(active); step++)
        {
            T rest = target - Polynomial(v, v, b, c, d);
            T slope = Max<T>(1e-100, Slope(v, b, c, d));
            reach = Min(rest / slope, reach);
            T steepest = T.Fma(reach, T.Fma(reach, Max<T>(0.0, d), Max<T>(0.0, T.Fma(v * 3.0, d, c))), slope);
            T move = Min(rest / steepest, reach);
            v += active & move;
            active &= T.Less(v * 1e-12, move);
            reach = move * 4.0;
        }

        return Exp(v);
    }

    /// <summary>The slope of log H in v, from the knot on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Slope<T>(T v, T b, T c, T d)
        where T : unmanaged, ILane<T> => T.Fma(v, T.Fma(v * 3.0, d, c * 2.0), b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Polynomial<T>(T v, T after, T b, T c, T d)
        where T : unmanaged, ILane<T> => v * T.Fma(after, T.Fma(after, d, c), b);
}
