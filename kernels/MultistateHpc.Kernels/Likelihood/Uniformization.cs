using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// Uniformization (Jensen 1953). With x at least every state's cumulative exit hazard, B = I + Q/x has no negative
/// entry, and v exp(Q) is the sum of p_k v B^k over the Poisson(x) probabilities p_k. Nothing cancels, so small
/// probabilities keep their relative accuracy, and repeated eigenvalues do no harm. The vectors v B^k stay on the tape
/// for the gradient.
/// </summary>
internal static class Uniformization<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>The Poisson probability below which the series ends.</summary>
    private const double Tolerance = 1e-14;

    /// <summary>Adds up each tracked state's cumulative hazards in the Exit vector, and gives the largest.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T LargestExit(TMemory m, int cumulativeHazard)
    {
        int tracked = m.Program(LikelihoodHeader.Tracked);
        int exit = m.Vector<T, TMemory>(StateVector.Exit);
        int row = m.Program(LikelihoodHeader.TransitionTable);
        m.Clear<T, TMemory>(exit, tracked);
        for (int j = 0, count = m.Program(LikelihoodHeader.Transitions); j < count; j++, row += TransitionRow.Length)
        {
            m.Add(exit + m.Program(row + TransitionRow.From), m.Get(cumulativeHazard + j));
        }

        // The floor keeps 1/x finite over no time at all.
        T largest = 1e-100;
        for (int r = 0; r < tracked; r++)
        {
            largest = Max(largest, m.Get(exit + r));
        }

        return largest;
    }

    /// <summary>
    /// Makes B = I + Q * inverse, after LargestExit. Up to four states it is a full matrix with rows of four;
    /// beyond, the diagonal and then one entry for each transition. Where open is 0, nothing arrives anywhere.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Prepare(TMemory m, int cumulativeHazard, T inverse, T open)
    {
        int tracked = m.Program(LikelihoodHeader.Tracked);
        int exit = m.Vector<T, TMemory>(StateVector.Exit);
        int jumps = m.Program(LikelihoodHeader.UniformizedMatrix);
        bool dense = tracked <= 4;
        m.Clear<T, TMemory>(jumps, dense ? 4 * tracked : 0);
        for (int r = 0; r < tracked; r++)
        {
            m.Set(jumps + (dense ? 5 * r : r), Max<T>(0.0, T.Fma(-inverse, m.Get(exit + r), 1.0)));
        }

        T arriving = inverse * open;
        int row = m.Program(LikelihoodHeader.TransitionTable);
        for (int j = 0, count = m.Program(LikelihoodHeader.Transitions); j < count; j++, row += TransitionRow.Length)
        {
            int to = m.Program(row + TransitionRow.FlowsTo);
            if (to >= 0)
            {
                int entry = dense ? (4 * m.Program(row + TransitionRow.From)) + to : tracked + j;
                m.Set(jumps + entry, m.Get(cumulativeHazard + j) * arriving);
            }
        }
    }

    /// <summary>
    /// Writes the Poisson(x) probabilities to Weights, and gives the last k that any element needs; beyond its own
    /// last, an element's probabilities are 0. A state may be reached only after Tracked - 1 moves, so the tail starts
    /// there.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static int Poisson(TMemory m, T x)
    {
        int weights = m.Program(LikelihoodHeader.PoissonWeights);
        int moves = m.Program(LikelihoodHeader.Tracked) - 1;
        T probability = ExpInline(-x);
        m.Set(weights, probability);
        int k = 1;
        for (; k <= moves; k++)
        {
            probability *= x * m.Constant(k);
            m.Set(weights + k, probability);
        }

        T active = T.Less(0.0, x);
        T beforeMode = x;
        for (; T.Any(active); k++)
        {
            probability *= x * m.Constant(k);
            m.Set(weights + k, active & probability);
            beforeMode -= 1.0;
            active &= T.Less(0.0, beforeMode) | T.Less(Tolerance, m.Get(weights + k + 1 - moves));
        }

        return k - 1;
    }

    /// <summary>Writes at 'to' the weighted sum, over k up to last, of the vector at 'from' times B^k.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Forward(TMemory m, int last, int from, int to)
    {
        int tracked = m.Program(LikelihoodHeader.Tracked);
        if (tracked == 3)
        {
            DenseUniformization<T, TMemory, ThreeStates>.Forward(m, last, from, to);
        }
        else if (tracked == 4)
        {
            DenseUniformization<T, TMemory, FourStates>.Forward(m, last, from, to);
        }
        else
        {
            SparseUniformization<T, TMemory>.Forward(m, last, from, to);
        }
    }

    /// <summary>
    /// Reverses Forward. The vector at 'adjoint' goes from the adjoint of the result to that of the start, and those of
    /// the cumulative hazards, which start at 'cumulativeAdjoint', are added to.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Backward(TMemory m, int last, int adjoint, int cumulativeAdjoint, T inverse, T open)
    {
        int tracked = m.Program(LikelihoodHeader.Tracked);
        if (tracked == 3)
        {
            DenseUniformization<T, TMemory, ThreeStates>.Backward(m, last, adjoint);
        }
        else if (tracked == 4)
        {
            DenseUniformization<T, TMemory, FourStates>.Backward(m, last, adjoint);
        }
        else
        {
            SparseUniformization<T, TMemory>.Backward(m, last, adjoint);
        }

        // The result does not depend on the choice of x, so x counts as a constant.
        bool dense = tracked <= 4;
        int adjoints = m.Program(LikelihoodHeader.UniformizedAdjoint);
        int row = m.Program(LikelihoodHeader.TransitionTable);
        for (int j = 0, count = m.Program(LikelihoodHeader.Transitions); j < count; j++, row += TransitionRow.Length)
        {
            int from = m.Program(row + TransitionRow.From);
            int to = m.Program(row + TransitionRow.FlowsTo);
            T derivative = -m.Get(adjoints + (dense ? 5 * from : from));
            if (to >= 0)
            {
                derivative = T.Fma(open, m.Get(adjoints + (dense ? (4 * from) + to : tracked + j)), derivative);
            }

            m.AddProduct(cumulativeAdjoint + j, derivative, inverse);
        }
    }
}
