using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Estimation.Likelihood.Hidden;

/// <summary>A program, fields and slots in plain arrays, so that part of a kernel can run outside a job.</summary>
internal readonly struct ArrayMemory<T>(int[] program, T[] fields, T[] slots) : IMemory<T>
    where T : unmanaged, ILane<T>
{
    T IMemory<T>.Position => throw NoJob();

    public int Program(int index) => program[index];

    public T Field(int field) => fields[field];

    public T Get(int slot) => slots[slot];

    public void Set(int slot, T value) => slots[slot] = value;

    double IMemory<T>.Parameter(int index) => throw NoJob();

    double IMemory<T>.Constant(int index) => throw NoJob();

    T IMemory<T>.Gather(int start, T index) => throw NoJob();

    double IMemory<T>.GetElement(int index) => throw NoJob();

    int IMemory<T>.GetIndex(int index) => throw NoJob();

    void IMemory<T>.SetElement(int index, double value) => throw NoJob();

    void IMemory<T>.Output(int slot, T value) => throw NoJob();

    private static NotSupportedException NoJob() => new("Only a job's memory has this.");
}
