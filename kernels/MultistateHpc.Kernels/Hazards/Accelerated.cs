using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Hazards;

/// <summary>A family of one argument, b, which leaves c free for <see cref="Accelerated{TFamily}"/>.</summary>
internal interface IStretchable : IHazardFamily
{
    /// <summary>The slope of the log hazard in log t.</summary>
    static abstract T Elasticity<T>(T t, T b)
        where T : unmanaged, ILane<T>;
}

/// <summary>
/// Another family's time, stretched by exp(c): the cumulative hazard at t is its own at t exp(-c). Families with a
/// scale among their arguments have no need of this.
/// </summary>
internal readonly struct Accelerated<TFamily> : IHazardFamily
    where TFamily : struct, IStretchable
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static ValueAndGradient<T> Cumulative<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        T own = t * Exp(-c);
        ValueAndGradient<T> h = TFamily.Cumulative<T>(own, b, 0.0, 0.0);
        return new(h.Value, h.B, T.Less(0.0, t) & -(own * Exp(TFamily.LogHazard<T>(own, b, 0.0, 0.0).Value)), 0.0);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static ValueAndGradient<T> LogHazard<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        // The least time that callers pass must not become 0.
        T own = Max<T>(double.Epsilon, t * Exp(-c));
        ValueAndGradient<T> h = TFamily.LogHazard<T>(own, b, 0.0, 0.0);
        return new(h.Value - c, h.B, -(TFamily.Elasticity(own, b) + 1.0), 0.0);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Inverse<T>(T level, T b, T c, T d)
        where T : unmanaged, ILane<T> => TFamily.Inverse<T>(level, b, 0.0, 0.0) * Exp(c);
}
