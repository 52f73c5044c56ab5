using MultistateHpc.Results;

namespace MultistateHpc.Studies.Checkpoints;

// The migration from format 1, which kept finished plots, and of an estimate's meaning only the name of its ratio.
// The names below are those that its writer used, and so never change.
internal sealed partial class RecordReader
{
    private static readonly string[] Format1Predictions = ["survival", "median", "probability", "ever", "mean_stay"];

    private static readonly string[] Format1Baselines =
        ["log_rate", "log_shape", "shape", "log_mean", "log_sd", "logit_susceptible", "(Intercept)"];

    // The axes of its plots of predictions, which are now drawn from the predictions themselves.
    private static readonly string[] Format1PredictionAxes =
    [
        "Chance of being in the state", "Transition probability", "Hazard", "Mean time spent in the state",
        "Mean time alive", "Cumulative incidence", "Density of the time of onset", "Median survival after onset",
        "Prevalence", "Prevalence odds", "Prevalence if nobody died", "Prevalence, less that if nobody died",
        "Distribution of age in the state",
    ];

    private enum Format1Mark : byte
    {
        Line,
        Steps,
        Points,
        StackedArea,
        Bars,
    }

    private static Meaning Format1Meaning(Estimand of, string? ratioName)
    {
        string[] target = of.Target.Split('|');
        string term = of.Term.Split('[')[0];
        EstimandKind kind = target[^1] == "markov_check" || term is "lr_statistic" or "wald_chi_square"
            ? EstimandKind.Diagnostic
            : ratioName is not null ? EstimandKind.Effect
            : Format1Predictions.Contains(term) ? EstimandKind.Prediction
            : Format1Baselines.Contains(term) || of.Target == "joint" ? EstimandKind.Baseline
            : term is "log_odds" or "working_correlation" || term.StartsWith("mortality", StringComparison.Ordinal)
                || of.Target == "association" ? EstimandKind.Nuisance
            : EstimandKind.Effect;
        EstimandScale scale = ratioName is not null
            ? ratioName == "odds ratio" ? EstimandScale.LogOddsRatio : EstimandScale.LogHazardRatio
            : term == "log_rate" ? EstimandScale.LogRate
            : kind is EstimandKind.Prediction or EstimandKind.Diagnostic ? EstimandScale.Natural
            : EstimandScale.Coefficient;

        // Only the parameters of how a sample is recorded had its name before their targets.
        int named = term is "log_odds" or "initial_log_odds" ? target[0].LastIndexOf(':') + 1 : 0;
        return new(kind, scale)
        {
            Prefix = target[0][..named],
            Transition = target[0][named..],
            Group = string.Join(", ", target[1..]),
            Title = term switch
            {
                "log_rate" => of.Term[term.Length..],
                "log_ratio" => $"proportional_to{of.Term[term.Length..]}",
                _ => null,
            },
        };
    }

    private CurveSet[] Format1Curves() => Array.FindAll(List(Format1Plot), plot =>
        !Format1PredictionAxes.Contains(plot.Facts["y"])
        && !plot.Facts["title"].StartsWith("Predicted ", StringComparison.Ordinal));

    private CurveSet Format1Plot()
    {
        (string title, string x, string y, CurveValues[] curves) = (Text(), Text(), Text(), List(Format1Series));
        (string caption, _, bool logY, double reference) = (Text(), Flag(), Flag(), Number());
        return new(CurveKind.Format1Plot, curves)
        {
            Facts =
            {
                ["title"] = title, ["x"] = x, ["y"] = y, ["caption"] = caption,
                ["log_y"] = logY ? "true" : "", ["reference"] = $"{reference}",
            },
            Categories = Flag() ? List(Text) : null,
        };
    }

    private CurveValues Format1Series()
    {
        (string label, Format1Mark mark) = (Text(), Fixed<Format1Mark>());
        (double[] x, double[] y) = (OptionalNumbers()!, OptionalNumbers()!);
        (double[]? low, double[]? high, _, bool dashed) =
            (OptionalNumbers(), OptionalNumbers(), OptionalNumbers(), Flag());
        CurveRole role = mark switch
        {
            Format1Mark.Points => CurveRole.Observed,
            Format1Mark.StackedArea => CurveRole.Proportion,
            Format1Mark.Bars => CurveRole.Histogram,
            _ => dashed ? CurveRole.Expected : CurveRole.Estimated,
        };
        return new(label, role, x, y) { Low = low, High = high, IsStep = mark == Format1Mark.Steps };
    }
}
