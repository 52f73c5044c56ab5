using MultistateHpc.Estimation.Checks;
using MultistateHpc.Estimation.Checks.Pearson;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Input;

namespace MultistateHpc.Estimation.Likelihood.Keys;

/// <summary>Reads 'checks'.</summary>
internal static class CheckKeys
{
    private const int MaxTimes = 1_000, MaxResamples = 1_000_000, MaxGroups = 100;

    private static readonly Key Include = new("include", "The checks to make. The default is all that suit.")
    {
        Choices =
        [
            FitChecks.Prevalence, FitChecks.Survival, FitChecks.Outcomes, FitChecks.Hidden, FitChecks.Influence,
            PearsonTest.Name, FitChecks.All,
        ],
    };

    private static readonly Key Resamples = new(
        "resamples", $"The resamples for the p-value of '{PearsonTest.Name}'. The default is 200 if it is named.");

    private static readonly Key Groups = new("groups", $"How many groups of intervals '{PearsonTest.Name}' makes.")
    {
        Keys =
        [
            new("time", "By the time of the visit. The default is 3."),
            new("gap", "By the time since the visit before. The default is 3."),
            new("covariates", "By the total intensity that the covariates give. The default is 3."),
        ],
    };

    public static Key Key { get; } = new("checks", "Checks of fit: all, a list, or a map with 'include' and options.")
    {
        Choices = Include.Choices,
        Keys =
        [
            Include, new("times", "The times of the tables. The default is about ten.") { Keys = Setting.Grid },
            Resamples, Groups,
        ],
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
        return new(
            names,
            setting.IsMap && setting.Optional("times") is { } given ? ReadTimes(given) : null,
            ReadTest(setting, names));
    }

    /// <summary>
    /// Among all the checks, the test has no p-value unless it is given resamples: they take many fits.
    /// </summary>
    private static PearsonTest ReadTest(Setting checks, string[] names)
    {
        (Setting? resamples, Setting? groups) = checks.IsMap
            ? (checks.Optional(Resamples.Name), checks.Optional(Groups.Name)?.Allow(Groups.Keys!))
            : default;
        bool named = names.Contains(PearsonTest.Name);
        return (resamples ?? groups) is { } unused && !named && !names.Contains(FitChecks.All)
            ? throw unused.Error($"'{unused.Name}' is for the test of fit. Add '{PearsonTest.Name}' to 'include'.")
            : new(
                new(Count("time"), Count("gap"), Count("covariates")),
                resamples?.Integer(0, MaxResamples) ?? (named ? PearsonTest.DefaultResamples : 0));

        int Count(string key) => groups?.Optional(key)?.Integer(1, MaxGroups) ?? PearsonGroups.Default;
    }

    private static double[] ReadTimes(Setting given)
    {
        double[] times = [.. given.Numbers().Distinct().Order()];
        return times.Length is 0 or > MaxTimes
            ? throw given.Error($"'times' needs 1 to {MaxTimes} values, but has {times.Length}.")
            : times;
    }
}
