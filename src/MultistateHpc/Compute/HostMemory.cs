using System.Diagnostics;
using System.Runtime.CompilerServices;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Compute;

/// <summary>The buffers of one kernel call on the CPU. Fields and Outputs point at the lane's first item.</summary>
internal unsafe struct HostBuffers
{
    public int* Program;
    public double* Parameters;
    public double* Data;
    public double* Fields;
    public double* Scratch;
    public double* Outputs;
    public double* Positions;

    /// <summary>What a debug build checks every access against.</summary>
    public BufferLengths Lengths;
}

/// <summary>The entries of a kernel's program, parameters and data, and its slots of scratch and of outputs.</summary>
internal readonly record struct BufferLengths(int Program, int Parameters, int Data, int Scratch, int Outputs);

/// <summary>
/// A kernel's memory on the CPU. Two pointers are copied, so that loops keep them in registers. A debug build asserts
/// that each access is within its buffer, which checks the layout that the host wrote against the kernel's reading.
/// </summary>
internal readonly unsafe struct HostMemory<T>(HostBuffers* buffers) : IMemory<T>
    where T : unmanaged, ILane<T>
{
    private readonly int* program = buffers->Program;
    private readonly T* scratch = (T*)buffers->Scratch;

    public T Position => Unsafe.ReadUnaligned<T>(buffers->Positions);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Program(int index)
    {
        Check(index, buffers->Lengths.Program, "program");
        return program[index];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Parameter(int index)
    {
        Check(index, buffers->Lengths.Parameters, "parameters");
        return buffers->Parameters[index];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Constant(int index)
    {
        Check(index, buffers->Lengths.Data, "data");
        return buffers->Data[index];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Field(int field)
    {
        Check(field, buffers->Lengths.Data / Block.Size, "fields");
        return *(T*)(buffers->Fields + ((nint)field * Block.Size));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Gather(int start, T index)
    {
        Check(start, buffers->Lengths.Data, "data");
        return T.Gather(buffers->Data + start, index);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Get(int slot)
    {
        Check(slot, buffers->Lengths.Scratch, "scratch");
        return scratch[slot];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(int slot, T value)
    {
        Check(slot, buffers->Lengths.Scratch, "scratch");
        scratch[slot] = value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double GetElement(int index)
    {
        Check(index, buffers->Lengths.Scratch * T.Width, "elements of scratch");
        return ((double*)scratch)[index];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int GetIndex(int index) => double.ConvertToIntegerNative<int>(GetElement(index));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetElement(int index, double value)
    {
        Check(index, buffers->Lengths.Scratch * T.Width, "elements of scratch");
        ((double*)scratch)[index] = value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Output(int slot, T value)
    {
        Check(slot, buffers->Lengths.Outputs, "outputs");
        *(T*)(buffers->Outputs + ((nint)slot * Block.Size)) = value;
    }

    [Conditional("DEBUG")]
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Check(int index, int length, string buffer) =>
        Debug.Assert((uint)index < (uint)length, $"A kernel reached entry {index} of its {buffer}, of {length}.");
}
