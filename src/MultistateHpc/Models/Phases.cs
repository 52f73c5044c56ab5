namespace MultistateHpc.Models;

/// <summary>
/// The hidden phases of a model with Coxian sojourns, and the Markov graph that they make. A state's first phase has
/// the state's own position, so to enter the state is to enter that phase. Later phases come after all the states.
/// </summary>
internal sealed record Phases
{
    private readonly int[] states;
    private readonly ulong[] members;

    /// <param name="whole">The states and transitions that the user sees.</param>
    /// <param name="later">The state of each phase that is not a first one, in order.</param>
    /// <param name="moves">The transitions between phases.</param>
    public Phases(StateGraph whole, IEnumerable<int> later, IEnumerable<(int From, int To)> moves)
    {
        (Whole, states) = (whole, [.. Enumerable.Range(0, whole.Count), .. later]);
        members = new ulong[whole.Count];
        string[] labels = new string[states.Length];
        foreach ((int phase, int state) in states.Index())
        {
            Phased |= phase == state ? 0 : 1UL << state;
            labels[phase] = Label(whole.Labels[state], (int)ulong.PopCount(members[state]));
            members[state] |= 1UL << phase;
        }

        for (int state = 0; state < whole.Count; state++)
        {
            labels[state] = StateGraph.Contains(Phased, state) ? labels[state] : whole.Labels[state];
        }

        Graph = new(labels, moves, label: (from, to) =>
            $"{labels[from]}->{(states[from] == states[to] ? labels[to] : whole.Labels[states[to]])}");
    }

    /// <summary>The states and transitions that the user sees.</summary>
    public StateGraph Whole { get; }

    /// <summary>The phases, and the transitions between them.</summary>
    public StateGraph Graph { get; }

    /// <summary>One for each of those transitions.</summary>
    public IReadOnlyList<Hazard> Hazards { get; init; } = [];

    /// <summary>The states that have more than one phase.</summary>
    public ulong Phased { get; }

    /// <summary>Those states, in order.</summary>
    public IEnumerable<int> PhasedStates => StateGraph.Members(Phased);

    /// <summary>The state of each phase that is not a first one.</summary>
    public int[] Later => states[Whole.Count..];

    public IEnumerable<(int From, int To)> Moves => Graph.Transitions.Select(move => (move.From, move.To));

    /// <summary>The name of a state's phase, counted from 0: 1a and 1b, or well_a and well_b.</summary>
    public static string Label(string state, int number) =>
        $"{state}{(char.IsAsciiDigit(state[^1]) ? "" : "_")}{(char)('a' + number)}";

    public int StateOf(int phase) => states[phase];

    /// <summary>A state's phases, in order.</summary>
    public int[] Of(int state) => [.. Enumerable.Range(0, states.Length).Where(phase => states[phase] == state)];

    /// <summary>All the phases of a set of states.</summary>
    public ulong Widen(ulong set)
    {
        ulong phases = set & ~(ulong.MaxValue << Whole.Count);
        for (ulong left = set & Phased; left != 0; left &= left - 1)
        {
            phases |= members[ulong.TrailingZeroCount(left)];
        }

        return phases;
    }

    /// <summary>
    /// The user's transition that one between phases is a way of making; -1 if it stays in its state.
    /// </summary>
    public int WholeOf(int transition) =>
        Whole.FindTransition(states[Graph.Transitions[transition].From], states[Graph.Transitions[transition].To]);

    /// <summary>The transitions between phases that make one of the user's.</summary>
    public int[] PartsOf(int transition) =>
        [.. Enumerable.Range(0, Graph.Transitions.Count).Where(j => WholeOf(j) == transition)];

    /// <summary>The sum for each state, of a number for each phase.</summary>
    public double[] Fold(double[] byPhase)
    {
        double[] sums = byPhase[..Whole.Count];
        for (int phase = sums.Length; phase < states.Length; phase++)
        {
            sums[states[phase]] += byPhase[phase];
        }

        return sums;
    }

    /// <summary>The probabilities of the phases, for people who have just entered their states.</summary>
    public double[] Entering(double[] shares) => [.. shares, .. new double[states.Length - shares.Length]];

    /// <summary>
    /// The probabilities of the phases, when each state's share is split as some other probabilities are. A state that
    /// has none of those is taken to have just been entered.
    /// </summary>
    public double[] Split(double[] shares, double[] like)
    {
        double[] totals = Fold(like);
        return [.. states.Select((state, phase) => totals[state] > 0 ? shares[state] * (like[phase] / totals[state])
            : phase == state ? shares[state]
            : 0)];
    }

    /// <summary>
    /// The phases of a graph that has lost some transitions. A state that is now absorbing stands still.
    /// </summary>
    public Phases Within(StateGraph fewer)
    {
        (int From, int To)[] moves = [.. Moves];
        int[] kept = [.. Enumerable.Range(0, moves.Length).Where(j =>
            (states[moves[j].From], states[moves[j].To]) is var (from, to)
            && (from == to ? !fewer.IsAbsorbing(from) : fewer.FindTransition(from, to) >= 0))];
        return new(fewer, Later, kept.Select(j => moves[j])) { Hazards = [.. kept.Select(j => Hazards[j])] };
    }
}
