namespace MultistateHpc.Estimation.Survival;

internal static class KaplanMeierAnalysis
{
    public static Method Method { get; } = new("kaplan_meier", [], context => throw context.Setting.Error("not available yet."));
}
