namespace MultistateHpc.Studies;

/// <summary>Rough amounts for readers.</summary>
internal static class Words
{
    public static string Duration(TimeSpan time) => time.TotalSeconds switch
    {
        < 90 => $"{Math.Max(1, time.TotalSeconds):F0} s",
        < 90 * 60 => $"{time.TotalMinutes:F0} min",
        < 48 * 3600 => $"{time.TotalHours:F1} h",
        _ => $"{time.TotalDays:N1} days",
    };

    public static string Bytes(long bytes) => bytes switch
    {
        < 1_000_000 => "under 1 MB",
        < 1_000_000_000 => $"{bytes / 1e6:F0} MB",
        _ => $"{bytes / 1e9:N1} GB",
    };
}
