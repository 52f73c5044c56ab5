namespace MultistateHpc.Models.Hazards;

/// <summary>Known rates from a file.</summary>
internal static class TableForm
{
    public static HazardForm Form { get; } = new(
        "table",
        [new("file", "A table of rates, or a death-rate file of the Human Mortality Database.")],
        context => throw context.Setting.Error("tables are not available yet."));
}
