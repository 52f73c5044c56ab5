using MultistateHpc.Models;

namespace MultistateHpc.Prediction;

/// <summary>
/// The probabilities of one person's states from a start onwards: a row of P(s, t), and its integral. Times may be
/// asked for in any order, rising being fastest, and may be infinite. What cannot be computed accurately is NaN. The
/// arrays that come back must not be changed. For one thread.
/// </summary>
internal abstract class OccupancySolver
{
    /// <summary>A state with a smaller probability is empty.</summary>
    private const double Drained = 1e-13;

    /// <summary>The relative change over a doubling of the time below which a probability stands still.</summary>
    private const double Still = 1e-10;

    /// <summary>The most doublings of the time, and how many in a row with no change mark the end.</summary>
    private const int MaxDoublings = 90, StillDoublings = 8;

    /// <summary>A move whose cumulative hazard over some time is below this is not being made then.</summary>
    private const double Idle = 1e-8;

    /// <summary>Onsets are in the tail after this multiple of the time by which 99% of them have happened.</summary>
    private const double TailStart = 64;
    private const int TailNodes = 8;

    /// <summary>In a long tail, the share of onsets whose rate has too few digits to be integrated.</summary>
    private const double FewLeft = 1e-11;

    /// <summary>A series that falls by less than this from term to term cannot be told from one with no sum.</summary>
    private const double SlowestFall = 0.999;

    private double? scale;
    private double[]? longStays;
    private double emptied = double.NaN;
    private (double Time, ulong Lasting)? end;

    protected OccupancySolver(Rates rates, InitialCondition initialCondition)
    {
        (Rates, InitialCondition) = (rates, initialCondition);
        Moves = initialCondition.Moves(rates.Model.Graph);
        foreach (Move move in Moves)
        {
            Passing |= 1UL << move.From;
        }
    }

    public InitialCondition InitialCondition { get; }

    /// <summary>The hazards of someone whose state was entered at the start.</summary>
    public Rates Rates { get; }

    /// <summary>A power of two: about the time in which the hazards together add up to a tenth.</summary>
    public virtual double Scale => scale ??= FindScale();

    /// <summary>A time after which nothing of note changes; NaN if none was found.</summary>
    public double Horizon => (end ??= FindEnd()).Time;

    /// <summary>
    /// A time after which no probability changes. A tail that falls as a low power of time has one, though its mean
    /// stay may be infinite and so have no horizon.
    /// </summary>
    public double SteadyTime => double.IsNaN(Horizon) ? emptied : Horizon;

    /// <summary>The states in which some people stay for ever.</summary>
    public ulong Lasting => (end ??= FindEnd()).Lasting;

    protected Move[] Moves { get; }

    /// <summary>The states that can be reached and left.</summary>
    protected ulong Passing { get; }

    protected int States => InitialCondition.Shares.Length;

    /// <summary>The solver of a row. See <see cref="CanFollow"/> for the models that have one.</summary>
    public static OccupancySolver Of(ModelRows rows, int row, double[] values, InitialCondition initialCondition) =>
        rows.Model.IsMarkov ? new KolmogorovForwardSolver(new(rows, row, values), initialCondition)
        : rows.Model.Phases is not null ? new PhaseTypeSolver(rows, row, values, initialCondition)
        : new MarkovRenewalSolver(rows, row, values, initialCondition);

    /// <summary>
    /// The probabilities of the states at later times, for those who are in one state at a landmark. In a semi-Markov
    /// model they have been in it for various times, so they are followed from birth.
    /// </summary>
    public static Func<double, double[]> FromLandmark(
        ModelRows rows, int row, double[] values, InitialCondition birth, int state, double landmark)
    {
        InitialCondition afresh = InitialCondition.In(rows.Model.Graph, state, landmark);
        if (rows.Model.IsMarkov || landmark <= birth.Time)
        {
            return Of(rows, row, values, afresh with { IsVariant = birth.IsVariant }).Occupancy;
        }

        if (rows.Model.Phases is not null)
        {
            double[] phases = new PhaseTypeSolver(rows, row, values, birth).PhasesWithin(state, landmark);
            return new PhaseTypeSolver(rows, row, values, afresh, phases).Occupancy;
        }

        ulong later = rows.Model.Graph.Reach(state);
        double[] shares = [.. birth.Shares.Select((share, s) => StateGraph.Contains(later, s) ? 0 : share)];
        var solver = new MarkovRenewalSolver(rows, row, values, birth with { Shares = shares }, (state, landmark));
        return time => time <= landmark ? afresh.Shares : solver.Occupancy(time);
    }

    /// <summary>Whether a model is Markov in its phases, or else has no state that can be entered twice.</summary>
    public static bool CanFollow(Model model) => !model.HasClocks || !model.Graph.HasCycle;

    /// <summary>Refuses a model that has no solver, for a purpose such as "predictions".</summary>
    public static void Require(Model model, Input.Place place, string purpose)
    {
        if (!CanFollow(model))
        {
            throw place.Error($"{purpose} cannot be computed for a model that has 'clock: reset' or 'entry_time' and "
                + "a state that can be entered twice. Simulate it instead, with the method 'summary'.");
        }
    }

