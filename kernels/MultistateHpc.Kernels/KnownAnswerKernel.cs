using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels;

/// <summary>
/// Touches everything that a device's compiler could get wrong: Philox, exp and log, comparisons with NaN, the hazard
/// families, and each kind of memory. The program is the number of rounds; the parameters are a Philox counter word
/// and a hazard's shape; the data are one field of awkward numbers. It needs a slot of scratch for each family.
/// </summary>
internal readonly struct KnownAnswerKernel : IKernel
{
    public const int FamilyCount = Families.Count;

    /// <summary>Four Philox words, four functions of the awkward numbers, and a sum for each family.</summary>
    public const int Outputs = 8 + FamilyCount;

    public static void Run<T, TMemory>(TMemory memory, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        T item = ToBits(memory.Position + (task * (double)Block.Size));
        (T a, T b, T c, T d) = Philox.Words<T>(item, ToBits<T>(memory.Parameter(0)), 0.0, 0.0, 0, 0);
        memory.Output(0, ToWhole(a));
        memory.Output(1, ToWhole(b));
        memory.Output(2, ToWhole(c));
        memory.Output(3, ToWhole(d));

        T awkward = memory.Field(0);
        T mirrored = memory.Gather(0, Block.Size - 1.0 - memory.Position);
        memory.Output(4, Exp(awkward));
        memory.Output(5, Log(awkward));
        memory.Output(6, T.Select(T.LessOrEqual(awkward, mirrored), 1.0, memory.Constant(0)));
        memory.Output(7, T.Select(T.Less(awkward, mirrored), T.Sqrt(Abs(awkward)), Floor(mirrored)));

        for (int family = 0; family < FamilyCount; family++)
        {
            memory.Set(family, 0.0);
        }

        for (int round = 0; round < memory.Program(0); round++)
        {
            (a, b, c, d) = Philox.Words(a, b, c, d, round, 1);
            T time = Philox.Uniform(a, b);
            for (int family = 0; family < FamilyCount; family++)
            {
                T level = Families.Cumulative<T>((Family)family, time, memory.Parameter(1), 0.1, 0.0).Value;
                memory.Set(family, memory.Get(family) + level);
            }
        }

        for (int family = 0; family < FamilyCount; family++)
        {
            memory.Output(8 + family, memory.Get(family));
        }
    }
}
