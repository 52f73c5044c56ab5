using MultistateHpc.Input;

namespace MultistateHpc.Models;

/// <summary>Reads 'phases', and the names of phases where 'transitions' and the constraints have them.</summary>
internal sealed class PhaseReader
{
    /// <summary>What stands for every phase of a state, where a transition names the state.</summary>
    private const int Every = -1;

    private readonly (string State, int Count, Setting Entry)[] listed;

    public PhaseReader(Setting model)
    {
        Setting? phases = model.Optional(Key.Name);
        if (phases is { IsMap: false })
        {
            throw phases.Error("'phases' is a map from states to their numbers of phases, such as {1: 2}.");
        }

        IReadOnlyList<Setting> named = model.Optional("states") is { IsMap: true } states ? states.Entries() : [];
        listed = [.. (phases?.Entries() ?? [])
            .Select(entry => (LabelOf(entry), entry.Integer(1, Limits.Phases), entry))];

        string LabelOf(Setting entry) =>
            named.FirstOrDefault(state => state.IsText && state.Text() == entry.Name)?.Name ?? entry.Name;
    }

    public static Key Key { get; } =
        new("phases", "A map from states to the number of hidden phases in their Coxian sojourns.");

    /// <summary>The states at the ends of a transition, and whether it names a phase of the first.</summary>
    public (string From, string To, bool NamesPhase) Ends(string text, Place place)
    {
        (string from, string to) = StateGraph.Split(text, place);
        ((string State, int Phase) start, (string State, int Phase) end) = (Parse(from, place), Parse(to, place));
        bool within = start.State == end.State && (start.Phase, end.Phase) != (Every, Every);
        return within && (start.Phase == Every || end.Phase != start.Phase + 1)
            ? throw place.Error($"'{text}' is not a transition: within a state, a phase leads only to the next, as in "
                + $"{Phases.Label(start.State, 0)}->{Phases.Label(start.State, 1)}.")
            : !within && end.Phase > 0
                ? throw place.Error($"state {end.State} is entered at its first phase, so write {from}->{end.State}.")
            : (start.State, end.State, start.Phase != Every);
    }

    /// <summary>Refuses phases for what is no live state, and a state that has the name of a phase.</summary>
    public void Check(StateGraph graph)
    {
        foreach ((string label, int count, Setting entry) in listed)
        {
            int state = graph.State(label, entry.Place);
            string? taken = Enumerable.Range(0, count).Select(phase => Phases.Label(label, phase))
                .FirstOrDefault(graph.Labels.Contains);
            string? fault = graph.IsAbsorbing(state) ? $"state {label} is absorbing, so it has no sojourn to divide."
                : listed.Count(one => graph.Find(one.State) == state) > 1 ? $"state {label} is given phases twice."
                : taken is not null ? $"'{taken}' is a phase of state {label}, so no state can have that name."
                : graph.Count + listed.Sum(one => one.Count - 1) > Limits.States
                    ? $"the model has more than {Limits.States} states and phases, which is the limit."
                : null;
            if (fault is not null)
            {
                throw entry.Error(fault);
            }
        }
    }

    /// <summary>
    /// The phases, or null if no state has two, and the entry that gives each of their transitions its hazard. A
    /// state's own entry serves every phase that has none, and a move to the next phase needs no entry.
    /// </summary>
    public (Phases? Phases, Setting[] Entries) Unfold(StateGraph graph, IEnumerable<(string Text, Setting Entry)> given)
    {
        Dictionary<(int From, int Phase, int To), Setting> entries = [];
        foreach ((string text, Setting entry) in given)
        {
            (string from, string to) = StateGraph.Split(text, entry.Place);
            (string state, int phase) = Parse(from, entry.Place);
            if (!entries.TryAdd((graph.Find(state), phase, graph.Find(Parse(to, entry.Place).State)), entry))
            {
                throw entry.Error($"the transition '{text}' is given twice.");
            }
        }

        List<int> later = [];
        List<(int From, int To, Setting Entry)> moves = [];
        foreach (Transition move in graph.Transitions)
        {
            (_, int count, Setting? place) = Array.Find(listed, one => graph.Find(one.State) == move.From);
            if (count < 2)
            {
                moves.Add((move.From, move.To, Exit(move, 0)!));
            }
            else if (!later.Contains(move.From))
            {
                AddChain(move.From, count, place);
            }
        }

        return (
            later.Count == 0 ? null : new(graph, later, moves.Select(move => (move.From, move.To))),
            [.. moves.Select(move => move.Entry)]);

        Setting? Exit(Transition move, int phase) => entries.GetValueOrDefault((move.From, phase, move.To))
            ?? entries.GetValueOrDefault((move.From, Every, move.To));

        void AddChain(int state, int count, Setting place)
        {
            int[] chain = [state, .. Enumerable.Range(graph.Count + later.Count, count - 1)];
            later.AddRange(Enumerable.Repeat(state, count - 1));
            for (int k = 0; k < count; k++)
            {
                if (k + 1 < count)
                {
                    Setting unstated = new(new Node(place.Place), new Dictionary<string, double>(), place.Name);
                    moves.Add((chain[k], chain[k + 1], entries.GetValueOrDefault((state, k, state), unstated)));
                }

                moves.AddRange(graph.Transitions
                    .Where(move => move.From == state && Exit(move, k) is not null)
                    .Select(move => (chain[k], move.To, Exit(move, k)!)));
            }

            if (moves[^1].From != chain[^1])
            {
                throw place.Error($"no transition leaves {Phases.Label(graph.Labels[state], count - 1)}, the last "
                    + $"phase of state {graph.Labels[state]}.");
            }
        }
    }

    /// <summary>The transitions between phases that a text names: one, or all that make one of the user's.</summary>
    public static int[] Named(Phases phases, Setting item)
    {
        (string from, string to) = StateGraph.Split(item.Text(), item.Place);
        (int start, int end) = (phases.Graph.Find(from), phases.Whole.Find(to));
        return phases.Whole.Find(from) >= 0 ? phases.PartsOf(phases.Whole.Transition(item))
            : phases.Graph.FindTransition(start, end) is >= 0 and int found ? [found]
            : [phases.Graph.Transition(item)];
    }

    /// <summary>The transition that another is proportional to. Within a state, each phase goes by its own.</summary>
    public static int Basis(Phases phases, Setting item, int transition)
    {
        int[] named = Named(phases, item);
        IReadOnlyList<Transition> all = phases.Graph.Transitions;
        return named is [int only] ? only
            : named.FirstOrDefault(j => all[j].From == all[transition].From, -1) is >= 0 and int own ? own
            : throw item.Error(
                $"{item.Text()} has a hazard in each phase, so name one, such as {all[named[0]].Label}.");
    }

    private (string State, int Phase) Parse(string label, Place place)
    {
        foreach ((string state, int count, _) in listed)
        {
            int phase = label[^1] - 'a';
            if (phase is >= 0 and < Limits.Phases && label == Phases.Label(state, phase))
            {
                return phase < count ? (state, phase)
                    : throw place.Error($"there is no phase '{label}': 'phases' gives state {state} only {count}.");
            }
        }

        return (label, Every);
    }
}
