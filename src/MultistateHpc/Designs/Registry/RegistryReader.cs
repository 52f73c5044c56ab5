using MultistateHpc.Input;

namespace MultistateHpc.Designs;

internal static class RegistryReader
{
    public static Key[] Keys { get; } = [];

    public static RegistrySample Read(SampleContext context) => throw context.Setting.Error("not available yet.");
}
