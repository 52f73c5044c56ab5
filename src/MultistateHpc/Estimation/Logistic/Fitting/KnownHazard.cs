using MultistateHpc.Data;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Logistic.Fitting;

/// <summary>One hazard with all its values, taken from the model or written in place.</summary>
internal sealed class KnownHazard
{
    private const int MaxRemembered = 16;
    private const int MaxRememberedAges = 1_000;

    private readonly Model model;
    private readonly double[] values;

    // The replicates of a study mostly ask again for the same covariates and ages. Threads replace the array whole.
    private (double[] Key, double[] Means)[] remembered = [];

    /// <summary>Cuts a model down to one transition, so that the others need neither values nor covariates.</summary>
    public KnownHazard(Model whole, int transition)
    {
        Hazard hazard = whole.Hazards[transition];
        Curve[] curves = hazard.Curve < 0 ? [] : [whole.Curves[hazard.Curve]];
        Product[] products = [.. hazard.Scale, .. curves.SelectMany(curve => curve.Pieces
            .SelectMany(piece => piece.Arguments).Append(curve.Susceptible ?? []).SelectMany(sum => sum))];
        model = new(
            new(["from", "to"], [(0, 1)]),
            [new(hazard.Scale, curves.Length - 1, Math.Min(hazard.Table, 0))],
            curves,
            hazard.Table < 0 ? [] : [whole.Tables[hazard.Table]],
            [.. whole.Regressors.Select((one, k) => products.Any(p => p.Regressor == k) ? one : Regressor.Intercept)],
            [.. whole.Parameters.Select(
                (one, k) => products.Any(p => p.Parameter == k) ? one : one with { Value = 0 })],
            whole.Origin);
        values = model.StatedValues("adjust for mortality");
    }

    public IEnumerable<string> CovariateNames => model.CovariateNames;

    public bool UsesEntryTime => model.Uses(Covariates.EntryTime);

    public double Origin => model.Origin;

    /// <summary>For each row, the integral of the hazard between two ages. NaN where something is missing.</summary>
    public double[] Cumulative(Covariates covariates, double[] from, double[] to) =>
        ForEach(covariates, (rates, rows, result) =>
        {
            foreach (int row in rows.Where(row => !double.IsNaN(from[row])))
            {
                result[row] = from[row] < to[row] ? rates.Cumulative(0, from[row], to[row]) : 0;
            }
        });

    /// <summary>
    /// For each row, the mean age at the event among events before its age t, if nothing competed with it. With F the
    /// distribution function, that is t less the integral of F up to t over F(t).
    /// </summary>
    public double[] MeanOnset(Covariates covariates, double[] ages) => ForEach(covariates, (rates, rows, result) =>
    {
        double[] distinct = SortedTimes.Distinct(Rows.Take(ages, rows));
        double[] key = [.. CovariateNames.Select(name => covariates.Find(name)!.Values[rows[0]]), .. distinct];
        (double[] Key, double[] Means)[] known = remembered;
        double[]? means = Array.Find(known, entry => entry.Key.AsSpan().SequenceEqual(key)).Means;
        if (means is null)
        {
            means = MeanOnset(rates, distinct);
            remembered = key.Length > MaxRememberedAges ? known : [(key, means), .. known.Take(MaxRemembered - 1)];
        }

        foreach (int row in rows)
        {
            result[row] = double.IsNaN(ages[row]) ? double.NaN : means[SortedTimes.CountBelow(distinct, ages[row])];
        }
    });

    /// <summary>The same for one hazard, at some rising ages.</summary>
    private double[] MeanOnset(Rates rates, double[] ages)
    {
        double oldest = Math.Max(Origin, ages[^1]);
        Queue<double> edges = new(Panels.Edges(Origin, Origin, oldest, oldest - Origin, rates.Breaks(Origin, oldest)));
        (double reached, double hazard, double integral) = (Origin, 0, 0);
        return Array.ConvertAll(ages, age =>
        {
            while (reached < age)
            {
                double next = edges.Peek() <= age ? edges.Dequeue() : age;
                var rule = GaussRule.Legendre(next - reached < 0.001 * (next - Origin) ? 2 : 10);
                integral += next > reached ? rule.Integrate(Probability, reached, next) : 0;
                hazard += next > reached ? rates.CumulativeWithinPiece(0, reached, next) : 0;
                reached = next;
            }

            return hazard > 0 ? age - (integral / Elementary.Risk(hazard)) : age;
        });

        double Probability(double age) => Elementary.Risk(hazard + rates.CumulativeWithinPiece(0, reached, age));
    }

    /// <summary>Fills in a result for each set of complete rows that have the same hazard.</summary>
    private double[] ForEach(Covariates covariates, Action<Rates, int[], double[]> fill)
    {
        var rows = new ModelRows(model, covariates);
        double[][] columns = [.. CovariateNames.Select(name => covariates.Find(name)!.Values)];
        double[] result = new double[covariates.Rows];
        Array.Fill(result, double.NaN);
        int[] complete = [.. Enumerable.Range(0, result.Length).Where(rows.IsComplete)];
        foreach (IGrouping<int, int> set in RowGroups.Of(columns, complete).Group.Zip(complete)
            .GroupBy(row => row.First, row => row.Second))
        {
            fill(new(rows, set.First(), values), [.. set], result);
        }

        return result;
    }
}
