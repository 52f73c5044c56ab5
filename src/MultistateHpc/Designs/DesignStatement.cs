using MultistateHpc.Data;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Models;

namespace MultistateHpc.Designs;

/// <summary>What is known of the state at the start of a history.</summary>
internal enum Beginning
{
    /// <summary>The first row is taken as given.</summary>
    Given,

    /// <summary>The sample's 'initial' gives the probabilities of the states at the first row.</summary>
    Initial,

    /// <summary>The life began at the origin, and the first row is an observation of it.</summary>
    Birth,
}

/// <summary>People enrol a wait after an unseen onset of a state, if they are still in it.</summary>
/// <param name="State">That state.</param>
/// <param name="Wait">The wait's distribution as the sample gives it, or a clear error if it gives none.</param>
internal sealed record PrevalentEnrolment(int State, Func<CovariateSchema, OnsetToEntry> Wait);

/// <summary>
/// A design's one statement of who is selected, what the first row means and when a clock starts. The reader's checks,
/// the simulator, the likelihood, Cox's model and the truths all go by it, and have no rules of their own for these.
/// </summary>
internal sealed record DesignStatement
{
    /// <summary>Everyone is taken as found at their first row, and states are recorded without error.</summary>
    public static DesignStatement Plain { get; } = new();

    /// <summary>The same, with the time of every move known.</summary>
    public static DesignStatement ExactPaths { get; } = new() { ObservationModel = new() { ExactAll = true } };

    public Beginning Beginning { get; init; }

    /// <summary>The condition for joining, by whose probability the likelihood divides; null for none.</summary>
    public Selection? Selection { get; init; }

    public ObservationModel ObservationModel { get; init; } = ObservationModel.Plain;

    /// <summary>The probability of each state at the origin, where the sample and not the population says.</summary>
    public double[]? FirstStates { get; init; }

    /// <summary>Null unless the time of entry is itself an outcome, whose density the likelihood has.</summary>
    public PrevalentEnrolment? Enrolment { get; init; }

    /// <summary>The transitions that do not happen in a simulated sample, whose terms then have no truth.</summary>
    public IReadOnlyCollection<int> Without { get; init; } = [];

    /// <summary>Whether each subject is seen once, and nobody is followed.</summary>
    public bool IsCrossSection { get; init; }

    /// <summary>Whether subjects' states are recorded again after entry, and not only their deaths.</summary>
    public bool RecordsLaterStates => !IsCrossSection && Enrolment is null;

    /// <summary>Where the sample's likelihood is not that of its data, or may not be the one that was meant.</summary>
    public IReadOnlyList<string> Doubts { get; init; } = [];

    /// <summary>A first row is true, unless the sample has 'initial'.</summary>
    public bool FirstRowIsFallible => ObservationModel is { Initial: not null, Misclassified.Count: > 0 };

    /// <summary>
    /// When the state of a first row was entered, from which its reset clock and entry_time count: the time that the
    /// data give; or else the origin, for a state in which lives start; or else the time of that row.
    /// </summary>
    public static double ClockStart(StateGraph graph, int state, double origin, double firstRow, double entered) =>
        !double.IsNaN(entered) ? entered
        : state == graph.InitialState || !graph.CanBeEntered(state) ? origin
        : firstRow;

    /// <summary>Whether <see cref="ClockStart"/> only guesses when the state was entered.</summary>
    public static bool IsClockStartUnknown(
        StateGraph graph, int state, double origin, double firstRow, double entered) =>
        double.IsNaN(entered) && firstRow > origin && graph.CanBeEntered(state);

    /// <summary>The true states in which somebody can join.</summary>
    public ulong Eligible(StateGraph graph) => Selection is null ? graph.Transient
        : Selection.OnRecord ? ObservationModel.TrueStates(Selection.States)
        : Selection.In(graph);

    /// <summary>The same, where no outcome has a law in a state that nobody in the sample can be in.</summary>
    public DesignStatement WithObservableOutcomes(StateGraph? graph)
    {
        if (graph is null || ObservationModel.Outcomes.Count == 0)
        {
            return this;
        }

        ulong observable = graph.Closure(Selection is not null ? Eligible(graph)
            : Beginning == Beginning.Initial
                ? ObservationModel.InitialStates.Aggregate(0UL, (set, s) => set | (1UL << s))
            : ulong.MaxValue >> (64 - graph.Count));
        return this with
        {
            ObservationModel = ObservationModel with
            {
                Outcomes = [.. ObservationModel.Outcomes.Select(outcome => (outcome.States & observable) == 0
                    ? throw outcome.Setting.Error($"nobody in the sample can be in a state that has '{outcome.Name}'.")
                    : outcome with { States = outcome.States & observable })],
            },
        };
    }

    /// <summary>The true states that a first record leaves possible; none if nobody with it could join.</summary>
    /// <param name="recorded">The states that the record stands for.</param>
    /// <param name="fallible">Whether such a record could be wrong, if it were not the first.</param>
    public ulong StatesAtEntry(ulong recorded, bool fallible)
    {
        ulong selected = Selection?.States ?? ulong.MaxValue;
        return !fallible || !FirstRowIsFallible ? recorded & selected
            : Selection is { OnRecord: true } ? ObservationModel.TrueStates(recorded & selected)
            : ObservationModel.TrueStates(recorded) & selected;
    }

    /// <summary>The fault of a first record that leaves no state possible.</summary>
    public string NotEligible(string record) => $"the first state is {record}, {Selection!.Rule}."
        + (ObservationModel is { Initial: null, Misclassified.Count: > 0 }
            ? " A first row is taken as true. If it may be wrong, give the sample an 'initial'."
            : "");
}
