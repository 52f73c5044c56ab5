using System.Diagnostics;
using System.Runtime.CompilerServices;
using MultistateHpc.Kernels;

namespace MultistateHpc.Compute.Jit;

/// <summary>Working memory that never moves, and starts on a cache line. It grows when asked for more.</summary>
internal sealed unsafe class Scratchpad
{
    /// <summary>What a debug build puts just after each room, and looks for before it gives the next.</summary>
    private const double Canary = -1.234567e89;

    private double[] memory = [];
    private double* start;
    private int capacity = -1, guarded = -1;

    public static double* Align(double* address) => (double*)(((nint)address + 63) & ~(nint)63);

    /// <summary>
    /// Room for some slots, of which a number at the start keep what they held. What an earlier call gave may no
    /// longer be used.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Reserve(int slots, int kept = 0)
    {
        AssertIntact();
        double* room = slots <= capacity ? start : Grow(slots + kept, kept);
        Guard(slots);
        return room;
    }

    [Conditional("DEBUG")]
    private void Guard(int slots) => start[(guarded = slots) * Block.Size] = Canary;

    [Conditional("DEBUG")]
    private void AssertIntact() => Debug.Assert(
        guarded < 0 || start[guarded * Block.Size] == Canary, "A program wrote beyond the slots that it reserved.");

    private double* Grow(int slots, int kept)
    {
        double[] larger = GC.AllocateUninitializedArray<double>(checked((slots + 1) * Block.Size), pinned: true);
        double* aligned = Align((double*)Unsafe.AsPointer(ref larger[0]));
        new Span<double>(start, kept * Block.Size).CopyTo(new(aligned, kept * Block.Size));
        GC.KeepAlive(memory);
        (memory, capacity) = (larger, slots);
        return start = aligned;
    }
}
