using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>
/// Runs the <see cref="OnsetProgram"/> of I(u) on a device: at each subject's entry, and at the nodes of a rule for D,
/// which is the integral of I over u. An evaluation has three phases, whose methods are in their order here.
/// </summary>
internal static class CohortTerms<TRoutines>
    where TRoutines : struct, IRoutines
{
    /// <summary>Writes the Table of what all terms share at each node, and each profile's horizon.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Tabulate(GroupMemory memory, int part, int rung)
    {
        int program = memory.Program(part + PartEntry.Program), nodes = memory.Program(rung + RungEntry.Nodes);
        int length = memory.Program(part + PartEntry.RowLength), stride = memory.Threads;
        RoutineSpaces spaces = ThreadTerms<TRoutines>.Spaces(memory, part, program);
        int band = RungEntry.BandOf(memory[spaces.Uniform + memory.Program(part + PartEntry.Gamma) + 1]);
        for (int node = memory.Thread; node < nodes; node += stride)
        {
            int fields =
                memory.Program(rung + RungEntry.NodeFields) + (((band * nodes) + node) * OnsetFormulas.NodeFields);
            for (int k = 0; k < OnsetFormulas.NodeFields; k++)
            {
                memory.Set(spaces.Field + (k * stride), memory.Constant(fields + k));
            }

            ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Prepare, spaces);
            for (int k = 0; k < length; k++)
            {
                memory.Set(
                    memory.Program(part + PartEntry.Table) + (node * length) + k, memory[spaces.Tape + (k * stride)]);
            }
        }

        for (int profile = memory.Thread; profile < CohortProfiles.Count(memory, part); profile += stride)
        {
            int own = LoadProfile(memory, part, profile);
            TRoutines.Run(memory.Program(part + PartEntry.Selection), spaces, 1);
            memory.Set(own + CohortProfiles.LogHorizon, memory[spaces.Weight]);
        }
    }

    /// <summary>
    /// Adds log I(u) of this thread's subjects to its Totals, and works out its shares of profiles' D.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Integrate(GroupMemory memory, int part, int rung)
    {
        int stride = memory.Threads, weight = ThreadTerms<TRoutines>.Own(memory, FitHeader.Weight);
        int logEntry =
            ThreadTerms<TRoutines>.Own(memory, FitHeader.Columns) + (SubjectColumns.Count(memory, part) * stride);
        for (int subject = memory.Thread; subject < SubjectColumns.Subjects(memory, part); subject += stride)
        {
            int at = SubjectColumns.At(memory, part, subject);
            ThreadTerms<TRoutines>.WriteColumns(memory, part, at);
            memory.Set(logEntry, memory[at + (SubjectSlot.LogEntry * stride)]);
            memory.Set(weight, 1);
            Evaluate(memory, part, rung, ProgramEntry.Tail, matters: true);
        }

        int sums = ThreadTerms<TRoutines>.Own(memory, FitHeader.Sums), slots =
            memory.Program(part + PartEntry.SumSlots);
        int times = memory.Program(rung + RungEntry.Times);
        for (int share = memory.Thread; share < CohortProfiles.Count(memory, part) * CohortPart.Shares; share += stride)
        {
            double logHorizon =
                memory[LoadProfile(memory, part, share / CohortPart.Shares) + CohortProfiles.LogHorizon];
            for (int k = 0; k < slots; k++)
            {
                memory.Set(sums + (k * stride), 0);
            }

            for (int node = share % CohortPart.Shares; node < times; node += CohortPart.Shares)
            {
                int fields = memory.Program(rung + RungEntry.TimeFields) + (2 * node);
                memory.Set(logEntry, logHorizon + memory.Constant(fields));
                memory.Set(weight, logHorizon + memory.Constant(fields + 1));
                Evaluate(memory, part, rung, ProgramEntry.Accumulate, matters: 4 * node >= times);
            }

            for (int k = 0; k < slots; k++)
            {
                memory.Set(
                    memory.Program(part + PartEntry.PartialSums) + (share * slots) + k, memory[sums + (k * stride)]);
            }
        }
    }

    /// <summary>Takes log D of this thread's profiles off its Totals.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Select(GroupMemory memory, int part)
    {
        int sums = ThreadTerms<TRoutines>.Own(memory, FitHeader.Sums), slots =
            memory.Program(part + PartEntry.SumSlots);
        RoutineSpaces spaces = ThreadTerms<TRoutines>.Spaces(memory, part, memory.Program(part + PartEntry.Program));
        for (int profile = memory.Thread; profile < CohortProfiles.Count(memory, part); profile += memory.Threads)
        {
            int first = memory.Program(part + PartEntry.PartialSums) + (profile * CohortPart.Shares * slots);
            for (int k = 0; k < slots; k++)
            {
                double sum = 0;
                for (int share = 0; share < CohortPart.Shares; share++)
                {
                    sum += memory[first + (share * slots) + k];
                }

                memory.Set(sums + (k * memory.Threads), sum);
            }

            // The routine of the horizon leaves the rates for the one after it.
            int own = LoadProfile(memory, part, profile);
            TRoutines.Run(memory.Program(part + PartEntry.Selection), spaces, 1);
            memory.Set(spaces.Weight, -memory[own + CohortProfiles.Weight]);
            TRoutines.Run(memory.Program(part + PartEntry.Selection) + 1, spaces.WithTape(sums), 1);
        }
    }

    /// <summary>Makes a profile's columns the thread's, and says where the profile is.</summary>
    private static int LoadProfile(GroupMemory memory, int part, int profile)
    {
        int own = CohortProfiles.At(memory, part, profile), columns =
            ThreadTerms<TRoutines>.Own(memory, FitHeader.Columns);
        for (int k = 0; k < SubjectColumns.Count(memory, part); k++)
        {
            memory.Set(columns + (k * memory.Threads), memory[own + CohortProfiles.Columns + k]);
        }

        return own;
    }

    /// <summary>
    /// Works out log I(u) for the thread's columns, and ends with one of the program's routines. The exponentials lose
    /// digits at D's earliest nodes, which have too little weight for that to matter.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Evaluate(GroupMemory memory, int part, int rung, int ending, bool matters)
    {
        for (int program = memory.Program(part + PartEntry.Program); program >= 0;
            program = memory.Program(program + ProgramEntry.Next))
        {
            RoutineSpaces spaces =
                ThreadTerms<TRoutines>.Spaces(memory, part, program).WithTable(memory.Program(part + PartEntry.Table));
            ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Head, spaces);
            bool bySeries = memory.Program(program + ProgramEntry.Forward) >= 0;
            bool isExcused = !matters && !bySeries && memory.Program(program + ProgramEntry.Next) < 0;
            if (isExcused || ThreadTerms<TRoutines>.IsWithinReach(memory, program, memory[spaces.State]))
            {
                int nodes = memory.Program(rung + RungEntry.Nodes);
                for (int e = 0; !bySeries && e < memory.Program(part + PartEntry.States); e++)
                {
                    int state = spaces.State + (e * memory.Program(program + ProgramEntry.LoopSlots) * memory.Threads);
                    ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Loop, spaces.WithState(state), nodes);
                }

                if (bySeries)
                {
                    RunSeries(memory, part, program, spaces, nodes);
                }

                ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Finish, spaces);
                ThreadTerms<TRoutines>.Run(
                    memory, program, ending, spaces.WithTape(ThreadTerms<TRoutines>.Own(memory, FitHeader.Sums)));
                return;
            }
        }

        ThreadTerms<TRoutines>.MarkStiff(memory);
    }

    /// <summary>As <see cref="OnsetSeries.Run"/>.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void RunSeries(GroupMemory memory, int part, int program, RoutineSpaces spaces, int nodes)
    {
        int row = memory.Program(program + ProgramEntry.LoopSlots) * memory.Threads;
        int more = memory.Program(part + PartEntry.States) + 1;
        double gauge = memory[spaces.State];
        ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Loop, spaces.WithField(spaces.Tape), nodes);
        RoutineSpaces series = spaces.WithTape(spaces.Tape + (nodes * row));
        int last = ThreadTerms<TRoutines>.LastPower(memory, gauge) + more;
        ThreadTerms<TRoutines>.RunForward(memory, program, series, last);
        for (int first = 0; first < nodes; first += OnsetSeries.Group)
        {
            double x =
                memory[spaces.Table + ((first + OnsetSeries.Group - 1) * memory.Program(part + PartEntry.RowLength))];
            RoutineSpaces group = series.WithField(spaces.Tape + (first * row));
            int powers = Math.Min(last, ThreadTerms<TRoutines>.LastPower(memory, gauge * x) + more) + 1;
            ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Moments, group, powers);
            ThreadTerms<TRoutines>.Run(memory, program, ProgramEntry.Gather, group);
        }

        ThreadTerms<TRoutines>.RunBackward(memory, program, series, last);
    }
}
