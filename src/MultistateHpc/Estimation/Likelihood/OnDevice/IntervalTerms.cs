using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>Runs an <see cref="IntervalProgram"/> on a device. A subject's intervals of one class are a lane.</summary>
internal static class IntervalTerms<TRoutines>
    where TRoutines : struct, IRoutines
{
    /// <summary>Adds this thread's subjects to its Totals.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Add(GroupMemory memory, int part)
    {
        for (int subject = memory.Thread; subject < SubjectColumns.Subjects(memory, part); subject += memory.Threads)
        {
            int at = SubjectColumns.At(memory, part, subject), first = Next(memory, part, at, 0);
            if (first < memory.Whole(at))
            {
                ThreadTerms<TRoutines>.WriteColumns(memory, part, at);
                int program = memory.Program(part + PartEntry.Program);
                while (program >= 0 && !TryAdd(memory, part, program, at, first))
                {
                    program = memory.Program(program + ProgramEntry.Next);
                }

                if (program < 0)
                {
                    ThreadTerms<TRoutines>.MarkStiff(memory);
                }
            }
        }
    }

    /// <summary>
    /// The first of a subject's intervals of the class, from some number on. Neighbouring threads each find their own,
    /// and then work on them together.
    /// </summary>
    private static int Next(GroupMemory memory, int part, int at, int interval)
    {
        while (interval < memory.Whole(at) && RouteOf(memory, part, SlotsOf(memory, part, at, interval)) < 0)
        {
            interval++;
        }

        return interval;
    }

    private static int SlotsOf(GroupMemory memory, int part, int at, int interval) =>
        SubjectSlot.Interval(memory, memory.Program(part + PartEntry.Sample), at, interval);

    private static int RouteOf(GroupMemory memory, int part, int slots) => memory.Program(
        memory.Program(part + PartEntry.Routes) + memory.Whole(slots + (IntervalSlot.Key * memory.Threads)));

    /// <summary>False, with nothing added, if an interval is too stiff for the program.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool TryAdd(GroupMemory memory, int part, int program, int at, int first)
    {
        RoutineSpaces spaces = ThreadTerms<TRoutines>.Spaces(memory, part, program);
        RoutineSpaces row = spaces.WithField(ThreadTerms<TRoutines>.Own(memory, FitHeader.Row));
        ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Head, spaces);
        for (int interval = first; interval < memory.Whole(at); interval = Next(memory, part, at, interval + 1))
        {
            int moves = WriteRow(memory, part, SlotsOf(memory, part, at, interval));
            if (memory.Program(program + ProgramEntry.Prepare) >= 0)
            {
                ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Prepare, row);
                double norm = memory[row.State];
                if (!ThreadTerms<TRoutines>.IsWithinReach(memory, program, norm))
                {
                    return false;
                }

                RunSeries(memory, part, program, row, ThreadTerms<TRoutines>.LastPower(memory, norm) + moves);
            }

            ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Finish, row);
        }

        ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Tail, spaces);
        return true;
    }

    private static void RunSeries(GroupMemory memory, int part, int program, RoutineSpaces row, int last)
    {
        if (memory.Program(program + ProgramEntry.Forward) >= 0)
        {
            ThreadTerms<TRoutines>.RunForward(memory, program, row, last);
            ThreadTerms<TRoutines>.RunBackward(memory, program, row, last);
            return;
        }

        int states = memory.Program(part + PartEntry.States), before = (last + (int)(2 * memory[row.State])) / states;
        RoutineSpaces horner = row.WithTable(memory.Program(FitHeader.SeriesTables) + (before * states));
        ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Loop, horner, before + 1);
    }

    /// <summary>Writes an interval's fields and weight, and gives the fewest moves on its way.</summary>
    private static int WriteRow(GroupMemory memory, int part, int slots)
    {
        (int row, int stride) = (ThreadTerms<TRoutines>.Own(memory, FitHeader.Row), memory.Threads);
        (int route, int clock) = (RouteOf(memory, part, slots), memory.Program(part + PartEntry.ClockFields));
        double start = memory.ConstantAt(part + PartEntry.ClockStart);
        for (int k = 0; k < memory.Program(part + PartEntry.Fields); k++)
        {
            memory.Set(row + (k * stride),
                k < clock ? memory[slots + (k * stride)] - start : memory.Program(route + 2 + k - clock));
        }

        if (clock == 1)
        {
            memory.Set(row, memory[slots + (IntervalSlot.To * stride)] - memory[slots]);
        }

        memory.Set(ThreadTerms<TRoutines>.Own(memory, FitHeader.Weight), memory.Program(route + 1));
        return memory.Program(route);
    }
}
