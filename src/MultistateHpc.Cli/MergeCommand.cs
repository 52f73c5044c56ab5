using System.CommandLine;

namespace MultistateHpc.Cli;

internal static class MergeCommand
{
    public static Command Create() => new("merge", "Not available yet.");
}
