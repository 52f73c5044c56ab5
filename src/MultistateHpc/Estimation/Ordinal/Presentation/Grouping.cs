using MultistateHpc.Data;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Ordinal.Presentation;

/// <summary>The rows of a panel in groups: a factor's levels, a few distinct numbers, or bands of equal size.</summary>
/// <param name="Labels">A label for each group.</param>
/// <param name="Group">Each row's group; -1 where the covariate is missing.</param>
internal sealed record Grouping(IReadOnlyList<string> Labels, int[] Group)
{
    private const int MaxValues = 8;

    public static Grouping All(int rows) => new(["all"], new int[rows]);

    public static Grouping Of(Covariate column, int bands)
    {
        if (column.Levels is not null)
        {
            return new(
                [.. column.Levels.Select(level => $"{column.Name} {level}")],
                Array.ConvertAll(column.Values, x => double.IsNaN(x) ? -1 : (int)x));
        }

        double[] sorted = [.. column.Values.Where(double.IsFinite).Order()];
        double[] distinct = [.. sorted.Distinct().Take(MaxValues + 1)];
        double[] tops = distinct.Length <= MaxValues
            ? distinct
            : [.. Enumerable.Range(1, bands).Select(k => sorted[(int)((sorted.Length - 1L) * k / bands)]).Distinct()];
        return new([.. tops.Select(Label)], Array.ConvertAll(column.Values, x => double.IsFinite(x) ? Band(x) : -1));

        int Band(double x) => SortedTimes.CountBelow(tops, x);

        string Label(double top, int band)
        {
            double bottom = Array.Find(sorted, x => band == 0 || x > tops[band - 1]);
            return bottom == top ? $"{column.Name} {top:G6}" : $"{column.Name} {bottom:G4} to {top:G4}";
        }
    }
}
