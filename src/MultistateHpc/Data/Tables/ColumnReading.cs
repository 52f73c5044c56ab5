namespace MultistateHpc.Data;

/// <summary>What a column was read as, with the range and mean that show a misread number; NaN for labels.</summary>
internal sealed record ColumnReading(string Kind, double Least, double Mean, double Most)
{
    public static ColumnReading Of(string kind, double[]? values)
    {
        (double least, double most, double sum, int count) = (double.PositiveInfinity, double.NegativeInfinity, 0, 0);
        foreach (double value in values ?? [])
        {
            if (double.IsFinite(value))
            {
                (least, most, sum, count) = (Math.Min(least, value), Math.Max(most, value), sum + value, count + 1);
            }
        }

        return count == 0 ? new(kind, double.NaN, double.NaN, double.NaN) : new(kind, least, sum / count, most);
    }
}
