using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Numerics;

namespace MultistateHpc.Models;

/// <summary>
/// Known rates by age, calendar year and stratum. Outside the ages and years that it covers, the nearest cell's rate
/// goes on.
/// </summary>
/// <param name="Place">Where the model names the table.</param>
/// <param name="AgeCuts">The ages between its bands, in order; there is one band more than there are cuts.</param>
/// <param name="YearCuts">The years between its periods; none if it has a single period.</param>
/// <param name="Strata">The categories that define each stratum; one empty list if it has no covariates.</param>
/// <param name="Rates">By stratum, then period, then age band.</param>
internal sealed record RateTable(
    Place Place,
    double[] AgeCuts,
    double[] YearCuts,
    IReadOnlyList<Category[]> Strata,
    double[] Rates)
{
    /// <summary>The covariates that it is looked up by, with birth if it has periods.</summary>
    public IEnumerable<string> CovariateNames => Strata[0]
        .Select(category => category.Covariate)
        .Concat(YearCuts.Length > 0 ? [Covariates.Birth] : []);

    /// <summary>Each row's stratum; -1 where a covariate is missing.</summary>
    public int[] StratumOf(Covariates covariates)
    {
        Covariate[] columns = [.. Strata[0].Select(category => covariates.Get(category.Covariate, Place))];
        double[][] codes = [.. Strata.Select(stratum => stratum.Select((c, k) => c.CodeIn(columns[k])).ToArray())];
        double[] values = new double[columns.Length];
        int[] result = new int[covariates.Rows];
        for (int row = 0; row < result.Length; row++)
        {
            for (int k = 0; k < columns.Length; k++)
            {
                values[k] = columns[k].Values[row];
            }

            result[row] = Array.FindIndex(codes, code => code.AsSpan().SequenceEqual(values));
            if (result[row] < 0 && !values.Contains(double.NaN))
            {
                string described = string.Join(", ", columns.Select(column => $"{column.Name} = {column.Text(row)}"));
                throw Place.Error($"the table has no rates for {described}.");
            }
        }

        return result;
    }

    /// <summary>The rate just after an age, for someone born at a date. A single period ignores the date.</summary>
    public double Rate(int stratum, double age, double birth)
    {
        int period = YearCuts.Length == 0 ? 0 : SortedTimes.CountUpTo(YearCuts, birth + age);
        return Cell(stratum, period, SortedTimes.CountUpTo(AgeCuts, age));
    }

    /// <summary>The mean of someone's rate between two ages.</summary>
    public double MeanRate(int stratum, double from, double to, double birth)
    {
        (int band, int period) = (SortedTimes.CountUpTo(AgeCuts, from), SortedTimes.CountUpTo(YearCuts, birth + from));
        for ((double age, double sum) = (from, 0); ;)
        {
            double rate = Cell(stratum, period, band);
            double older = band < AgeCuts.Length ? AgeCuts[band] : to;
            double later = period < YearCuts.Length ? YearCuts[period] - birth : to;
            double end = Math.Min(older, later);
            if (end >= to)
            {
                return age == from ? rate : (sum + (rate * (to - age))) / (to - from);
            }

            (sum, age) = (sum + (rate * (end - age)), end);
            (band, period) = older <= later ? (band + 1, period) : (band, period + 1);
        }
    }

    /// <summary>Adds the ages strictly between two others at which someone's rate changes.</summary>
    public void AddBreaks(List<double> breaks, double from, double to, double birth)
    {
        for (int i = SortedTimes.CountUpTo(AgeCuts, from); i < AgeCuts.Length && AgeCuts[i] < to; i++)
        {
            breaks.Add(AgeCuts[i]);
        }

        foreach (double year in YearCuts)
        {
            if (year - birth > from && year - birth < to)
            {
                breaks.Add(year - birth);
            }
        }
    }

    private double Cell(int stratum, int period, int band) =>
        Rates[(((stratum * (YearCuts.Length + 1)) + period) * (AgeCuts.Length + 1)) + band];
}
