using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>Values that a workspace's cells can hold.</summary>
internal static class Workspace
{
    /// <summary>What is added to the state of someone who is still in it at the horizon.</summary>
    public const int Stopped = 64;

    /// <summary>The bits of positive infinity, which OpenCL source cannot spell as a number.</summary>
    public const long Never = 0x7FF0000000000000;
}

/// <summary>
/// A task's working memory as a table, with a row for each block of people. Every step of a simulation is a short loop
/// down the rows. The program is then read once for many people, and the processor overlaps the rows' work.
/// </summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly struct Workspace<T, TMemory>(TMemory memory, int task)
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    public readonly TMemory Memory = memory;
    public readonly int Rows = memory.Program(SimulationHeader.Rows);
    private readonly int task = task;

    /// <summary>The number of the task's first person.</summary>
    public double FirstPerson
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Memory.Parameter(Launch.First) + ((double)task * Rows * Block.Size);
    }

    /// <summary>The elements in a column, which is also the distance between the starts of two.</summary>
    public int People
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Rows * T.Width;
    }

    public T this[int column, int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Memory.Get((column * Rows) + row);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        set => Memory.Set((column * Rows) + row, value);
    }

    /// <summary>The cells of a row and the next. A workspace has an even number of rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Pair<T> Two(int column, int row) => new(this[column, row], this[column, row + 1]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetTwo(int column, int row, Pair<T> values)
    {
        this[column, row] = values.First;
        this[column, row + 1] = values.Second;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Program(int index) => Memory.Program(index);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Constant(int index) => Memory.Constant(index);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Output(int column, int row, T value) => Memory.Output((column * Rows) + row, value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Fill(int column, T value)
    {
        for (int row = 0; row < Rows; row += 2)
        {
            SetTwo(column, row, Pair<T>.Twice(value));
        }
    }

    /// <summary>The position of the last of some sorted doubles of the data that is not above a value, or 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Locate(int start, int count, T value)
    {
        T position = 0.0;
        for (int left = count; left > 1; left -= left >> 1)
        {
            T middle = position + (double)(left >> 1);
            position = T.Select(T.LessOrEqual(Memory.Gather(start, middle), value), middle, position);
        }

        return position;
    }
}
