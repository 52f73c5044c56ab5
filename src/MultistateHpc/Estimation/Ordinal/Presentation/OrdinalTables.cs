using MultistateHpc.Estimation.Ordinal.Fitting;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Ordinal.Presentation;

/// <summary>The tables of the ordinal methods' fits, beside their estimates.</summary>
internal static class OrdinalTables
{
    public const string Correlation = "working_correlation";

    public static bool Rejects(Estimate row) => row.Low > 0 || row.High < 0;

    public static ResultTable EqualEffects(List<(Estimate Row, double Stacked, int Failed)> found) => new(
        "equal_effects",
        "Tests of equal effects",
        ["term", "contrast", "estimate", "se_stacked", "conf_low", "conf_high", "failed", "rejected"],
        found.Select(one => new Cell[]
        {
            one.Row.Of.Term, one.Row.Of.Target, one.Row.Value, one.Stacked, one.Row.Low, one.Row.High, one.Failed,
            double.IsNaN(one.Row.Low) ? "" : Rejects(one.Row) ? "yes" : "no",
        }));

    /// <summary>
    /// A middle level whose smallest probability is near 0 shows cumulative probabilities about to cross.
    /// </summary>
    public static ResultTable FittedProbabilities(OrdinalFit fit, LogitForm form, OrdinalScale scale)
    {
        return new("fitted_chances", "Range of the fitted probabilities", ["level", "smallest", "largest"], Rows());

        IEnumerable<Cell[]> Rows()
        {
            double[][] probabilities = fit.FittedProbabilities(form);
            foreach ((int k, string label) in probabilities.Length == 0 ? [] : scale.Labels.Index())
            {
                yield return [label, probabilities.Min(row => row[k]), probabilities.Max(row => row[k])];
            }
        }
    }

    public static ResultTable CourseFits(CourseFit[] fits, IReadOnlyList<OrdinalCourse> courses) => new(
        "course_fits",
        "The fit of each course",
        ["course", "subjects", "rows", "events", "scale", Correlation],
        fits.Select((fit, k) => new Cell[]
        {
            courses[k].Name, fit.Fit.Rows.Clusters, fit.Fit.Rows.Count, fit.Fit.Rows.Level.Sum(), fit.Scale,
            fit.Correlation,
        }));
}
