using MultistateHpc.Compute;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs.Prevalent;

/// <summary>
/// Draws whole lives, and keeps those who are still in a state when a wait that began at its onset ends.
/// </summary>
internal sealed class PrevalentSimulator : SimulatedSource
{
    private const int PilotSojourns = 20_000;

    private readonly int state;
    private readonly Visits? visits;
    private readonly Lazy<double> longestWait;

    private PrevalentSimulator(SampleContext context)
        : base(context)
    {
        Setting chosen = Setting.Required("state");
        state = Statement.Enrolment!.State;
        if (!StateGraph.Contains(WholeLives.Reachable & ~WholeLives.Trapped, state))
        {
            throw chosen.Error("the simulation cannot end: people must be able to reach this state and then die.");
        }

        OnsetToEntry = Statement.Enrolment.Wait(Schema);
        OnsetToEntry.Model?.StatedValues("simulate");
        visits = Setting.Optional(Visits.Name) is { } given ? Visits.Read(given, Schema, Visits.Keys) : null;
        longestWait = double.IsFinite(OnsetToEntry.Limit) ? new(OnsetToEntry.Limit) : new(FindLongestSojourn);
    }

    public static Key[] Keys { get; } =
    [
        .. FollowUpKeys,
        .. PrevalentReader.Keys.Where(key => key.Name == "state"),
        OnsetToEntry.Key,
        new(Visits.Name, "The visits between which a death is known to lie.") { Keys = Visits.Keys },
    ];

    /// <summary>The true law of the wait.</summary>
    public OnsetToEntry OnsetToEntry { get; }

    /// <summary>The visits between which a death is known to lie; null if its time is known.</summary>
    public Visits? Visits => visits;

    /// <summary>The limit of a uniform wait.</summary>
    public double LongestWait => longestWait.Value;

    public static SampleSource Create(SampleContext context) => new PrevalentSimulator(context).Checked();

    /// <summary>
    /// Entry is not known until a life is, so the kernel draws whole lives and the losses are drawn here.
    /// </summary>
    protected override LifePlan Plan(ConditionalDistribution? censoring) => WholeLives.WithoutTraps() with
    {
        LaterCensoring = censoring,
        Predictors = OnsetToEntry.Model is { } wait
            ? [(wait, wait.Hazards[0].Scale), (wait, wait.Curves is [Curve shape] ? shape.Pieces[0].Arguments[1] : [])]
            : [],
    };

    protected override Sample Collect(CohortSampler sampler)
    {
        sampler.RequireRoom();
        (List<double> entries, List<double> followUps) = (new(sampler.Capacity), new(sampler.Capacity));
        (List<double> uppers, List<ulong> deaths) = (new(sampler.Capacity), new(sampler.Capacity));
        while (sampler.MoveNextThrough(state))
        {
            LifePath path = sampler.Life.ReadPath();
            double onset = path.Onset(state);
            double entry = double.IsNaN(onset) ? onset : onset + DrawOnsetToEntry(sampler);
            if (double.IsFinite(entry) && path.State(path.SojournAt(entry)) == state)
            {
                double lifeLeft = Graph.IsAbsorbing(path.LastState) ? path.LastTime - entry : double.PositiveInfinity;
                (double followUp, double upper, bool died) = Follow(sampler, lifeLeft);
                entries.Add(entry);
                followUps.Add(followUp);
                uppers.Add(upper);
                deaths.Add(died ? 1UL << path.LastState : 0);
                sampler.Keep();
            }
        }

        return new PrevalentSample
        {
            Name = Name,
            Place = Setting.Place,
            States = Graph.Labels,
            Covariates = sampler.Covariates(),
            State = state,
            Entry = [.. entries],
            FollowUp = [.. followUps],
            Upper = [.. uppers],
            Death = [.. deaths],
        };
    }

    protected override IEnumerable<double> Durations(Sample sample)
    {
        var cohort = (PrevalentSample)sample;
        return cohort.Death.Select((death, row) => death == 0 ? double.PositiveInfinity
            : double.IsNaN(cohort.Upper[row]) ? cohort.FollowUp[row]
            : cohort.Upper[row]);
    }

    protected override void RefuseEndless(Sample sample)
    {
        if (((PrevalentSample)sample).FollowUp.Contains(double.PositiveInfinity))
        {
            throw WholeLives.Endless(state);
        }
    }

    private double DrawOnsetToEntry(CohortSampler sampler)
    {
        LifeStream life = sampler.Life;
        double u = sampler.Key.Uniform(life.Person, 0, (int)Purpose.Wait);
        return OnsetToEntry.Model is null
            ? u * longestWait.Value
            : Math.Exp((Math.Log(-Math.Log(u)) - life.Predictor(0)) * Math.Exp(-life.Predictor(1)));
    }

    /// <summary>
    /// With visits, a death is seen at the first one after it, and a survivor is censored at their last.
    /// </summary>
    private (double FollowUp, double Upper, bool Died) Follow(CohortSampler sampler, double lifeLeft)
    {
        double end = MaxFollowUp;
        if (sampler.Program.Plan.LaterCensoring is { } censoring)
        {
            double u = sampler.Key.Uniform(sampler.Life.Person, 0, (int)Purpose.Loss);
            end = Math.Clamp(sampler.Life.CaseOf(censoring).Quantile(u), 0, end);
        }

        if (visits is null || (visits.Count is null && double.IsInfinity(Math.Min(end, lifeLeft))))
        {
            return (Math.Min(lifeLeft, end), double.NaN, lifeLeft < end);
        }

        double last = 0;
        for (int visit = 0; ; visit++)
        {
            double next = visits.Next(sampler, visit, last);
            if (!Visits.IsWithin(next, end))
            {
                return (last, double.NaN, false);
            }

            if (lifeLeft <= next)
            {
                return (last, next, true);
            }

            last = next;
        }
    }

    /// <summary>
    /// A wait that outlasts the stay enrols nobody, so an unbounded one can stop at the longest stay.
    /// </summary>
    private double FindLongestSojourn()
    {
        LifeProgram lives = Pilot(WholeLives);
        using var sampler = new CohortSampler(lives, Quota.Pilot(PilotSojourns), PilotKey, ComputeContext.Default);
        double longest = 0;
        while (sampler.MoveNext())
        {
            LifePath path = sampler.Life.ReadPath();
            if (path.Onset(state) is not double.NaN and double onset)
            {
                longest = path.LastState != state
                    ? Math.Max(longest, path.Time(path.SojournAt(onset) + 1) - onset)
                    : throw Setting.Error($"some stay in state {Graph.Labels[state]} for ever, so a uniform wait needs "
                        + "a limit, as in {uniform: [0, 20]}.");
                sampler.Keep(0);
            }
        }

        return longest;
    }
}
