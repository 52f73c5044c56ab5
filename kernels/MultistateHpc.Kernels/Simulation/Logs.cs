using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// The logs of a column of uniform numbers, to 4e-14 of their values, which is finer than the numbers' own 42 bits.
/// With u = 2^k m and m between sqrt(1/2) and sqrt(2), log(u) = k log(2) + 2 atanh(s), where s = (m - 1) / (m + 1).
/// The work is done in two passes, since a processor overlaps more rows of a short loop than of a long one.
/// </summary>
internal static class Logs<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    private const long RootHalf = 0x3FE6A09E667F3BCD;
    private const double Two52 = 1L << 52;

    /// <summary>Replaces each u by s, and keeps k in the column for terms.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Reduce(Workspace<T, TMemory> workspace, int column)
    {
        for (int row = 0; row < workspace.Rows; row++)
        {
            Reduce(workspace, column, row, workspace[column, row]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Reduce(Workspace<T, TMemory> workspace, int column, int row, T u)
    {
        T moved = T.AddBits(u, T.FromBits(0x3FF0000000000000 - RootHalf));
        T m = T.AddBits(moved & T.FromBits(0x000FFFFFFFFFFFFF), T.FromBits(RootHalf));
        workspace[column, row] = (m - 1.0) / (m + 1.0);
        workspace[LifeColumn.Term, row] = (T.ShiftRight(moved, 52) | Two52) - (Two52 + 1023);
    }

    /// <summary>The logs in a row and the next, once the column has been reduced.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pair<T> Finish(Workspace<T, TMemory> workspace, int column, int row)
    {
        Pair<T> s = workspace.Two(column, row);
        Pair<T> z = s * s;
        Pair<T> w = z * z;
        var odd = Pair<T>.Fma(w, Pair<T>.Fma(w, Pair<T>.Fma(w, 2.0 / 15, 2.0 / 11), 2.0 / 7), 2.0 / 3);
        var even = Pair<T>.Fma(w, Pair<T>.Fma(w, Pair<T>.Fma(w, 2.0 / 13, 2.0 / 9), 2.0 / 5), 2.0);
        return Pair<T>.Fma(s, Pair<T>.Fma(z, odd, even), workspace.Two(LifeColumn.Term, row) * 0.69314718055994531);
    }
}
