using MathNet.Numerics;
using MathNet.Numerics.Interpolation;
using MultistateHpc.Data;
using MultistateHpc.Input;

namespace MultistateHpc.Estimation.Logistic.Fitting;

/// <summary>
/// The control of Palloni and Thomas for the cases who have died: for each group one more regressor,
/// M(t) - M(m(t)), with M the cumulative mortality and m(t) the mean age at onset among onsets before age t.
/// </summary>
/// <param name="mortality">The death rate.</param>
/// <param name="onset">The law of onset; null if ages at onset are recalled.</param>
/// <param name="groups">The indicator of each group.</param>
/// <param name="band">The width of the age bands within which recalled onsets are averaged.</param>
/// <param name="place">Where it was asked for.</param>
internal sealed class MortalityAdjustment(
    KnownHazard mortality, KnownHazard? onset, Regressor[] groups, double band, Place place)
{
    public const string Name = "mortality_adjustment";

    public Place Place => place;

    public bool UsesRecall => onset is null;

    public IEnumerable<string> Terms => groups.Select(group => Name + group.Name);

    public IEnumerable<string> CovariateNames => mortality.CovariateNames
        .Concat(onset?.CovariateNames ?? [])
        .Concat(Regressor.CovariatesOf(groups));

    /// <summary>The regressors, given each row's recalled age at onset, or NaN, and its number of cases.</summary>
    public IEnumerable<double[]> Columns(Covariates covariates, double[]? recalled, double[] cases)
    {
        double[] ages = covariates.Get(Covariates.Time, place).Values;
        double[][] members = [.. groups.Select(group => group.Values(covariates))];
        double[] onsets = onset?.MeanOnset(covariates, ages) ?? MeanRecalled(members, ages, recalled!, cases);
        double[] cumulative = mortality.Cumulative(covariates, onsets, ages);
        return members.Select(
            member => member.Zip(cumulative, (inside, value) => inside == 0 ? 0 : inside * value).ToArray());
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