    /// <summary>The probability of each state at a time.</summary>
    public double[] Occupancy(double time)
    {
        time = double.IsPositiveInfinity(time) ? SteadyTime : time;
        return double.IsNaN(time) ? Unknown() : time <= InitialCondition.Time ? InitialCondition.Shares
            : OccupancyAt(time);
    }

    /// <summary>The mean time spent in each state, from the start to a time.</summary>
    public double[] LengthOfStay(double time)
    {
        if (!InitialCondition.WithStays)
        {
            throw new InvalidOperationException("The initial condition did not ask for stays.");
        }

        if (!double.IsPositiveInfinity(time))
        {
            return double.IsNaN(time) ? Unknown() : time <= InitialCondition.Time ? new double[States] : StayAt(time);
        }

        if (double.IsNaN(Horizon))
        {
            return longStays ??= StaysOfLongTails();
        }

        double[] last = Occupancy(Horizon);
        double ahead = Math.Exp(
            -InitialCondition.Discount * (Horizon - InitialCondition.Time)) / InitialCondition.Discount;
        return [.. LengthOfStay(Horizon).Select(
            (stay, s) => StateGraph.Contains(Lasting, s) ? stay + (last[s] * ahead) : stay)];
    }

    /// <summary>
    /// The mean number of times that each of the model's transitions happens, from the start to a time.
    /// </summary>
    public double[] TransitionCounts(double time)
    {
        if (!InitialCondition.WithCounts)
        {
            throw new InvalidOperationException("The initial condition did not ask for counts.");
        }

        // Those who stay in a cycle for ever go on moving, until the discount leaves nothing of it.
        bool[] endless = Array.ConvertAll(Moves, move => double.IsPositiveInfinity(time) && KeepsHappening(move));
        double until = !double.IsPositiveInfinity(time) ? time
            : endless.Contains(true) && InitialCondition.Discount > 0
                ? Math.Max(Horizon, InitialCondition.Time - (Math.Log(Drained) / InitialCondition.Discount))
                : SteadyTime;
        double[] byMove = double.IsNaN(until) ? [.. Moves.Select(_ => double.NaN)]
            : until <= InitialCondition.Time ? new double[Moves.Length]
            : CountsAt(until);
        double[] counts = new double[Rates.Model.Hazards.Count];
        for (int m = 0; m < Moves.Length; m++)
        {
            counts[Moves[m].Transition] =
                endless[m] && InitialCondition.Discount == 0 ? double.PositiveInfinity : byMove[m];
        }

        return counts;
    }

    /// <summary>
    /// The integral of (t - start) dP(t) for a state that cannot be left. Up to a time it is found by parts, from the
    /// stay. Far out that difference loses all its digits, so a long tail is integrated as it stands.
    /// </summary>
    public double WaitFor(int state)
    {
        (double start, double ever, double length) = (InitialCondition.Time, Occupancy(SteadyTime)[state], Scale);
        while (start + length < SteadyTime && Occupancy(start + length)[state] < 0.99 * ever)
        {
            length *= 2;
        }

        double from = Math.Min(SteadyTime, start + (TailStart * length));
        double total = ((from - start) * Occupancy(from)[state]) - LengthOfStay(from)[state];
        (double before, double last) = (0, 0);
        for (int k = 0; (from < SteadyTime && !IsLeftToSeries()) || k == 1; k++)
        {
            double to = start + (2 * (from - start));
            (before, last) = (last, Panels.Nodes([from, .. Rates.Breaks(from, to), to], TailNodes)
                .Sum(node => node.Weight * (node.Age - start) * Inflow(state, node.Age)));
            (total, from) = (total + last, to);
        }

        // The few who are left may still add much to the mean.
        return last > 1e-10 * total ? total + RestOfSeries(before, last) : total;

        bool IsLeftToSeries() => last > 0.8 * before && last < FewLeft * ever * (from - start) && before > 0
            && Occupancy(from)[state] > (1 - 1e-6) * ever;
    }

    /// <summary>The rate at which a state is entered just after a finite time.</summary>
    public abstract double Inflow(int state, double time);

    /// <summary>The integral of a hazard from the start to a time.</summary>
    public virtual double CumulativeHazard(int transition, double time) =>
        Rates.Cumulative(transition, InitialCondition.Time, time);

    /// <summary>A hazard just after a time, with the limit of 0 or infinity that it may have at its origin.</summary>
    public virtual double Hazard(int transition, double time)
    {
        double hazard = Rates.Hazard(transition, time);
        if (time != InitialCondition.Time || Rates.IsPiecewiseConstant)
        {
            return hazard;
        }

        double ratio = hazard / Rates.Hazard(transition, time + (1e-9 * Math.Max(Scale, Math.Abs(time))));
        return ratio > 1.001 ? double.PositiveInfinity : ratio < 0.999 ? 0 : hazard;
    }

