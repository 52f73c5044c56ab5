using MathNet.Numerics;
using MathNet.Numerics.Interpolation;
using MultistateHpc.Data;
using MultistateHpc.Input;

namespace MultistateHpc.Estimation.Logistic;

/// <summary>
/// The control of Palloni and Thomas for the cases who have died: for each group one more regressor,
/// M(t) - M(m(t)), with M the cumulative mortality and m(t) the mean age at onset among onsets before age t.
/// </summary>
internal sealed class MortalityAdjustment
{
    private const string Recalled = "recalled";

    private readonly KnownHazard mortality;
    private readonly KnownHazard? onset;
    private readonly Regressor[] groups;
    private readonly double band;

    public MortalityAdjustment(Setting setting, AnalysisContext context, CovariateSchema schema)
    {
        Setting = setting.Allow(Key.Keys!);
        mortality = KnownHazard.Read(setting.Required("mortality"), context, schema);
        Setting source = setting.Required("onset");
        onset = source.IsText && source.Text() == Recalled ? null : KnownHazard.Read(source, context, schema);
        groups = setting.Optional("by") is { } by
            ? [.. schema.Categories(by.Text(), by.Place).Select(level => Regressor.Indicator(level, by.Place))]
            : [new("", [], setting.Place)];
        band = setting.Optional("band")?.Number(Domain.Positive) ?? 1;
        if (setting.Has("band") && !UsesRecall)
        {
            throw setting.Required("band").Error($"'band' is only for 'onset: {Recalled}'.");
        }
    }

    public static Key Key { get; } = new("mortality_adjustment", "Controls for the cases who died before the survey.")
    {
        Keys =
        [
            new("mortality", "The death rate: a transition of the model, or a hazard.") { Keys = KnownHazard.Keys },
            new("onset", $"The law of onset: a transition, a hazard, or '{Recalled}'.") { Keys = KnownHazard.Keys },
            new("by", "The covariate whose levels each get a control of their own."),
            new("band", "The width of the age bands within which recalled onsets are averaged. The default is 1."),
        ],
    };

    public Setting Setting { get; }

    public bool UsesRecall => onset is null;

    public IEnumerable<string> Terms => groups.Select(group => Key.Name + group.Name);

    public IEnumerable<string> CovariateNames => mortality.CovariateNames
        .Concat(onset?.CovariateNames ?? [])
        .Concat(Regressor.CovariatesOf(groups));

    /// <summary>The regressors, given each row's recalled age at onset, or NaN, and its number of cases.</summary>
    public IEnumerable<double[]> Columns(Covariates covariates, double[]? recalled, double[] cases)
    {
        double[] ages = covariates.Get(Covariates.Time, Setting.Place).Values;
        double[][] members = [.. groups.Select(group => group.Values(covariates))];
        double[] onsets = onset?.MeanOnset(covariates, ages) ?? MeanRecalled(members, ages, recalled!, cases);
        double[] exposure = mortality.Cumulative(covariates, onsets, ages);
        return members.Select(
            member => member.Zip(exposure, (inside, value) => inside == 0 ? 0 : inside * value).ToArray());
    }

    /// <summary>
    /// The age less the mean time since onset among the group's cases in that age band. A band with no recalled
    /// onset lies on the line between its neighbours. A group with none at all has no known onsets.
    /// </summary>
    private double[] MeanRecalled(double[][] members, double[] ages, double[] recalled, double[] cases)
    {
        double[] onsets = [.. ages.Select(_ => double.NaN)];
        foreach (double[] member in members)
        {
            int[] rows = [.. Enumerable.Range(0, ages.Length).Where(row => member[row] == 1)];
            (double Band, double Since)[] means = [.. rows
                .Where(row => cases[row] > 0 && !double.IsNaN(recalled[row]))
                .GroupBy(Band)
                .Select(set => (
                    set.Key,
                    set.Sum(row => cases[row] * (ages[row] - recalled[row])) / set.Sum(row => cases[row])))
                .Order()];
            IInterpolation? line = means.Length < 2
                ? null
                : Interpolate.Linear(means.Select(mean => mean.Band), means.Select(mean => mean.Since));
            foreach (int row in means.Length == 0 ? [] : rows)
            {
                double within = Math.Clamp(Band(row), means[0].Band, means[^1].Band);
                double since = line?.Interpolate(within) ?? means[0].Since;
                onsets[row] = Math.Max(mortality.Origin, ages[row] - since);
            }
        }

        return onsets;

        double Band(int row) => Math.Floor((ages[row] / band) + 1e-9);
    }
}
