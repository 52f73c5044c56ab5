using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Kernels;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs.OnDevice;

/// <summary>An interval that a design can give.</summary>
/// <param name="Start">The state at its start.</param>
/// <param name="End">The state at its end, or one of the sets of <see cref="IntervalSlot"/>.</param>
/// <param name="Type">What its end says of the way there.</param>
internal readonly record struct PossibleInterval(int Start, int End, ObservationType Type);

/// <summary>
/// How <see cref="DrawKernel"/> draws one sample. The room for it comes from a pilot whose key is fixed, so that which
/// replicates outgrow it depends on nothing but the replicate.
/// </summary>
internal sealed class DrawPlan
{
    /// <summary>The most visits that a device follows anybody through.</summary>
    public const int MaxVisits = 4096;

    public const string HiddenStates = "some of its states are hidden";

    /// <summary>A sample with more subjects, or drawn from more lives, is too much for one work-group.</summary>
    private const int MaxSubjects = 20_000, MaxLives = 10_000_000;

    private const int PilotSubjects = 500, MaxSweeps = 256;

    private readonly StateGraph graph;
    private readonly LifeProgram lives;
    private readonly JobData histories;
    private readonly Visits? visits;
    private readonly int sweeps, maxIntervals;
    private readonly double people;

    public DrawPlan(SimulatedSource source)
    {
        (Source, graph, visits) = (source, source.Model.Graph, VisitsOf(source));
        Sample pilot = source.DrawPilot(PilotSubjects, out lives);
        sweeps = lives.HasCycles ? 2 * lives.UsualSweeps : 1;
        histories = lives.Histories(DrawRound.Rows, sweeps, 0);
        int[] rows = pilot.FirstRows ?? [0, 1];
        maxIntervals =
            pilot.FirstRows is null ? 2 : 16 + (2 * rows.Zip(rows[1..], (a, b) => b - a).DefaultIfEmpty().Max());
        IntervalsEach = (double)rows[^1] / Math.Max(1, rows.Length - 1);
        double expected = IsBorn ? source.Quota.Born * lives.UsualShare : source.Quota.Eligible;
        double generous = (1.5 * expected) + (6 * Math.Sqrt(expected)) + 10;
        Capacity = (int)Math.Min(Math.Min(source.Quota.Count, generous), int.MaxValue);
        people = IsBorn ? source.Quota.Born : generous / lives.UsualShare;
    }

    public SimulatedSource Source { get; }

    /// <summary>The subjects that there is room for.</summary>
    public int Capacity { get; }

    /// <summary>About how many intervals a subject has.</summary>
    public double IntervalsEach { get; }

    /// <summary>The operations after which a draw is given up.</summary>
    public double Limit => (1 + Math.Ceiling(people / DrawRound.People)) * DrawRound.Operations;

    /// <summary>Why it is too large for a work-group; null if it is not.</summary>
    public string? Excess => Capacity > MaxSubjects || people > MaxLives ? "it is large"
        : sweeps > MaxSweeps || maxIntervals > MaxVisits ? "its histories are long"
        : null;

    /// <summary>The states that the record of being alive stands for.</summary>
    public ulong Alive => Source is PanelSimulator { Following: var plan }
        ? plan.ObservationModel.Censored[plan.AliveCodes[0] - graph.Count].States
        : ulong.MaxValue;

    private bool IsBorn => Source.Quota.Born != long.MaxValue;

    private bool CountsFromOrigin => Source.Statement.Beginning == Beginning.Birth;

    private ulong Eligible =>
        Source.Statement.Enrolment is { } enrolment ? 1UL << enrolment.State : Source.Statement.Eligible(graph);

    /// <summary>Why a device cannot draw a sample, as far as that needs no pilot; null if it can.</summary>
    public static string? Obstacle(SampleSource source) => source switch
    {
        not SimulatedSource => "it is not drawn from the model",
        not (PanelSimulator or FollowUpSimulator or PrevalentSimulator) => $"its design is {source.Design}",
        SimulatedSource { Quota.Eligible: > MaxSubjects and < long.MaxValue } => "it is large",
        SimulatedSource { Model.Phases: not null } => "its sojourns have phases",
        {
            Statement.ObservationModel: { Misclassified.Count: > 0 } or { Initial: not null }
            or { VariesByRow: true }
        } => HiddenStates,
        PanelSimulator when source.Setting.Optional(Visits.Name) is { IsMap: true } map && map.Has("censored") =>
            HiddenStates,
        PrevalentSimulator { Visits: not null, Model.Graph: var graph, Statement.Enrolment.State: int state }
            when (graph.Closure(1UL << state) & graph.Transient) != 1UL << state => HiddenStates,
        _ => null,
    };

