using System.Runtime.CompilerServices;

namespace MultistateHpc.Data;

/// <summary>Picks and orders the rows of a column.</summary>
internal static class Rows
{
    /// <summary>The values of the given rows, in the given order.</summary>
    public static T[] Take<T>(T[] values, int[] order)
    {
        var taken = new T[order.Length];
        for (int i = 0; i < order.Length; i++)
        {
            taken[i] = values[order[i]];
        }

        return taken;
    }

    /// <summary>Whether two rows have the same value in every column.</summary>
    public static bool AreSame(double[][] columns, int a, int b)
    {
        foreach (double[] column in columns)
        {
            if (column[a] != column[b])
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Whether a row has a finite value in every column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsComplete(double[][] columns, int row)
    {
        foreach (double[] column in columns)
        {
            if (!double.IsFinite(column[row]))
            {
                return false;
            }
        }

        return true;
    }
}
