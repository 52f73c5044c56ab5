using MultistateHpc.Estimation.Survival;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Direct;

/// <summary>The further tables and the plots of a direct analysis.</summary>
internal sealed class DirectDetails(DirectCurve[] curves, DirectResults results, bool atJumps, Link link)
{
    private const string CensoringTitle = "Log hazard ratios of censoring";

    // For each curve and term, the standard errors that a simultaneous band spans on either side.
    private readonly double[][] bandWidths = Array.ConvertAll(curves, curve => results.Terms
        .Select((_, term) => curve.Bootstrap?.BandWidth(term, results.Level) ?? double.NaN)
        .ToArray());

    public ResultTable[] Tables()
    {
        ResultTable errors = new(
            "direct_errors",
            "Every standard error, and the simultaneous band",
            [
                "target", "term", "time", "estimate", .. DirectOptions.SandwichNames, "se_bootstrap",
                "band_low", "band_high",
            ],
            Errors());
        ResultTable weights = new(
            "direct_weights",
            "The landmark sample and its weights at each time",
            ["target", "time", "subjects", "weighted", "ones", "sum_weights", "max_weight", "resamples_left_out"],
            [.. curves.SelectMany(curve => curve.Fits.Select((_, time) => Weights(curve, time)))]);
        Cell[][] censoring = [.. curves.SelectMany(Censoring)];
        return censoring.Length == 0
            ? [errors, weights]
            : [errors, weights, new("direct_censoring", CensoringTitle, ["target", "term", "estimate"], censoring)];
    }

    public Figure[] Figures()
    {
        List<Figure> figures = [];
        for (int k = 0; k < curves.Length; k++)
        {
            DirectCurve curve = curves[k];
            if (curve.Fits.Count(fit => fit.HasRoot) > 1)
            {
                figures.AddRange(Enumerable.Range(0, results.Terms.Length)
                    .Where(term => !curve.IsOpen(term))
                    .Select(term => Coefficient(curve, term, bandWidths[k][term])));
                figures.AddRange(results.Profiles.Count == 0 ? [] : [Predicted(curve)]);
            }
        }

        return [.. figures];
    }

    private static Cell[] Weights(DirectCurve curve, int position)
    {
        (Member[] members, double time) = (curve.Responses.Members, curve.Fits[position].Time);
        (int weighted, int ones, double sum, double most) = (0, 0, 0, 0);
        if (curve.Problem?.Weights is { } weights)
        {
            double level = weights.Level(time);
            for (int i = 0; i < members.Length; i++)
            {
                double weight = weights.Weight(i, time, level);
                weighted += weight > 0 ? 1 : 0;
                ones += weight > 0 && members[i].Responds(time) ? 1 : 0;
                (sum, most) = (sum + weight, Math.Max(most, weight));
            }
        }

        double leftOut = curve.Fits[position].HasRoot ? curve.Bootstrap?.LeftOut[position] ?? double.NaN : double.NaN;
        return [curve.Target.Label, time, members.Length, weighted, ones, sum, most, leftOut];
    }

    private IEnumerable<Cell[]> Errors() =>
        from k in Enumerable.Range(0, curves.Length)
        from term in Enumerable.Range(0, results.Terms.Length)
        from time in Enumerable.Range(0, curves[k].Fits.Length)
        where curves[k].Fits[time].HasRoot && !curves[k].IsOpen(term)
        select Errors(curves[k], term, time, bandWidths[k][term]);

    private Cell[] Errors(DirectCurve curve, int term, int time, double bandWidth)
    {
        double value = curve.Fits[time].Coefficients[term];
        double bootstrap = curve.Bootstrap?.StdError(time, term) ?? double.NaN;
        return
        [
            curve.Target.Label,
            results.Terms[term],
            curve.Fits[time].Time,
            value,
            curve.StdError(time, term, Sandwich.Naive),
            curve.StdError(time, term, Sandwich.Psi),
            curve.StdError(time, term, Sandwich.Jackknife),
            bootstrap,
            value - (bandWidth * bootstrap),
            value + (bandWidth * bootstrap),
        ];
    }

    private IEnumerable<Cell[]> Censoring(DirectCurve curve)
    {
        if (curve.Problem is not { CensoringModel: { } model, Weights.Cox: { } fit })
        {
            return [];
        }

        double[] given = new double[fit.Statuses.Length];
        Vectors.Multiply(model.ToGiven, fit.Coefficients, given);
        return given.Select((value, j) => new Cell[]
        {
            curve.Target.Label, results.Terms[j + 1], fit.Statuses[j] == FitStatus.Converged ? value : double.NaN,
        });
    }

    private Figure Coefficient(DirectCurve curve, int term, double bandWidth)
    {
        Estimate[] rows = TimeList.Thin(results.Coefficients(curve, term));
        Series estimate = Banded("Estimate", rows);
        Series[] band = double.IsNaN(bandWidth) ? [] : [Edge(-bandWidth), Edge(bandWidth)];
        string scale = link == Link.Logit ? term == 0 ? "Log odds" : "Log odds ratio" : "Coefficient";
        return new($"{results.Terms[term]} on {Title(curve)}", "Time", scale, [estimate, .. band])
        {
            Reference = term == 0 ? double.NaN : 0,
            Caption = Pointwise(curve) + (band.Length == 0 ? "" : " The dashed band holds at all times at once."),
        };

        Series Edge(double errors) =>
            new("Simultaneous band", estimate.Mark, estimate.X, [.. rows.Select(b => b.Value + (errors * b.StdError))])
            {
                Dashed = true,
            };
    }

    private Figure Predicted(DirectCurve curve) => new(
        $"Predicted {Title(curve)}",
        "Time",
        "Probability",
        [.. results.Profiles.Select(one =>
            Banded(one.Profile.ToString(), TimeList.Thin(results.Probabilities(curve, one))))])
    {
        Caption = Pointwise(curve),
    };

    private static string Title(DirectCurve curve) =>
        $"{curve.Target.Label[..^curve.Target.Suffix.Length]} from s = {curve.Target.Landmark}";

    private string Pointwise(DirectCurve curve) =>
        $"Shading shows pointwise {100 * results.Level:0.##}% "
        + $"{(curve.Bootstrap is null ? "sandwich" : "bootstrap")} intervals.";

    private Series Banded(string label, Estimate[] rows) => new(
        label,
        atJumps ? Mark.Steps : Mark.Line,
        Array.ConvertAll(rows, row => row.Of.Time),
        Array.ConvertAll(rows, row => row.Value))
    {
        Low = Array.ConvertAll(rows, row => row.Low),
        High = Array.ConvertAll(rows, row => row.High),
    };
}
