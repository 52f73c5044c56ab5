using MultistateHpc.Input;

namespace MultistateHpc.Designs;

/// <summary>Puts subjects in the order of their labels, so that no sum or resample follows that of a file.</summary>
internal static class SubjectOrder
{
    /// <summary>Numbers by value, and then words. Subjects with no labels stay as they are.</summary>
    public static int[] Of(IReadOnlyList<string>? ids, int count)
    {
        int[] order = [.. Enumerable.Range(0, count)];
        if (ids is null)
        {
            return order;
        }

        (string[] labels, double[] numbers) = (new string[count], new double[count]);
        bool sorted = true;
        for (int subject = 0; subject < count; subject++)
        {
            string label = labels[subject] = ids[subject];
            numbers[subject] =
                int.TryParse(label, out int whole) ? whole : Numerals.Parse(label) ?? double.PositiveInfinity;
            sorted &= subject == 0 || numbers[subject - 1] < numbers[subject];
        }

        if (!sorted)
        {
            Array.Sort(order, (a, b) => numbers[a] == numbers[b]
                ? string.CompareOrdinal(labels[a], labels[b])
                : numbers[a].CompareTo(numbers[b]));
        }

        return order;
    }
}
