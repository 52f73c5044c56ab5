using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Kernels.Simulation;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>A drawn subject's values of the columns of a part of a likelihood.</summary>
internal static class SubjectColumns
{
    public static int Count(GroupMemory memory, int part) => memory.Program(memory.Program(part + PartEntry.Columns));

    public static int Subjects(GroupMemory memory, int part) =>
        memory.Whole(memory.Program(memory.Program(part + PartEntry.Sample) + SampleEntry.Counts));

    /// <summary>Where a subject's first slot is.</summary>
    public static int At(GroupMemory memory, int part, int subject) =>
        SubjectSlot.Of(memory, memory.Program(part + PartEntry.Sample), subject);

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static double Value(GroupMemory memory, int part, int at, int number)
    {
        int column = memory.Program(memory.Program(part + PartEntry.Columns) + 1 + number);
        double product = 1;
        for (int k = 0, factor = column + 2; k < memory.Program(column + 1); k++, factor += 3)
        {
            double x = memory[at + ((SubjectSlot.Covariates + memory.Program(factor + 1)) * memory.Threads)];
            product *= memory.Program(factor) == (int)FactorKind.Value ? x
                : memory.Program(factor) == (int)FactorKind.Log ? Scalar.Log(x)
                : x == memory.ConstantAt(factor + 2) ? 1.0 : 0.0;
        }

        return product - memory.ConstantAt(column);
    }
}

/// <summary>What the terms of a device's likelihood share: a thread's spaces, and the loops of a series.</summary>
internal static class ThreadTerms<TRoutines>
    where TRoutines : struct, IRoutines
{
    /// <summary>The spaces with which a program starts: the Field holds the columns.</summary>
    public static RoutineSpaces Spaces(GroupMemory memory, int part, int program)
    {
        int item = Own(memory, FitHeader.Item);
        int state = item + (memory.Program(program + ProgramEntry.ItemSlots) * memory.Threads);
        return new(
            memory.Own,
            Uniform: memory.Program(part + PartEntry.Uniforms),
            Table: 0,
            Item: item,
            State: state,
            Field: Own(memory, FitHeader.Columns),
            Weight: Own(memory, FitHeader.Weight),
            Tape: state + (memory.Program(program + ProgramEntry.StateSlots) * memory.Threads),
            Totals: Own(memory, FitHeader.Totals) + (memory.Program(part + PartEntry.Totals) * memory.Threads),
            Spill: Own(memory, FitHeader.Spill));
    }

    /// <summary>Where this thread's first slot is in one of the header's regions.</summary>
    public static int Own(GroupMemory memory, int region) => memory.Program(region) + memory.Thread;

    public static void Run(GroupMemory memory, int program, int routine, RoutineSpaces spaces, int rounds = 1) =>
        TRoutines.Run(memory.Program(program + routine), spaces, rounds);

    public static void WriteColumns(GroupMemory memory, int part, int at)
    {
        for (int k = 0; k < SubjectColumns.Count(memory, part); k++)
        {
            memory.Set(
                Own(memory, FitHeader.Columns) + (k * memory.Threads), SubjectColumns.Value(memory, part, at, k));
        }
    }

    public static bool IsWithinReach(GroupMemory memory, int program, double gauge) => Scalar.IsLessOrEqual(
        gauge, memory.ConstantAt(program + ProgramEntry.Reach) * memory[memory.Program(FitHeader.Caution)]);

    public static void MarkStiff(GroupMemory memory) =>
        memory.Set(memory.Program(FitHeader.Search) + SearchSlot.IsStiff, 1);

    /// <summary>The last power of a series, from a table that goes by the root of the norm.</summary>
    public static int LastPower(GroupMemory memory, double norm) =>
        memory.Program(memory.Program(FitHeader.LastPowers) + (int)(Math.Sqrt(norm) * ReplicatePlan.PowersPerRoot));

    /// <summary>As <see cref="SeriesLoops.RunForward"/>.</summary>
    public static void RunForward(GroupMemory memory, int program, RoutineSpaces spaces, int last) => Run(
        memory,
        program,
        ProgramEntry.Forward,
        spaces.WithTable(memory.Program(FitHeader.SeriesTables) + ReplicatePlan.Factorials),
        last + 1);

    /// <summary>As <see cref="SeriesLoops.RunBackward"/>.</summary>
    public static void RunBackward(GroupMemory memory, int program, RoutineSpaces spaces, int last)
    {
        int end = spaces.Tape + (last * memory.Program(program + ProgramEntry.TapeSlots) * memory.Threads);
        for (int k = 0; k <= memory.Program(program + ProgramEntry.Tangents); k++)
        {
            TRoutines.Run(
                memory.Program(program + ProgramEntry.Forward) + 1 + k, spaces.WithTape(k == 0 ? end : spaces.Tape),
                    last + 1);
        }
    }
}
