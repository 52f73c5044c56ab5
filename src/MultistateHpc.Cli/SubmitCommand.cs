using System.CommandLine;

namespace MultistateHpc.Cli;

internal static class SubmitCommand
{
    public static Command Create() => new("submit", "Not available yet.");
}
