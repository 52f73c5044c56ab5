using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Hazards;

/// <summary>
/// The hazard of a time whose log is mu + sigma W, where W has the law of <see cref="LaneLogGamma"/> with the shape Q
/// (Prentice, 1974). Here b = mu, c = log(sigma) and d = Q. It is Weibull at Q = 1 and lognormal at Q = 0.
/// </summary>
internal readonly struct GeneralisedGamma : IHazardFamily
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static ValueAndGradient<T> Cumulative<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        T positive = T.Less(0.0, t);
        T precision = Exp(-c);
        T w = positive & ((Log(t) - b) * precision);
        LogGammaHazard<T> h = LaneLogGamma.Hazard(w, d);
        T slope = positive & h.Hazard;
        return new(positive & h.Cumulative, -(slope * precision), -(slope * w), positive & h.CumulativeInShape);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static ValueAndGradient<T> LogHazard<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        T logTime = Log(t);
        T precision = Exp(-c);
        T w = (logTime - b) * precision;
        LogGammaHazard<T> h = LaneLogGamma.Hazard(w, d);
        return new(h.Log - c - logTime, -(h.LogInW * precision), -T.Fma(h.LogInW, w, 1.0), h.LogInShape);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Inverse<T>(T level, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        T inside = T.Less(0.0, level) & T.Less(level, double.MaxValue);
        T w = LaneLogGamma.InverseCumulativeHazard(T.Select(inside, level, 1.0), d);
        return T.Select(inside, Exp(T.Fma(w, Exp(c), b)), level);
    }
}
