using System.Runtime.CompilerServices;

namespace MultistateHpc.Compute.Devices.Groups;

/// <summary>An <see cref="IGroupKernel"/>, and about how many operations it may take for one problem.</summary>
internal sealed record GroupStage(Type Kernel, double Limit);

/// <summary>Problems of one kind, each of which a work-group takes from its inputs to its outputs.</summary>
/// <param name="stages">The kernels, in their order.</param>
/// <param name="data">The program and the data, which all the problems share.</param>
/// <param name="sizes">The doubles of one problem.</param>
/// <param name="longestPhase">About how many operations the longest of the usual phases takes.</param>
internal sealed class GroupJob(
    IReadOnlyList<GroupStage> stages, JobData data, (int Inputs, int Outputs, int Memory) sizes, double longestPhase)
{
    /// <summary>
    /// The operations of one launch, for each multiprocessor or core. The slowest cards do some 3e9 a second on
    /// doubles.
    /// </summary>
    public const double LaunchOperations = 2.5e8;

    /// <summary>Enough problems to make a batch's two copies cheap, and for a multiprocessor to be kept busy.</summary>
    private const int UsualBatch = 128, UsualInUnit = 8;

    private readonly ConditionalWeakTable<object, ResidentJob> residents = [];

    public IReadOnlyList<GroupStage> Stages => stages;

    public int Inputs => sizes.Inputs;

    public int Outputs => sizes.Outputs;

    public int Memory => sizes.Memory;

    /// <summary>The problems that a device should have at once. A phase of all of them must fit in a launch.</summary>
    public int Batch(DeviceShape shape) => shape.Units
        * (int)Math.Clamp(LaunchOperations / longestPhase, 1, Math.Max(UsualInUnit, UsualBatch / shape.Units));

    /// <summary>Its place in the store of one device.</summary>
    public ResidentJob On(DeviceStore store) => residents.GetValue(store, _ => new(stages[^1].Kernel, data));
}

/// <summary>Collects the program and the data of a <see cref="GroupJob"/>, and lays out a group's memory.</summary>
/// <param name="header">The entries at the start of the program that are set later.</param>
/// <param name="threads">The threads of a group.</param>
internal sealed class GroupJobWriter(int header, int threads)
{
    public List<int> Program { get; } = [.. new int[header]];

    public List<double> Data { get; } = [];

    public int Threads => threads;

    /// <summary>The doubles of a group's memory that have been taken.</summary>
    public long Memory { get; private set; } = GroupState.Length;

    /// <summary>Adds an item to the program, and says where it starts.</summary>
    public int Write(IEnumerable<int> item)
    {
        int[] entries = [.. item];
        Program.AddRange(entries);
        return Program.Count - entries.Length;
    }

    /// <summary>Adds the number of some items, and then the items.</summary>
    public int List(IEnumerable<int> items)
    {
        int[] entries = [.. items];
        return Write([entries.Length, .. entries]);
    }

    /// <summary>Adds an item with named entries.</summary>
    public int Record(int length, params (int Field, int Value)[] fields)
    {
        int[] entries = new int[length];
        Array.ForEach(fields, field => entries[field.Field] = field.Value);
        return Write(entries);
    }

    public int Constants(params IEnumerable<double> values)
    {
        int start = Data.Count;
        Data.AddRange(values);
        return start;
    }

    /// <summary>Takes some doubles of a group's memory, and gives the first.</summary>
    public int Reserve(long doubles) => (int)((Memory += doubles) - doubles);

    /// <summary>Takes some slots, in each of which every thread has a double beside its neighbours'.</summary>
    public int ReserveLanes(long slots)
    {
        Reserve((threads - (Memory % threads)) % threads);
        return Reserve(slots * threads);
    }
}
