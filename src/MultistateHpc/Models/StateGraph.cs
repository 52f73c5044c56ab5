using MultistateHpc.Data;
using MultistateHpc.Input;

namespace MultistateHpc.Models;

/// <summary>A move between two states, given by their positions, and its label, such as 1->2.</summary>
internal sealed record Transition(int From, int To, string Label);

/// <summary>The states of a process and the moves between them. State 0 is the first that the file names.</summary>
internal sealed class StateGraph
{
    private readonly ulong[] next;
    private readonly ulong[] reach;
    private readonly ulong entered;
    private readonly ulong[] previous;
    private readonly ulong[] ancestors;

    public StateGraph(
        IReadOnlyList<string> labels,
        IEnumerable<(int From, int To)> moves,
        string[]? names = null,
        Func<int, int, string>? label = null)
    {
        (Labels, Names) = (labels, names ?? labels);
        label ??= Label;
        Transitions = [.. moves.Select(move => new Transition(move.From, move.To, label(move.From, move.To)))];
        next = new ulong[Count];
        foreach (Transition transition in Transitions)
        {
            next[transition.From] |= 1UL << transition.To;
            Transient |= 1UL << transition.From;
            entered |= 1UL << transition.To;
        }

        InitialState = (Transient & ~entered) == 0 ? 0 : (int)ulong.TrailingZeroCount(Transient & ~entered);
        reach = [.. next];
        for (int via = 0; via < Count; via++)
        {
            for (int from = 0; from < Count; from++)
            {
                reach[from] |= Contains(reach[from], via) ? reach[via] : 0;
            }
        }

        (previous, ancestors) = (Reverse(next), Reverse(reach));
    }

    /// <summary>The states as data and results write them.</summary>
    public IReadOnlyList<string> Labels { get; }

    /// <summary>The states as the terminal and the report show them.</summary>
    public IReadOnlyList<string> Names { get; }

    public IReadOnlyList<Transition> Transitions { get; }

    public int Count => Labels.Count;

    /// <summary>The states that can be left, as a set. In a set of states, bit s stands for state s.</summary>
    public ulong Transient { get; }

    /// <summary>Whether some state can be entered twice.</summary>
    public bool HasCycle => Enumerable.Range(0, Count).Any(state => Leads(state, state));

    /// <summary>The first state that can be left and not entered; if there is none, the first of all.</summary>
    public int InitialState { get; }

    public static bool Contains(ulong set, int state) => ((set >> state) & 1) != 0;

    /// <summary>The states of a set, in order.</summary>
    public static int[] Members(ulong set)
    {
        int[] members = new int[ulong.PopCount(set)];
        for (int k = 0; set != 0; set &= set - 1)
        {
            members[k++] = (int)ulong.TrailingZeroCount(set);
        }

        return members;
    }

    /// <summary>A label as the results write it: "1->2" for "1 -> 2".</summary>
    public static string Tidy(string label) => string.Join("->", label.Split("->", StringSplitOptions.TrimEntries));

    /// <summary>The two ends of "1->2", "1 -> 2" or "1→2".</summary>
    public static (string From, string To) Split(string text, Place place) =>
        text.Replace("→", "->", StringComparison.Ordinal).Split("->", StringSplitOptions.TrimEntries)
            is [{ Length: > 0 } from, { Length: > 0 } to]
            ? (from, to)
            : throw place.Error($"'{text}' is not a transition. Write it as FROM->TO, such as 1->2.");

    public string Label(int from, int to) => $"{Labels[from]}->{Labels[to]}";

    public bool IsAbsorbing(int state) => next[state] == 0;

    /// <summary>Whether some transition leads to a state.</summary>
    public bool CanBeEntered(int state) => Contains(entered, state);

    /// <summary>The states that one move can lead to.</summary>
    public ulong Next(int state) => next[state];

