using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// The integrals of a prevalent cohort when all hazards run on the clock t^gamma. With onset at the share x of the
/// clock's value at u, and a wait w from there to enrolment, it gives the log of the quadrature of
///     density of onset(x) * survival in the state over the wait * w^(kappa - 1) exp(-rho w^kappa).
/// For someone enrolled at u, x fixes w and there is one inner node. For the probability of being enrolled at all, u is
/// a horizon and w has nodes of its own. One series serves every x, and the host sends what all items share.
/// </summary>
/// <remarks>
/// The tracked states are those before onset, and state 0 is the first. Transitions into the enrolled state jump to
/// it; those out of it come from the last tracked state, which nothing flows into. An item's fields are its weight,
/// log(u) and its columns, and <see cref="OnsetRule"/> has the layout of the nodes. The integrals are I(u) and D of
/// Pak et al. (2023).
/// </remarks>
internal readonly struct OnsetKernel : IKernel, ITerms
{
    /// <summary>
    /// The slots of an outer node in the Nodes region: its weight, its moments in the sojourn and the wait, and its
    /// derivatives in the two shapes. The sums over all nodes follow the last, in the same order.
    /// </summary>
    public const int Moments = 5;

    /// <summary>Each state's cumulative hazard of onset, which is also the adjoint of the series' sum.</summary>
    private const int OnsetHazards = StateVector.Adjoint;

    /// <summary>The x past which x^k / k!, which rises to about exp(x), comes near the largest double.</summary>
    private const double NeedsHeadroom = 600;

    public static bool LikesTwoRegisters => true;

    public static int FirstColumn => 2;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Run<T, TMemory>(TMemory memory, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T> => TermSum.Run<T, TMemory, OnsetKernel>(memory, task);

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Term<T, TMemory>(TMemory m, int place, T weight)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int field = m.Program(place);
        Predictors<T, TMemory>.Forward(m, field + FirstColumn);
        int rule = m.Program(LikelihoodHeader.Parameters);
        int predictor = m.Program(LikelihoodHeader.Predictor);
        T logEnd = m.Field(field + 1) + m.Parameter(rule + OnsetRule.LogScale);
        T clockPower = Exp(m.Get(predictor + m.Program(LikelihoodHeader.ClockShape))) * logEnd;
        T waitPower = Exp(m.Get(predictor + m.Program(LikelihoodHeader.OnsetToEntryShape))) * logEnd;
        T wait = Exp(m.Get(predictor + m.Program(LikelihoodHeader.OnsetToEntryRate)) + waitPower) * m.Parameter(
            rule + OnsetRule.Decays);

        T x = SetCumulativeHazards<T, TMemory>(m, Exp(clockPower));
        T sojourn = m.Get(m.Vector<T, TMemory>(StateVector.Exit) + m.Program(LikelihoodHeader.Tracked) - 1);
        T beyond = Not(T.Less(x, OnsetRule.Reach));
        x = T.Select(beyond, 1.0, x);

        // The Poisson probabilities exp(-x s) (x s)^k / k! are split into factors. Headroom keeps each of them finite.
        T headroom = T.Less(NeedsHeadroom, x) & (OnsetRule.Reach / 2);
        int last = Densities(m, x, headroom);
        Weigh(m, x, headroom, sojourn, wait);
        int outer = (int)m.Parameter(rule + OnsetRule.OuterNodes);
        int sums = m.Program(LikelihoodHeader.Nodes) + (Moments * outer);
        m.Clear<T, TMemory>(sums, Moments);
        for (int first = 0; first < outer; first += 4)
        {
            Integrate(m, first, x, sums);
        }

        (T total, T stayed, T waited) = (m.Get(sums), m.Get(sums + 1), m.Get(sums + 2));
        (T inClock, T inShape) = (m.Get(sums + 3), m.Get(sums + 4));
        T seed = T.Select(T.Equal(weight, 0.0), 0.0, weight / total);
        T inScale = Reverse(m, last, x, seed, -seed * stayed);
        int adjoints = m.Program(LikelihoodHeader.PredictorAdjoint);
        T inWait = -seed * waited * wait;
        m.Add(adjoints + m.Program(LikelihoodHeader.ClockShape), T.Fma(inScale, clockPower, seed * inClock));
        m.Add(adjoints + m.Program(LikelihoodHeader.OnsetToEntryRate), inWait);
        m.Add(adjoints + m.Program(LikelihoodHeader.OnsetToEntryShape),
            T.Fma(inWait + weight, waitPower, seed * inShape));
        Predictors<T, TMemory>.Backward(m, field + FirstColumn);
        return T.Fma(logEnd, m.Parameter(rule + OnsetRule.Power), Log(total) + waitPower) | beyond;
    }

    /// <summary>Sets the cumulative hazards up to u, and gives the largest of leaving a state before onset.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T SetCumulativeHazards<T, TMemory>(TMemory m, T clock)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int cumulativeHazard = m.Program(LikelihoodHeader.CumulativeHazard);
        int onset = m.Vector<T, TMemory>(OnsetHazards);
        m.Clear<T, TMemory>(onset, m.Program(LikelihoodHeader.Tracked));
        int row = m.Program(LikelihoodHeader.TransitionTable);
        for (int j = 0; j < m.Program(LikelihoodHeader.Transitions); j++, row += TransitionRow.Length)
        {
            m.Set(cumulativeHazard + j, m.Get(m.Program(LikelihoodHeader.Rate) + j) * clock);
            if (m.Program(row + TransitionRow.JumpsTo) >= 0)
            {
                m.Add(onset + m.Program(row + TransitionRow.From), m.Get(cumulativeHazard + j));
            }
        }

        Uniformization<T, TMemory>.LargestExit(m, cumulativeHazard);
        T largest = 1e-100;
        for (int r = m.Program(LikelihoodHeader.Tracked) - 2; r >= 0; r--)
        {
            largest = Max(largest, m.Get(m.Vector<T, TMemory>(StateVector.Exit) + r));
        }

        return largest;
    }

    /// <summary>
    /// Puts the powers on the tape, and in Densities the rate of onset after k moves, times x^k / k!. Those factors
    /// also go to Weights. Past its own last move, an element's are 0.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static int Densities<T, TMemory>(TMemory m, T x, T headroom)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int tracked = m.Program(LikelihoodHeader.Tracked);
        int weights = m.Program(LikelihoodHeader.PoissonWeights);
        T needed = LastMove(m, x);
        T factor = Exp(-headroom);
        int last = 0;
        for (T k = 0.0; T.Any(T.Less(k, needed)); k += 1.0)
        {
            m.Set(weights + last, T.Less(k, needed) & factor);
            factor *= x * m.Constant(++last);
        }

        int start = m.Vector<T, TMemory>(StateVector.Row);
        m.Clear<T, TMemory>(start, tracked);
        m.Set(start, 1.0);
        Uniformization<T, TMemory>.Prepare(m, m.Program(LikelihoodHeader.CumulativeHazard), (T)1.0 / x, 1.0);
        Uniformization<T, TMemory>.Forward(m, --last, start, start);

        int onset = m.Vector<T, TMemory>(OnsetHazards);
        int densities = m.Program(LikelihoodHeader.Densities);
        for (int k = 0, power = m.Program(LikelihoodHeader.Tape); k <= last; k++, power += tracked)
        {
            T density = 0.0;
            for (int r = 0; r < tracked - 1; r++)
            {
                density = T.Fma(m.Get(power + r), m.Get(onset + r), density);
            }

            m.Set(densities + (2 * k), density * m.Get(weights + k));
            m.Set(densities + (2 * k) + 1, 0.0);
        }

        return last;
    }

    /// <summary>Writes each outer node's sum over its inner ones, and the four moments of that, to Nodes.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Weigh<T, TMemory>(TMemory m, T x, T headroom, T sojourn, T wait)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int rule = m.Program(LikelihoodHeader.Parameters);
        int outer = (int)m.Parameter(rule + OnsetRule.OuterNodes);
        int inner = (int)m.Parameter(rule + OnsetRule.InnerNodes);
        int node = rule + OnsetRule.Length + outer;
        (sojourn, wait) = (-sojourn, -wait);
        for (int i = 0, slot = m.Program(LikelihoodHeader.Nodes); i < outer; i++, slot += Moments)
        {
            T shift = T.Fma(-x, m.Parameter(rule + OnsetRule.Length + i), headroom);
            T mass = 0.0, stayed = 0.0, waited = 0.0, inClock = 0.0, inShape = 0.0;
            for (int k = 0; k < inner; k++, node += OnsetRule.NodeLength)
            {
                T exponent = T.Fma(
                    sojourn, m.Parameter(node + OnsetRule.Sojourn), m.Parameter(node + OnsetRule.LogWeight));
                T e = ExpInline(exponent + T.Fma(wait, m.Parameter(node + OnsetRule.OnsetToEntry), shift));
                T derivative = m.Parameter(node + OnsetRule.LogWeightInClock);
                derivative = T.Fma(sojourn, m.Parameter(node + OnsetRule.SojournInClock), derivative);
                inClock = T.Fma(e, T.Fma(wait, m.Parameter(node + OnsetRule.WaitInClock), derivative), inClock);
                derivative = m.Parameter(node + OnsetRule.LogWeightInShape);
                inShape = T.Fma(e, T.Fma(wait, m.Parameter(node + OnsetRule.WaitInShape), derivative), inShape);
                stayed = T.Fma(e, m.Parameter(node + OnsetRule.Sojourn), stayed);
                waited = T.Fma(e, m.Parameter(node + OnsetRule.OnsetToEntry), waited);
                mass += e;
            }

            m.Set(slot, mass);
            m.Set(slot + 1, stayed);
            m.Set(slot + 2, waited);
            m.Set(slot + 3, inClock);
            m.Set(slot + 4, inShape);
        }
    }

    /// <summary>
    /// Adds four outer nodes to the quadrature and its moments, which follow all the nodes. The density at a node is a
    /// polynomial in its place, and beside each coefficient goes what multiplies it. Early nodes need few terms.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Integrate<T, TMemory>(TMemory m, int first, T x, int sums)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int place = m.Program(LikelihoodHeader.Parameters) + OnsetRule.Length + first;
        int node = m.Program(LikelihoodHeader.Nodes) + (Moments * first);
        (T s0, T s1) = (m.Parameter(place), m.Parameter(place + 1));
        (T s2, T s3) = (m.Parameter(place + 2), m.Parameter(place + 3));
        (T w0, T w1) = (m.Get(node), m.Get(node + Moments));
        (T w2, T w3) = (m.Get(node + (2 * Moments)), m.Get(node + (3 * Moments)));
        T needed = LastMove(m, x * s3);
        int slot = m.Program(LikelihoodHeader.Densities);
        T k = 0.0;
        for (; T.Any(T.Less(k, needed)); k += 1.0, slot += 2)
        {
            m.Add(slot + 1, T.Less(k, needed) & (w0 + w1 + (w2 + w3)));
            (w0, w1, w2, w3) = (w0 * s0, w1 * s1, w2 * s2, w3 * s3);
        }

        (w0, w1, w2, w3) = (0.0, 0.0, 0.0, 0.0);
        for (int start = m.Program(LikelihoodHeader.Densities); slot > start;)
        {
            (k, slot) = (k - 1.0, slot - 2);
            T coefficient = T.Less(k, needed) & m.Get(slot);
            (w0, w1) = (T.Fma(w0, s0, coefficient), T.Fma(w1, s1, coefficient));
            (w2, w3) = (T.Fma(w2, s2, coefficient), T.Fma(w3, s3, coefficient));
        }

        for (int moment = 0; moment < Moments; moment++, node++)
        {
            T sum = T.Fma(w1, m.Get(node + Moments), T.Fma(w0, m.Get(node), m.Get(sums + moment)));
            sum = T.Fma(w3, m.Get(node + (3 * Moments)), T.Fma(w2, m.Get(node + (2 * Moments)), sum));
            m.Set(sums + moment, sum);
        }
    }

    /// <summary>Sets the adjoints of the log rates, and gives their sum: the adjoint of the log of the clock.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Reverse<T, TMemory>(TMemory m, int last, T x, T seed, T stayAdjoint)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int tracked = m.Program(LikelihoodHeader.Tracked);
        int weights = m.Program(LikelihoodHeader.PoissonWeights);
        int occupancy = m.Vector<T, TMemory>(StateVector.Arrived);
        int densities = m.Program(LikelihoodHeader.Densities);
        m.Clear<T, TMemory>(occupancy, tracked);
        for (int k = 0, power = m.Program(LikelihoodHeader.Tape); k <= last; k++, power += tracked)
        {
            T weight = m.Get(weights + k) * m.Get(densities + (2 * k) + 1) * seed;
            m.Set(weights + k, weight);
            for (int r = 0; r < tracked - 1; r++)
            {
                m.AddProduct(occupancy + r, weight, m.Get(power + r));
            }
        }

        int cumulativeAdjoint = m.Program(LikelihoodHeader.CumulativeHazardAdjoint);
        int adjoints = m.Program(LikelihoodHeader.PredictorAdjoint);
        m.Clear<T, TMemory>(cumulativeAdjoint, m.Program(LikelihoodHeader.Transitions));
        m.Clear<T, TMemory>(adjoints, m.Program(LikelihoodHeader.Predictors) + 1);
        Uniformization<T, TMemory>.Backward(
            m, last, m.Vector<T, TMemory>(OnsetHazards), cumulativeAdjoint, (T)1.0 / x, 1.0);
        T sum = 0.0;
        int row = m.Program(LikelihoodHeader.TransitionTable);
        for (int j = 0; j < m.Program(LikelihoodHeader.Transitions); j++, row += TransitionRow.Length)
        {
            int from = m.Program(row + TransitionRow.From);
            T adjoint = from == tracked - 1 ? stayAdjoint : m.Get(cumulativeAdjoint + j);
            adjoint = m.Program(row + TransitionRow.JumpsTo) >= 0 ? adjoint + m.Get(occupancy + from) : adjoint;
            m.Set(adjoints + j, adjoint * m.Get(m.Program(LikelihoodHeader.CumulativeHazard) + j));
            sum += m.Get(adjoints + j);
        }

        return sum;
    }

    /// <summary>
    /// The number of moves past which the Poisson(x) tail is below 1e-12. It must not pass KernelProgram.Terms, for
    /// which the scratch has room.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T LastMove<T, TMemory>(TMemory m, T x)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T> => T.Fma(T.Sqrt(x), 7.5, x + (5.0 + m.Program(LikelihoodHeader.Tracked)));
}
