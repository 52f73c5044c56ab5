using MultistateHpc.Estimation.Direct.Fitting;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Direct.Presentation;

/// <summary>The tables of a direct analysis, with the <see cref="DirectResults.BandWidths"/> of each curve.</summary>
internal sealed class DirectTables(DirectCurve[] curves, double[][] bandWidths, DirectResults results)
{
    private const string CensoringTitle = "Log hazard ratios of censoring";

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

    private static Cell[] Weights(DirectCurve curve, int position)
    {
        (Member[] members, double time) = (curve.Responses.Members, curve.Fits[position].Time);
        (int weighted, int ones, double sum, double max) = (0, 0, 0, 0);
        if (curve.Problem?.Weights is { } weights)
        {
            double level = weights.Level(time);
            for (int i = 0; i < members.Length; i++)
            {
                double weight = weights.Weight(i, time, level);
                weighted += weight > 0 ? 1 : 0;
                ones += weight > 0 && members[i].Responds(time) ? 1 : 0;
                (sum, max) = (sum + weight, Math.Max(max, weight));
            }
        }

        double leftOut = curve.Fits[position].HasRoot ? curve.Bootstrap?.LeftOut[position] ?? double.NaN : double.NaN;
        return [curve.Target.Label, time, members.Length, weighted, ones, sum, max, leftOut];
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
            curve.StdError(time, term, Variance.Naive),
            curve.StdError(time, term, Variance.Psi),
            curve.StdError(time, term, Variance.Ij),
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

        return fit.Coefficients.Zip(model.Scales, (scaled, scale) => scaled / scale).Select((value, j) => new Cell[]
        {
            curve.Target.Label, results.Terms[j + 1], fit.Statuses[j] == FitStatus.Converged ? value : double.NaN,
        });
    }
}