    /// <summary>The same, in the order of the transitions.</summary>
    public int[] Destinations(int state) => [.. Transitions.Where(move => move.From == state).Select(move => move.To)];

    /// <summary>The states that one or more moves can lead to. It holds the state itself only on a cycle.</summary>
    public ulong Reach(int state) => reach[state];

    /// <summary>Whether one or more moves can lead from a state to another, or back to itself.</summary>
    public bool Leads(int from, int to) => Contains(reach[from], to);

    /// <summary>The states that one move from any of a set can lead to.</summary>
    public ulong NextOfAny(ulong set) => Union(next, set);

    /// <summary>A set of states, and all that they can lead to.</summary>
    public ulong Closure(ulong set) => set | Union(reach, set);

    /// <summary>The states from which one move can lead to any of a set.</summary>
    public ulong PreviousOfAny(ulong set) => Union(previous, set);

    /// <summary>A set of states, and all that can lead to them.</summary>
    public ulong Ancestry(ulong set) => set | Union(ancestors, set);

    /// <summary>The position of a state, by its label or else its display name; -1 if there is none.</summary>
    public int Find(string label) =>
        LabelMatch.Find(Labels, label) is >= 0 and int found ? found : LabelMatch.Find(Names, label);

    /// <summary>The position of a transition; -1 if the model does not have it.</summary>
    public int FindTransition(int from, int to)
    {
        for (int j = 0; j < Transitions.Count; j++)
        {
            if (Transitions[j].From == from && Transitions[j].To == to)
            {
                return j;
            }
        }

        return -1;
    }

    /// <summary>The fewest transitions that lead from one state to another, in order; none if none do.</summary>
    public int[] ShortestWay(int from, int to)
    {
        if (from == to || !Leads(from, to))
        {
            return [];
        }

        // Rings of the states at each distance, and then a way back through them.
        List<ulong> rings = [1UL << from];
        while (!Contains(rings[^1], to))
        {
            rings.Add(NextOfAny(rings[^1]));
        }

        int[] way = new int[rings.Count - 1];
        for (int step = way.Length - 1; step >= 0; step--)
        {
            while (Transitions[way[step]].To != to || !Contains(rings[step], Transitions[way[step]].From))
            {
                way[step]++;
            }

            to = Transitions[way[step]].From;
        }

        return way;
    }

    /// <summary>What to say of a label in the data that is no state.</summary>
    public string Unknown(string label) =>
        $"the state {Suggestion.Quote(label)} is not in the model. Known: {string.Join(", ", Labels)}.";

    public int State(Setting setting) => State(setting.Text(), setting.Place);

    public int State(string label, Place place) => Find(label) is >= 0 and int state
        ? state
        : throw place.Error($"the model has no state '{label}'. {Suggestion.For(label, Labels)}");

    /// <summary>The set of the states in a list.</summary>
    public ulong States(Setting list) => list.Items().Aggregate(0UL, (set, item) => set | (1UL << State(item)));

    public int Transition(Setting setting) => Transition(setting.Text(), setting.Place);

    public int Transition(string text, Place place)
    {
        (string from, string to) = Split(text, place);
        return FindTransition(Find(from), Find(to)) is >= 0 and int found ? found : throw place.Error(
            $"the model has no transition '{text}'. {Suggestion.For(text, Transitions.Select(known => known.Label))}");
    }

    private static ulong[] Reverse(ulong[] sets)
    {
        ulong[] reversed = new ulong[sets.Length];
        for (int from = 0; from < sets.Length; from++)
        {
            for (ulong left = sets[from]; left != 0; left &= left - 1)
            {
                reversed[ulong.TrailingZeroCount(left)] |= 1UL << from;
            }
        }

        return reversed;
    }

    private static ulong Union(ulong[] sets, ulong members)
    {
        ulong union = 0;
        for (; members != 0; members &= members - 1)
        {
            union |= sets[ulong.TrailingZeroCount(members)];
        }

        return union;
    }
}
