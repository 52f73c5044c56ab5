using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using MultistateHpc.Compute.Graphs;

namespace MultistateHpc.Estimation.Likelihood.Compiled.Programs;

/// <summary>
/// Where the series of a matrix exponential may end: at the last k whose Poisson(norm) probability is above a
/// tolerance. A block's largest norm decides for all its items, whatever the width of the CPU's lanes.
/// </summary>
internal sealed unsafe class SeriesLength
{
    /// <summary>The largest norm that has a length. Its series stays below the largest double.</summary>
    public const double Reach = 640;

    /// <summary>More terms than any series has.</summary>
    public const int MaxTerms = 1024;

    /// <summary>Norms are rounded up to their exponent and three more bits.</summary>
    private const int DroppedBits = 49;

    private static readonly int Smallest = (int)(BitConverter.DoubleToInt64Bits(1.0 / 4096) >> DroppedBits);

    private readonly int[] lasts;

    private SeriesLength(double tolerance)
    {
        lasts = new int[(int)(BitConverter.DoubleToInt64Bits(Reach) >> DroppedBits) - Smallest + 1];
        for (int i = 0; i < lasts.Length; i++)
        {
            double norm = BitConverter.Int64BitsToDouble((long)(Smallest + i + 1) << DroppedBits);
            int k = 0;
            for (double next = Math.Exp(-norm) * norm; k < norm || next > tolerance; k++)
            {
                next *= norm / (k + 2);
            }

            lasts[i] = k;
        }
    }

    /// <summary>For transition probabilities.</summary>
    public static SeriesLength Exact { get; } = new(1e-13);

    /// <summary>Within a quadrature, which aims at 1e-8.</summary>
    public static SeriesLength Fine { get; } = new(1e-10);

    /// <summary>Within the quadratures that a search uses far from the top.</summary>
    public static SeriesLength Coarse { get; } = new(1e-5);

    /// <summary>1 / (k + 1) at position k.</summary>
    public static double* Reciprocals { get; } = Table((k, _) => 1.0 / (k + 1));

    /// <summary>1 / k! at position k.</summary>
    public static double* InverseFactorials { get; } = Table((k, before) => k == 0 ? 1 : before / k);

    /// <summary>
    /// The norm of a matrix of rates over a length of the clock. It is never 0, so that it can divide.
    /// </summary>
    public static Expr Norm(Expr length, Expr size) => Expr.Max(1e-100, length * size);

    /// <summary>The largest of a slot's norms. One that is not a number counts as infinite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Largest(double* norms)
    {
        // A scalar maximum would be a branch that cannot be predicted.
        ulong* bits = (ulong*)norms;
        Vector128<ulong> pairs = Vector128.Max(
            Vector128.Max(Vector128.Load(bits), Vector128.Load(bits + 2)),
            Vector128.Max(Vector128.Load(bits + 4), Vector128.Load(bits + 6)));
        pairs = Vector128.Max(pairs, Vector128.Shuffle(pairs, Vector128.Create(1UL, 0)));
        return Vector128.Min(pairs, Vector128.Create(0x7FF0000000000000UL)).AsDouble().ToScalar();
    }

    /// <summary>The last power that is needed for a norm within <see cref="Reach"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Last(double norm) =>
        lasts[Math.Max(0, (int)(BitConverter.DoubleToInt64Bits(norm) >> DroppedBits) - Smallest)];

    private static double* Table(Func<int, double, double> entry)
    {
        var table = (double*)RuntimeHelpers.AllocateTypeAssociatedMemory(
            typeof(SeriesLength), MaxTerms * sizeof(double));
        for (int k = 0; k < MaxTerms; k++)
        {
            table[k] = entry(k, k == 0 ? 0 : table[k - 1]);
        }

        return table;
    }
}
