using ILGPU;

namespace MultistateHpc.Compute.Devices.Groups;

/// <summary>
/// A kernel that one work-group runs on one problem, as a series of phases. In each, all the threads work on parts of
/// their own; then one thread reads what they left, and says what comes next. So a kernel has no barrier of its own,
/// and since all that it knows is in memory, a launch can end after any phase and the next go on from there.
/// </summary>
internal interface IGroupKernel
{
    /// <summary>Its place among the kernels of a job, which take a problem one after another.</summary>
    static abstract int Stage { get; }

    /// <summary>One thread's part of the phase in hand. Every stage begins with phase 0.</summary>
    static abstract void Work(GroupMemory memory);

    /// <summary>Ends the phase in hand, on one thread.</summary>
    static abstract void Advance(GroupMemory memory);
}

/// <summary>The first doubles of a group's own memory. Its inputs follow, and then its outputs.</summary>
internal static class GroupState
{
    /// <summary>The stage of a problem that was given up, which no kernel has.</summary>
    public const int Abandoned = -1;

    public const int Stage = 0;
    public const int Phase = 1;

    /// <summary>About how many operations the stage has taken, and the number at which this launch ends.</summary>
    public const int Spent = 2, Until = 3;

    public const int IsRunning = 4;

    /// <summary>Any thread may set it to 1, to have the problem given up when the phase ends.</summary>
    public const int Trouble = 5;

    public const int Length = 6;
}

/// <summary>What a thread of a work-group sees: the job's program and data, and its group's own memory.</summary>
internal readonly struct GroupMemory(
    ArrayView<int> program, ArrayView<double> data, ArrayView<double> own, int thread, int threads)
{
    public readonly ArrayView<int> Code = program;
    public readonly ArrayView<double> Data = data;
    public readonly ArrayView<double> Own = own;
    public readonly int Thread = thread;
    public readonly int Threads = threads;

    public double this[int index]
    {
        get => Own[index];
        set => Own[index] = value;
    }

    public int Program(int index) => Code[index];

    public double Constant(int index) => Data[index];

    /// <summary>The double of the data whose place the program has at an index.</summary>
    public double ConstantAt(int index) => Data[Code[index]];

    /// <summary>A double of its own memory that is a whole number.</summary>
    public int Whole(int index) => (int)Own[index];

    public void Set(int index, double value) => Own[index] = value;

    public void Add(int index, double value) => Own[index] += value;

    /// <summary>Hands the problem to the next kernel.</summary>
    public void EndStage()
    {
        Add(GroupState.Stage, 1);
        Set(GroupState.Phase, 0);
        Set(GroupState.Spent, 0);
    }
}
