using MultistateHpc.Estimation.Survival;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Direct;

/// <summary>The plots of a direct analysis, with the <see cref="DirectResults.BandWidths"/> of each curve.</summary>
internal sealed class DirectFigures(
    DirectCurve[] curves, double[][] bandWidths, DirectResults results, bool atJumps, Link link)
{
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

    private static string Title(DirectCurve curve) =>
        $"{curve.Target.Label[..^curve.Target.Suffix.Length]} from s = {curve.Target.Landmark}";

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
