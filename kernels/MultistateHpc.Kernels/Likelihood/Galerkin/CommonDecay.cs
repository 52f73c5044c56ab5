using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood.Galerkin;

/// <summary>
/// An integrating factor. A polynomial follows exp(-s) only to an absolute error, so if every state is left for good
/// with a cumulative hazard of at least s, a very small probability would lose its digits and even its sign. All but a
/// little of s is then taken off each state's exits, and the result is multiplied by its exponential. The exact
/// solution is the same for any s, so the adjoint treats it as a constant.
/// </summary>
internal static class CommonDecay<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>What is left of s. Below this, nothing changes.</summary>
    private const double Left = 3;

    /// <summary>Takes it off a frame's total exits, and keeps the factor.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Remove(TMemory m, StepFrame frame, int transitions)
    {
        int n = frame.Nodes;
        int solved = m.Program(frame.System + SystemEntry.Solved);
        int exits = frame.Vector(m.Program(frame.System + SystemEntry.Unknowns));
        int factor = frame.Vector(m.Program(frame.System + SystemEntry.Decay));
        m.Set(factor, 1.0);

        // A state that only collects is read at the nodes, where no factor could be put back.
        bool possible = solved > 0 && solved == m.Program(frame.System + SystemEntry.States);
        for (int s = 0; s < solved && possible; s++)
        {
            possible = T.Any(T.Less(Left, Sum(m, exits + (s * n), n)));
        }

        if (!possible)
        {
            return;
        }

        T excess = Max<T>(0.0, MinExitHazard(m, frame, transitions) - Left);
        int lengths = m.Program(LikelihoodHeader.StepNodes) + (NodeVector.Length * n);
        T rate = T.Less(0.0, excess) & (-excess / Sum(m, lengths, n));
        for (int s = 0; s < solved; s++)
        {
            m.AddScaled(lengths, exits + (s * n), n, rate);
        }

        m.Set(factor, Exp(-excess));
    }

    /// <summary>The least, over the states, of the cumulative hazard of the transitions with no way back.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T MinExitHazard(TMemory m, StepFrame frame, int transitions)
    {
        T least = double.MaxValue;
        int end = transitions + (m.Program(frame.System + SystemEntry.Transitions) * SystemTransition.Length);
        for (int s = m.Program(frame.System + SystemEntry.Solved) - 1; s >= 0; s--)
        {
            T escape = 0.0;
            for (int row = transitions; row < end; row += SystemTransition.Length)
            {
                if (m.Program(row + SystemTransition.From) == s && m.Program(row + SystemTransition.Returns) == 0)
                {
                    escape += Sum(m, frame.Vector(m.Program(row + SystemTransition.Intensity)), frame.Nodes);
                }
            }

            least = Min(escape, least);
        }

        return least;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Sum(TMemory m, int vector, int n)
    {
        T sum = 0.0;
        for (int k = vector; k < vector + n; k++)
        {
            sum += m.Get(k);
        }

        return sum;
    }
}
