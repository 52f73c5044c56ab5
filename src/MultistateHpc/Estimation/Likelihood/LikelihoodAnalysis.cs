namespace MultistateHpc.Estimation.Likelihood;

internal static class LikelihoodAnalysis
{
    public static Method Method { get; } = new("likelihood", [], context => throw context.Setting.Error("not available yet."));
}
