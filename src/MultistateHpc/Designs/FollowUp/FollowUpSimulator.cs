using MultistateHpc.Compute;
using MultistateHpc.Input;
using MultistateHpc.Numerics;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs;

/// <summary>Draws people whose every move is seen, from the origin or a later entry until death or censoring.</summary>
internal sealed class FollowUpSimulator : SimulatedSource
{
    private FollowUpSimulator(SampleContext context)
        : base(context) => Entry = ReadEntry();

    public static Key[] Keys { get; } = [.. FollowUpKeys, EntryKey];

    /// <summary>
    /// The law of the time of entry, at which only the living are taken; null if all enter at the origin.
    /// </summary>
    public Law? Entry { get; }

    /// <summary>Whether everyone who is born is in the sample from the origin, so that sums need no paths.</summary>
    public bool TakesEveryone => Entry is null && (WholeLives.FirstStates & ~Graph.Live) == 0;

    public static SampleSource Create(SampleContext context) => new FollowUpSimulator(context).Checked();

    /// <summary>The sums over the people that <see cref="SimulatedSource.Draw"/> gives, if it takes everyone.</summary>
    public Tally Tally(RandomKey key, ComputeContext compute) =>
        Simulation.Tally.Simulate(Program, Quota.Count, Intake.LifeKey(key), compute);

    protected override LifePlan Plan(Law? censoring) =>
        WholeLives with { Entry = Entry ?? WholeLives.Entry, Censoring = censoring, Longest = MaxFollowUp };

    protected override Sample Collect(Intake intake)
    {
        intake.RequireRoom(TakesEveryone);
        (List<int> first, List<int> from, List<int> to) = (new(intake.Capacity + 1) { 0 }, [], []);
        (List<double> start, List<double> stop) = ([], []);
        LifeStream life = intake.Life;
        while (intake.MoveNext())
        {
            LifePath path = life.ReadPath();
            int stay = path.StayAt(life.Entry);
            if (life.Entry < Model.Origin || Graph.IsAbsorbing(path.State(stay)))
            {
                continue;
            }

            for (; stay <= path.Moves && !Graph.IsAbsorbing(path.State(stay)); stay++)
            {
                from.Add(path.State(stay));
                to.Add(stay < path.Moves ? path.State(stay + 1) : FollowUpSample.Censored);
                start.Add(Math.Max(life.Entry, path.Time(stay)));
                stop.Add(stay < path.Moves ? path.Time(stay + 1) : Math.Max(life.Horizon, path.LastTime));
            }

            intake.Keep(from.Count - first[^1]);
            first.Add(from.Count);
        }

        return new FollowUpSample
        {
            Name = Name,
            Place = Setting.Place,
            States = Graph.Labels,
            Covariates = intake.Covariates(),
            First = [.. first],
            From = [.. from],
            To = [.. to],
            Start = [.. start],
            Stop = [.. stop],
        };
    }

    protected override IEnumerable<double> Durations(Sample sample)
    {
        var paths = (FollowUpSample)sample;
        return paths.First.Zip(paths.First.Skip(1), (first, end) => paths.To[end - 1] == FollowUpSample.Censored
            ? double.PositiveInfinity
            : paths.Stop[end - 1] - paths.Start[first]);
    }

    protected override void RefuseEndless(Sample sample)
    {
        var paths = (FollowUpSample)sample;
        if (Array.IndexOf(paths.Stop, double.PositiveInfinity) is >= 0 and int row)
        {
            throw WholeLives.Endless(paths.From[row]);
        }
    }
}
