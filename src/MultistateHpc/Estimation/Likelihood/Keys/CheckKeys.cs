using MultistateHpc.Estimation.Checks;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Input;

namespace MultistateHpc.Estimation.Likelihood.Keys;

/// <summary>Reads 'checks'.</summary>
internal static class CheckKeys
{
    private const int MaxTimes = 1_000;

    private static readonly Key Include = new("include", "The checks to make. The default is all that suit.")
    {
        Choices =
        [
            FitChecks.Prevalence, FitChecks.Survival, FitChecks.Outcomes, FitChecks.Hidden, FitChecks.Influence,
            FitChecks.All,
        ],
    };

    public static Key Key { get; } = new("checks", "Checks of fit: all, a list, or a map with 'include' and 'times'.")
    {
        Choices = Include.Choices,
        Keys = [Include, new("times", "The times of the tables. The default is about ten.") { Keys = Setting.Grid }],
    };

    /// <summary>Null if the analysis asks for none.</summary>
    public static FitChecks? Read(AnalysisContext context)
    {
        if (context.Setting.Optional(Key.Name) is not { } setting)
        {
            return null;
        }

        Setting? list = setting.IsMap ? setting.Allow(Key.Keys!).Optional(Include.Name) : setting;
        string[] names = [.. list?.Items().Select(item => item.Choice(Include.Choices!)) ?? [FitChecks.All]];
        return new(names, setting.IsMap && setting.Optional("times") is { } given ? ReadTimes(given) : null);
    }

    private static double[] ReadTimes(Setting given)
    {
        double[] times = [.. given.Numbers().Distinct().Order()];
        return times.Length is 0 or > MaxTimes
            ? throw given.Error($"'times' needs 1 to {MaxTimes} values, but has {times.Length}.")
            : times;
    }
}
