namespace MultistateHpc.Estimation.Survival;

internal static class AalenJohansenAnalysis
{
    public static Method Method { get; } = new("aalen_johansen", [], context => throw context.Setting.Error("not available yet."));
}
