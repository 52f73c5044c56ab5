namespace MultistateHpc.Cli;

/// <summary>What the executable returns.</summary>
internal static class ExitCode
{
    public const int Done = 0;
    public const int Failure = 1;
    public const int BadInput = 2;

    /// <summary>Results were written, but a fit to a data file has no valid answer.</summary>
    public const int NoAnswer = 3;

    public const int Interrupted = 130;
}
