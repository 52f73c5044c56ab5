namespace MultistateHpc.Input;

/// <summary>The sizes past which input is refused. docs/limits.md states them for users.</summary>
internal static class Limits
{
    public const int States = 64;
    public const int Parameters = 2_000;
    public const int FactorLevels = 500;
    public const int Scenarios = 10_000_000;
    public const int ExpressionDepth = 64;
    public const int GridPoints = 100_000;
    public const int YamlDepth = 64;
    public const int YamlNodes = 2_000_000;
    public const int YamlBytes = 8_000_000;
    public const long FileBytes = 4_000_000_000;
    public const long GzipRatio = 200;
    public const long GzipBytesAtAnyRatio = 500_000_000;
    public const long WorkbookBytes = 1_000_000_000;
    public const int Rows = 200_000_000;
    public const int Estimates = 20_000_000;
    public const int Columns = 20_000;
    public const int Faults = 10_000;
    public const int TableCells = 10_000_000;

    /// <summary>The hidden phases of one state.</summary>
    public const int Phases = 10;
}
