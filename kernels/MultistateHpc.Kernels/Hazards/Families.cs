using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Hazards;

/// <summary>The number by which a kernel's program names a hazard family.</summary>
internal enum Family
{
    Flat,
    Weibull,
    Gompertz,
    Lognormal,
    LogCubic,
    LogLogistic,
    GeneralisedGamma,
    RoystonParmar,
    AcceleratedWeibull,
    AcceleratedGompertz,
}

/// <summary>Calls the formulas of a family that is chosen at run time. See <see cref="IHazardFamily"/>.</summary>
internal static class Families
{
    /// <summary>The number of families.</summary>
    public const int Count = (int)Family.AcceleratedGompertz + 1;

    /// <summary>One of a family's formulas, so that a single switch serves all three.</summary>
    private interface IFormula<T, TResult>
        where T : unmanaged, ILane<T>
    {
        static abstract TResult Of<TFamily>(T x, T b, T c, T d)
            where TFamily : struct, IHazardFamily;
    }

    /// <summary>Whether a family's hazard has no power series at time 0, so that nodes must crowd there.</summary>
    public static bool IsSingularAtOrigin(Family family) =>
        Unaccelerated(family) is not (Family.Flat or Family.Gompertz or Family.LogCubic);

    /// <summary>Whether arguments of 0 make a family's hazard constant.</summary>
    public static bool IncludesConstant(Family family) =>
        Unaccelerated(family) is Family.Flat or Family.Weibull or Family.Gompertz or Family.LogCubic;

    /// <summary>The family whose time this one stretches, or else itself.</summary>
    public static Family Unaccelerated(Family family) => family switch
    {
        Family.AcceleratedWeibull => Family.Weibull,
        Family.AcceleratedGompertz => Family.Gompertz,
        _ => family,
    };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ValueAndGradient<T> Cumulative<T>(Family family, T t, T b, T c, T d)
        where T : unmanaged, ILane<T> => family == Family.GeneralisedGamma
        ? GeneralisedGamma.Cumulative(t, b, c, d)
        : LightCumulative(family, t, b, c, d);

    /// <summary>Gompertz's is one product, which a call would cost many times over.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ValueAndGradient<T> LogHazard<T>(Family family, T t, T b, T c, T d)
        where T : unmanaged, ILane<T> => family == Family.Gompertz
        ? Gompertz.LogHazard(t, b, c, d)
        : OtherLogHazard(family, t, b, c, d);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Inverse<T>(Family family, T level, T b, T c, T d)
        where T : unmanaged, ILane<T> => family == Family.GeneralisedGamma
        ? GeneralisedGamma.Inverse(level, b, c, d)
        : LightInverse(family, level, b, c, d);

    /// <summary>
    /// The same for any family but the generalised gamma. A device sets registers aside for all that a kernel might
    /// call, and has too few for that one on a pair of lanes.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ValueAndGradient<T> LightCumulative<T>(Family family, T t, T b, T c, T d)
        where T : unmanaged, ILane<T> => Choose<T, CumulativeOf<T>, ValueAndGradient<T>>(family, t, b, c, d);

    /// <inheritdoc cref="LightCumulative"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T LightInverse<T>(Family family, T level, T b, T c, T d)
        where T : unmanaged, ILane<T> => Choose<T, InverseOf<T>, T>(family, level, b, c, d);

    /// <summary>With a second call beside it, the JIT would pass Gompertz's result through memory too.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static ValueAndGradient<T> OtherLogHazard<T>(Family family, T t, T b, T c, T d)
        where T : unmanaged, ILane<T>
    {
        if (family == Family.GeneralisedGamma)
        {
            return GeneralisedGamma.LogHazard(t, b, c, d);
        }

        return Choose<T, LogHazardOf<T>, ValueAndGradient<T>>(family, t, b, c, d);
    }

    /// <summary>Statements, not a switch expression, let each result go straight to the caller with no copy.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static TResult Choose<T, TFormula, TResult>(Family family, T x, T b, T c, T d)
        where T : unmanaged, ILane<T>
        where TFormula : struct, IFormula<T, TResult>
    {
        switch (family)
        {
            case Family.Weibull:
                return TFormula.Of<Weibull>(x, b, c, d);
            case Family.Gompertz:
                return TFormula.Of<Gompertz>(x, b, c, d);
            case Family.Lognormal:
                return TFormula.Of<Lognormal>(x, b, c, d);
            case Family.LogCubic:
                return TFormula.Of<LogCubic>(x, b, c, d);
            case Family.LogLogistic:
                return TFormula.Of<LogLogistic>(x, b, c, d);
            case Family.RoystonParmar:
                return TFormula.Of<RoystonParmar>(x, b, c, d);
            case Family.AcceleratedWeibull:
                return TFormula.Of<Accelerated<Weibull>>(x, b, c, d);
            case Family.AcceleratedGompertz:
                return TFormula.Of<Accelerated<Gompertz>>(x, b, c, d);
            default:
                return TFormula.Of<Flat>(x, b, c, d);
        }
    }

    private readonly struct CumulativeOf<T> : IFormula<T, ValueAndGradient<T>>
        where T : unmanaged, ILane<T>
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static ValueAndGradient<T> Of<TFamily>(T x, T b, T c, T d)
            where TFamily : struct, IHazardFamily => TFamily.Cumulative(x, b, c, d);
    }

    private readonly struct LogHazardOf<T> : IFormula<T, ValueAndGradient<T>>
        where T : unmanaged, ILane<T>
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static ValueAndGradient<T> Of<TFamily>(T x, T b, T c, T d)
            where TFamily : struct, IHazardFamily => TFamily.LogHazard(x, b, c, d);
    }

    private readonly struct InverseOf<T> : IFormula<T, T>
        where T : unmanaged, ILane<T>
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static T Of<TFamily>(T x, T b, T c, T d)
            where TFamily : struct, IHazardFamily => TFamily.Inverse(x, b, c, d);
    }
}
