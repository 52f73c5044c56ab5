using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>Deals terms into blocks whose eight items need much the same work.</summary>
internal static class PathOrder
{
    /// <summary>
    /// The term of each item, and -1 for those that only fill up a block. Terms that read different points of the
    /// lattices never share a block. With 'byStates', those that start and end in the same states are kept together.
    /// </summary>
    public static int[] Of(TermList list, bool byStates)
    {
        int[] order = new int[list.Terms.Count];
        long[] keys = new long[order.Length];
        int[] next = new int[list.Reads.Count + 2];
        for (int i = 0; i < order.Length; i++)
        {
            (order[i], keys[i]) = (i, Key(list, list.Terms[i], byStates));
            next[Group(i) + 1]++;
        }

        Array.Sort(keys, order);
        for (int group = 1; group < next.Length; group++)
        {
            next[group] = next[group - 1] + (Block.Count(next[group]) * Block.Size);
        }

        int[] items = new int[next[^1]];
        Array.Fill(items, -1);
        foreach (int term in order)
        {
            items[next[Group(term)]++] = term;
        }

        return items;

        int Group(int term) => list.Paths[list.Terms[term].First].Read + 1;
    }

    /// <summary>From the highest bits: the numbers of paths and of steps, the kind of path, and its length.</summary>
    private static long Key(TermList list, Term term, bool byStates)
    {
        TermPath path = list.Paths[term.First + term.Count - 1];
        ReadOnlySpan<Step> steps = list.StepsOf(path);
        ref readonly Step last = ref steps[^1];
        long key = (Math.Min(term.Count, 255L) << 14) + Math.Min(steps.Length, (1 << 14) - 1);
        key = (key << 2) + (last.Open * 2L) + (last.Jump != 0 ? 1 : 0);
        key = (key << 1) + (byStates && steps[0].From == 0 ? 1 : 0);
        key = (key << 6) + (byStates ? (long)ulong.TrailingZeroCount(path.Start) & 63 : 0);
        key = (key << 6) + (byStates ? (long)ulong.TrailingZeroCount(last.End.Possible) & 63 : 0);
        return (key << 26) + (BitConverter.SingleToInt32Bits((float)Math.Abs(last.To - steps[0].From)) >> 5);
    }
}
