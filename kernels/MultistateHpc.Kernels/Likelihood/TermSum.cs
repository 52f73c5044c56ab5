using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>A kind of term. A block's place in the program starts with its first field, which is the weight.</summary>
internal interface ITerms
{
    /// <summary>How many fields after the weight the columns start.</summary>
    static abstract int FirstColumn { get; }

    /// <summary>
    /// Gives the logs of a block's terms, and adds weight times their gradient to the Gradient region.
    /// </summary>
    static abstract T Term<T, TMemory>(TMemory m, int place, T weight)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>;
}

/// <summary>The loop of a likelihood kernel: the weighted sum over one task's blocks, with its gradient.</summary>
internal static class TermSum
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Run<T, TMemory, TTerms>(TMemory m, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
        where TTerms : struct, ITerms
    {
        Predictors<T, TMemory>.Begin(m);
        int first = task * m.Program(LikelihoodHeader.BlocksPerTask);
        int end = first + m.Program(LikelihoodHeader.BlocksPerTask);
        if (m.Program(LikelihoodHeader.Unweighted) != 0 || m.Program(LikelihoodHeader.ValuesOnly) != 0)
        {
            Each<T, TMemory, TTerms>(m, first, end);
            return;
        }

        T sum = 0.0;
        for (int block = first; block < end && block < m.Program(LikelihoodHeader.Blocks); block++)
        {
            int place = m.Program(m.Program(LikelihoodHeader.BlockTable) + block);
            int field = m.Program(place);
            T weight = m.Field(field);
            sum += T.Select(T.Equal(weight, 0.0), 0.0, weight * TTerms.Term(m, place, weight));
            if (m.Program(LikelihoodHeader.Moments) != 0)
            {
                Predictors<T, TMemory>.AddMoments(m, field + TTerms.FirstColumn);
            }
        }

        Predictors<T, TMemory>.End(m, sum);
    }

    /// <summary>Writes each block's own outputs in turn: its terms' logs, and any gradients or vectors.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Each<T, TMemory, TTerms>(TMemory m, int first, int end)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
        where TTerms : struct, ITerms
    {
        int values = m.Program(LikelihoodHeader.ValuesOnly);
        int further = values != 0 ? values - 1 : m.Program(LikelihoodHeader.Parameters);
        int region = m.Program(values != 0 ? LikelihoodHeader.Path : LikelihoodHeader.Gradient);
        for (int block = first, slot = 0; block < end; block++)
        {
            bool exists = block < m.Program(LikelihoodHeader.Blocks);
            int place = exists ? m.Program(m.Program(LikelihoodHeader.BlockTable) + block) : 0;
            m.Output(slot++, exists ? TTerms.Term<T, TMemory>(m, place, 1.0) : 0.0);
            for (int i = region; i < region + further; i++)
            {
                m.Output(slot++, m.Get(i));
                m.Set(i, 0.0);
            }
        }
    }
}
