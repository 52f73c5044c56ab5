namespace MultistateHpc.Data;

/// <summary>Takes two row numbers as equal if every column has the same value in both rows.</summary>
internal sealed class RowComparer(double[][] columns) : IEqualityComparer<int>
{
    public bool Equals(int x, int y)
    {
        bool same = true;
        foreach (double[] column in columns)
        {
            same &= column[x] == column[y];
        }

        return same;
    }

    public int GetHashCode(int row)
    {
        var hash = default(HashCode);
        foreach (double[] column in columns)
        {
            hash.Add(column[row]);
        }

        return hash.ToHashCode();
    }
}
