using MultistateHpc.Compute;
using MultistateHpc.Designs.Survey;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs;

/// <summary>
/// A sample that is drawn from simulated lives. What a design leaves open, such as the limit of its censoring, is
/// found once from a pilot draw whose key is fixed, so it depends on neither the seed nor the backend.
/// </summary>
internal abstract class SimulatedSource : SampleSource
{
    private const int PilotLives = 100_000;

    /// <summary>The rows from which on a pilot, of one person in 500, counts them.</summary>
    private const double RowsWorthCounting = 2e6;

    private readonly Lazy<ConditionalDistribution?> censoring;
    private readonly Lazy<ConditionalDistribution?> age;
    private readonly Lazy<LifeProgram> program;
    private readonly Lazy<Sample> firstEligible;
    private readonly Lazy<double> expectedRows;

    protected SimulatedSource(SampleContext context)
        : base(context)
    {
        Graph = context.RequireGraph();
        Model = context.TrueModel.Value;
        Quota = Quota.Read(Setting);
        MaxFollowUp = Setting.Optional("max_follow_up")?.Number(Domain.Positive) ?? double.PositiveInfinity;
        Setting? given = Setting.Optional("censoring");
        censoring = given?.Has("share") == true ? ReadShare(given) : new(ReadTime(given));
        age = new(FindAge);
        program = new(() => new(Plan(Censoring) with { Age = age.Value }));
        expectedRows = new(CountRows);
        firstEligible = new(() => Collect(Program, new Quota(1, long.MaxValue), PilotKey, ComputeContext.Default));
    }

    /// <summary>The keys of a design that follows people over time.</summary>
    public static Key[] FollowUpKeys { get; } =
    [
        .. Quota.Keys,
        new("censoring", "The law of the time from entry to loss, or the share to be censored.")
        {
            Keys = [.. DistributionReader.Keys, ShareKey],
        },
        new("max_follow_up", "The longest time for which anyone is followed after entry."),
    ];

    public static Key EntryKey { get; } =
        new("entry", "The law of the time or age at entry.") { Keys = DistributionReader.Keys };

    /// <summary>The model that lives are drawn from.</summary>
    public Model Model { get; protected init; }

    public Quota Quota { get; }

    public override long Size => Quota.Count;

    public override double ExpectedRows => expectedRows.Value;

    /// <summary>The law of the time from entry to loss; null if nobody is lost.</summary>
    public ConditionalDistribution? Censoring => censoring.Value;

    /// <summary>
    /// The longest time for which anyone is followed after entry; infinite if there is no such limit.
    /// </summary>
    public double MaxFollowUp { get; }

    public LifeProgram Program => program.Value;

    protected static RandomKey PilotKey { get; } = RandomKey.FromSeed(0).For("pilot");

    /// <summary>The states and transitions of the whole model.</summary>
    protected StateGraph Graph { get; }

    /// <summary>Lives from the origin to their end.</summary>
    protected LifePlan WholeLives => new(Model, Context.Population, Setting.Place);

    /// <summary>The subjects in the pilot that sets a censoring limit.</summary>
    protected virtual int PilotSubjects => PilotLives;

    /// <summary>A generous guess at the rows of one person.</summary>
    protected virtual double UsualRows => Graph.HasCycle ? 200 : 4;

    /// <summary>Whether people enter at their age on the sampling date.</summary>
    protected virtual bool EntersOnDate => false;

    private static Key ShareKey =>
        new("share", "The share to be censored, by a uniform law whose limit is solved for.");

    public override Sample Draw(RandomKey key, ComputeContext compute)
    {
        Sample sample = Collect(Program, Quota, key, compute);
        RefuseEndless(sample);

        // An empty sample may be bad luck. If it is not, the search for one eligible person says so.
        return sample.Subjects == 0 && firstEligible.Value.Subjects > 0
            ? sample with { Warnings = [$"nobody in the sample '{Name}' was eligible."] }
            : sample;
    }

    /// <summary>Some subjects with a fixed key, and a program of their own that has learnt what they needed.</summary>
    public Sample DrawPilot(int subjects, out LifeProgram lives) =>
        Collect(lives = new(Program.Plan), Quota.Pilot(subjects), PilotKey, ComputeContext.Default);

