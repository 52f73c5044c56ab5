using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Graphs;
using MultistateHpc.Kernels;

namespace MultistateHpc.Compute.Jit;

/// <summary>Where each <see cref="Space"/> starts, in their order, and then the values that cross a cut.</summary>
internal unsafe struct RoutineMemory
{
    public double* Uniform;
    public double* Table;
    public double* Item;
    public double* State;
    public double* Field;
    public double* Weight;
    public double* Tape;
    public double* Totals;
    public double* Spill;
}

/// <summary>One emitted method. It runs for all the items of a block, and leaves the pointers as they were.</summary>
internal unsafe delegate void RoutinePiece(RoutineMemory* memory, int rounds);

/// <summary>
/// A routine as machine code for this CPU, which is compiled when it first runs. Any thread may run it.
/// </summary>
internal sealed unsafe class CompiledRoutine(Routine routine, int bits)
{
    /// <summary>
    /// A longer routine is cut into several methods. The JIT spills registers badly in long ones, and past about 2,000
    /// operations it silently stops optimising.
    /// </summary>
    public const int MaxOperations = 400;

    private readonly Lock writing = new();
    private RoutinePiece? body;
    private RoutinePiece[] pieces = [];
    private int spillSlots;

    public Routine Routine => routine;

    public int Operations => routine.Operations;

    /// <summary>Runs it on a block; a loop runs for one round or more.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Run(RoutineMemory* memory, int rounds = 1) => (body ?? Compile())(memory, rounds);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private RoutinePiece Compile()
    {
        lock (writing)
        {
            if (body is null)
            {
                (pieces, spillSlots) = IlWriter.Write(routine, VectorMethods.For(bits), MaxOperations);
                Volatile.Write(ref body, pieces.Length == 1 ? pieces[0] : RunPieces);
            }

            return body;
        }
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RunPieces(RoutineMemory* start, int rounds)
    {
        double* spill = stackalloc double[(spillSlots + 1) * Block.Size];
        RoutineMemory memory = *start;
        memory.Spill = Scratchpad.Align(spill);
        for (int round = 0; round < rounds; round++)
        {
            foreach (RoutinePiece piece in pieces)
            {
                piece(&memory, 1);
            }

            for (int space = 0; routine.Strides is not null && space < routine.Strides.Length; space++)
            {
                ((byte**)&memory)[space] += routine.Strides[space] * IlWriter.SlotBytes(space);
            }
        }
    }
}
