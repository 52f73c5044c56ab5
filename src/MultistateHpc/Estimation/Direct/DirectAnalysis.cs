namespace MultistateHpc.Estimation.Direct;

internal static class DirectAnalysis
{
    public static Method Method { get; } = new("direct", [], context => throw context.Setting.Error("not available yet."));
}
