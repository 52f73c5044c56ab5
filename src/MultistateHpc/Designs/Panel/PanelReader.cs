using MultistateHpc.Input;

namespace MultistateHpc.Designs;

internal static class PanelReader
{
    public static Key[] Keys { get; } = [];

    public static PanelSample Read(SampleContext context) => throw context.Setting.Error("not available yet.");
}
