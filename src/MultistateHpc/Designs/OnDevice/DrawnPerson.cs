using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Kernels.Simulation;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs.OnDevice;

/// <summary>
/// One person of a round on a device: their simulated life, as <see cref="LifeStream"/> and <see cref="LifePath"/> give
/// it on the host, and the random numbers that a design draws for them.
/// </summary>
internal readonly struct DrawnPerson(GroupMemory memory, int sample, int seat, int row)
{
    /// <summary>The doubles of a sample's inputs, and the place of the design's key among them.</summary>
    public const int Inputs = Launch.End + 3, DesignKey = Launch.End + 1;

    public readonly GroupMemory Memory = memory;
    public readonly int Sample = sample;
    private readonly int seat = seat, row = row;

    /// <summary>Their place in the round, in the order of people's numbers.</summary>
    public int Place => (((seat / Block.Size * DrawRound.Rows) + row) * Block.Size) + (seat % Block.Size);

    public int Number => Memory.Whole(Setting(SampleEntry.Inputs) + Launch.First) + Place;

    public double Entry => Column(LifeProgram.EntryColumn);

    public double Horizon => Column(LifeProgram.HorizonColumn);

    public double Origin => Memory.ConstantAt(Sample + SampleEntry.Origin);

    /// <summary>The moves of the path that was last read.</summary>
    public int Moves => Memory.Whole(PathAt(-1));

    public int Setting(int entry) => Memory.Program(Sample + entry);

    public bool Is(int state, int trait) => (Memory.Program(Setting(SampleEntry.Traits) + state) & trait) != 0;

    public double Column(int column) => Memory[Outputs() + (((column * DrawRound.Rows) + row) * Block.Size)];

    public double Time(int sojourn) => Memory[PathAt(2 * sojourn)];

    public int State(int sojourn) => Memory.Whole(PathAt((2 * sojourn) + 1));

    public int SojournAt(double time)
    {
        int sojourn = 0;
        while (sojourn < Moves && Time(sojourn + 1) <= time)
        {
            sojourn++;
        }

        return sojourn;
    }

    /// <summary>Leaves the whole replicate to the host.</summary>
    public void GiveUp() => Memory.Set(GroupState.Trouble, 1);

    /// <summary>Simulates the lives of both people of the seat.</summary>
    public void Live() => HistoryKernel.Run<Lane64, DeviceMemory>(
        Sheet(Setting(SampleEntry.LifeProgram), Setting(SampleEntry.LifeData)), seat / Block.Size);

    /// <summary>
    /// Puts the moves in order. A life that needs more sweeps, or has a stay of no length, is given up.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void ReadPath(DrawnPerson person)
    {
        GroupMemory memory = person.Memory;
        int list = person.Setting(SampleEntry.Transient), live = memory.Program(list), moves = 0;
        memory.Set(person.PathAt(0), person.Origin);
        for (int sweep = 0, known = -1; sweep < person.Setting(SampleEntry.Sweeps) && moves > known; sweep++)
        {
            known = moves;
            for (int k = 0; k < live; k++)
            {
                double time = person.Column(person.Setting(SampleEntry.Reported) + (sweep * live) + k);
                if (Scalar.IsEqual(time, time))
                {
                    if (time <= person.Time(moves))
                    {
                        person.GiveUp();
                    }

                    memory.Set(person.PathAt((2 * moves) + 1), memory.Program(list + 1 + k));
                    memory.Set(person.PathAt(2 * ++moves), time);
                }
            }
        }

        int last = (int)person.Column(LifeProgram.StateColumn);
        if (last < Workspace.Stopped && !person.Is(last, StateTraits.Absorbing))
        {
            person.GiveUp();
        }

        memory.Set(person.PathAt((2 * moves) + 1), last & (Workspace.Stopped - 1));
        memory.Set(person.PathAt(-1), moves);
    }

    /// <summary>The first two words of <see cref="Numerics.RandomKey.Words"/> for one of the person's draws.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static (Lane64 A, Lane64 B) Words(DrawnPerson person, int draw, Purpose purpose)
    {
        int key = person.Setting(SampleEntry.Inputs) + DesignKey;
        (Lane64 a, Lane64 b, _, _) = Philox.Words(
            Lane64.FromBits(person.Number), Lane64.FromBits(0), Lane64.FromBits(draw), Lane64.FromBits((int)purpose),
            person.Memory.Whole(key), person.Memory.Whole(key + 1));
        return (a, b);
    }

    public double Uniform(Purpose purpose)
    {
        (Lane64 a, Lane64 b) = Words(this, 0, purpose);
        return Philox.Uniform(a, b).Value;
    }

    /// <summary>
    /// A law is the covariate that it depends on, or -1, and a list of cases as a life's trait has them.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static double Quantile(DrawnPerson person, int law, double u)
    {
        GroupMemory memory = person.Memory;
        int chosen = memory.Program(law + 2);
        for (int k = 1; k < memory.Program(law + 1); k++)
        {
            int other = memory.Program(law + 2 + k);
            double level = person.Column(LifeProgram.FirstCovariate + memory.Program(law));
            chosen = level == memory.ConstantAt(other) ? other : chosen;
        }

        var sheet = new Workspace<Lane64, DeviceMemory>(person.Sheet(0, 0), 0);
        sheet.Fill(0, u);
        Draws<Lane64, DeviceMemory>.Quantiles(sheet, chosen, 0, 1);
        return sheet[1, 0].Value;
    }

    /// <summary>As <see cref="Visits.Next"/>.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static double NextVisit(DrawnPerson person, int number, double previous)
    {
        (GroupMemory memory, int visits) = (person.Memory, person.Setting(SampleEntry.Visits));
        (Lane64 gap, Lane64 dropout) = Words(person, number, Purpose.Visit);
        if (number >= memory.Program(visits + VisitsEntry.Count)
            || OfWord(dropout) < Quantile(person, memory.Program(visits + VisitsEntry.Dropout), 0.5))
        {
            return Lane64.FromBits(Workspace.Never).Value;
        }

        int times = memory.Program(visits + VisitsEntry.Times);
        int law = memory.Program(visits + (number == 0 ? VisitsEntry.First : VisitsEntry.Gap));
        return times >= 0 ? memory.Constant(times + number)
            : previous + Math.Max(Quantile(person, law, OfWord(gap)), 0);
    }

    /// <summary>As <see cref="Visits.IsWithin"/>.</summary>
    public static bool IsWithin(double time, double end) =>
        Scalar.IsFinite(time) && time - end <= Scalar.Multiply(1e-12, Math.Abs(time));

    private static double OfWord(Lane64 word) => ((LaneMath.ToWhole(word) + 0.5) / (1L << 32)).Value;

    private int PathAt(int slot) => Memory.Program(DrawHeader.Paths) + ((slot + 1) * DrawRound.Seats) + seat;

    private int Outputs() => SeatIn(DrawHeader.Outputs, SampleEntry.OutputSlots);

    private int SeatIn(int region, int slots) =>
        Memory.Program(region) + (seat / Block.Size * Setting(slots) * Block.Size) + (seat % Block.Size);

    private DeviceMemory Sheet(int program, int data) => new(
        Memory.Code.SubView(program),
        Memory.Data.SubView(data),
        Memory.Own,
        Setting(SampleEntry.Inputs),
        SeatIn(DrawHeader.Scratch, SampleEntry.ScratchSlots),
        Outputs(),
        seat % Block.Size);
}
