namespace MultistateHpc.Estimation.Summary;

internal static class SummaryAnalysis
{
    public static Method Method { get; } = new("summary", [], context => throw context.Setting.Error("not available yet."));
}
