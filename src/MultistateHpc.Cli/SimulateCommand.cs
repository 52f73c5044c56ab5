using System.CommandLine;

namespace MultistateHpc.Cli;

internal static class SimulateCommand
{
    public static Command Create() => new("simulate", "Not available yet.");
}
