using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Prediction;

/// <summary>
/// Occupancy in a model with no cycles whose hazards depend on when the state was entered. With f(i, u) the rate of
/// entering i at u and S(i, u, t) the probability of staying there until t,
///     occupancy(i, t) = integral of f(i, u) S(i, u, t) du,
///     f(j, t) = sum over i of the integral of f(i, u) S(i, u, t) q(i, j, u, t) du.
/// Each f is tabulated, so the work grows with the number of states and not with the number of paths. With a landmark,
/// only the paths that are in its state at its time are counted, and the probabilities after it are given that.
/// </summary>
internal sealed class MarkovRenewalSolver : OccupancySolver
{
    private const double Tolerance = 1e-9;

    private readonly ModelRows rows;
    private readonly int row;
    private readonly int[][] exits;

    // For each state, the times since entry at which its hazards start a new piece, and whether they do so smoothly.
    private readonly (double Length, bool IsSmooth)[][] resetCuts;
    private readonly PiecewiseLegendre?[] entries;
    private readonly PiecewiseLegendre[] stays;
    private readonly Dictionary<double, double[]> known = [];

    // Those who move in the first instant, where a hazard may have a pole, count as entering together at its end.
    private readonly double instant;
    private readonly double[] early;

    // The one state in which every life ends, if it is given what the others leave; otherwise -1.
    private readonly int remainder;

    private readonly (int State, double Time)? landmark;

    // The landmark's state and those after it; with no landmark, every state.
    private readonly ulong counted;

    private PiecewiseLegendre[]? counts;
    private double? atLandmark;

    public MarkovRenewalSolver(
        ModelRows rows, int row, double[] values, InitialCondition initialCondition, (int, double)? landmark = null)
        : base(new(rows, row, values, initialCondition.Time), initialCondition)
    {
        (this.rows, this.row, this.landmark) = (rows, row, landmark);
        counted = landmark is (int state, _) ? rows.Model.Graph.Closure(1UL << state) : ulong.MaxValue;
        exits = [.. Enumerable.Range(0, States).Select(
            s => Moves.Where(move => move.From == s).Select(move => move.Transition).ToArray())];
        resetCuts = Array.ConvertAll(exits, ResetCutsOf);
        int[] ends = [.. Moves.Select(move => move.To).Where(s => exits[s].Length == 0).Distinct()];
        remainder = initialCondition.IsVariant && ends is [int only] ? only : -1;
        instant = Math.Max(1e-9 * Math.Abs(initialCondition.Time), 1e-13 * Scale);
        early = new double[States];
        foreach (Move move in Moves)
        {
            early[move.To] += Early(move);
        }

        entries = [.. Enumerable.Range(0, States).Select(s => Array.Exists(Moves, move => move.To == s)
            ? new PiecewiseLegendre(
                d => Inflow(s, initialCondition.Time + d), Kinks(Before(s)), instant, Scale, Tolerance)
            : null)];
        stays = [.. Enumerable.Range(0, States).Select(s => new PiecewiseLegendre(
            d => Share(s, initialCondition.Time + d) * Math.Exp(-initialCondition.Discount * d),
            Kinks(Before(s) | (1UL << s)),
            instant,
            Scale,
            Tolerance * Scale))];
    }

    public override double Inflow(int state, double time) =>
        Moves.Where(move => move.To == state).Sum(move => Flow(move, time));

    protected override double[] CountsAt(double time)
    {
        counts ??= [.. Moves.Select(move => new PiecewiseLegendre(
            d => Flow(move, InitialCondition.Time + d) * Math.Exp(-InitialCondition.Discount * d),
            Kinks(Before(move.From) | (1UL << move.From)),
            instant,
            Scale,
            Tolerance))];
        double check = double.IsNaN(OccupancyAt(time)[0]) ? double.NaN : 0;
        return [.. Moves.Select((move, m) => check + Early(move) + counts[m].Integral(time - InitialCondition.Time))];
    }

    protected override double[] OccupancyAt(double time)
    {
        if (!known.TryGetValue(time, out double[]? shares))
        {
            // The probabilities come from separate integrals, so their sum is a check on all of them.
            double given = landmark is (int state, double at) ? atLandmark ??= Share(state, at) : 1;
            double total = landmark is null ? InitialCondition.Shares.Sum() : 1;
            shares = [.. Enumerable.Range(0, States).Select(s =>
                s == remainder || !StateGraph.Contains(counted, s) ? 0 : Math.Max(0, Share(s, time)) / given)];
            if (remainder >= 0)
            {
                shares[remainder] = Math.Max(0, total - shares.Sum());
            }

            shares = Math.Abs(shares.Sum() - total) < 1e-6 / Math.Max(given, 0.01) ? shares : Unknown();
            known[time] = shares;
        }

        return shares;
    }

    protected override double[] StayAt(double time)
    {
        if (double.IsNaN(OccupancyAt(time)[0]))
        {
            return Unknown();
        }

        double elapsed = time - InitialCondition.Time;
        double[] result = [.. stays.Select(
            (stay, s) => s == remainder ? 0 : (InitialCondition.Shares[s] * instant) + stay.Integral(elapsed))];
        if (remainder >= 0)
        {
            double rate = InitialCondition.Discount;
            double whole = rate == 0 ? elapsed : Elementary.Risk(rate * elapsed) / rate;
            result[remainder] = (InitialCondition.Shares.Sum() * whole) - result.Sum();
        }

        return result;
    }

    /// <summary>The probability of making a move in the first instant.</summary>
    private double Early(Move move) => InitialCondition.Shares[move.From] > 0 && IsCounted(move, InitialCondition.Time)
        ? InitialCondition.Shares[move.From] * SoonAfterEntry(move, InitialCondition.Time, instant)
        : 0;

