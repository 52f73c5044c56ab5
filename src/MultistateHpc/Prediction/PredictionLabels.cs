using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Results;

namespace MultistateHpc.Prediction;

/// <summary>A cell of a group as the results show it, with its value once it has one.</summary>
internal sealed record LabelledPrediction(
    GroupCell Cell, FilledProfile Profile, FilledProfile Reference, PredictedValue Value)
{
    /// <summary>Whether it sets two birth dates against each other in a row that is about all of them.</summary>
    public bool IsVoid { get; init; }

    /// <summary>Why the value is left empty, as the end of "Predictions that"; null if it is not.</summary>
    public string? WhyEmpty { get; private init; }

    public FitStatus Status { get; private init; }

    /// <summary>The Wald test of a difference of 0, or of a log ratio of 0.</summary>
    public double PValue => Cell.Scale switch
    {
        ContrastScale.Difference => Estimate.Wald(default, Value.Value, Value.StdError).PValue,
        ContrastScale.Ratio => Estimate.Wald(default, Math.Log(Value.Value), Value.StdError / Value.Value).PValue,
        _ => double.NaN,
    };

    public LabelledPrediction With(CellEstimate found)
    {
        (double value, (double error, double low, double high), Estimability estimability) = found;
        (string? reason, FitStatus status) = double.IsInfinity(value) ? ("are infinite", FitStatus.Boundary)
            : double.IsNaN(value) ? ("are undefined, or cannot be computed accurately,", FitStatus.NotIdentified)
            : estimability == Estimability.Unbounded ? ("follow a parameter to its boundary", FitStatus.Boundary)
            : estimability switch
            {
                Estimability.NotIdentified => ("need a parameter that is not identified", FitStatus.NotIdentified),
                Estimability.NotFollowed => ("are for times at which nobody is followed", FitStatus.NotIdentified),
                Estimability.OutOfRange => ("step outside their range", FitStatus.NotIdentified),
                _ => ((string?)null, FitStatus.Converged),
            };
        return reason is null
            ? this with { Value = Value with { Value = value, StdError = error, Low = low, High = high } }
            : this with { WhyEmpty = reason, Status = status };
    }

    public Estimate Scored(Estimand of) => new(of, Value.Value, Value.StdError, Value.Low, Value.High, PValue, Status);
}

/// <summary>Names the cells of a request: in predictions.csv and contrasts.csv, and as rows of estimates.</summary>
internal sealed class PredictionLabels(PredictionTable table, string? contrast)
{
    private readonly bool isDated = table.Plans[0].Births.IsDated;
    private readonly bool severalTimes = table.Plans.DistinctBy(plan => plan.Start).Count() > 1;
    private readonly bool severalStates = table.Plans.DistinctBy(plan => plan.From).Count() > 1;

    public LabelledPrediction Of(ProfileGroup group, GroupCell cell)
    {
        (FilledProfile profile, FilledProfile reference) = (group.Members[cell.Member], group.Members[0]);
        PredictionEntry entry = cell.Entry;
        PredictedValue value = new(
            At(profile.Labels, reference, cell, '-'), entry.Quantity.Name, entry.Row.Target, entry.Row.Time, double.NaN)
        {
            S = entry.S,
            From = entry.From,
        };
        return new(cell, profile, reference, value)
        {
            IsVoid = cell.Scale is not null && LacksBirth(cell) && ProfileFiller.Same(contrast, Covariates.Birth),
        };
    }

    /// <summary>
    /// A row of estimates, whose target is followed by what tells it from the others, as in "ill|sex=F|s=65". A
    /// difference has "sex=M-F" and a ratio "sex=M/F".
    /// </summary>
    public Estimand Estimand(LabelledPrediction one)
    {
        PredictionEntry entry = one.Cell.Entry;
        char sign = one.Cell.Scale == ContrastScale.Ratio ? '/' : '-';
        (string Name, string Value)[] parts =
        [
            .. At(one.Profile.Given.Labels, one.Reference, one.Cell, sign),
            .. severalTimes ? [("s", Numerals.Format(entry.S))] : Array.Empty<(string, string)>(),
            .. severalStates ? [("from", entry.From)] : Array.Empty<(string, string)>(),
        ];
        EstimandScale scale = one.Cell.Scale == ContrastScale.Ratio ? EstimandScale.Ratio
            : one.Cell.Range == ValueRange.Probability ? EstimandScale.Probability
            : EstimandScale.Natural;
        string target = entry.Row.Target + string.Concat(parts.Select(part => $"|{part.Name}={part.Value}"));
        return new(target, entry.Quantity.Name, entry.Row.Time)
        {
            Meaning = new(one.Cell.Scale is null ? EstimandKind.Prediction : EstimandKind.Contrast, scale)
            {
                Transition = entry.Row.Target,
                Group = string.Join(", ", parts.Select(part => $"{part.Name} = {part.Value}")),
                Title = entry.Quantity.Title,
            },
        };
    }

    private bool LacksBirth(GroupCell cell) => isDated && cell.Entry.Row.IsOverall;

    private IReadOnlyList<(string Covariate, string Value)> At(
        IReadOnlyList<(string Covariate, string Value)> own, FilledProfile reference, GroupCell cell, char sign) =>
        cell.Scale is null && !LacksBirth(cell) ? own :
        [
            .. own.Where(at => !LacksBirth(cell) || at.Covariate != Covariates.Birth)
                .Select(at => cell.Scale is not null && ProfileFiller.Same(at.Covariate, contrast)
                    ? (at.Covariate, $"{at.Value}{sign}{reference.Given.Covariates.Find(contrast!)!.Text(0)}")
                    : at),
        ];
}
