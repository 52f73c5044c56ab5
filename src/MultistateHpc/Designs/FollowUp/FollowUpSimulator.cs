using MultistateHpc.Input;

namespace MultistateHpc.Designs;

internal static class FollowUpSimulator
{
    public static Key[] Keys { get; } = [];

    public static SampleSource Create(SampleContext context) => throw context.Setting.Error("not available yet.");
}
