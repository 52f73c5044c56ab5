using MultistateHpc.Data;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>Finds rows that are the same to a model, so that what they have in common is worked out once.</summary>
internal static class CovariatePatterns
{
    /// <summary>For each row, the first row with the same covariates; -1 where one is missing.</summary>
    public static int[] Of(ModelRows rows, int count) => Of(ColumnsOf(rows), count);

    /// <summary>All that tells rows apart: the regressors, the strata of tables, and dates of birth.</summary>
    public static double[][] ColumnsOf(ModelRows rows) => rows is { Strata: [], Births: null } ? rows.Columns[1..] :
    [
        .. rows.Columns[1..],
        .. rows.Strata.Select(strata => Array.ConvertAll(strata, s => s < 0 ? double.NaN : s)),
        .. rows.Births is null ? [] : (double[][])[rows.Births],
    ];

    public static int[] Of(double[][] columns, int count)
    {
        int[] patterns = new int[count];

        // An open-addressed table of one more than each pattern's first row, which is kept under half full.
        (int[] seen, int distinct) = (Recycled.Array<int>(1024), 0);
        for (int row = 0; row < count; row++)
        {
            if (row > 0 && Rows.AreSame(columns, row, row - 1))
            {
                patterns[row] = patterns[row - 1];
                continue;
            }

            bool missing = false;
            foreach (double[] column in columns)
            {
                missing |= double.IsNaN(column[row]);
            }

            ref int known = ref Find(seen, columns, row);
            if (known == 0 && !missing)
            {
                (known, distinct) = (row + 1, distinct + 1);
            }

            patterns[row] = known - 1;
            if (2 * distinct > seen.Length)
            {
                (int[] old, seen) = (seen, Recycled.Array<int>(4 * seen.Length));
                foreach (int next in old)
                {
                    if (next > 0)
                    {
                        Find(seen, columns, next - 1) = next;
                    }
                }
            }
        }

        return patterns;
    }

    /// <summary>A hash with one more word in it. A clash costs time and is never mistaken for a match.</summary>
    public static long Mix(long hash, long word) =>
        long.RotateLeft((hash ^ word ^ (word >>> 32)) * unchecked((long)0x9E3779B97F4A7C15), 29);

    /// <summary>The entry of a row's pattern, or the empty one where it belongs.</summary>
    private static ref int Find(int[] seen, double[][] columns, int row)
    {
        long hash = 0;
        foreach (double[] column in columns)
        {
            hash = Mix(hash, BitConverter.DoubleToInt64Bits(column[row] + 0.0));
        }

        int place = (int)Mix(hash, 0) & (seen.Length - 1);
        while (seen[place] > 0 && !Rows.AreSame(columns, row, seen[place] - 1))
        {
            place = (place + 1) & (seen.Length - 1);
        }

        return ref seen[place];
    }
}