    /// <summary>The integral of a transition's hazard; with phases, the sum over theirs.</summary>
    protected virtual double Cumulative(int transition, double from, double to) =>
        Rates.Cumulative(transition, from, to);

    protected abstract double[] OccupancyAt(double time);

    protected abstract double[] StayAt(double time);

    /// <summary>The discounted mean count of each of the moves, by a finite time after the start.</summary>
    protected abstract double[] CountsAt(double time);

    protected double[] Unknown() => [.. Enumerable.Repeat(double.NaN, States)];

    /// <summary>
    /// What a tail that falls as a power of time adds after two doublings of the time. The doublings make a geometric
    /// series; NaN if it has no sum.
    /// </summary>
    private static double RestOfSeries(double before, double last) =>
        last < SlowestFall * before ? last * last / (before - last) : double.NaN;

    /// <summary>
    /// Stays over a whole life that has no horizon. Each is extrapolated from one doubling of the time after another
    /// (Aitken's method), until that stops changing; NaN if it never does.
    /// </summary>
    private double[] StaysOfLongTails()
    {
        double[] found = Unknown();
        (double[] stays, double[] gains, double[] limits) = (new double[States], Unknown(), Unknown());
        for (int doublings = 0; doublings <= MaxDoublings && !double.IsNaN(stays[0]); doublings++)
        {
            double time = InitialCondition.Time + Math.ScaleB(Scale, doublings);
            double[] later = LengthOfStay(time);
            for (int s = 0; s < States; s++)
            {
                double gain = later[s] - stays[s];
                double limit = later[s] + (Math.Abs(gain) <= 1e-12 * later[s] ? 0 : RestOfSeries(gains[s], gain));
                found[s] = Math.Abs(limit - limits[s]) <= 1e-9 * limit ? limit
                    : time < SteadyTime ? double.NaN
                    : found[s];
                (stays[s], gains[s], limits[s]) = (later[s], gain, limit);
            }

            if (time >= SteadyTime && !double.IsNaN(Mixture.Total(found, Passing)))
            {
                break;
            }
        }

        return found;
    }

    /// <summary>Whether a move is still made after the probabilities of the states have stopped changing.</summary>
    private bool KeepsHappening(Move move) =>
        StateGraph.Contains(Lasting, move.From) && StateGraph.Contains(Lasting & Passing, move.To)
        && Cumulative(move.Transition, Horizon, (2 * Horizon) - InitialCondition.Time) > Idle;

    private double FindScale()
    {
        bool tooLong = Reaches(1);
        for (int power = 1; power <= 60; power++)
        {
            double length = Math.ScaleB(1, tooLong ? -power : power);
            if (Reaches(length) != tooLong)
            {
                return tooLong ? 2 * length : length;
            }
        }

        return tooLong ? Math.ScaleB(1, -60) : 1;

        bool Reaches(double length) => Moves
            .Select(move => Rates.Cumulative(move.Transition, InitialCondition.Time, InitialCondition.Time + length))
            .Where(total => !double.IsNaN(total) && (Rates.Model.IsMarkov || double.IsFinite(total)))
            .Sum() >= 0.1;
    }

    /// <summary>Doubles the time until every state that can be left is empty, or has long stopped changing.</summary>
    private (double Time, ulong Lasting) FindEnd()
    {
        double lastBreak = Rates.Breaks(InitialCondition.Time, double.MaxValue).LastOrDefault(InitialCondition.Time);
        double[] before = InitialCondition.Shares;
        int still = 0;
        for (int doublings = 0; doublings <= MaxDoublings && !double.IsNaN(before[0]); doublings++)
        {
            double time = InitialCondition.Time + Math.ScaleB(Scale, doublings);
            double[] now = Occupancy(time);
            ulong occupied = 0;
            bool changing = false;
            for (int s = 0; s < States; s++)
            {
                bool empty = Math.ScaleB(Math.Abs(now[s]), StateGraph.Contains(Passing, s) ? doublings : 0) < Drained;
                occupied |= empty ? 0 : 1UL << s;
                changing |= !empty && !(Math.Abs(now[s] - before[s]) <= Still * now[s]);
            }

            if (double.IsNaN(emptied) && Mixture.Total(now, Passing) < Drained)
            {
                emptied = time;
            }

            still = changing || time <= lastBreak || Array.Exists(Moves, move => IsDormant(move, time)) ? 0 : still + 1;
            if ((occupied & Passing) == 0 || still == StillDoublings)
            {
                return (InitialCondition.Time + Math.ScaleB(Scale, doublings - Math.Max(0, still - 1)), occupied);
            }

            before = now;
        }

        return (double.NaN, 0);
    }

    /// <summary>Whether a hazard has been next to nothing until a time, but will not stay so.</summary>
    private bool IsDormant(Move move, double time) =>
        Cumulative(move.Transition, InitialCondition.Time, time) < Idle
        && Cumulative(move.Transition, InitialCondition.Time,
            InitialCondition.Time + Math.ScaleB(Scale, MaxDoublings / 2)) >= Idle;
}
