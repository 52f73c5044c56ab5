using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Hazards;

/// <summary>The cumulative hazard t^shape, with b = log(shape).</summary>
internal readonly struct Weibull : IStretchable
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static ValueAndGradient<T> Cumulative<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        T positive = T.Less(0.0, t);
        T power = Exp(b) * Log(t);
        T value = Exp(power);
        return new(positive & value, positive & (value * power), 0.0, 0.0);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static ValueAndGradient<T> LogHazard<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        T logTime = Log(t);
        T power = Exp(b) * logTime;
        return new(b + power - logTime, power + 1.0, 0.0, 0.0);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Inverse<T>(T level, T b, T c, T d)
        where T : unmanaged, ILane<T> => Exp(Log(level) * Exp(-b));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Elasticity<T>(T t, T b)
        where T : unmanaged, ILane<T> => Exp(b) - 1.0;
}
