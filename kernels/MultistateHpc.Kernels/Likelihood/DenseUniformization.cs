using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>Whether a dense series has a fourth state. The compiler removes the code for one that it lacks.</summary>
internal interface IStateCount
{
    static abstract bool HasFourth { get; }
}

internal readonly struct ThreeStates : IStateCount
{
    public static bool HasFourth => false;
}

internal readonly struct FourStates : IStateCount
{
    public static bool HasFourth => true;
}

/// <summary>
/// The loops of <see cref="Uniformization{T, TMemory}"/> for any graph of three or four states, written out so that
/// they stay in registers: b is the matrix and u a power's vector; w, a and g are the adjoints of the result, u and b.
/// </summary>
internal static class DenseUniformization<T, TMemory, TCount>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
    where TCount : struct, IStateCount
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Forward(TMemory m, int last, int from, int to)
    {
        int stride = TCount.HasFourth ? 4 : 3;
        int jumps = m.Program(LikelihoodHeader.UniformizedMatrix);
        int weights = m.Program(LikelihoodHeader.PoissonWeights);
        int tape = m.Program(LikelihoodHeader.Tape);
        (T b00, T b01, T b02, T b03) = (m.Get(jumps), m.Get(jumps + 1), m.Get(jumps + 2), Fourth(m, jumps + 3));
        (T b10, T b11, T b12, T b13) = (m.Get(jumps + 4), m.Get(jumps + 5), m.Get(jumps + 6), Fourth(m, jumps + 7));
        (T b20, T b21, T b22, T b23) = (m.Get(jumps + 8), m.Get(jumps + 9), m.Get(jumps + 10), Fourth(m, jumps + 11));
        (T b30, T b31) = (Fourth(m, jumps + 12), Fourth(m, jumps + 13));
        (T b32, T b33) = (Fourth(m, jumps + 14), Fourth(m, jumps + 15));
        (T u0, T u1, T u2, T u3) = (m.Get(from), m.Get(from + 1), m.Get(from + 2), Fourth(m, from + 3));
        T p = m.Get(weights);
        (T s0, T s1, T s2, T s3) = (p * u0, p * u1, p * u2, p * u3);
        for (int k = 1; k <= last; k++, tape += stride)
        {
            Store(m, tape, u0, u1, u2, u3);
            T n0 = T.Fma(u2, b20, T.Fma(u1, b10, u0 * b00));
            T n1 = T.Fma(u2, b21, T.Fma(u1, b11, u0 * b01));
            T n2 = T.Fma(u2, b22, T.Fma(u1, b12, u0 * b02));
            p = m.Get(weights + k);
            if (TCount.HasFourth)
            {
                (n0, n1, n2) = (T.Fma(u3, b30, n0), T.Fma(u3, b31, n1), T.Fma(u3, b32, n2));
                u3 = T.Fma(u3, b33, T.Fma(u2, b23, T.Fma(u1, b13, u0 * b03)));
                s3 = T.Fma(p, u3, s3);
            }

            (u0, u1, u2) = (n0, n1, n2);
            (s0, s1, s2) = (T.Fma(p, u0, s0), T.Fma(p, u1, s1), T.Fma(p, u2, s2));
        }

        Store(m, tape, u0, u1, u2, u3);
        Store(m, to, s0, s1, s2, s3);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Backward(TMemory m, int last, int adjoint)
    {
        int stride = TCount.HasFourth ? 4 : 3;
        int jumps = m.Program(LikelihoodHeader.UniformizedMatrix);
        int weights = m.Program(LikelihoodHeader.PoissonWeights);
        int tape = m.Program(LikelihoodHeader.Tape) + ((last - 1) * stride);
        (T b00, T b01, T b02, T b03) = (m.Get(jumps), m.Get(jumps + 1), m.Get(jumps + 2), Fourth(m, jumps + 3));
        (T b10, T b11, T b12, T b13) = (m.Get(jumps + 4), m.Get(jumps + 5), m.Get(jumps + 6), Fourth(m, jumps + 7));
        (T b20, T b21, T b22, T b23) = (m.Get(jumps + 8), m.Get(jumps + 9), m.Get(jumps + 10), Fourth(m, jumps + 11));
        (T b30, T b31) = (Fourth(m, jumps + 12), Fourth(m, jumps + 13));
        (T b32, T b33) = (Fourth(m, jumps + 14), Fourth(m, jumps + 15));
        (T w0, T w1, T w2, T w3) = (m.Get(adjoint), m.Get(adjoint + 1), m.Get(adjoint + 2), Fourth(m, adjoint + 3));
        T p = m.Get(weights + last);
        (T a0, T a1, T a2, T a3) = (p * w0, p * w1, p * w2, p * w3);
        T g00 = 0.0, g01 = 0.0, g02 = 0.0, g03 = 0.0, g10 = 0.0, g11 = 0.0, g12 = 0.0, g13 = 0.0;
        T g20 = 0.0, g21 = 0.0, g22 = 0.0, g23 = 0.0, g30 = 0.0, g31 = 0.0, g32 = 0.0, g33 = 0.0;
        for (int k = last - 1; k >= 0; k--, tape -= stride)
        {
            T u = m.Get(tape);
            (g00, g01, g02) = (T.Fma(u, a0, g00), T.Fma(u, a1, g01), T.Fma(u, a2, g02));
            u = m.Get(tape + 1);
            (g10, g11, g12) = (T.Fma(u, a0, g10), T.Fma(u, a1, g11), T.Fma(u, a2, g12));
            u = m.Get(tape + 2);
            (g20, g21, g22) = (T.Fma(u, a0, g20), T.Fma(u, a1, g21), T.Fma(u, a2, g22));
            p = m.Get(weights + k);
            T n0 = T.Fma(b02, a2, T.Fma(b01, a1, T.Fma(b00, a0, p * w0)));
            T n1 = T.Fma(b12, a2, T.Fma(b11, a1, T.Fma(b10, a0, p * w1)));
            T n2 = T.Fma(b22, a2, T.Fma(b21, a1, T.Fma(b20, a0, p * w2)));
            if (TCount.HasFourth)
            {
                (g03, g13, g23) = (T.Fma(m.Get(tape), a3, g03), T.Fma(m.Get(tape + 1), a3, g13), T.Fma(u, a3, g23));
                u = m.Get(tape + 3);
                (g30, g31, g32, g33) = (T.Fma(u, a0, g30), T.Fma(u, a1, g31), T.Fma(u, a2, g32), T.Fma(u, a3, g33));
                (n0, n1, n2) = (T.Fma(b03, a3, n0), T.Fma(b13, a3, n1), T.Fma(b23, a3, n2));
                a3 = T.Fma(b33, a3, T.Fma(b32, a2, T.Fma(b31, a1, T.Fma(b30, a0, p * w3))));
            }

            (a0, a1, a2) = (n0, n1, n2);
        }

        int adjoints = m.Program(LikelihoodHeader.UniformizedAdjoint);
        Store(m, adjoint, a0, a1, a2, a3);
        Store(m, adjoints, g00, g01, g02, g03);
        Store(m, adjoints + 4, g10, g11, g12, g13);
        Store(m, adjoints + 8, g20, g21, g22, g23);
        if (TCount.HasFourth)
        {
            Store(m, adjoints + 12, g30, g31, g32, g33);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Fourth(TMemory m, int slot) => TCount.HasFourth ? m.Get(slot) : default;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(TMemory m, int start, T a, T b, T c, T d)
    {
        m.Set(start, a);
        m.Set(start + 1, b);
        m.Set(start + 2, c);
        if (TCount.HasFourth)
        {
            m.Set(start + 3, d);
        }
    }
}
