using MultistateHpc.Data;
using MultistateHpc.Numerics;

namespace MultistateHpc.Models;

/// <summary>What a model needs to know of each row of some covariates, worked out once.</summary>
internal sealed class ModelRows
{
    /// <summary>
    /// A regressor's entry_time parts are left out of its column, since they change along a life;
    /// <see cref="EntryFactor"/> gives them.
    /// </summary>
    public ModelRows(Model model, Covariates covariates)
    {
        Model = model;
        UsesEntryTime = !model.IsMarkov && model.Uses(Covariates.EntryTime);
        Columns = new double[model.Regressors.Count][];
        for (int r = 0; r < Columns.Length; r++)
        {
            Regressor regressor = model.Regressors[r];
            regressor = UsesEntryTime
                ? regressor with { Parts = [.. regressor.Parts.Where(part => part.Covariate != Covariates.EntryTime)] }
                : regressor;
            Columns[r] = regressor.Parts is [{ Log: false, Category: null } plain]
                ? covariates.Get(plain.Covariate, regressor.Place).Values
                : regressor.Values(covariates);
        }

        Strata = model.Tables.Count == 0 ? [] : [.. model.Tables.Select(table => table.StratumOf(covariates))];
        Births = Strata.Length > 0 && model.Tables.FirstOrDefault(table => table.YearCuts.Length > 0) is { } dated
            ? covariates.Get(Covariates.Birth, dated.Place).Values
            : null;
    }

    public Model Model { get; private set; }

    /// <summary>Whether any regressor has an entry_time part.</summary>
    public bool UsesEntryTime { get; }

    /// <summary>The value of each of the model's regressors in each row. Never write to them.</summary>
    public double[][] Columns { get; }

    /// <summary>For each of the model's tables, each row's stratum.</summary>
    public int[][] Strata { get; }

    /// <summary>Each row's date of birth, if a table needs it.</summary>
    public double[]? Births { get; }

    /// <summary>The product of a regressor's entry_time and log(entry_time) parts.</summary>
    public static double EntryFactor(Regressor regressor, double entryTime)
    {
        double factor = 1;
        for (int k = 0; k < regressor.Parts.Count; k++)
        {
            RegressorPart part = regressor.Parts[k];
            factor *= part.Covariate != Covariates.EntryTime ? 1 : part.Log ? Math.Log(entryTime) : entryTime;
        }

        return factor;
    }

    /// <summary>A linear predictor in a row, without any entry_time parts.</summary>
    public double Sum(Product[] products, int row, double[] values)
    {
        double sum = 0;
        foreach ((int parameter, int regressor, double weight) in products)
        {
            sum += weight * values[parameter] * Columns[regressor][row];
        }

        return sum;
    }

    /// <summary>The same rows under a model that has the same regressors and tables.</summary>
    public ModelRows With(Model model)
    {
        var copy = (ModelRows)MemberwiseClone();
        copy.Model = model;
        return copy;
    }

    /// <summary>Whether a row has every covariate that the model uses.</summary>
    public bool IsComplete(int row)
    {
        bool complete = Births is null || !double.IsNaN(Births[row]);
        foreach (double[] column in Columns)
        {
            complete &= !double.IsNaN(column[row]);
        }

        foreach (int[] strata in Strata)
        {
            complete &= strata[row] >= 0;
        }

        return complete;
    }

    /// <summary>
    /// The times strictly between two others at which a row's hazards jump or start a new piece, in order.
    /// Curves whose clock is reset count theirs from entryTime. With 'lastBand', each table gives only the start of
    /// the band that the later time is in.
    /// </summary>
    public void Breaks(List<double> breaks, int row, double from, double to, double entryTime, bool lastBand = false)
    {
        breaks.Clear();
        for (int c = 0; c < Model.Curves.Count; c++)
        {
            foreach (Piece piece in Model.Curves[c].Pieces)
            {
                double start = piece.Start + (Model.Curves[c].ClockReset ? entryTime : 0);
                if (start > from && start < to)
                {
                    breaks.Add(start);
                }
            }
        }

        for (int k = 0; k < Model.Tables.Count; k++)
        {
            int first = breaks.Count;
            Model.Tables[k].AddBreaks(breaks, from, to, Births?[row] ?? 0);
            if (lastBand)
            {
                KeepLatest(breaks, first, to);
            }
        }

        breaks.Sort();

        // An event on a cut has the earlier band's hazard, even if rounding has put it just beyond.
        while (breaks.Count > 0 && double.IsFinite(to) && TiedTimes.AreTied(breaks[^1], to))
        {
            breaks.RemoveAt(breaks.Count - 1);
        }

        for (int i = breaks.Count - 1; i > 0; i--)
        {
            if (breaks[i] == breaks[i - 1])
            {
                breaks.RemoveAt(i);
            }
        }
    }

    /// <summary>Of the breaks from some place on, keeps only the latest that is clearly before an end.</summary>
    private static void KeepLatest(List<double> breaks, int first, double end)
    {
        double latest = double.NegativeInfinity;
        for (int i = first; i < breaks.Count; i++)
        {
            latest = breaks[i] > latest && !TiedTimes.AreTied(breaks[i], end) ? breaks[i] : latest;
        }

        breaks.RemoveRange(first, breaks.Count - first);
        if (double.IsFinite(latest))
        {
            breaks.Add(latest);
        }
    }
}
