namespace MultistateHpc.Estimation.Ordinal;

internal static class OrdinalSeparateAnalysis
{
    public static Method Method { get; } = new("ordinal_separate", [], context => throw context.Setting.Error("not available yet."));
}
