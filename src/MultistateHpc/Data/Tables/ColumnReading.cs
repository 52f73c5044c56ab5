namespace MultistateHpc.Data;

/// <summary>What a column was read as, for 'check'.</summary>
/// <param name="Kind">The kind of value, in words.</param>
/// <param name="Missing">How many cells gave no value.</param>
internal sealed record ColumnReading(string Kind, int Missing)
{
    /// <summary>The least, mean and greatest value, which show a misread number; none for labels.</summary>
    public double[] Range { get; private init; } = [];

    public static ColumnReading Of(string kind, double[] values)
    {
        (double least, double most, double sum, int count) = (double.PositiveInfinity, double.NegativeInfinity, 0, 0);
        foreach (double value in values)
        {
            if (!double.IsNaN(value))
            {
                (least, most, sum, count) = (Math.Min(least, value), Math.Max(most, value), sum + value, count + 1);
            }
        }

        return new(kind, values.Length - count) { Range = count == 0 ? [] : [least, sum / count, most] };
    }
}
