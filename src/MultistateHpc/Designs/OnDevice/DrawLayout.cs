using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Simulation;

namespace MultistateHpc.Designs.OnDevice;

/// <summary>
/// The first entries of the program of a whole replicate. An entry that is a double, or is in a group's memory, says
/// where that is.
/// </summary>
internal static class DrawHeader
{
    /// <summary>As in a life-history program, so that its distributions can be drawn from.</summary>
    public const int Rows = SimulationHeader.Rows;

    /// <summary>The list of the samples.</summary>
    public const int Samples = 1;

    /// <summary>The number of the sample in hand, and the number that each person of a round has in it.</summary>
    public const int Cursor = 2, Numbers = 3;

    /// <summary>The working memory of the lives of a round, their outputs, and their paths.</summary>
    public const int Scratch = 4, Outputs = 5, Paths = 6;

    public const int Length = 7;
}

/// <summary>The people who are simulated at a time. They have seats, each of which is one item of two rows.</summary>
internal static class DrawRound
{
    public const int Seats = 64, Rows = 2, People = Seats * Rows, Tasks = Seats / Block.Size;

    /// <summary>About how many operations it takes.</summary>
    public const double Operations = People * 3000;
}

internal enum DrawnDesign
{
    Panel,
    FollowUp,
    Prevalent,
}

/// <summary>The entries of a sample in the program.</summary>
internal static class SampleEntry
{
    public const int Design = 0;

    /// <summary>Its life-history program and data, and the slots that a task of those needs.</summary>
    public const int LifeProgram = 1, LifeData = 2, ScratchSlots = 3, OutputSlots = 4;

    /// <summary>
    /// The columns of a life before its moves, the sweeps, and the list of live states in their order.
    /// </summary>
    public const int Reported = 5, Sweeps = 6, Transient = 7;

    /// <summary>Its inputs: the parameters of a <see cref="Launch"/> of lives, and then the design's key.</summary>
    public const int Inputs = 8;

    /// <summary>Its outputs: the subjects, and those of them who have no interval.</summary>
    public const int Counts = 9;

    /// <summary>The subjects at which it is complete, and those that there is room for.</summary>
    public const int Wanted = 10, Capacity = 11;

    /// <summary>Its subjects, the slots of each, and the covariates and intervals among those.</summary>
    public const int Subjects = 12, SubjectSlots = 13, Covariates = 14, MaxIntervals = 15;

    /// <summary>The number of states, and the <see cref="StateTraits"/> of each.</summary>
    public const int States = 16, Traits = 17;

    public const int Origin = 18;

    /// <summary>Its visits, or -1.</summary>
    public const int Visits = 19;

    /// <summary>A panel's switches, each 0 or 1.</summary>
    public const int ExactAll = 20, GoesToTheEnd = 21, EntersAtVisit = 22, CountsFromOrigin = 23, IsSelected = 24;

    /// <summary>A prevalent cohort's state, its longest wait and follow-up, and its law of loss; -1 for none.</summary>
    public const int Enrolled = 25, LongestWait = 26, MaxFollowUp = 27, Censoring = 28;

    public const int Length = 29;
}

/// <summary>The entries of a plan of visits. Times is -1 if they are drawn; the others are laws.</summary>
internal static class VisitsEntry
{
    public const int Count = 0, Times = 1, First = 2, Gap = 3, Dropout = 4, Length = 5;
}

internal static class StateTraits
{
    public const int Absorbing = 1, Exact = 2, Eligible = 4;
}

/// <summary>
/// The slots of a drawn subject. Subjects lie in blocks of as many as a group has threads, slot after slot. Their
/// covariates follow these, and then their intervals.
/// </summary>
internal static class SubjectSlot
{
    public const int Intervals = 0;

    /// <summary>The log of the time of entry since the origin, in a prevalent cohort.</summary>
    public const int LogEntry = 1;

    /// <summary>The time and the state of the latest record.</summary>
    public const int Time = 2, State = 3;

    public const int Covariates = 4;

    /// <summary>Where a subject's first slot is.</summary>
    public static int Of(GroupMemory memory, int sample, int subject) => memory.Program(sample + SampleEntry.Subjects)
        + (subject / memory.Threads * memory.Threads * memory.Program(sample + SampleEntry.SubjectSlots))
        + (subject % memory.Threads);

    /// <summary>Where the first slot of one of a subject's intervals is.</summary>
    public static int Interval(GroupMemory memory, int sample, int at, int interval) => at + (memory.Threads
        * (Covariates + memory.Program(sample + SampleEntry.Covariates) + (interval * IntervalSlot.Length)));
}

/// <summary>
/// The slots of an interval between two records: its times since the origin, their logs, and a key for the state at its
/// start and what was seen at its end.
/// </summary>
internal static class IntervalSlot
{
    public const int From = 0, To = 1, LogFrom = 2, LogTo = 3, Key = 4, Length = 5;

    /// <summary>The end of an interval that is no one state: being alive, or being among those selected.</summary>
    public const int Alive = -1, Selected = -2;

    public static int Keys(int states) => 3 * states * (states + 2);

    public static int KeyOf(int states, int start, int end, ObservationType type) =>
        (3 * ((start * (states + 2)) + end + 2)) + (int)type - 1;
}
