using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Checks;

/// <summary>Adds what one trail contributes to some sums, given the chance of each of its states at any time.</summary>
internal delegate void Contribution(Trail trail, Func<double, double[]> occupancy, double[] sums);

/// <summary>A sample beside its fitted model: what was seen of each subject, and what is expected.</summary>
internal sealed class FittedSample
{
    private const int Blocks = 32;

    private readonly SampleModel model;
    private readonly Histories histories;
    private readonly double[] values;

    // By true state: the chance of each record, and then that of starting in the state.
    private readonly double[][] emissions;

    public FittedSample(SampleModel model, Histories histories, double[] values)
    {
        (this.model, this.histories, this.values) = (model, histories, values);
        Trails = Trail.Of(model, histories);
        Live = Graph.Live;
        emissions = [.. Enumerable.Range(0, Graph.Count).Select(state => new double[Graph.Count + 1])];
        for (int state = 0; state < Graph.Count; state++)
        {
            emissions[state][state] = 1;
        }

        double[] chances = new double[model.Emissions.All.Count];
        model.Emissions.Chances(values, chances);
        foreach ((Emission emission, double chance) in model.Emissions.All.Zip(chances))
        {
            emissions[emission.State][emission.Code] = chance;
        }
    }

    public Sample Sample => histories.Sample;

    public string Name => Sample.Name;

    public Model Model => model.Model;

    public StateGraph Graph => Model.Graph;

    public ulong Live { get; }

    /// <summary>The states as tables list them: numbers by value, and words in the model's order.</summary>
    public int[] Listed => [.. Enumerable.Range(0, Graph.Count)
        .OrderBy(state => Numerals.Parse(Graph.Labels[state]) ?? double.PositiveInfinity)];

    public IReadOnlyList<Trail> Trails { get; }

    /// <summary>Why the chances of later states cannot be worked out from entry; null if they can.</summary>
    public string? Unpredictable => !Course.CanFollow(Model) ? "the model is not Markov, and has a cycle"
        : !Model.IsMarkov && Sample is not SurveySample
            && (Sample is PrevalentSample || Trails.Any(trail => trail.Selected != 0))
            ? "the model is not Markov, and subjects were chosen for a state that they had entered earlier"
        : null;

    /// <summary>Chances within a set of states, scaled to add up to 1; equal ones if the set has no chance.</summary>
    public static double[] Given(double[] chances, ulong states)
    {
        double[] within = [.. chances.Select((chance, s) => StateGraph.Contains(states, s) ? chance : 0)];
        double total = within.Sum();
        return total == 0
            ? [.. chances.Select((_, s) => StateGraph.Contains(states, s) ? 1.0 / ulong.PopCount(states) : 0)]
            : Array.ConvertAll(within, chance => chance / total);
    }

    /// <summary>The people that a trail stands for.</summary>
    public double CountOf(Trail trail) => histories.Evidence.Counts?[trail.Subject] ?? 1;

    /// <summary>The chance of a sighting's record, given a true state.</summary>
    public double ChanceOf(Sighting sighting, int state) => sighting.Fallible && sighting.States != 0
        ? emissions[state][(int)ulong.TrailingZeroCount(sighting.States)]
        : StateGraph.Contains(sighting.States, state) ? 1 : 0;

    /// <summary>The chance of each record, from that of each true state.</summary>
    public double[] Recorded(double[] chances)
    {
        double[] recorded = new double[chances.Length];
        for (int state = 0; state < chances.Length; state++)
        {
            Vectors.AddScaled(recorded, chances[state], emissions[state]);
        }

        return recorded;
    }

    /// <summary>Where the likelihood starts a trail, before anything is seen that it does not take as given.</summary>
    public Outset OutsetOf(Trail trail)
    {
        Sighting first = trail.Sightings[0];
        return trail.Beginning switch
        {
            Beginning.Given => new(Given(new double[Graph.Count], first.States), first.Time),
            Beginning.Initial => new(Array.ConvertAll(emissions, chances => chances[^1]), first.Time),
            _ => new(model.FirstStates(histories.Evidence.Covariates, first.Row), Model.Origin),
        };
    }

    public Course CourseOf(int row, Outset outset) => Course.Of(histories.Rows, row, values, outset);

    /// <summary>
    /// Sums over the trails. Those that are alike to the model share their chances, and the order of the sum does not
    /// depend on the threads. The chances start at entry, except in a survey, where they start at birth.
    /// </summary>
    public double[] Sum(int length, ComputeContext compute, Contribution add)
    {
        Trail[][] groups = [.. Trails.Index().GroupBy(Likeness, pair => pair.Item).Select(group => group.ToArray())];
        double[][] parts = new double[Blocks][];
        compute.For(Blocks, block =>
        {
            parts[block] = new double[length];
            for (int g = block; g < groups.Length; g += Blocks)
            {
                Func<double, double[]> occupancy = Follow(groups[g][0]);
                Array.ForEach(groups[g], trail => add(trail, occupancy, parts[block]));
            }
        });

        double[] sums = new double[length];
        Array.ForEach(parts, part => Vectors.AddScaled(sums, 1, part));
        return sums;
    }

    private bool IsSelectedAtEntry(Trail trail) => trail.Selected != 0 && Sample is not SurveySample;

    private (int Pattern, double Start, ulong States, string Shares) Likeness((int Index, Trail Item) pair)
    {
        Trail trail = pair.Item;
        int pattern = histories.PatternOf(trail.Sightings[0].Row);
        bool changes = Model.IsMarkov && trail.Sightings.Exists(seen => histories.PatternOf(seen.Row) != pattern);
        Outset outset = OutsetOf(trail);
        return (
            changes ? ~pair.Index : pattern,
            IsSelectedAtEntry(trail) ? trail.Entry : outset.Time,
            trail.Selected,
            string.Join(' ', outset.Shares));
    }

    /// <summary>A Markov course starts afresh wherever covariates change. Any other keeps the first row's.</summary>
    private Func<double, double[]> Follow(Trail trail)
    {
        int row = trail.Sightings[0].Row;
        Course first = CourseOf(row, OutsetOf(trail));
        List<Course> courses = [IsSelectedAtEntry(trail)
            ? CourseOf(row, new(Given(first.Occupancy(trail.Entry), trail.Selected), trail.Entry))
            : first];
        foreach ((Sighting before, Sighting next) in Model.IsMarkov ? trail.Sightings.Zip(trail.Sightings.Skip(1)) : [])
        {
            if (histories.PatternOf(next.Row) != histories.PatternOf(before.Row))
            {
                courses.Add(CourseOf(next.Row, new(courses[^1].Occupancy(before.Time), before.Time)));
            }
        }

        return time => (courses.FindLast(course => course.Outset.Time <= time) ?? courses[0]).Occupancy(time);
    }
}
