using MultistateHpc.Input;

namespace MultistateHpc.Designs;

internal static class PrevalentReader
{
    public static Key[] Keys { get; } = [];

    public static PrevalentSample Read(SampleContext context) => throw context.Setting.Error("not available yet.");
}
