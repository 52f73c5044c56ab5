using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Models;
using MultistateHpc.Prediction;
using MultistateHpc.Results;
using MultistateHpc.Simulation;

namespace MultistateHpc.Estimation.Summary;

/// <summary>
/// What a summary converges to, where everyone is followed for life or for one fixed time. A value is left out unless
/// two quadratures over the covariates agree on it.
/// </summary>
internal static class SummaryTruth
{
    private const int MostKinds = 600;
    private const double Tolerance = 1e-6;

    public static Dictionary<Estimand, double> Of(FollowUpSimulator source, ComputeContext compute)
    {
        Population population = source.Context.Population;
        string[] names = [.. source.Model.CovariateNames];
        double end = source.Model.Origin + Math.Min(source.MaxFollowUp, FixedTime(source.Censoring));
        bool known = !double.IsNaN(end) && Course.CanFollow(source.Model) && names.All(population.Laws.ContainsKey);
        double size = population.Laws.Where(law => names.Contains(law.Key, StringComparer.OrdinalIgnoreCase))
            .Aggregate(1.0, (kinds, law) => kinds * law.Value.Cases.Max(one => one.Nodes(3).Count()));
        if (!known || size > MostKinds)
        {
            return [];
        }

        People[] rules = [.. People.Ladder(population, names, MostKinds, source.Setting.Place)
            .TakeLast(2)
            .Select(fineness => People.Of(population, names, fineness.Points))
            .DistinctBy(people => people.Count)];
        Dictionary<Estimand, double>[] values =
            [.. rules.Select(people => Average(source.Model, people, end, compute))];
        return values[^1]
            .Where(value => Math.Abs(value.Value - values[0][value.Key]) <= Tolerance * value.Value)
            .ToDictionary();
    }

    /// <summary>The one time at which everyone is censored; infinite if nobody is, and NaN if it varies.</summary>
    private static double FixedTime(Law? censoring) => censoring is null ? double.PositiveInfinity
        : censoring.Cases is [Discrete { Values: [double only] }] ? only
        : double.NaN;

    private static Dictionary<Estimand, double> Average(Model model, People people, double end, ComputeContext compute)
    {
        var rows = new ModelRows(model, people.Covariates);
        double[] values = model.StatedValues("simulate");
        (double[] Ever, double[] Stay)[] kinds = new (double[], double[])[people.Count];
        compute.For(people.Count, row =>
        {
            var outset = new Outset(people.Initial[row], model.Origin);
            double[] ever = [.. model.Graph.Labels.Select((_, state) =>
                Course.Of(rows, row, values, outset with { Stops = 1UL << state }).Occupancy(end)[state])];
            kinds[row] = (ever, Course.Of(rows, row, values, outset with { WithStays = true }).Stay(end));
        });

        Dictionary<Estimand, double> truth = [];
        foreach ((int state, string label) in model.Graph.Labels.Index())
        {
            truth[new(label, SummaryAnalysis.Ever)] = Math.Clamp(Mean(kind => kind.Ever[state]), 0, 1);
            if (!model.Graph.IsAbsorbing(state))
            {
                truth[new(label, SummaryAnalysis.MeanStay)] = Mean(kind => kind.Stay[state]);
            }
        }

        return truth;

        double Mean(Func<(double[] Ever, double[] Stay), double> value) =>
            kinds.Zip(people.Weights, (kind, weight) => weight * value(kind)).Sum();
    }
}
