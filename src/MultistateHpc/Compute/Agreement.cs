namespace MultistateHpc.Compute;

/// <summary>Compares the answers of two backends.</summary>
internal static class Agreement
{
    public static bool Holds(ReadOnlySpan<double> expected, ReadOnlySpan<double> found, double tolerance) =>
        Difference(expected, found) <= tolerance;

    /// <summary>
    /// The largest difference, relative to the expected value or to 1 if that is larger, since a slope near a maximum
    /// is what is left when large terms cancel. NaN agrees only with NaN, and an infinity only with itself.
    /// </summary>
    public static double Difference(ReadOnlySpan<double> expected, ReadOnlySpan<double> found)
    {
        double largest = expected.Length == found.Length ? 0 : double.PositiveInfinity;
        for (int i = 0; i < expected.Length && double.IsFinite(largest); i++)
        {
            if (!expected[i].Equals(found[i]))
            {
                double gap = Math.Abs(expected[i] - found[i]) / Math.Max(1, Math.Abs(expected[i]));
                largest = double.IsNaN(gap) ? double.PositiveInfinity : Math.Max(largest, gap);
            }
        }

        return largest;
    }
}
