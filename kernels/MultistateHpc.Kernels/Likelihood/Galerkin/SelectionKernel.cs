using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood.Galerkin;

/// <summary>
/// The log of a prevalent cohort's probability of selection, for one pattern of covariates in each item:
///     D = integral of b(a) psi(a) da,    psi(a) = integral of exp(-(H(a + w) - H(a))) g(w) dw,
/// where b is the density of onset, H the cumulative hazard of leaving the state, and g the wait's density. The one
/// path of a term is a lattice from the origin, and each part of a step is a panel. Galerkin steps give b at a panel's
/// nodes, and H as a polynomial. <see cref="WaitIntegral{T, TMemory}"/> gives psi, which is also the adjoint of b.
/// D is the denominator of Pak et al. (2023). <see cref="BlockEntry"/> has the layout of a block.
/// </summary>
internal readonly struct SelectionKernel : IKernel, ITerms
{
    public static bool LikesTwoRegisters => true;

    public static int FirstColumn => TermField.Length + PathField.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Run<T, TMemory>(TMemory memory, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T> => TermSum.Run<T, TMemory, SelectionKernel>(memory, task);

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Term<T, TMemory>(TMemory m, int place, T weight)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        if (m.Program(place + BlockEntry.Substeps) == 0)
        {
            return 0.0;
        }

        Forward<T, TMemory>(m, place);
        (T selection, T inRate, T inShape) = WaitIntegral<T, TMemory>.Sum(m, place);
        if (m.Program(LikelihoodHeader.ValuesOnly) == 0)
        {
            T seed = T.Select(T.Equal(weight, 0.0), 0.0, weight / selection);
            Backward(m, place, seed, inRate * seed, inShape * seed);
        }

        return Log(selection);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Forward<T, TMemory>(TMemory m, int place)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int states = m.Program(LikelihoodHeader.States);
        int substeps = m.Program(place + BlockEntry.Substeps);
        int field = m.Program(place + BlockEntry.FirstField) + TermField.Length;
        int vector = m.Program(LikelihoodHeader.Path);
        for (int s = 0; s < states; s++)
        {
            m.Set(vector + s, Scratch.IfIn(m.Field(field + PathField.Start), s, m.Field(field + PathField.Weight)));
        }

        T cumulative = 0.0;
        for (int index = 0; index < m.Program(place + BlockEntry.Length); index++, vector += states + 1)
        {
            StepPlace step = Step<T, TMemory>(m, place, index);
            int next = vector + states + 1;
            Predictors<T, TMemory>.Forward(m, step.Field);
            for (int substep = 0; substep < substeps; substep++)
            {
                GalerkinSolver<T, TMemory>.Solve(m, step, substep, substep == 0 ? vector : next);
                GalerkinSolver<T, TMemory>.End(m, GalerkinSolver<T, TMemory>.FrameOf(m, step, substep), next);
                cumulative = LatticePanels<T, TMemory>.Describe(m, step, substep, cumulative);
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Backward<T, TMemory>(TMemory m, int place, T seed, T inRate, T inShape)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int states = m.Program(LikelihoodHeader.States);
        int predictors = m.Program(LikelihoodHeader.PredictorAdjoint);
        m.Clear<T, TMemory>(m.Vector<T, TMemory>(StateVector.Adjoint), states);
        T later = 0.0;
        for (int index = m.Program(place + BlockEntry.Length) - 1; index >= 0; index--)
        {
            StepPlace step = Step<T, TMemory>(m, place, index);
            int vector = m.Program(LikelihoodHeader.Path) + (index * (states + 1));
            GalerkinStep.Resume<T, TMemory>(m, step, vector, vector + states + 1);
            m.Clear<T, TMemory>(predictors, m.Program(LikelihoodHeader.Predictors) + 1);
            for (int substep = m.Program(place + BlockEntry.Substeps) - 1; substep >= 0; substep--)
            {
                StepFrame frame = GalerkinSolver<T, TMemory>.FrameOf(m, step, substep);
                GalerkinSolver<T, TMemory>.SeedAdjoints(m, frame);
                later = LatticePanels<T, TMemory>.SeedAdjoints(m, step, substep, seed, later);
                GalerkinSolver<T, TMemory>.SolveAdjoint(m, frame);
            }

            // The wait's columns are the same in every step.
            if (index == 0)
            {
                m.Add(predictors + m.Program(LikelihoodHeader.OnsetToEntryRate), inRate);
                m.Add(predictors + m.Program(LikelihoodHeader.OnsetToEntryShape), inShape);
            }

            Predictors<T, TMemory>.Backward(m, step.Field);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static StepPlace Step<T, TMemory>(TMemory m, int place, int index)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int field = m.Program(place + BlockEntry.FirstField) + FirstColumn;
        return ForwardAlgorithm<T, TMemory, GalerkinStep>.Step(m, place, place + BlockEntry.Length, field, index);
    }
}
