using System.CommandLine;

namespace MultistateHpc.Cli;

internal static class RunCommand
{
    public static Command Create() => new("run", "Not available yet.");
}
