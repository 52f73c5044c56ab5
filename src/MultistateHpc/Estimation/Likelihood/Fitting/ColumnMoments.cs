using System.Runtime.InteropServices;
using MultistateHpc.Data;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>A regressor less its mean, in each run of like rows, and the largest size that this has.</summary>
internal sealed record CentredColumn(double[] Values, double Largest);

/// <summary>The regressors' means and covariances over an even spread of the complete rows.</summary>
internal sealed class ColumnMoments
{
    private const int RowsLookedAt = 30_000, Usual = 1_000;

    private readonly double[][] centred;
    private readonly CentredColumn[] columns;
    private readonly double[] means;
    private readonly double?[] covariances;
    private readonly double total;

    public ColumnMoments(IReadOnlyList<Histories> samples, int regressors)
    {
        var rows = new List<int>[samples.Count];
        List<double> counts = Recycled.List<double>(Usual);
        for (int s = 0; s < rows.Length; s++)
        {
            Runs runs = regressors > 1 ? samples[s].Once(Runs.Of) : new([], []);
            rows[s] = runs.Rows;
            counts.AddRange(runs.Counts);
        }

        double[] roots = Recycled.Array<double>(counts.Count);
        for (int i = 0; i < roots.Length; i++)
        {
            (roots[i], total) = (Math.Sqrt(counts[i]), total + counts[i]);
        }

        (centred, means) = (new double[regressors][], new double[regressors]);
        covariances = new double?[regressors * regressors];
        columns = new CentredColumn[regressors];
        for (int r = 0; r < regressors; r++)
        {
            double[] column = centred[r] = Recycled.Array<double>(counts.Count);
            for (int s = 0, at = 0; s < samples.Count; at += rows[s++].Count)
            {
                Read(samples[s], r, rows[s], column.AsSpan(at));
            }

            means[r] = total == 0 ? 1 : Vectors.Dot(column, CollectionsMarshal.AsSpan(counts)) / total;
            double[] plain = Recycled.Array<double>(column.Length);
            for (int i = 0; i < column.Length; i++)
            {
                plain[i] = column[i] - means[r];
                column[i] = plain[i] * roots[i];
            }

            columns[r] = new(plain, Vectors.Largest(plain));
        }
    }

    public double Mean(int regressor) => means[regressor];

    public CentredColumn Column(int regressor) => columns[regressor];

    public double Covariance(int a, int b) =>
        covariances[(a * means.Length) + b] ??= Vectors.Dot(centred[a], centred[b]) / Math.Max(1, total);

    private static void Read(Histories sample, int regressor, List<int> rows, Span<double> column)
    {
        (Regressor read, double[] values) = (sample.Rows.Model.Regressors[regressor], sample.Rows.Columns[regressor]);
        double[]? times = sample.Rows.UsesEntryTime && read.Uses(Covariates.EntryTime) ? sample.Times : null;
        for (int i = 0; i < rows.Count; i++)
        {
            double factor = times is null ? 1 : ModelRows.EntryFactor(read, times[rows[i]]);
            column[i] = values[rows[i]] * (double.IsFinite(factor) ? factor : 0);
        }
    }

    /// <summary>A sample's rows that are looked at. Those that follow one like them only add to its count.</summary>
    private sealed record Runs(List<int> Rows, List<double> Counts)
    {
        public static Runs Of(Histories sample)
        {
            var runs = new Runs(Recycled.List<int>(Usual), Recycled.List<double>(Usual));
            (int length, bool differ) = (sample.LikelihoodData.Covariates.Rows, sample.Rows.UsesEntryTime);
            for (int row = 0, before = -1, step = 1 + (length / RowsLookedAt); row < length; row += step)
            {
                int pattern = sample.PatternOf(row);
                if (pattern >= 0 && (pattern != before || differ))
                {
                    runs.Rows.Add(row);
                    runs.Counts.Add(1);
                    before = pattern;
                }
                else if (pattern >= 0)
                {
                    CollectionsMarshal.AsSpan(runs.Counts)[^1]++;
                }
            }

            return runs;
        }
    }
}
