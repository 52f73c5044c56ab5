namespace MultistateHpc.Numerics;

/// <summary>Sorting and searching times that may be tied.</summary>
internal static class SortedTimes
{
    /// <summary>How many of some sorted times are at or before a time.</summary>
    public static int CountUpTo(ReadOnlySpan<double> sorted, double time)
    {
        (int low, int high) = (0, sorted.Length);
        while (low < high)
        {
            int middle = (low + high) >>> 1;
            (low, high) = sorted[middle] <= time ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    /// <summary>How many of some sorted times are strictly before a time.</summary>
    public static int CountBelow(ReadOnlySpan<double> sorted, double time) =>
        CountUpTo(sorted, Math.BitDecrement(time));

    /// <summary>The positions of some times, from the earliest to the latest.</summary>
    public static int[] Order(double[] times)
    {
        int[] order = [.. Enumerable.Range(0, times.Length)];
        Array.Sort((double[])times.Clone(), order);
        return order;
    }

    /// <summary>The different values among some times, in order.</summary>
    public static double[] Distinct(IEnumerable<double> times)
    {
        double[] sorted = [.. times];
        Array.Sort(sorted);
        return [.. sorted.Where((time, i) => i == 0 || time != sorted[i - 1])];
    }
}
