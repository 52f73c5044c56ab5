namespace MultistateHpc.Numerics;

/// <summary>
/// Working memory that a thread's replicates use one after another, so that a study's fits allocate nothing that grows
/// with their data, and find it in the cache. What is handed out within <see cref="Scope"/> must not be kept beyond it.
/// Outside a scope, and on any other thread, memory is simply allocated.
/// </summary>
internal static class Recycled
{
    /// <summary>A longer array is used once. A fit that needs one is slow beside allocating it.</summary>
    private const int Longest = 1 << 15;

    /// <summary>The most of one type that a scope holds on to, so that a long bootstrap cannot hoard them.</summary>
    private const int MaxKept = 256;

    /// <summary>The number of the thread's latest scope; negative once that has ended.</summary>
    [ThreadStatic]
    private static int scope;

    /// <summary>Does some work in a scope, which takes back all that the one before handed out.</summary>
    public static T Scope<T>(Func<T> work)
    {
        if (scope > 0)
        {
            return work();
        }

        scope = 1 + (-scope % (int.MaxValue - 1));
        try
        {
            return work();
        }
        finally
        {
            scope = -scope;
        }
    }

    /// <summary>An array of zeros.</summary>
    public static T[] Array<T>(int length) => Take<T>(length, length);

    /// <summary>An array that starts with so many zeros, for a length that changes from sample to sample.</summary>
    public static T[] AtLeast<T>(int length) => Take<T>(length, length + (length / 4));

    /// <summary>An empty list.</summary>
    public static List<T> List<T>(int capacity)
    {
        if (scope <= 0 || capacity > Longest)
        {
            return new(capacity);
        }

        (Shelf<List<T>> shelf, int roomy) = (Shelf<List<T>>.Own, capacity + (capacity / 8));
        List<T> list = shelf.Take(capacity, 2 * capacity) ?? shelf.Keep(new(roomy), roomy);
        list.Clear();
        return list;
    }

    private static T[] Take<T>(int length, int most)
    {
        if (scope <= 0 || length > Longest || length == 0)
        {
            return new T[length];
        }

        Shelf<T[]> shelf = Shelf<T[]>.Own;
        if (shelf.Take(length, most) is not { } array)
        {
            int roomy = (length + most) / 2;
            return shelf.Keep(new T[roomy], roomy);
        }

        System.Array.Clear(array);
        return array;
    }

    /// <summary>A thread's things of one type, each with its size and the last scope that used it.</summary>
    private sealed class Shelf<T>
        where T : class
    {
        /// <summary>What so many scopes have not wanted makes room for something new.</summary>
        private const int Stale = 64;

        [ThreadStatic]
        private static Shelf<T>? own;

        private readonly T?[] items = new T[MaxKept];
        private readonly (int Size, int Scope)[] uses = new (int, int)[MaxKept];
        private int count, next;

        public static Shelf<T> Own => own ??= new();

        public T? Take(int least, int most)
        {
            // Replicates ask for things in much the same order, so a search goes on where the last ended.
            for (int left = count, now = scope, k = next; left > 0; left--, k = k + 1 < count ? k + 1 : 0)
            {
                if (uses[k].Scope != now && uses[k].Size >= least && uses[k].Size <= most)
                {
                    (uses[k].Scope, next) = (now, k);
                    return items[k];
                }
            }

            return null;
        }

        public T Keep(T item, int size)
        {
            int place = 0;
            while (place < count && Math.Abs(scope - uses[place].Scope) < Stale)
            {
                place++;
            }

            if (place < MaxKept)
            {
                (items[place], uses[place], count) = (item, (size, scope), Math.Max(count, place + 1));
            }

            return item;
        }
    }
}
