using System.CommandLine;

namespace MultistateHpc.Cli;

internal static class BenchCommand
{
    public static Command Create() => new("bench", "Not available yet.");
}
