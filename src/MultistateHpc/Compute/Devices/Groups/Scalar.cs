using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Compute.Devices.Groups;

/// <summary>
/// The operations that a device's routines call, on plain doubles. <see cref="ExactArithmetic"/> puts one instruction
/// in the place of each of the first eight, so that ILGPU has little to inline.
/// </summary>
internal static class Scalar
{
    public static double Add(double a, double b) => a + b;

    public static double Subtract(double a, double b) => a - b;

    public static double Multiply(double a, double b) => a * b;

    public static double Divide(double a, double b) => a / b;

    public static bool IsLess(double a, double b) => a < b;

    public static bool IsLessOrEqual(double a, double b) => a <= b;

    public static bool IsEqual(double a, double b) => a == b;

    public static double Choose(double a, double b, bool first) => first ? a : b;

    public static double Select(double mask, double whereSet, double whereClear) =>
        Lane64.Select(mask, whereSet, whereClear).Value;

    public static double Exp(double x) => LaneMath.Exp<Lane64>(x).Value;

    public static double Log(double x) => LaneMath.Log<Lane64>(x).Value;

    /// <summary>OpenCL source cannot spell infinity, so this compares with the largest double.</summary>
    public static bool IsFinite(double x) => IsLessOrEqual(Math.Abs(x), double.MaxValue);
}
