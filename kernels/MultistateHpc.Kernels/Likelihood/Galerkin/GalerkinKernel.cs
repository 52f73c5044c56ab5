using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Likelihood.Galerkin;

/// <summary>
/// <see cref="ForwardAlgorithm{T, TMemory, TStep}"/> where P(s, t) solves dP/dt = P Q(t), by the steps of
/// <see cref="GalerkinSolver{T, TMemory}"/>. <see cref="BlockEntry"/> has the layout of a block, and
/// <see cref="SystemEntry"/> that of a step's equations.
/// </summary>
/// <remarks>
/// Lives that start at the origin with one pattern of covariates share a lattice: a path that a task solves once, and
/// that each block reads at the last point before its own times. The blocks of a lattice are neighbours, in order of
/// that point. Each leaves its adjoint there, and the last of them reverses the lattice. If each wants its own
/// gradient, each does.
/// </remarks>
internal readonly struct GalerkinKernel : IKernel, ITerms
{
    public static bool LikesTwoRegisters => true;

    public static int FirstColumn => TermField.Length + PathField.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Run<T, TMemory>(TMemory memory, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T> => TermSum.Run<T, TMemory, GalerkinKernel>(memory, task);

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Term<T, TMemory>(TMemory m, int place, T weight)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int lattice = m.Program(place + BlockEntry.Lattice);
        int read = m.Program(place + BlockEntry.Read);
        if (lattice >= 0)
        {
            Extend<T, TMemory>(m, lattice, NeighbourRead<T, TMemory>(m, place, -1), read);
        }

        if (m.Program(place + BlockEntry.Substeps) == 0)
        {
            return 0.0;
        }

        T value = ForwardAlgorithm<T, TMemory, GalerkinStep>.Term(m, place, weight);
        if (lattice >= 0 && m.Program(LikelihoodHeader.ValuesOnly) == 0)
        {
            int states = m.Program(LikelihoodHeader.States);
            int adjoint = m.Program(LikelihoodHeader.LatticeAdjoint) + (read * states);
            m.AddScaled<T, TMemory>(m.Vector<T, TMemory>(StateVector.Adjoint), adjoint, states, 1.0);
            if (m.Program(LikelihoodHeader.Unweighted) != 0 || NeighbourRead<T, TMemory>(m, place, 1) < 0)
            {
                Reverse<T, TMemory>(m, lattice, read);
            }
        }

        return value;
    }

    /// <summary>Where the block before or after reads this one's lattice in this task; -1 if it does not.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int NeighbourRead<T, TMemory>(TMemory m, int place, int side)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int number = m.Program(place + BlockEntry.Number);
        int perTask = m.Program(LikelihoodHeader.BlocksPerTask);
        int other = number + side;
        if (other < 0 || other >= m.Program(LikelihoodHeader.Blocks) || other / perTask != number / perTask)
        {
            return -1;
        }

        int neighbour = m.Program(m.Program(LikelihoodHeader.BlockTable) + other);
        bool shares = m.Program(neighbour + BlockEntry.Lattice) == m.Program(place + BlockEntry.Lattice);
        return shares ? m.Program(neighbour + BlockEntry.Read) : -1;
    }

    /// <summary>Solves a lattice up to a point, from the last that has been reached; -1 for none.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Extend<T, TMemory>(TMemory m, int lattice, int reached, int wanted)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int states = m.Program(LikelihoodHeader.States);
        int vectors = m.Program(LikelihoodHeader.Lattice);
        for (int point = reached + 1; point <= wanted; point++)
        {
            m.Clear<T, TMemory>(m.Program(LikelihoodHeader.LatticeAdjoint) + (point * states), states);
            if (point > 0)
            {
                int to = vectors + (point * states);
                GalerkinStep.Forward<T, TMemory>(m, Step<T, TMemory>(m, lattice, point - 1), to - states, to);
                continue;
            }

            for (int s = 0; s < states; s++)
            {
                m.Set(vectors + s, m.Field(m.Program(lattice + BlockEntry.FirstField) + s));
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Reverse<T, TMemory>(TMemory m, int lattice, int reached)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int states = m.Program(LikelihoodHeader.States);
        int adjoint = m.Vector<T, TMemory>(StateVector.Adjoint);
        m.Clear<T, TMemory>(adjoint, states);
        for (int point = reached; point > 0; point--)
        {
            int to = m.Program(LikelihoodHeader.Lattice) + (point * states);
            StepPlace step = Step<T, TMemory>(m, lattice, point - 1);
            int left = m.Program(LikelihoodHeader.LatticeAdjoint) + (point * states);
            m.AddScaled<T, TMemory>(left, adjoint, states, 1.0);
            m.Clear<T, TMemory>(left, states);
            GalerkinStep.Resume<T, TMemory>(m, step, to - states, to);
            GalerkinStep.Backward<T, TMemory>(m, step, to - states, 0, 0.0, 0.0);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static StepPlace Step<T, TMemory>(TMemory m, int lattice, int index)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int field = m.Program(lattice + BlockEntry.FirstField) + m.Program(LikelihoodHeader.States);
        return ForwardAlgorithm<T, TMemory, GalerkinStep>.Step(m, lattice, lattice + BlockEntry.Length, field, index);
    }
}
