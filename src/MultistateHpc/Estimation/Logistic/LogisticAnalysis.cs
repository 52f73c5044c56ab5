namespace MultistateHpc.Estimation.Logistic;

internal static class LogisticAnalysis
{
    public static Method Method { get; } = new("logistic", [], context => throw context.Setting.Error("not available yet."));
}
