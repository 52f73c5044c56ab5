using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Direct.Fitting;

/// <summary>Covariate values at which to predict, and the row of the design matrix that they make.</summary>
internal sealed record DirectProfile(Profile Profile, double[] Row)
{
    public const string Quantity = "probability";

    /// <summary>Its term among the estimates of a study, such as "probability[x=1]".</summary>
    public string Term { get; } = Profile.Columns.Count == 0
        ? Quantity
        : $"{Quantity}[{string.Join(',', Profile.Labels.Select(pair => $"{pair.Covariate}={pair.Value}"))}]";

    public Meaning Meaning { get; } = new(EstimandKind.Prediction, EstimandScale.Probability)
    {
        Title = Quantity,
        Group = string.Join(", ", Profile.Labels.Select(pair => $"{pair.Covariate}={pair.Value}")),
    };
}
