using System.CommandLine;

namespace MultistateHpc.Cli;

internal static class DevicesCommand
{
    public static Command Create() => new("devices", "Not available yet.");
}
