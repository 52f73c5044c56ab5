using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Prevalent;

/// <summary>
/// The part of a model that leads from birth into a prevalent cohort's state, and out of it. The wait runs from the
/// first onset, so if the state can be entered again, the model here has copies of states for the time before that.
/// </summary>
internal sealed class OnsetRoute
{
    /// <summary>A set of states has 64 bits, which must hold the copies too.</summary>
    private const int MaxRecurrent = 32;

    /// <summary>The ends of each of the transitions, as places in <see cref="Before"/> or -1.</summary>
    private readonly (int From, int To)[] moves;

    public OnsetRoute(SampleModel sample, int state)
    {
        (Model, OnsetToEntry, State, First) = (sample.Model, sample.OnsetToEntryTerms!, state, sample.OnlyFirstState);
        StateGraph graph = Model.Graph;
        string? obstacle = !Model.IsMarkov ? "the model has 'clock: reset' or entry_time"
            : First < 0 ? "lives start in several states"
            : First == state ? "lives start in its state"
            : !graph.Leads(First, state) ? "its state cannot be reached from the first one"
            : graph.Leads(state, state) && graph.Count > MaxRecurrent
                ? $"its state can be entered again, in a model of over {MaxRecurrent} states"
            : null;
        if (obstacle is not null)
        {
            throw sample.Source.Place.Error(
                $"the prevalent sample '{sample.Source.Name}' has no likelihood here, since {obstacle}. It needs one "
                + "unseen onset in a Markov model.");
        }

        Returns = graph.Leads(state, state);
        Recurrent = Returns || HasPhases ? graph.Closure(1UL << state) & graph.Ancestry(OnsetToEntry.Enrolled) : 0;
        if (Returns)
        {
            (Model, First) = (Unfolded(Model, First, state), graph.Count);
            graph = Model.Graph;
        }

        Before = [.. StateGraph.Members(graph.Closure(1UL << First) & ~Recurrent)
            .Where(s => graph.Leads(s, state))
            .OrderBy(s => s == First ? 0 : 1)];
        Transitions = [.. Enumerable.Range(0, graph.Transitions.Count)
            .Where(j => graph.Transitions[j].From == state || Before.Contains(graph.Transitions[j].From))];
        moves = [.. Transitions.Select(
            j => (Array.IndexOf(Before, graph.Transitions[j].From), Array.IndexOf(Before, graph.Transitions[j].To)))];
        int clock = Model.Hazards[Transitions[0]].Curve;
        HasSharedClock = Recurrent == 0
            && Transitions.All(j => Model.Hazards[j].Curve == clock && Model.Hazards[j].Table < 0)
            && OnsetToEntry.Shape.All(product => product.Regressor == 0)
            && (clock < 0 || Model.Curves[clock] is
            { Family: Family.Weibull, Susceptible: null, Pieces: [{ Arguments: [[], [{ Regressor: 0 }], ..] }] });
    }

    public Model Model { get; }

    public OnsetToEntryTerms OnsetToEntry { get; }

    /// <summary>The state at enrolment.</summary>
    public int State { get; }

    /// <summary>Whether it has phases, so that what follows enrolment depends on when onset was.</summary>
    public bool HasPhases => !ulong.IsPow2(OnsetToEntry.Enrolled);

    /// <summary>Whether it can be entered again.</summary>
    public bool Returns { get; }

    /// <summary>Its phases, and the states after onset that lead back to it; none if there are neither.</summary>
    public ulong Recurrent { get; }

    /// <summary>The state at birth.</summary>
    public int First { get; }

    /// <summary>The states on the way from the one to the other, First leading.</summary>
    public int[] Before { get; }

    /// <summary>The transitions out of those states and out of State.</summary>
    public int[] Transitions { get; }

    /// <summary>Whether these are constant, or on one Weibull clock, and nobody has a shape of their own.</summary>
    public bool HasSharedClock { get; }

    /// <summary>
    /// Bounds for one profile's rates, given in the order of Transitions: the slowest rate at which the probability of
    /// being before onset can fall, the fastest exit there, and the rate of leaving State.
    /// </summary>
    public (double Slowest, double Fastest, double Leaving) Decay(ReadOnlySpan<double> rates)
    {
        // The mean times m to leave solve -Q m = 1, and the probability falls at least as fast as exp(-t / max m).
        int n = Before.Length;
        Span<double> system = n <= 8 ? stackalloc double[n * (n + 1)] : new double[n * (n + 1)];
        (double fastest, double leaving) = (0, 0);
        for (int k = 0; k < Transitions.Length; k++)
        {
            (int from, int to) = moves[k];
            if (from < 0)
            {
                leaving += rates[k];
                continue;
            }

            Span<double> row = system.Slice(from * (n + 1), n + 1);
            (row[from], row[n]) = (row[from] + rates[k], 1);
            fastest = Math.Max(fastest, row[from]);
            row[Math.Max(to, 0)] -= to < 0 ? 0 : rates[k];
        }

        for (int pivot = 0; pivot < n; pivot++)
        {
            Span<double> row = system.Slice(pivot * (n + 1), n + 1);
            for (int other = 0; other < n; other++)
            {
                double factor = other == pivot ? 0 : system[(other * (n + 1)) + pivot] / row[pivot];
                Vectors.AddScaled(system.Slice(other * (n + 1), n + 1), -factor, row);
            }
        }

        double slowest = double.PositiveInfinity;
        for (int r = 0; r < n; r++)
        {
            slowest = Math.Min(slowest, system[r * (n + 2)] / system[(r * (n + 1)) + n]);
        }

        return (slowest > 0 ? slowest : 0, fastest, leaving);
    }

    /// <summary>The model with a copy of each state that can come before onset, that of the first leading.</summary>
    private static Model Unfolded(Model model, int first, int state)
    {
        StateGraph graph = model.Graph;
        List<int> copied = [first];
        List<(int From, int To)> moves = [.. graph.Transitions.Select(transition => (transition.From, transition.To))];
        List<Hazard> hazards = [.. model.Hazards];
        for (int k = 0; k < copied.Count; k++)
        {
            foreach ((int j, Transition exit) in graph.Transitions.Index().Where(one => one.Item.From == copied[k]))
            {
                bool before = exit.To != state && graph.Leads(exit.To, state);
                copied.AddRange(before && !copied.Contains(exit.To) ? [exit.To] : []);
                moves.Add((graph.Count + k, before ? graph.Count + copied.IndexOf(exit.To) : exit.To));
                hazards.Add(model.Hazards[j]);
            }
        }

        string[] labels = [.. graph.Labels, .. copied.Select(s => graph.Labels[s])];
        return model with { Graph = new(labels, moves), Hazards = hazards };
    }
}
