namespace MultistateHpc.Estimation.Ordinal;

internal static class EqualEffectsAnalysis
{
    public static Method Method { get; } = new("equal_effects", [], context => throw context.Setting.Error("not available yet."));
}
