using System.Runtime.CompilerServices;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// One step of a path: a stretch of time with fixed covariates, and what is seen at its end. A step is given by its
/// place in the program, which holds its flags and its number in the job, and by its first field.
/// </summary>
internal static class PathStep<T, TMemory, TFlow>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
    where TFlow : struct, IFlow
{
    /// <summary>Carries the vector at 'from' through the step to 'to', and gives a token for Backward.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static int Forward(TMemory m, int step, int field, int from, int to)
    {
        int flags = m.Program(step);
        int fields = field + m.Program(Header.Columns);
        Predictors<T, TMemory>.Forward(m, field);
        Exposures<T, TMemory>.Forward(m, fields, flags);

        int tracked = m.Program(Header.Tracked);
        int arrived = m.Vector<T, TMemory>(StateVector.Arrived);
        m.Copy<T, TMemory>(from + tracked, arrived + tracked, m.Program(Header.States) - tracked);
        int split = m.Program(Header.Split);
        int half = m.Vector<T, TMemory>(StateVector.Half);
        if (split != 0)
        {
            Flow(m, step, fields, 0, from, half);
        }

        int token = Flow(m, step, fields, split, split != 0 ? half : from, arrived);
        Sighting<T, TMemory>.Forward(m, fields, flags, to);
        return token;
    }

    /// <summary>
    /// Reverses the latest Forward, in the Bar vector, and adds to the gradient. The states in 'given' have a
    /// further bar, just before the sighting.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Backward(TMemory m, int step, int field, int from, int token, T given, T givenBar)
    {
        int flags = m.Program(step);
        int fields = field + m.Program(Header.Columns);
        Exposures<T, TMemory>.ClearBars(m);
        Sighting<T, TMemory>.Backward(m, fields, flags);
        if (T.Any(Not(T.Equal(givenBar, 0.0))))
        {
            for (int s = m.Program(Header.States) - 1; s >= 0; s--)
            {
                m.Add(m.Vector<T, TMemory>(StateVector.Bar) + s, Scratch.IfIn(given, s, givenBar));
            }
        }

        if (m.Program(Header.Split) != 0)
        {
            int half = m.Vector<T, TMemory>(StateVector.Half);
            Unflow(m, step, fields, 1, half, token);
            token = Flow(m, step, fields, 0, from, half);
        }

        Unflow(m, step, fields, 0, from, token);
        Exposures<T, TMemory>.Backward(m, flags);
        Predictors<T, TMemory>.Backward(m, field);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Flow(TMemory m, int step, int fields, int half, int from, int to)
    {
        int id = (2 * m.Program(step + 1)) + half;
        int exposure = m.Program(Header.Exposure) + (half * m.Program(Header.Transitions));
        T open = m.Field(fields + StepField.Open);
        return (m.Program(step) & StepFlag.Open) != 0
            ? TFlow.Forward(m, id, exposure, from, to, open)
            : Stay.Forward(m, id, exposure, from, to, open);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Unflow(TMemory m, int step, int fields, int half, int from, int token)
    {
        int id = (2 * m.Program(step + 1)) + half;
        int exposure = m.Program(Header.Exposure) + (half * m.Program(Header.Transitions));
        int exposureBar = m.Program(Header.ExposureBar) + (half * m.Program(Header.Transitions));
        int bar = m.Vector<T, TMemory>(StateVector.Bar);
        T open = m.Field(fields + StepField.Open);
        if ((m.Program(step) & StepFlag.Open) != 0)
        {
            TFlow.Backward(m, id, token, exposure, from, bar, exposureBar, open);
        }
        else
        {
            Stay.Backward(m, id, token, exposure, from, bar, exposureBar, open);
        }
    }
}
