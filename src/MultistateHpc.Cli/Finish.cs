using MultistateHpc.Reporting;
using MultistateHpc.Studies;

namespace MultistateHpc.Cli;

/// <summary>How run and merge end.</summary>
internal static class Finish
{
    /// <summary>Prints the main table, the warnings and where the results are, and gives the exit code.</summary>
    public static int Tell(RunResult result, string folder, bool quiet)
    {
        if (!quiet)
        {
            Report.Print(result, Console.Out);
        }

        foreach (RunWarning warning in result.Warnings)
        {
            Messages.Warn(warning.ToString());
        }

        if (result.HasInvalidFit)
        {
            Messages.Error("a fit to a data file has no valid answer. The table of fits has its status and the cause.");
        }

        if (!quiet)
        {
            Messages.Note($"Results are in {folder}: {string.Join(", ", Listed(result.Files))}");
        }

        return result.HasInvalidFit ? ExitCode.NoAnswer : ExitCode.Done;
    }

    private static IEnumerable<string> Listed(IReadOnlyList<string> files) =>
        files.Count <= 10 ? files : [.. files.Take(6), "...", .. files.TakeLast(2)];
}