    /// <summary>Finds the faults of a source that has been made, as far as that needs no pilot.</summary>
    public SampleSource Checked()
    {
        Model.StatedValues("simulate");
        if (EntersOnDate && Context.Population.Births is null)
        {
            throw Setting.Error($"the sample '{Name}' is taken on a date, so 'population' needs 'births'"
                + (Statement.IsCrossSection ? "." : ", or the sample an 'entry'."));
        }

        if (censoring.IsValueCreated && Context.Population.Births?.IsStationary != true)
        {
            _ = Program;
        }

        return this;
    }

    /// <summary>The lives that the design needs, with some censoring or none.</summary>
    protected abstract LifePlan Plan(ConditionalDistribution? censoring);

    /// <summary>Observes the people of a sampler. Follow-up that nothing ends lasts until infinity.</summary>
    protected abstract Sample Collect(CohortSampler sampler);

    /// <summary>
    /// For each subject of a sample without censoring, the time before which a loss would censor them.
    /// </summary>
    protected virtual IEnumerable<double> Durations(Sample sample) => [];

    /// <summary>Refuses a sample in which somebody's follow-up has no end.</summary>
    protected virtual void RefuseEndless(Sample sample)
    {
    }

    protected ConditionalDistribution? ReadTime(Setting? setting) =>
        setting is null ? null : DistributionReader.Time(setting, Schema);

    /// <summary>The law of 'entry', if the sample gives one.</summary>
    protected ConditionalDistribution? ReadEntry() => ReadTime(Setting.Optional(EntryKey.Name));

    /// <summary>A plan with no censoring, made fit to run even if some of its lives have no end.</summary>
    protected LifeProgram Pilot(LifePlan plan) =>
        new((double.IsInfinity(plan.Longest) ? plan.WithoutTraps() : plan) with { Age = plan.Age ?? age.Value });

    private Sample Collect(LifeProgram lives, Quota quota, RandomKey key, ComputeContext compute)
    {
        using var sampler = new CohortSampler(lives, quota, key, compute);
        return Collect(sampler);
    }

    private Lazy<ConditionalDistribution?> ReadShare(Setting given)
    {
        var domain = new Domain("0 or more, and below 1", x => x is >= 0 and < 1);
        double share = given.Allow([ShareKey]).Required(ShareKey.Name).Number(domain);
        return share == 0 ? new((ConditionalDistribution?)null) : new(() =>
        {
            Sample pilot = Collect(Pilot(Plan(null)), Quota.Pilot(PilotSubjects), PilotKey, ComputeContext.Default);
            double limit = CensoringLimit.Solve([.. Durations(pilot)], share, given.Place);
            return ConditionalDistribution.Of(PiecewiseLinear.Uniform(0, limit), given.Place);
        });
    }

    private double CountRows()
    {
        if (Size * UsualRows < RowsWorthCounting)
        {
            return Size;
        }

        long people = Math.Min(Size, Math.Max(3, (long)Math.Min(Size / 500, PilotLives / UsualRows)));
        Quota quota = Quota.Born == long.MaxValue ? Quota with { Eligible = people } : Quota with { Born = people };
        Sample pilot = Collect(Program, quota, PilotKey, ComputeContext.Default);
        return pilot.Covariates.Rows * (pilot is SurveySample { Counts: not null } ? 1 : (double)Size / people);
    }

    /// <summary>Stationary births reach back as far as the longest life of the pilot.</summary>
    private ConditionalDistribution? FindAge()
    {
        if (Context.Population.Births is not { } births || !(births.IsDated || EntersOnDate))
        {
            return null;
        }

        if (births.Age is not null)
        {
            return births.Age;
        }

        LifeProgram lives = Pilot(WholeLives with { Age = ConditionalDistribution.Constant(Model.Origin) });
        using var sampler = new CohortSampler(lives, new(long.MaxValue, PilotLives), PilotKey, ComputeContext.Default);
        double longest = Model.Origin;
        while (sampler.MoveNext())
        {
            longest = Graph.IsAbsorbing(sampler.Life.State)
                ? Math.Max(longest, sampler.Life.ReadPath().LastTime)
                : throw births.Place.Error($"stationary births cannot be simulated for '{Name}', where some stay in "
                    + $"state {Graph.Labels[sampler.Life.State]} for ever. Use uniform births between two dates.");
        }

        return ConditionalDistribution.Of(DistributionReader.Uniform(Model.Origin, longest), births.Place);
    }
}
