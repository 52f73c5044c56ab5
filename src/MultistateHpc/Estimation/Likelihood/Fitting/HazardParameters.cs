using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// The parameters of one transition or wait, by their roles: its own and those of the shared clock, but not those of a
/// hazard that it multiplies. They are sorted out once for all of a model's fits.
/// </summary>
internal sealed class HazardParameters
{
    private readonly Product[] effects, slopes;
    private readonly int[] levels, multipliers;
    private readonly int shape;

    /// <summary>Whether its rate multiplies a function of time over a scale, and so has no unit.</summary>
    private readonly bool isUnitless;

    private HazardParameters(LikelihoodModel model, string target, IEnumerable<Product> products)
    {
        Own = [.. products
            .Where(product => model.Parameters[product.Parameter].Target is var own
                && (own == target || own == ModelReader.TimeTransform))
            .DistinctBy(product => product.Parameter)];
        (effects, slopes) = (With(ParameterRole.Effect), With(ParameterRole.PerTime));
        levels = [.. With(ParameterRole.LogRate).Concat(With(ParameterRole.LogRatio)).Select(one => one.Parameter)];
        multipliers = [.. effects.Concat(slopes).Select(one => one.Parameter)];
        bool hasRate = With(ParameterRole.LogRate).Length > 0;
        isUnitless = hasRate && With(ParameterRole.LogTime).Length > 0;
        shape = With(ParameterRole.LogPower) is [Product power] && hasRate && !isUnitless ? power.Parameter : -1;

        Product[] With(ParameterRole role) => Array.FindAll(Own, one => model.Parameters[one.Parameter].Role == role);
    }

    /// <summary>A product for each of them.</summary>
    public Product[] Own { get; }

    /// <summary>Those of each transition, with any phases for states.</summary>
    public static HazardParameters[] OfTransitions(LikelihoodModel model) =>
        [.. model.Unfolded.Graph.Transitions.Zip(model.Unfolded.Hazards, (move, hazard) => new HazardParameters(
            model, move.Label, hazard.Curve < 0 ? hazard.Scale : hazard.Scale.Concat(model.Process.Curves[hazard.Curve]
                .Pieces.SelectMany(piece => piece.Arguments.Take(2).SelectMany(argument => argument)))))];

    /// <summary>Those of each sample's wait; null where it has none.</summary>
    public static HazardParameters?[] OfWaits(LikelihoodModel model) => [.. model.Samples.Select(
        sample => sample.OnsetToEntryTerms is { } wait
            ? new HazardParameters(model, sample.Source.Name, [.. wait.Rate, .. wait.Shape])
            : null)];

    /// <summary>Its scale in some data.</summary>
    /// <param name="moments">Those of the regressors.</param>
    /// <param name="time">A typical time on its clock.</param>
    /// <param name="spread">The standard deviation of the times.</param>
    /// <param name="rate">Its crude rate.</param>
    public HazardScale In(ColumnMoments moments, double time, double spread, double rate)
    {
        int count = multipliers.Length;
        (double[] means, double[] covariances) = (new double[count], new double[count * count]);
        var columns = new CentredColumn[effects.Length];
        for (int i = 0; i < effects.Length; i++)
        {
            (means[i], columns[i]) = (moments.Mean(effects[i].Regressor), moments.Column(effects[i].Regressor));
            for (int k = 0; k < effects.Length; k++)
            {
                covariances[(i * count) + k] = moments.Covariance(effects[i].Regressor, effects[k].Regressor);
            }
        }

        for (int i = effects.Length; i < count; i++)
        {
            means[i] = time * moments.Mean(slopes[i - effects.Length].Regressor);
            covariances[i * (count + 1)] = spread * spread;
        }

        return new(levels, multipliers, means, covariances)
        {
            Shape = shape,
            LogTime = Math.Log(time),
            LogRate = Math.Log(rate),
            Columns = columns,
            Constant = isUnitless ? -Math.Log(time) : 0,
        };
    }
}