    /// <summary>Whether a path that is in the landmark's state at its time can make a move at some time.</summary>
    private bool IsCounted(Move move, double time) => landmark is not (int state, double at)
        || !StateGraph.Contains(counted, move.To)
        || (move.To == state ? time <= at : time > at && StateGraph.Contains(counted, move.From));

    /// <summary>The rate at which a move is made just after a time.</summary>
    private double Flow(Move move, double time)
    {
        if (!IsCounted(move, time))
        {
            return 0;
        }

        double elapsed = time - InitialCondition.Time;
        if (elapsed <= 0)
        {
            double share = InitialCondition.Shares[move.From];
            return share > 0 ? share * Hazard(move.Transition, time) : 0;
        }

        double latest = entries[move.From]?.Value(elapsed) ?? 0;
        return (latest == 0 ? 0 : latest * SoonAfterEntry(move, time, Sliver(time)))
            + OverEntries(move.From, time, Tolerance / Math.Max(Scale, elapsed), (rates, entry) =>
                rates.Survival(exits[move.From], entry, time) is > 0 and double survival
                    ? survival * rates.Hazard(move.Transition, time)
                    : 0);
    }

    private double Share(int state, double time)
    {
        double elapsed = time - InitialCondition.Time;
        return exits[state].Length == 0
            ? InitialCondition.Shares[state] + early[state] + (entries[state]?.Integral(elapsed) ?? 0)
            : ((entries[state]?.Value(elapsed - (Sliver(time) / 2)) ?? 0) * Sliver(time))
                + OverEntries(state, time, Tolerance, (rates, entry) => rates.Survival(exits[state], entry, time));
    }

    /// <summary>The last stretch before a time, in which rounding would spoil the time since entry.</summary>
    private double Sliver(double time) =>
        Math.Min(
            (time - InitialCondition.Time) / 2, Math.Max(1e-8 * Math.Abs(time), 1e-8 * (time - InitialCondition.Time)));

    /// <summary>The sum of a function of the entry time over all who entered a state, up to the sliver.</summary>
    private double OverEntries(int state, double time, double tolerance, Func<Rates, double, double> function)
    {
        double start = InitialCondition.Time;
        double sum = InitialCondition.Shares[state] > 0 ? InitialCondition.Shares[state] * function(Rates, start) : 0;
        sum += early[state] > 0 && time > start + (2 * instant) ? early[state] * At(start + instant) : 0;
        if (entries[state] is not { } inflow)
        {
            return sum;
        }

        // Each half is measured from its own end, where the integrand may have a pole.
        double elapsed = time - start;
        double half = elapsed / 2;
        double near = Math.Min(Scale, half);
        double[] rough = [.. Kinks(Before(state))(0, elapsed), .. resetCuts[state].Select(cut => elapsed - cut.Length)];

        // Only whole panels are summed here, and a Gauss sum is far more accurate than the polynomial behind it.
        tolerance *= 100;
        PiecewiseLegendre first = new(d => Weighted(d, start + d), Rough, instant, near, tolerance) { Max = half };
        PiecewiseLegendre second = new(
            d => Weighted(elapsed - d, time - d),
            (from, to) => Rough(elapsed - to, elapsed - from).Select(d => elapsed - d),
            Sliver(time),
            near,
            tolerance)
        { Max = half };
        return sum + first.Integral(half) + second.Integral(half);

        double At(double entry) => function(Rates.EnteredAt(entry), entry);

        double Weighted(double distance, double entry) =>
            inflow.Value(distance) is not 0 and double f ? f * At(entry) : 0;

        IEnumerable<double> Rough(double from, double to) => rough.Where(d => d > from && d < to);
    }

    /// <summary>The probability of a move within a very short time of entering its state.</summary>
    private double SoonAfterEntry(Move move, double entry, double length)
    {
        Rates rates = Rates.EnteredAt(entry);
        double total = exits[move.From].Sum(exit => rates.Cumulative(exit, entry, entry + length));
        double own = rates.Cumulative(move.Transition, entry, entry + length);
        return total > 0 && double.IsFinite(total) ? own / total * Elementary.Risk(total) : 0;
    }

    private ulong Before(int state) => rows.Model.Graph.Ancestry(1UL << state) & ~(1UL << state);

    private (double Length, bool IsSmooth)[] ResetCutsOf(int[] transitions) => [.. transitions
        .Select(transition => rows.Model.Hazards[transition].Curve)
        .Where(index => index >= 0 && rows.Model.Curves[index].ClockReset)
        .Select(index => rows.Model.Curves[index])
        .SelectMany(curve => curve.Pieces, (curve, piece) => (piece.Start, curve.Family == Family.RoystonParmar))
        .Where(cut => cut.Start > 0)
        .Distinct()];

    /// <summary>
    /// The distances from the start at which the rate of passing through some states may jump or bend. A knot of a
    /// spline, on top of an earlier kink, leaves too slight a one to need a panel of its own.
    /// </summary>
    private Func<double, double, IEnumerable<double>> Kinks(ulong states) => (from, to) =>
    {
        (double Length, bool IsSmooth)[] cuts =
            [.. resetCuts.Where((_, state) => StateGraph.Contains(states, state)).SelectMany(own => own).Distinct()];
        List<double> ages = [];
        rows.Breaks(ages, row, InitialCondition.Time, InitialCondition.Time + to, double.PositiveInfinity);
        ages.AddRange(landmark is (_, double at) ? [at] : []);
        double[] jumps = [.. ages.Select(age => age - InitialCondition.Time), .. cuts.Select(cut => cut.Length)];
        return jumps.Concat(cuts.Where(cut => !cut.IsSmooth).SelectMany(_ => jumps, (cut, jump) => jump + cut.Length))
            .Where(d => d > from && d < to);
    };
}
