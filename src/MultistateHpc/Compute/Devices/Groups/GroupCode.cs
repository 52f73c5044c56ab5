using System.Reflection;
using ILGPU;

namespace MultistateHpc.Compute.Devices.Groups;

/// <summary>
/// The first doubles of the work buffer in a launch of groups. The operations that each stage may take follow, and then
/// for each group a 1, which marks it as new, and its inputs.
/// </summary>
internal enum GroupField
{
    Program,
    Data,
    Inputs,
    Outputs,
    InputStart,
    OutputStart,
    MemoryStart,
    MemorySize,

    /// <summary>The operations after which a group ends its launch.</summary>
    Allowance,
    Count,
}

/// <summary>The code that runs on a device around an <see cref="IGroupKernel"/>, with all of its barriers.</summary>
internal static class GroupCode
{
    public static MethodInfo Entry(Type kernel) => typeof(GroupCode).GetMethod(nameof(Run))!.MakeGenericMethod(kernel);

    public static void Run<TKernel>(ArrayView<double> store, ArrayView<double> work)
        where TKernel : struct, IGroupKernel
    {
        var memory = new GroupMemory(
            store.Cast<int>().SubView(2 * Get(work, GroupField.Program)),
            store.SubView(Get(work, GroupField.Data)),
            work.SubView(Get(work, GroupField.MemoryStart) + (Grid.IdxX * Get(work, GroupField.MemorySize))),
            Group.IdxX,
            Group.DimX);
        if (memory.Thread == 0)
        {
            Resume(memory, work, Grid.IdxX, TKernel.Stage);
        }

        Group.Barrier();
        while (memory.Whole(GroupState.IsRunning) != 0)
        {
            TKernel.Work(memory);
            Group.Barrier();
            if (memory.Thread == 0)
            {
                if (memory.Whole(GroupState.Trouble) == 0)
                {
                    TKernel.Advance(memory);
                }

                Decide(memory, TKernel.Stage);
            }

            Group.Barrier();
        }

        int outputs = Get(work, GroupField.Outputs);
        int first = GroupState.Length + Get(work, GroupField.Inputs);
        for (int i = memory.Thread; i < outputs; i += memory.Threads)
        {
            work[Get(work, GroupField.OutputStart) + (Grid.IdxX * outputs) + i] = memory[first + i];
        }
    }

    private static void Resume(GroupMemory memory, ArrayView<double> work, int group, int stage)
    {
        int inputs = Get(work, GroupField.Inputs);
        int request = Get(work, GroupField.InputStart) + (group * (1 + inputs));
        if ((int)work[request] != 0)
        {
            work[request] = 0;
            for (int i = -GroupState.Length; i < inputs + Get(work, GroupField.Outputs); i++)
            {
                memory.Set(GroupState.Length + i, i >= 0 && i < inputs ? work[request + 1 + i] : 0);
            }
        }

        // Where a stage ends for want of work depends on its limit alone, and not on how launches divide it.
        double until = memory[GroupState.Spent] + work[(int)GroupField.Allowance];
        memory.Set(GroupState.Until, Math.Min(until, work[(int)GroupField.Count + stage]));
        Decide(memory, stage);
    }

    private static void Decide(GroupMemory memory, int stage)
    {
        if (memory.Whole(GroupState.Trouble) != 0)
        {
            memory.Set(GroupState.Stage, GroupState.Abandoned);
        }

        bool goesOn = memory.Whole(GroupState.Stage) == stage && memory[GroupState.Spent] < memory[GroupState.Until];
        memory.Set(GroupState.IsRunning, goesOn ? 1.0 : 0.0);
    }

    private static int Get(ArrayView<double> work, GroupField field) => (int)work[(int)field];
}
