namespace MultistateHpc.Estimation.Ordinal;

internal static class OrdinalJointAnalysis
{
    public static Method Method { get; } = new("ordinal_joint", [], context => throw context.Setting.Error("not available yet."));
}
