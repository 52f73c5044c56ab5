using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Hazards;

/// <summary>The hazard exp(b t), with b the shape.</summary>
internal readonly struct Gompertz : IStretchable
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static ValueAndGradient<T> Cumulative<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        // With x = b t, the integral is t (e^x - 1) / x and its slope is t^2 (e^x - (e^x - 1) / x) / x.
        // The slope cancels near x = 0, where its series is good to 1e-13 instead.
        T x = b * t;
        T growth = Expm1(x);
        T inverse = (T)1.0 / x;
        T mean = T.Select(T.Less(Abs(x), 1e-100), 1.0, growth * inverse);
        T series = T.Fma(x, T.Fma(x, T.Fma(x, T.Fma(x, 1.0 / 144, 1.0 / 30), 1.0 / 8), 1.0 / 3), 0.5);
        T derivative = T.Select(T.Less(Abs(x), 0.01), series, (growth + 1.0 - mean) * inverse);
        return new(t * mean, t * t * derivative, 0.0, 0.0);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ValueAndGradient<T> LogHazard<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T> => new(b * t, t, 0.0, 0.0);

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Inverse<T>(T level, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        T x = b * level;
        T time = T.Select(T.Less(-1.0, x), Log1p(x) / b, T.FromBits(0x7FF0000000000000));
        return T.Select(T.Equal(b, 0.0), level, time);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Elasticity<T>(T t, T b)
        where T : unmanaged, ILane<T> => b * t;
}
