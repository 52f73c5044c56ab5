using System.CommandLine;

namespace MultistateHpc.Cli;

internal static class InitCommand
{
    public static Command Create() => new("init", "Not available yet.");
}
