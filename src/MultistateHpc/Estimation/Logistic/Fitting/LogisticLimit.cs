using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.LargeSamples;
using MultistateHpc.Input;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Logistic.Fitting;

/// <summary>
/// What a logistic analysis converges to: the root of its expected score. That is the same regression, fitted to the
/// nodes of a quadrature over age and covariates with the expected numbers of cases and controls as weights. When
/// those add up to 1, the sandwich is the variance for one person in the regression.
/// </summary>
internal static class LogisticLimit
{
    private const int MaxNodes = 8000;
    private const double Tolerance = 1e-6;
    private const double Doubtful = 1e-4;

    /// <summary>Refines the quadrature until two answers agree. The finer one is then much closer still.</summary>
    public static LargeSample Find(
        LogisticModel regression, SurveyedPopulation population, SampleSource? survey, bool robust, Place place)
    {
        string[] names = [.. population.Model.CovariateNames.Concat(regression.CovariateNames).Distinct()];
        QuadratureOrder[] orders = PopulationQuadrature.WithAges(population.Population, names, MaxNodes, place);
        if (population.Integrator(names, orders[0].Points).IsEndless(regression.Cases | regression.Controls))
        {
            throw place.Error("with stationary births there is no limit, since some cases or controls never die.");
        }

        // Stationary births have no total, so only a draw can tell how many of those 'born' are alive.
        bool ofAllBorn = survey?.StatesBorn == true && !population.Births.IsStationary;
        double people = survey is null ? double.NaN
            : ofAllBorn ? survey.Size
            : LargeDraw.ExpectedSubjects(survey, default, ComputeContext.Default);
        Refined<LargeSample> refined = PopulationQuadrature.Converge(
            orders, Evaluate, (coarse, fine) => coarse.Limits.Zip(fine.Limits, Distance).Max(), Tolerance)!;
        return refined.Error <= Doubtful ? refined.Value : refined.Value with
        {
            Warnings = [$"The limit may be inaccurate: its two finest quadratures differ by {refined.Error:G1}."],
        };

        LargeSample Evaluate(QuadratureOrder order)
        {
            CrossSectionPoints points = population.Integrator(names, order.Points).Points(order.Ages);
            LargeSample limit = At(regression, points, robust);
            double share = limit.Subjects / (ofAllBorn ? 1 : points.WeightsIn(population.Transient).Sum());
            return limit with { Subjects = people * share };
        }
    }

    private static double Distance(Limit coarse, Limit fine) => double.IsNaN(coarse.Value) || double.IsNaN(fine.Value)
        ? (coarse.Value.Equals(fine.Value) ? 0 : 1)
        : Math.Max(
            Math.Abs(coarse.Value - fine.Value) / Math.Max(Math.Abs(fine.Value), Math.Min(1, fine.UnitSd)),
            Math.Abs((coarse.UnitSd / fine.UnitSd) - 1));

    /// <summary>The limit on some nodes. Its subjects are the cases and controls among all born.</summary>
    private static LargeSample At(LogisticModel regression, CrossSectionPoints points, bool robust)
    {
        double[] cases = points.WeightsIn(regression.Cases);
        double[] controls = points.WeightsIn(regression.Controls);
        double total = cases.Sum() + controls.Sum();
        for (int i = 0; i < cases.Length; i++)
        {
            // Nodes far out in a tail have no say, but their predictors could overflow.
            double scale = cases[i] + controls[i] > 1e-22 * total ? 1 / total : 0;
            (cases[i], controls[i]) = (cases[i] * scale, controls[i] * scale);
        }

        double[][] columns = regression.Columns(points.Covariates, cases);
        BinaryFit fit = BinaryRegression.Fit(regression.Link, columns, cases, controls);
        Estimate Row(int j, double[] covariance) =>
            fit.Row(regression.Estimands[j], j, covariance, Estimate.DefaultLevel);
        IEnumerable<LimitRow> rows = regression.Estimands.Select((_, j) => LimitRow.Of(
            Row(j, fit.SandwichCovariance),
            Row(j, robust ? fit.SandwichCovariance : fit.ModelCovariance),
            subjects: 1,
            Estimate.DefaultLevel));
        return new([.. rows], total)
        {
            Message = double.IsNaN(total) ? "The occupancy could not be computed." : fit.Describe(regression.Terms),
        };
    }
}