    /// <summary>
    /// Writes what the draws of all samples share. The cursor must be 0 at the start, as outputs are.
    /// </summary>
    public static void WriteShared(GroupJobWriter writer, IReadOnlyList<DrawPlan> plans, int cursor, int[] samples)
    {
        const int items = DrawRound.Tasks * Block.Size;
        writer.Program[DrawHeader.Rows] = DrawRound.Rows;
        writer.Program[DrawHeader.Samples] = writer.List(samples);
        writer.Program[DrawHeader.Cursor] = cursor;
        writer.Program[DrawHeader.Numbers] = writer.Reserve(DrawRound.People);
        writer.Program[DrawHeader.Scratch] = writer.Reserve(items * plans.Max(plan => plan.histories.ScratchSlots));
        writer.Program[DrawHeader.Outputs] = writer.Reserve(items * plans.Max(plan => plan.histories.OutputSlots));
        writer.Program[DrawHeader.Paths] =
            writer.Reserve(DrawRound.Seats * (3 + (2 * plans.Max(plan => plan.sweeps * plan.lives.Transient.Length))));
    }

    public int PositionOf(string covariate) => lives.PositionOf(covariate);

    /// <summary>Every kind of interval that a subject can have.</summary>
    public IEnumerable<PossibleInterval> Intervals()
    {
        ObservationModel seen = Source.Statement.ObservationModel;
        bool isPrevalent = Source is PrevalentSimulator;
        ulong exact = isPrevalent && visits is null ? ~graph.Transient : seen.Exact;
        foreach (int start in lives.Plan.Members(graph.Transient & (isPrevalent ? Eligible : lives.Plan.Reachable)))
        {
            ulong ends = seen.ExactAll ? graph.Next(start) | (1UL << start)
                : graph.Closure(1UL << start) & (isPrevalent && visits is null ? exact : ulong.MaxValue);
            foreach (int end in lives.Plan.Members(ends))
            {
                yield return new(start, end, seen.ExactAll ? ObservationType.ExactPath
                    : StateGraph.Contains(exact, end) ? ObservationType.ExactEntry
                    : ObservationType.Visit);
            }

            if (isPrevalent ? visits is null : !seen.ExactAll && ((PanelSimulator)Source).Following.GoesToTheEnd)
            {
                yield return new(start, IntervalSlot.Alive, ObservationType.Visit);
            }
        }

        foreach (int start in lives.Plan.Members(CountsFromOrigin ? lives.Plan.FirstStates : 0))
        {
            foreach (int end in lives.Plan.Members(Eligible & graph.Closure(1UL << start)))
            {
                yield return new(start, end, ObservationType.Visit);
            }

            if (Source.Statement.Selection is not null)
            {
                yield return new(start, IntervalSlot.Selected, ObservationType.Visit);
            }
        }
    }

    /// <summary>The sample's inputs in a replicate in which it has some key.</summary>
    public double[] Inputs(RandomKey key)
    {
        RandomKey own = CohortSampler.DesignKey(key);
        long end = IsBorn ? Source.Quota.Born : int.MaxValue;
        return [.. LifeProgram.Parameters(CohortSampler.LifeKey(key), 0, end), own.Low, own.High];
    }

