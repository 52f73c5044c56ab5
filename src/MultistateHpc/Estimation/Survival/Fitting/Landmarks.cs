using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>The probability of being in state To at a later time, for those in state From at the landmark.</summary>
/// <param name="From">The state at the landmark.</param>
/// <param name="To">The later state, which may be the same.</param>
/// <param name="Landmark">The time s.</param>
/// <param name="Suffix">What follows the two states in the results: nothing, or "|s=365" among several.</param>
/// <param name="Label">The target in the results.</param>
internal sealed record LandmarkTarget(int From, int To, double Landmark, string Suffix, string Label)
{
    /// <summary>The two states alone.</summary>
    public string Transition { get; init; } = Label;

    /// <summary>A row about it, perhaps for one group, with a meaning that gains its transition and landmark.</summary>
    public Estimand EstimandOf(string term, Meaning meaning, string groupSuffix = "")
    {
        string[] whom = [Suffix.Length == 0 ? "" : $"s = {Numerals.Format(Landmark)}", meaning.Group];
        return new(Label + groupSuffix, term)
        {
            Meaning = meaning with
            {
                Transition = Transition,
                Group = string.Join(", ", whom.Where(part => part.Length > 0)),
            },
        };
    }

    /// <summary>The other states from which a state cannot be reached.</summary>
    public static ulong Past(StateGraph graph, int state) => Enumerable.Range(0, graph.Count)
        .Where(other => other != state && !graph.Leads(other, state))
        .Aggregate(0UL, (set, other) => set | (1UL << other));
}

/// <summary>The transition probabilities that an analysis asks for: its targets, landmarks and times.</summary>
internal sealed class Landmarks(
    IReadOnlyList<LandmarkTarget> targets, double[]? times, bool inclusive, double estimates)
{
    public IReadOnlyList<LandmarkTarget> Targets => targets;

    /// <summary>Whether the times are all those at which the estimate can jump, which only the data tell.</summary>
    public bool AtJumps => times is null;

    /// <summary>Estimates at the jumps have times that differ between samples, and so no limit.</summary>
    public string? LimitObstacle => AtJumps ? "needs a list or a grid under 'times'" : null;

    /// <summary>About how many probabilities there are, for each group and term.</summary>
    public double Estimates => estimates;

    /// <summary>Whether a time is after a landmark or, if that is allowed, at it.</summary>
    public static bool Follows(double time, double landmark, bool inclusive) =>
        time > landmark || (inclusive && time == landmark);

    /// <summary>The stated times that follow a landmark; none if the times are the jumps.</summary>
    public double[] Times(double landmark) => Array.FindAll(times ?? [], time => Follows(time, landmark, inclusive));

    /// <summary>The rows of each target, at each stated time.</summary>
    public IEnumerable<Estimand> Estimands(Func<LandmarkTarget, IEnumerable<Estimand>> rowsOf) =>
        from target in Targets
        from row in rowsOf(target)
        from time in Times(target.Landmark)
        select row with { Time = time };
}
