using MultistateHpc.Input;

namespace MultistateHpc.Designs;

internal static class FollowUpReader
{
    public static Key[] Keys { get; } = [];

    public static FollowUpSample Read(SampleContext context) => throw context.Setting.Error("not available yet.");
}