    /// <summary>Writes its <see cref="SampleEntry"/>, given where its inputs and outputs are.</summary>
    public int Write(GroupJobWriter writer, int inputs, int counts)
    {
        var (panel, prevalent) = (Source as PanelSimulator, Source as PrevalentSimulator);
        DrawnDesign design = panel is not null ? DrawnDesign.Panel
            : prevalent is not null ? DrawnDesign.Prevalent
            : DrawnDesign.FollowUp;
        bool isSelected = Source.Statement.Selection is not null;
        int slots = SubjectSlot.Covariates + lives.CovariateNames.Count + (maxIntervals * IntervalSlot.Length);
        return writer.Record(
            SampleEntry.Length,
            (SampleEntry.Design, (int)design),
            (SampleEntry.LifeProgram, writer.Write(histories.Program)),
            (SampleEntry.LifeData, writer.Constants(histories.Data)),
            (SampleEntry.ScratchSlots, histories.ScratchSlots),
            (SampleEntry.OutputSlots, histories.OutputSlots),
            (SampleEntry.Reported, lives.Reported),
            (SampleEntry.Sweeps, sweeps),
            (SampleEntry.Transient, writer.List(lives.Transient)),
            (SampleEntry.Inputs, inputs),
            (SampleEntry.Counts, counts),
            (SampleEntry.Wanted, IsBorn ? int.MaxValue : Capacity),
            (SampleEntry.Capacity, Capacity),
            (SampleEntry.Subjects, writer.ReserveLanes((long)slots * (((Capacity - 1) / writer.Threads) + 1))),
            (SampleEntry.SubjectSlots, slots),
            (SampleEntry.Covariates, lives.CovariateNames.Count),
            (SampleEntry.MaxIntervals, maxIntervals),
            (SampleEntry.States, graph.Count),
            (SampleEntry.Traits, writer.Write(Enumerable.Range(0, graph.Count).Select(TraitsOf))),
            (SampleEntry.Origin, writer.Constants(Source.Model.Origin)),
            (SampleEntry.Visits, visits is null ? -1 : WriteVisits(writer, visits)),
            (SampleEntry.ExactAll, Source.Statement.ObservationModel.ExactAll ? 1 : 0),
            (SampleEntry.GoesToTheEnd, panel?.Following.GoesToTheEnd == true ? 1 : 0),
            (SampleEntry.EntersAtVisit, panel is { Entry: null } && isSelected && visits is not null ? 1 : 0),
            (SampleEntry.CountsFromOrigin, CountsFromOrigin ? 1 : 0),
            (SampleEntry.IsSelected, isSelected ? 1 : 0),
            (SampleEntry.Enrolled, Source.Statement.Enrolment?.State ?? -1),
            (SampleEntry.LongestWait,
                prevalent is { OnsetToEntry.Model: null } ? writer.Constants(prevalent.LongestWait) : -1),
            (SampleEntry.MaxFollowUp, writer.Constants(Source.MaxFollowUp)),
            (SampleEntry.Censoring, lives.Plan.LaterCensoring is { } loss ? WriteLaw(writer, loss) : -1));
    }

    private static Visits? VisitsOf(SimulatedSource source) =>
        (source as PanelSimulator)?.Following.Visits ?? (source as PrevalentSimulator)?.Visits;

    private int TraitsOf(int state) => (graph.IsAbsorbing(state) ? StateTraits.Absorbing : 0)
        | (StateGraph.Contains(Source.Statement.ObservationModel.Exact, state) ? StateTraits.Exact : 0)
        | (StateGraph.Contains(Eligible, state) ? StateTraits.Eligible : 0);

    private int WriteVisits(GroupJobWriter writer, Visits plan) => writer.Record(
        VisitsEntry.Length,
        (VisitsEntry.Count, plan.Count ?? int.MaxValue),
        (VisitsEntry.Times, plan.Times is null ? -1 : writer.Constants(plan.Times)),
        (VisitsEntry.First, WriteLaw(writer, plan.First)),
        (VisitsEntry.Gap, WriteLaw(writer, plan.Gap)),
        (VisitsEntry.Dropout, WriteLaw(writer, plan.Dropout)));

    private int WriteLaw(GroupJobWriter writer, ConditionalDistribution law) => writer.Write(
    [
        law.Parent is null ? -1 : PositionOf(law.Parent),
        law.Cases.Count,
        .. law.Cases.Select((distribution, k) =>
        {
            (Kernels.Simulation.DistributionKind kind, double[] constants) = distribution.Encode();
            double level = law.Parent is null ? 0 : law.By[k].CodeIn(lives.Plan.Population.Support.Find(law.Parent)!);
            return writer.Write([writer.Constants(level), (int)kind, writer.Constants(constants), constants.Length]);
        }),
    ]);
}
