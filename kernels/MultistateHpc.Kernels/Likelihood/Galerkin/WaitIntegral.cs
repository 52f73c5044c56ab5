using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood.Galerkin;

/// <summary>
/// psi(a), the probability that someone with onset at a is still in the state when their wait ends, at every node of a
/// lattice. The integral is by Gauss rules in v = w^(1/p), on the pieces into which the panels cut the wait's own
/// segments; a segment has as many equal parts as a step. H(a + w) - H(a) is always taken as a difference: factoring
/// its exponential would let a search climb the error of an interpolation.
/// </summary>
internal static class WaitIntegral<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>Past this cumulative hazard less than 1e-12 is left, even of a density that rises as w^9.</summary>
    private const double Gone = 50;

    /// <summary>A node with under this share of the onsets before it adds nothing, and is passed over.</summary>
    private const double Negligible = 1e-25;

    /// <summary>Keeps the terms clear of slow subnormal numbers.</summary>
    private const double MinExponent = -400;

    /// <summary>
    /// D, and its derivatives in the wait's log rate and log shape. It replaces each node's probability of onset by its
    /// psi, and leaves the derivatives in the coefficients of H in the panels.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static (T Sum, T InRate, T InShape) Sum(TMemory m, int block)
    {
        int n = m.Program(block + BlockEntry.Nodes);
        int work = m.Program(LikelihoodHeader.Nodes);
        int nodes = m.Program(block + BlockEntry.Rule) + (RuleVector.Nodes * n);
        (T logRate, T shape) = WaitDensity.Parameters<T, TMemory>(m);
        m.Set(work + WaitWork.LogRate, logRate);
        m.Set(work + WaitWork.Shape, shape);
        m.Set(work + WaitWork.InRate, 0.0);
        m.Set(work + WaitWork.InShape, 0.0);
        Divide(m, block);
        T sum = 0.0;
        T earlier = 0.0;
        for (int number = 0; number < PanelCount(m, block); number++)
        {
            int panel = LatticePanels<T, TMemory>.Panel(m, number, n);
            int onsets = LatticePanels<T, TMemory>.Vector(panel, PanelSlot.Onsets, n);
            for (int k = 0; k < n; k++)
            {
                T z = (2 * m.Constant(nodes + k)) - 1;
                T onset = m.Get(onsets + k);
                T idle = T.Less(Max(onset, -onset), earlier * Negligible);
                onset = T.Select(idle, 0.0, onset);
                earlier += onset;
                m.Set(work + WaitWork.Time, m.Get(LatticePanels<T, TMemory>.Vector(panel, PanelSlot.Times, n) + k));
                m.Set(work + WaitWork.Cumulative, Cumulative(m, panel, n, z));
                m.Set(work + WaitWork.Onset, onset);
                m.Set(work + WaitWork.InCumulative, 0.0);
                bool needed = T.Any(T.Select(idle, 0.0, T.Equal(0.0, 0.0)));
                T psi = needed ? T.Select(idle, 0.0, Psi(m, block, number)) : 0.0;
                m.Set(onsets + k, psi);
                sum = T.Fma(onset, psi, sum);
                AddAdjoint(m, panel, n, z, m.Get(work + WaitWork.InCumulative));
            }
        }

        return (sum, m.Get(work + WaitWork.InRate), m.Get(work + WaitWork.InShape));
    }

    /// <summary>Goes through the panels from the node's own, and the parts of segments that meet each.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Psi(TMemory m, int block, int own)
    {
        int n = m.Program(block + BlockEntry.Nodes);
        int work = m.Program(LikelihoodHeader.Nodes);
        int parts = m.Program(LikelihoodHeader.WaitSegments) * m.Program(block + BlockEntry.Substeps);
        int ends = PartEnds(m, block);
        T psi = 0.0;
        T start = 0.0;
        for (int number = own, first = 0; number < PanelCount(m, block) && first < parts; number++)
        {
            int panel = LatticePanels<T, TMemory>.Panel(m, number, n);
            T alive = T.Less(m.Get(panel + PanelSlot.Cumulative) - m.Get(work + WaitWork.Cumulative), Gone);
            if (!T.Any(alive))
            {
                break;
            }

            // Near a wait of 0 the density is far from a polynomial, which takes the rule of a graded step.
            int rule = block + (number - own <= 1 ? BlockEntry.Graded : 0);
            T end = Max<T>(0.0, m.Get(panel + PanelSlot.End) - m.Get(work + WaitWork.Time));
            for (int i = m.Program(LikelihoodHeader.WaitGrading); i > 0; i--)
            {
                end = T.Sqrt(end);
            }

            for (int part = first; part < parts && T.Any(T.Less(m.Get(ends + part), end)); part++)
            {
                T low = Max(start, m.Get(ends + part));
                T width = Min(end, m.Get(ends + part + 1)) - low;
                T meets = alive & T.Less(0.0, width);
                if (T.Any(meets))
                {
                    psi += Piece(m, block, rule, panel, T.Select(meets, low, 1.0), meets & width);
                }

                first += part == first && !T.Any(T.Less(end, m.Get(ends + part + 1))) ? 1 : 0;
            }

            start = Max(start, end);
        }

        return psi;
    }

    /// <summary>The integral over one piece, which is 0 for an item with no width.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Piece(TMemory m, int block, int entries, int panel, T low, T width)
    {
        int degree = m.Program(block + BlockEntry.Nodes);
        int n = m.Program(entries + BlockEntry.Nodes);
        int rule = m.Program(entries + BlockEntry.Rule);
        int work = m.Program(LikelihoodHeader.Nodes);
        int doublings = m.Program(LikelihoodHeader.WaitGrading);
        int places = work + WaitWork.Length;
        int logs = places + n;
        int terms = logs + n;

        // The loops are short and apart, so that neighbouring nodes fill each other's waits.
        for (int k = 0; k < n; k++)
        {
            T v = T.Fma(width, m.Constant(rule + (RuleVector.Nodes * n) + k), low);
            T wait = v;
            for (int i = 0; i < doublings; i++)
            {
                wait *= wait;
            }

            T time = StepNodes<T, TMemory>.Root(wait + m.Get(work + WaitWork.Time), m.Get(panel + PanelSlot.Doublings));
            T z = T.Fma(time, m.Get(panel + PanelSlot.Scale), m.Get(panel + PanelSlot.Shift));
            m.Set(places + k, Max<T>(-1.0, Min<T>(1.0, z)));
            m.Set(logs + k, LogOfNormal(v, 0.0) * (double)(1 << doublings));
            m.Set(terms + k, width * (m.Constant(rule + (RuleVector.Weights * n) + k) * (1 << doublings)) / v);
        }

        Integrand(m, panel, degree, n);
        T sum = 0.0;
        for (int k = 0; k < n; k++)
        {
            sum += m.Get(terms + k);
        }

        if (m.Program(LikelihoodHeader.ValuesOnly) == 0)
        {
            PieceAdjoint(m, panel, degree, n);
        }

        return sum;
    }

    /// <summary>Multiplies each node's weight by the integrand, and keeps the derivatives of its log.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Integrand(TMemory m, int panel, int degree, int n)
    {
        int work = m.Program(LikelihoodHeader.Nodes);
        int places = work + WaitWork.Length;
        for (int k = places; k < places + n; k++)
        {
            (T logDensity, T inRate, T inShape) =
                WaitDensity.OfLog(m.Get(k + n), m.Get(work + WaitWork.LogRate), m.Get(work + WaitWork.Shape));
            T spent = Cumulative(m, panel, degree, m.Get(k)) - m.Get(work + WaitWork.Cumulative);
            T exponent = logDensity - Max<T>(0.0, spent);
            m.Set(k + n, Max<T>(MinExponent, exponent));
            m.Set(k + (3 * n), inRate);
            m.Set(k + (4 * n), inShape);

            // A term that is held at a bound does not move with H. Far out, where H is vast, that decides the gradient.
            m.Set(k + (5 * n), T.Select(T.Less(0.0, spent) & T.Less(MinExponent, exponent), 1.0, 0.0));
        }

        for (int k = places + n; k < places + (2 * n); k++)
        {
            m.Set(k + n, m.Get(k + n) * ExpOfModerate(m.Get(k)));
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void PieceAdjoint(TMemory m, int panel, int degree, int n)
    {
        int work = m.Program(LikelihoodHeader.Nodes);
        int places = work + WaitWork.Length;
        int terms = places + (2 * n);
        m.Scale(terms, n, m.Get(work + WaitWork.Onset));
        m.Add(work + WaitWork.InRate, m.Dot<T, TMemory>(terms, terms + n, n));
        m.Add(work + WaitWork.InShape, m.Dot<T, TMemory>(terms, terms + (2 * n), n));
        for (int k = 0; k < n; k++)
        {
            T moving = m.Get(terms + k) * m.Get(terms + (3 * n) + k);
            AddAdjoint(m, panel, degree, m.Get(places + k), -moving);
            m.Add(work + WaitWork.InCumulative, moving);
        }
    }

    /// <summary>H at a place in a panel, by Horner's rule.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Cumulative(TMemory m, int panel, int n, T z)
    {
        int coefficients = LatticePanels<T, TMemory>.Vector(panel, PanelSlot.Coefficients, n);
        T sum = m.Get(coefficients + n);
        for (int slot = coefficients + n - 1; slot >= coefficients; slot--)
        {
            sum = T.Fma(sum, z, m.Get(slot));
        }

        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddAdjoint(TMemory m, int panel, int n, T z, T adjoint)
    {
        int adjoints = LatticePanels<T, TMemory>.Vector(panel, PanelSlot.Adjoints, n);
        for (int slot = adjoints; slot <= adjoints + n; slot++, adjoint *= z)
        {
            m.Add(slot, adjoint);
        }
    }

    /// <summary>Divides the segments into their parts.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Divide(TMemory m, int block)
    {
        int substeps = m.Program(block + BlockEntry.Substeps);
        int slot = PartEnds(m, block);
        m.Set(slot, 0.0);
        for (int segment = 0; segment < m.Program(LikelihoodHeader.WaitSegments); segment++)
        {
            T start = m.Get(slot);
            T end = m.Parameter(m.Program(LikelihoodHeader.Parameters) + segment);
            for (int part = 1; part <= substeps; part++)
            {
                m.Set(++slot, T.Fma(end - start, (double)part / substeps, start));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int PartEnds(TMemory m, int block) => m.Program(LikelihoodHeader.Nodes) + WaitWork.Length
        + (WaitWork.Vectors * m.Program(block + BlockEntry.Graded + BlockEntry.Nodes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int PanelCount(TMemory m, int block) =>
        m.Program(block + BlockEntry.Length) * m.Program(block + BlockEntry.Substeps);
}

/// <summary>
/// The Nodes region of the selection kernel. Six vectors follow, with an entry for each node of a piece: its z, the
/// log of its wait, its term, and the derivatives of the term's log in the wait's two parameters and in H at onset.
/// Last come the values of v at the ends of the segments' parts, from 0.
/// </summary>
internal static class WaitWork
{
    public const int LogRate = 0;
    public const int Shape = 1;

    /// <summary>The derivatives of D in the wait's parameters.</summary>
    public const int InRate = 2;
    public const int InShape = 3;

    // The node of the lattice whose psi is wanted: its time, H there, and its probability of onset.
    public const int Time = 4;
    public const int Cumulative = 5;
    public const int Onset = 6;

    /// <summary>The derivative of D in H at that node.</summary>
    public const int InCumulative = 7;

    public const int Length = 8;
    public const int Vectors = 6;
}
