using System.Numerics;

namespace MultistateHpc.Data;

/// <summary>Some rows of finite values, grouped where they are the same in every column.</summary>
/// <param name="Group">The group of each row that was taken, numbered in the order of first appearance.</param>
/// <param name="First">The position, among those rows, of each group's first.</param>
internal sealed record RowGroups(int[] Group, int[] First)
{
    public static RowGroups Of(IReadOnlyList<double[]> columns, ReadOnlySpan<int> rows) =>
        Find([.. columns], rows, int.MaxValue)!;

    /// <summary>The groups; null as soon as it is clear that there are too many to be worth finding.</summary>
    public static RowGroups? IfFew(IReadOnlyList<double[]> columns, ReadOnlySpan<int> rows) =>
        Find([.. columns], rows, Math.Max(8, rows.Length / 8));

    private static RowGroups? Find(double[][] columns, ReadOnlySpan<int> rows, int maxGroups)
    {
        // An open hash table, at most half full, of each group's number plus 1.
        int capacity = Math.Min(maxGroups, rows.Length);
        int bits = BitOperations.Log2((uint)capacity) + 2;
        (int[] table, int[] group, int[] first) = (new int[1 << bits], new int[rows.Length], new int[capacity]);
        int count = 0;
        for (int i = 0; i < rows.Length; i++)
        {
            int slot = (int)(Hash(columns, rows[i]) >> (64 - bits));
            while (table[slot] != 0 && !Rows.AreSame(columns, rows[first[table[slot] - 1]], rows[i]))
            {
                slot = (slot + 1) & (table.Length - 1);
            }

            if (table[slot] == 0)
            {
                if (count == capacity)
                {
                    return null;
                }

                first[count] = i;
                table[slot] = ++count;
            }

            group[i] = table[slot] - 1;
        }

        return new(group, first[..count]);
    }

    /// <summary>Multiplies by 2^64 over the golden ratio. Adding 0 first makes the two zeros alike.</summary>
    private static ulong Hash(double[][] columns, int row)
    {
        ulong hash = 0;
        foreach (double[] column in columns)
        {
            hash ^= BitConverter.DoubleToUInt64Bits(column[row] + 0.0);
            hash = (hash ^ (hash >> 32)) * 0x9E3779B97F4A7C15;
        }

        return hash;
    }
}
