using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels;

/// <summary>
/// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): four random 32-bit words as a pure function of a counter
/// and a key. Each word sits in the low half of a lane element; the high halves of the inputs are ignored.
/// </summary>
internal static class Philox
{
    public const int Rounds = 10;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (T A, T B, T C, T D) Words<T>(T a, T b, T c, T d, int key0, int key1)
        where T : unmanaged, ILane<T>
    {
        T first = T.FromBits(key0);
        T second = T.FromBits(key1);
        for (int round = 0; round < Rounds; round++)
        {
            (a, b, c, d) = Round(a, b, c, d, first, second);
            (first, second) = NextKey(first, second);
        }

        T low = T.FromBits(0xFFFFFFFF);
        return (a & low, b & low, c & low, d & low);
    }

    /// <summary>One round, which leaves the high halves of its words unmasked.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (T A, T B, T C, T D) Round<T>(T a, T b, T c, T d, T first, T second)
        where T : unmanaged, ILane<T>
    {
        T left = T.MultiplyLow(a, T.FromBits(0xD2511F53));
        T right = T.MultiplyLow(c, T.FromBits(0xCD9E8D57));
        return (T.Xor(T.ShiftRight(right, 32), b, first), right, T.Xor(T.ShiftRight(left, 32), d, second), left);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (T First, T Second) NextKey<T>(T first, T second)
        where T : unmanaged, ILane<T> =>
        (T.AddBits(first, T.FromBits(0x9E3779B9)), T.AddBits(second, T.FromBits(0xBB67AE85)));

    /// <summary>A uniform number strictly between 0 and 1, from 52 bits of two words.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Uniform<T>(T high, T low)
        where T : unmanaged, ILane<T> =>
        (T.ShiftLeft(high, 20) | T.ShiftRight(low, 12) | 1.0) - (1 - (1.0 / 9007199254740992));
}
