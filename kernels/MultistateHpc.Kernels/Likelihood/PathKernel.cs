using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// <see cref="ForwardAlgorithm{T, TMemory, TStep}"/> with P(s, t) = exp(integral of Q from s to t), which is exact to
/// rounding where the generators commute (Kalbfleisch and Lawless 1985). <see cref="LikelihoodHeader"/> has the layout
/// of the program, the parameters and the outputs, and <see cref="BlockEntry"/> that of a block.
/// </summary>
internal readonly struct PathKernel<TPropagator> : IKernel, ITerms
    where TPropagator : struct, IPropagator
{
    public static bool LikesTwoRegisters => true;

    public static int FirstColumn => TermField.Length + PathField.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Run<T, TMemory>(TMemory memory, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T> => TermSum.Run<T, TMemory, PathKernel<TPropagator>>(memory, task);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Term<T, TMemory>(TMemory m, int place, T weight)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T> =>
        ForwardAlgorithm<T, TMemory, ExponentialStep<TPropagator>>.Term(m, place, weight);
}
