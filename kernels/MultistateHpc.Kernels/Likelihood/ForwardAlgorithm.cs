using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>One step of a path: a stretch of time with fixed covariates, and what is seen at its end.</summary>
internal interface IPathStep
{
    /// <summary>Carries the vector at 'from' through the step to 'to', and gives a token for Backward.</summary>
    static abstract int Forward<T, TMemory>(TMemory m, StepPlace step, int from, int to)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>;

    /// <summary>Brings back what Forward left for Backward, after later steps have used the scratch.</summary>
    static abstract int Resume<T, TMemory>(TMemory m, StepPlace step, int from, int to)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>;

    /// <summary>
    /// Reverses the step in the Adjoint vector, and adds to the gradient. The states in 'given' have a further adjoint,
    /// just before the observation.
    /// </summary>
    static abstract void Backward<T, TMemory>(TMemory m, StepPlace step, int from, int token, T given, T givenAdjoint)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>;
}

/// <summary>
/// The scaled forward algorithm of a continuous-time hidden Markov model (Jackson 2011), and its adjoint:
///     alpha_k = alpha_(k-1) P(t_(k-1), t_k) J_k diag(e_k),    term = sum over paths of w alpha_K 1.
/// J_k holds the intensities of a transition at an exact time, and e_k the emission probabilities. Several paths are
/// the nodes of a quadrature over an unseen time. <see cref="BlockEntry"/> has the layout of the program and the data.
/// The Path region keeps alpha before each step, followed by the power of two that it was scaled by.
/// </summary>
internal static class ForwardAlgorithm<T, TMemory, TStep>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
    where TStep : struct, IPathStep
{
    private const double LogTwo = 0.69314718055994530942;

    /// <summary>Stands for the log of 0 where infinity less infinity must not arise.</summary>
    private const double LogZero = -1e300;

    private const double Negligible = 1e-280;

    /// <summary>
    /// The logs of a block's terms. Weight times their gradient is added to the Gradient region, and the Adjoint vector
    /// is left with that of the first alpha.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Term(TMemory m, int block, T weight)
    {
        if (m.Program(block + BlockEntry.Paths) > 1)
        {
            return SumOfPaths(m, block, weight);
        }

        int field = m.Program(block + BlockEntry.FirstField) + TermField.Length;
        (T value, int token) = Forward(m, block, block + BlockEntry.Length, field);
        Backward(m, block, block + BlockEntry.Length, field, token, weight);
        return value;
    }

    /// <summary>A step of the path whose entries start at 'path' and whose steps' fields start at 'field'.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static StepPlace Step(TMemory m, int block, int path, int field, int index) => new(
        block, path + 1 + (index * StepEntry.Length), field + (index * m.Program(LikelihoodHeader.StepFields)), index);

    /// <summary>The sum and its gradient are kept relative to the largest path so far, so one pass does.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T SumOfPaths(TMemory m, int block, T weight)
    {
        int parameters = m.Program(LikelihoodHeader.Parameters);
        int gradient = m.Program(LikelihoodHeader.Gradient);
        int saved = m.Program(LikelihoodHeader.SavedGradient);
        m.Copy<T, TMemory>(gradient, saved, parameters);
        m.Clear<T, TMemory>(gradient, parameters);
        T largest = LogZero;
        T sum = 0.0;
        int field = m.Program(block + BlockEntry.FirstField) + TermField.Length;
        for (int left = m.Program(block + BlockEntry.Paths), path = block + BlockEntry.Length; left > 0; left--)
        {
            (T value, int token) = Forward(m, block, path, field);

            // A path of no consequence may be below 0 by a step's error, or so small that its adjoint overflows.
            T total = m.Get(m.Program(LikelihoodHeader.Path) - PathSums.Total);
            value = T.Select(T.Less(total, Negligible), 2 * LogZero, value);
            T rises = T.Less(largest, value);
            T ratio = Exp(-Abs(value - largest));
            T shrink = T.Select(rises, ratio, 1.0);
            T proportion = T.Select(rises, 1.0, ratio);
            (largest, sum) = (T.Select(rises, value, largest), T.Fma(sum, shrink, proportion));
            m.Scale(gradient, parameters, shrink);
            Backward(m, block, path, field, token, proportion);
            field += PathField.Length + (m.Program(path) * m.Program(LikelihoodHeader.StepFields));
            path += 1 + (m.Program(path) * StepEntry.Length);
        }

        T idle = T.Equal(weight, 0.0);
        for (int i = 0; i < parameters; i++)
        {
            m.Set(gradient + i, m.Get(saved + i) + T.Select(idle, 0.0, m.Get(gradient + i) * weight / sum));
        }

        return largest + Log(sum);
    }

    /// <summary>The log of a path.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static (T Value, int Token) Forward(TMemory m, int block, int path, int field)
    {
        int states = m.Program(LikelihoodHeader.States);
        int vector = m.Program(LikelihoodHeader.Path);
        int read = m.Program(LikelihoodHeader.Lattice) + (m.Program(block + BlockEntry.Read) * states);
        for (int s = 0; s < states; s++)
        {
            T start = m.Program(block + BlockEntry.Lattice) < 0 ? m.Field(field + PathField.Weight) : m.Get(read + s);
            m.Set(vector + s, Scratch.IfIn(m.Field(field + PathField.Start), s, start));
        }

        m.Set(vector - PathSums.LogScale, 0.0);
        T exponent = 0.0;
        int token = 0;
        for (int index = 0; index < m.Program(path); index++, vector += states + 1)
        {
            exponent += index == 0 ? 0.0 : Rescale(m, vector);
            StepPlace step = Step(m, block, path, field + PathField.Length, index);
            token = TStep.Forward<T, TMemory>(m, step, vector, vector + states + 1);
        }

        T given = m.Field(m.Program(block + BlockEntry.FirstField) + TermField.Given);
        T plain = IsEmpty(given);
        T total = Sum(m, vector, T.FromBits(-1));
        T divisor = T.Any(Not(plain)) ? Sum(m, m.Vector<T, TMemory>(StateVector.Arrived), given) : 1.0;
        divisor = T.Select(plain, 1.0, divisor);
        m.Set(m.Program(LikelihoodHeader.Path) - PathSums.Total, total);
        m.Set(m.Program(LikelihoodHeader.Path) - PathSums.Given, divisor);
        T logScale = m.Get(m.Program(LikelihoodHeader.Path) - PathSums.LogScale);
        return (T.Fma(plain & exponent, LogTwo, Log(total / divisor)) + logScale, token);
    }

    /// <summary>Adds seed times the gradient of the latest path's log.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Backward(TMemory m, int block, int path, int field, int token, T seed)
    {
        if (m.Program(LikelihoodHeader.ValuesOnly) != 0)
        {
            return;
        }

        int states = m.Program(LikelihoodHeader.States);
        int adjoint = m.Vector<T, TMemory>(StateVector.Adjoint);
        int sums = m.Program(LikelihoodHeader.Path);
        T given = m.Field(m.Program(block + BlockEntry.FirstField) + TermField.Given);
        T idle = T.Equal(seed, 0.0);
        T totalAdjoint = T.Select(idle, 0.0, seed / m.Get(sums - PathSums.Total));
        T givenAdjoint = T.Select(idle | IsEmpty(given), 0.0, -seed / m.Get(sums - PathSums.Given));
        for (int s = 0; s < states; s++)
        {
            m.Set(adjoint + s, totalAdjoint);
        }

        for (int index = m.Program(path) - 1; index >= 0; index--)
        {
            int vector = m.Program(LikelihoodHeader.Path) + (index * (states + 1));
            int next = vector + states + 1;
            StepPlace step = Step(m, block, path, field + PathField.Length, index);
            if (index < m.Program(path) - 1)
            {
                m.Scale(adjoint, states, m.Get(next + states));
                token = TStep.Resume<T, TMemory>(m, step, vector, next);
                givenAdjoint = 0.0;
            }

            TStep.Backward(m, step, vector, token, given, givenAdjoint);
        }
    }

    /// <summary>Scales a vector's sum to between 1 and 2, keeps the factor after it, and gives its -log2.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Rescale(TMemory m, int vector)
    {
        int states = m.Program(LikelihoodHeader.States);
        T total = Sum(m, vector, T.FromBits(-1));
        T power = T.Select(T.Less(1e-300, total), total, 1.0) & T.FromBits(0x7FF0000000000000);
        T factor = (T)1.0 / power;
        m.Scale(vector, states, factor);
        m.Set(vector + states, factor);
        return ToWhole(T.ShiftRight(power, 52)) - 1023.0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Sum(TMemory m, int vector, T set)
    {
        T sum = 0.0;
        for (int s = m.Program(LikelihoodHeader.States) - 1; s >= 0; s--)
        {
            sum += Scratch.IfIn(set, s, m.Get(vector + s));
        }

        return sum;
    }

    /// <summary>The mask of the empty sets. Their bits are folded first, since a set may look like NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T IsEmpty(T set) => T.Equal(ToWhole((set | T.ShiftRight(set, 32)) & T.FromBits(0xFFFFFFFF)), 0.0);
}
