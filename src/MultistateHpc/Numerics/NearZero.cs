using MultistateHpc.Kernels;

namespace MultistateHpc.Numerics;

/// <summary>Functions that keep their digits near 0. Math.NET's Expm1 ends its series at about 1e-7.</summary>
internal static class NearZero
{
    public static double ExpMinusOne(double x) => LaneMath.ExpMinusOne<Lane64>(x).Value;

    public static double LogOnePlus(double x) => LaneMath.LogOnePlus<Lane64>(x).Value;

    /// <summary>The chance of an event under a cumulative hazard.</summary>
    public static double Risk(double cumulative) => -ExpMinusOne(-cumulative);
}
