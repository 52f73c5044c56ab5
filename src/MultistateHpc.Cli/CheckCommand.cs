using System.CommandLine;

namespace MultistateHpc.Cli;

internal static class CheckCommand
{
    public static Command Create() => new("check", "Not available yet.");
}
