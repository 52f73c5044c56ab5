namespace MultistateHpc.Estimation.Survival;

internal static class CoxAnalysis
{
    public static Method Method { get; } = new("cox", [], context => throw context.Setting.Error("not available yet."));
}
