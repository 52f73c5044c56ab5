using System.Runtime.CompilerServices;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// The integrals of a prevalent cohort when all hazards run on the clock t^gamma. With onset at the share x of the
/// clock's value at u, and a wait w from there to enrolment, it gives the log of the quadrature of
///     density of onset(x) * survival in the state over the wait * w^(kappa - 1) exp(-rho w^kappa).
/// For someone enrolled at u, x fixes w and there is one inner node. For the chance of being enrolled at all, u is a
/// horizon and w has nodes of its own. One series serves every x, and the host sends what all items share.
/// </summary>
/// <remarks>
/// The tracked states are those before onset, and state 0 is the first. Transitions into the enrolled state jump to
/// it; those out of it come from the last tracked state, which nothing flows into. An item's fields are its weight,
/// log(u) and its columns.
/// </remarks>
internal readonly struct OnsetKernel : IKernel, ITerms
{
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
        int rule = m.Program(Header.Parameters);
        int predictor = m.Program(Header.Predictor);
        T logEnd = m.Field(field + 1) + m.Parameter(rule + OnsetRule.LogScale);
        T clockPower = Exp(m.Get(predictor + m.Program(Header.ClockShape))) * logEnd;
        T waitPower = Exp(m.Get(predictor + m.Program(Header.WaitShape))) * logEnd;
        T wait = Exp(m.Get(predictor + m.Program(Header.WaitRate)) + waitPower) * m.Parameter(rule + OnsetRule.Decays);

        T x = Expose<T, TMemory>(m, Exp(clockPower));
        T stay = m.Get(m.Vector<T, TMemory>(StateVector.Exit) + m.Program(Header.Tracked) - 1);
        T beyond = Not(T.Less(x, OnsetRule.Reach));
        x = T.Select(beyond, 1.0, x);

        // The Poisson chances exp(-x s) (x s)^k / k! are split into factors. Headroom keeps each of them finite.
        T headroom = T.Less(600.0, x) & 650.0;
        int last = Densities(m, x, headroom);
        Weigh(m, x, headroom, stay, wait);
        int outer = (int)m.Parameter(rule + OnsetRule.OuterNodes);
        int sums = m.Program(Header.Nodes) + (5 * outer);
        m.Clear<T, TMemory>(sums, 5);
        for (int first = 0; first < outer; first += 4)
        {
            Integrate(m, first, x, sums);
        }

        (T total, T stayed, T waited) = (m.Get(sums), m.Get(sums + 1), m.Get(sums + 2));
        (T inClock, T inShape) = (m.Get(sums + 3), m.Get(sums + 4));
        T seed = T.Select(T.Equal(weight, 0.0), 0.0, weight / total);
        T inScale = Reverse(m, last, x, seed, -seed * stayed);
        int bars = m.Program(Header.PredictorBar);
        T inWait = -seed * waited * wait;
        m.Add(bars + m.Program(Header.ClockShape), T.Fma(inScale, clockPower, seed * inClock));
        m.Add(bars + m.Program(Header.WaitRate), inWait);
        m.Add(bars + m.Program(Header.WaitShape), T.Fma(inWait + weight, waitPower, seed * inShape));
        Predictors<T, TMemory>.Backward(m, field + FirstColumn);
        return T.Fma(logEnd, m.Parameter(rule + OnsetRule.Power), Log(total) + waitPower) | beyond;
    }

    /// <summary>Sets the exposures up to u, and gives the largest cumulative exit hazard before onset.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Expose<T, TMemory>(TMemory m, T clock)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int exposure = m.Program(Header.Exposure);
        int onset = m.Vector<T, TMemory>(StateVector.Bar);
        m.Clear<T, TMemory>(onset, m.Program(Header.Tracked));
        int row = m.Program(Header.TransitionTable);
        for (int j = 0; j < m.Program(Header.Transitions); j++, row += TransitionRow.Length)
        {
            m.Set(exposure + j, m.Get(m.Program(Header.Rate) + j) * clock);
            if (m.Program(row + TransitionRow.JumpsTo) >= 0)
            {
                m.Add(onset + m.Program(row + TransitionRow.From), m.Get(exposure + j));
            }
        }

        Series<T, TMemory>.LargestExit(m, exposure);
        T largest = 1e-100;
        for (int r = m.Program(Header.Tracked) - 2; r >= 0; r--)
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
        int tracked = m.Program(Header.Tracked);
        int weights = m.Program(Header.Weights);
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
        Series<T, TMemory>.Prepare(m, m.Program(Header.Exposure), (T)1.0 / x, 1.0);
        Series<T, TMemory>.Forward(m, --last, start, start);

        int onset = m.Vector<T, TMemory>(StateVector.Bar);
        int densities = m.Program(Header.Densities);
        for (int k = 0, power = m.Program(Header.Tape); k <= last; k++, power += tracked)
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
    private static void Weigh<T, TMemory>(TMemory m, T x, T headroom, T stay, T wait)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int rule = m.Program(Header.Parameters);
        int outer = (int)m.Parameter(rule + OnsetRule.OuterNodes);
        int inner = (int)m.Parameter(rule + OnsetRule.InnerNodes);
        int node = rule + OnsetRule.Length + outer;
        (stay, wait) = (-stay, -wait);
        for (int i = 0, slot = m.Program(Header.Nodes); i < outer; i++, slot += 5)
        {
            T shift = T.Fma(-x, m.Parameter(rule + OnsetRule.Length + i), headroom);
            T mass = 0.0, stayed = 0.0, waited = 0.0, inClock = 0.0, inShape = 0.0;
            for (int k = 0; k < inner; k++, node += OnsetRule.NodeLength)
            {
                T exponent = T.Fma(stay, m.Parameter(node + OnsetRule.Stay), m.Parameter(node + OnsetRule.LogWeight));
                T e = ExpInline(exponent + T.Fma(wait, m.Parameter(node + OnsetRule.Wait), shift));
                T slope = m.Parameter(node + OnsetRule.LogWeightInClock);
                slope = T.Fma(stay, m.Parameter(node + OnsetRule.StayInClock), slope);
                inClock = T.Fma(e, T.Fma(wait, m.Parameter(node + OnsetRule.WaitInClock), slope), inClock);
                slope = m.Parameter(node + OnsetRule.LogWeightInShape);
                inShape = T.Fma(e, T.Fma(wait, m.Parameter(node + OnsetRule.WaitInShape), slope), inShape);
                stayed = T.Fma(e, m.Parameter(node + OnsetRule.Stay), stayed);
                waited = T.Fma(e, m.Parameter(node + OnsetRule.Wait), waited);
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
        int place = m.Program(Header.Parameters) + OnsetRule.Length + first;
        int node = m.Program(Header.Nodes) + (5 * first);
        (T s0, T s1) = (m.Parameter(place), m.Parameter(place + 1));
        (T s2, T s3) = (m.Parameter(place + 2), m.Parameter(place + 3));
        (T w0, T w1, T w2, T w3) = (m.Get(node), m.Get(node + 5), m.Get(node + 10), m.Get(node + 15));
        T needed = LastMove(m, x * s3);
        int slot = m.Program(Header.Densities);
        T k = 0.0;
        for (; T.Any(T.Less(k, needed)); k += 1.0, slot += 2)
        {
            m.Add(slot + 1, T.Less(k, needed) & (w0 + w1 + (w2 + w3)));
            (w0, w1, w2, w3) = (w0 * s0, w1 * s1, w2 * s2, w3 * s3);
        }

        (w0, w1, w2, w3) = (0.0, 0.0, 0.0, 0.0);
        for (int start = m.Program(Header.Densities); slot > start;)
        {
            (k, slot) = (k - 1.0, slot - 2);
            T coefficient = T.Less(k, needed) & m.Get(slot);
            (w0, w1) = (T.Fma(w0, s0, coefficient), T.Fma(w1, s1, coefficient));
            (w2, w3) = (T.Fma(w2, s2, coefficient), T.Fma(w3, s3, coefficient));
        }

        for (int moment = 0; moment < 5; moment++, node++)
        {
            T sum = T.Fma(w1, m.Get(node + 5), T.Fma(w0, m.Get(node), m.Get(sums + moment)));
            m.Set(sums + moment, T.Fma(w3, m.Get(node + 15), T.Fma(w2, m.Get(node + 10), sum)));
        }
    }

    /// <summary>Sets the bars of the log rates, and gives their sum: the bar of the log of the clock.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Reverse<T, TMemory>(TMemory m, int last, T x, T seed, T stayBar)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int tracked = m.Program(Header.Tracked);
        int weights = m.Program(Header.Weights);
        int occupancy = m.Vector<T, TMemory>(StateVector.Arrived);
        int densities = m.Program(Header.Densities);
        m.Clear<T, TMemory>(occupancy, tracked);
        for (int k = 0, power = m.Program(Header.Tape); k <= last; k++, power += tracked)
        {
            T weight = m.Get(weights + k) * m.Get(densities + (2 * k) + 1) * seed;
            m.Set(weights + k, weight);
            for (int r = 0; r < tracked - 1; r++)
            {
                m.AddProduct(occupancy + r, weight, m.Get(power + r));
            }
        }

        int exposureBar = m.Program(Header.ExposureBar);
        int bars = m.Program(Header.PredictorBar);
        m.Clear<T, TMemory>(exposureBar, m.Program(Header.Transitions));
        m.Clear<T, TMemory>(bars, m.Program(Header.Predictors) + 1);
        Series<T, TMemory>.Backward(m, last, m.Vector<T, TMemory>(StateVector.Bar), exposureBar, (T)1.0 / x, 1.0);
        T sum = 0.0;
        int row = m.Program(Header.TransitionTable);
        for (int j = 0; j < m.Program(Header.Transitions); j++, row += TransitionRow.Length)
        {
            int from = m.Program(row + TransitionRow.From);
            T bar = from == tracked - 1 ? stayBar : m.Get(exposureBar + j);
            bar = m.Program(row + TransitionRow.JumpsTo) >= 0 ? bar + m.Get(occupancy + from) : bar;
            m.Set(bars + j, bar * m.Get(m.Program(Header.Exposure) + j));
            sum += m.Get(bars + j);
        }

        return sum;
    }

    /// <summary>The number of moves past which the Poisson(x) tail is below 1e-12.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T LastMove<T, TMemory>(TMemory m, T x)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T> => T.Fma(T.Sqrt(x), 7.5, x + (5.0 + m.Program(Header.Tracked)));
}
