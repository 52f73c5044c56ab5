using MultistateHpc.Input;

namespace MultistateHpc.Designs;

internal static class SurveyReader
{
    public static Key[] Keys { get; } = [];

    public static SurveySample Read(SampleContext context) => throw context.Setting.Error("not available yet.");
}
