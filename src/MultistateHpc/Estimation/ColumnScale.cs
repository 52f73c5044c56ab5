namespace MultistateHpc.Estimation;

/// <summary>The centre of a column of a design matrix, and the distances from it by which it can be scaled.</summary>
internal readonly record struct ColumnScale(double Centre, double MeanDeviation, double LargestDeviation)
{
    /// <summary>Whether the column differs from its centre by more than rounding.</summary>
    public bool Varies => MeanDeviation > 1e-13 * Math.Abs(Centre);

    /// <summary>The centre is the mean, or else 0.</summary>
    public static ColumnScale Of(ReadOnlySpan<double> column, bool isCentred = true)
    {
        if (column.IsEmpty)
        {
            return default;
        }

        // Summed about the first value, so that a constant column has exactly that centre.
        (double origin, double sum) = (column[0], 0);
        foreach (double x in isCentred ? column : [])
        {
            sum += x - origin;
        }

        double centre = isCentred ? origin + (sum / column.Length) : 0;
        (double total, double largest) = (0, 0);
        foreach (double x in column)
        {
            total += Math.Abs(x - centre);
            largest = double.MaxNative(largest, Math.Abs(x - centre));
        }

        return new(centre, total / column.Length, largest);
    }
}
