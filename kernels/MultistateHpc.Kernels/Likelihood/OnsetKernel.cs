using System.Runtime.CompilerServices;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// The launch's parameters after the coefficients: these five, then for each outer node its place and its inner nodes.
/// </summary>
internal static class OnsetRule
{
    public const int OuterNodes = 0;
    public const int InnerNodes = 1;

    /// <summary>Added to each item's log(u).</summary>
    public const int LogScale = 2;

    /// <summary>The integral is multiplied by u^(kappa + this).</summary>
    public const int Power = 3;

    /// <summary>1 if the wait has a rate, 0 if it is uniform.</summary>
    public const int Decays = 4;

    public const int Length = 5;

    // An inner node: the log of its weight, the share of the clock spent after onset, (w/u)^kappa, and the slopes
    // of those in log(gamma) and log(kappa).
    public const int LogWeight = 0;
    public const int Stay = 1;
    public const int Wait = 2;
    public const int LogWeightInClock = 3;
    public const int StayInClock = 4;
    public const int WaitInClock = 5;
    public const int LogWeightInShape = 6;
    public const int WaitInShape = 7;

    public const int NodeLength = 8;

    /// <summary>The largest cumulative exit hazard for which the integral is a number.</summary>
    public const double Reach = 1300;
}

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
internal readonly struct OnsetKernel : IKernel
{
    private const double ExpOfMinus650 = 5.111951948651156e-283;

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Run<T, TMemory>(TMemory memory, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        Predictors<T, TMemory>.Begin(memory);
        int first = task * memory.Program(Header.BlocksPerTask);
        int end = first + memory.Program(Header.BlocksPerTask);
        T sum = 0.0;
        for (int block = first; block < end && block < memory.Program(Header.Blocks); block++)
        {
            int field = memory.Program(memory.Program(Header.BlockTable) + block);
            T weight = memory.Program(Header.Unweighted) != 0 ? 1.0 : memory.Field(field);
            sum += T.Select(T.Equal(weight, 0.0), 0.0, weight * Term<T, TMemory>(memory, field, weight));
            if (memory.Program(Header.Moments) != 0)
            {
                Predictors<T, TMemory>.AddMoments(memory, field + 2);
            }
        }

        Predictors<T, TMemory>.End(memory, sum);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Term<T, TMemory>(TMemory m, int field, T weight)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        Predictors<T, TMemory>.Forward(m, field + 2);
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
        int last = Densities(m, x);
        (T total, T stayed, T waited, T inClock, T inShape) = Integrate(m, last, x, stay, wait);

        T seed = T.Select(T.Equal(weight, 0.0), 0.0, weight / total);
        T inScale = Reverse(m, last, x, seed, -seed * stayed);
        int bars = m.Program(Header.PredictorBar);
        T inWait = -seed * waited * wait;
        m.Add(bars + m.Program(Header.ClockShape), T.Fma(inScale, clockPower, seed * inClock));
        m.Add(bars + m.Program(Header.WaitRate), inWait);
        m.Add(bars + m.Program(Header.WaitShape), T.Fma(inWait + weight, waitPower, seed * inShape));
        Predictors<T, TMemory>.Backward(m, field + 2);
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
    /// Puts the powers on the tape, and in Densities the rate of onset after each number of moves. The Poisson(x)
    /// tail is below 1e-13 by x + 7.5 sqrt(x) + 10 moves; past its own last, an element's density is 0.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static int Densities<T, TMemory>(TMemory m, T x)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int tracked = m.Program(Header.Tracked);
        T needed = LastMove(m, x);
        int last = 0;
        while (T.Any(T.Less((double)last, needed)))
        {
            last++;
        }

        int start = m.Vector<T, TMemory>(StateVector.Row);
        m.Clear<T, TMemory>(start, tracked);
        m.Set(start, 1.0);
        m.Clear<T, TMemory>(m.Program(Header.Weights), last + 1);
        Series<T, TMemory>.Prepare(m, m.Program(Header.Exposure), (T)1.0 / x, 1.0);
        Series<T, TMemory>.Forward(m, last, start, start);

        int onset = m.Vector<T, TMemory>(StateVector.Bar);
        for (int k = 0, power = m.Program(Header.Tape); k <= last; k++, power += tracked)
        {
            T density = 0.0;
            for (int r = 0; r < tracked - 1; r++)
            {
                density = T.Fma(m.Get(power + r), m.Get(onset + r), density);
            }

            m.Set(m.Program(Header.Densities) + k, T.Less((double)k, needed) & density);
        }

        return last;
    }

    /// <summary>The quadrature and its moments. Weights gets what multiplies each of the Densities in it.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static (T Total, T Stayed, T Waited, T InClock, T InShape) Integrate<T, TMemory>(
        TMemory m, int last, T x, T stay, T wait)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int rule = m.Program(Header.Parameters);
        int inner = (int)m.Parameter(rule + OnsetRule.InnerNodes);
        int node = rule + OnsetRule.Length;
        T total = 0.0, stayed = 0.0, waited = 0.0, inClock = 0.0, inShape = 0.0;
        for (int i = (int)m.Parameter(rule + OnsetRule.OuterNodes); i > 0; i--)
        {
            // The factor exp(-mean) of the Poisson chances is shared between both sums, so that neither overflows.
            T mean = x * m.Parameter(node++);
            T early = T.Less(600.0, mean) & 650.0;
            T mass = 0.0, massStayed = 0.0, massWaited = 0.0, massInClock = 0.0, massInShape = 0.0;
            for (int k = 0; k < inner; k++, node += OnsetRule.NodeLength)
            {
                T exponent = T.Fma(stay, -m.Parameter(node + OnsetRule.Stay), early - mean);
                exponent = T.Fma(wait, -m.Parameter(node + OnsetRule.Wait), exponent);
                T e = ExpInline(exponent + m.Parameter(node + OnsetRule.LogWeight));
                mass += e;
                massStayed = T.Fma(e, m.Parameter(node + OnsetRule.Stay), massStayed);
                massWaited = T.Fma(e, m.Parameter(node + OnsetRule.Wait), massWaited);
                T slope = m.Parameter(node + OnsetRule.LogWeightInClock);
                slope = T.Fma(stay, -m.Parameter(node + OnsetRule.StayInClock), slope);
                massInClock = T.Fma(e, T.Fma(wait, -m.Parameter(node + OnsetRule.WaitInClock), slope), massInClock);
                slope = m.Parameter(node + OnsetRule.LogWeightInShape);
                massInShape = T.Fma(e, T.Fma(wait, -m.Parameter(node + OnsetRule.WaitInShape), slope), massInShape);
            }

            T density = Mix(m, last, mean, T.Select(T.Less(600.0, mean), ExpOfMinus650, 1.0), mass);
            total = T.Fma(density, mass, total);
            stayed = T.Fma(density, massStayed, stayed);
            waited = T.Fma(density, massWaited, waited);
            inClock = T.Fma(density, massInClock, inClock);
            inShape = T.Fma(density, massInShape, inShape);
        }

        return (total, stayed, waited, inClock, inShape);
    }

    /// <summary>The sum of Densities times start * mean^k / k!. Those factors times mass add to Weights.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Mix<T, TMemory>(TMemory m, int last, T mean, T start, T mass)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        int densities = m.Program(Header.Densities);
        int weights = m.Program(Header.Weights);
        T sum = 0.0;
        T factor = start;
        for (int k = 0; k <= last; k++)
        {
            sum = T.Fma(factor, m.Get(densities + k), sum);
            m.AddProduct(weights + k, factor, mass);
            factor *= mean * m.Constant(k + 1);
        }

        return sum;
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
        T needed = LastMove(m, x);
        m.Clear<T, TMemory>(occupancy, tracked);
        for (int k = 0, power = m.Program(Header.Tape); k <= last; k++, power += tracked)
        {
            T weight = T.Less((double)k, needed) & (m.Get(weights + k) * seed);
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T LastMove<T, TMemory>(TMemory m, T x)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T> => T.Fma(T.Sqrt(x), 7.5, x + (8.0 + m.Program(Header.Tracked)));
}
