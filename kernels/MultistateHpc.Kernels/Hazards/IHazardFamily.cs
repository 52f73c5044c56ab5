using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Hazards;

/// <summary>
/// The shape of a hazard over time, with up to three arguments b, c and d on unbounded scales. The rate and the
/// covariates multiply it elsewhere. Simulation, likelihoods and predictions all use these three formulas.
/// </summary>
internal interface IHazardFamily
{
    /// <summary>The integral of the hazard from 0 to t, for t at or above 0. It may overflow to infinity.</summary>
    static abstract ValueAndGradient<T> Cumulative<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>;

    /// <summary>The log of the hazard at t, for t above 0.</summary>
    static abstract ValueAndGradient<T> LogHazard<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T>;

    /// <summary>The time at which the cumulative hazard reaches a level; infinity if it never does.</summary>
    static abstract T Inverse<T>(T level, T b, T c, T d)
        where T : unmanaged, ILane<T>;
}

/// <summary>A value, and its derivatives in the arguments of a hazard family.</summary>
internal readonly struct ValueAndGradient<T>(T value, T b, T c, T d)
    where T : unmanaged
{
    public readonly T Value = value;
    public readonly T B = b;
    public readonly T C = c;
    public readonly T D = d;
}
