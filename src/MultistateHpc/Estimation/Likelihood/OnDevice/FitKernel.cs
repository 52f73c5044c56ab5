using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>
/// Fits a replicate's analyses one after another in one work-group, to the samples that it has drawn. The threads share
/// the subjects, each with Totals of its own, which are added in the threads' order. One thread takes Newton's steps.
/// </summary>
internal readonly struct FitKernel<TRoutines> : IGroupKernel
    where TRoutines : struct, IRoutines
{
    private enum Phase
    {
        Start,
        Profiles,
        Uniforms,
        Tabulate,
        Terms,
        Select,
        Reduce,
        Gather,
        Invert,
    }

    public static int Stage => 1;

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Work(GroupMemory memory)
    {
        var phase = (Phase)memory.Whole(GroupState.Phase);
        if (phase == Phase.Start)
        {
            Start(memory);
            return;
        }

        GroupSearch search = GroupSearch.InHand(memory);
        if (phase == Phase.Uniforms)
        {
            Map(memory, search.Entry(AnalysisEntries.UniformMap), search.Vector(SearchVector.Trial),
                search.Entry(AnalysisEntries.Uniforms));
        }
        else if (phase == Phase.Reduce)
        {
            Reduce(memory, search.Entry(AnalysisEntries.TotalSlots));
        }
        else if (phase == Phase.Gather)
        {
            Map(memory, search.Entry(AnalysisEntries.JetMap), memory.Program(FitHeader.GroupTotals),
                search.Matrix(SearchMatrix.Jet));
        }
        else if (phase == Phase.Invert)
        {
            GroupSearch.Invert(search);
        }
        else
        {
            if (phase == Phase.Profiles && search.IsAtWarmStart)
            {
                int earlier = search.Entry(AnalysisEntries.Starter) + FitOutput.Point;
                Map(memory, search.Entry(AnalysisEntries.StartMap), earlier, search.Vector(SearchVector.Trial));
            }

            WorkOnParts(search, phase);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Advance(GroupMemory memory)
    {
        var phase = (Phase)memory.Whole(GroupState.Phase);
        if (phase is Phase.Start or Phase.Invert)
        {
            // A group's work may run out after any phase, so a fit counts only once its covariance is written.
            if (phase == Phase.Invert)
            {
                memory.Set(GroupSearch.InHand(memory).Entry(AnalysisEntries.Outputs) + FitOutput.HasConverged, 1);
            }

            NextAnalysis(memory, phase == Phase.Start);
            return;
        }

        GroupSearch search = GroupSearch.InHand(memory);
        int cohorts = search.Entry(AnalysisEntries.Cohorts);
        if (phase != Phase.Gather)
        {
            for (int k = 0; phase == Phase.Uniforms && k < memory.Program(cohorts); k++)
            {
                int part = memory.Program(cohorts + 1 + k);
                int gamma = memory.Program(part + PartEntry.Uniforms) + memory.Program(part + PartEntry.Gamma);
                memory.Set(gamma, Scalar.Exp(memory[gamma]));
                memory.Set(gamma + 1, Scalar.Exp(memory[gamma + 1]));
            }

            bool skips = memory.Program(cohorts) == 0 && phase is Phase.Uniforms or Phase.Terms;
            memory.Set(GroupState.Phase, (int)phase + (skips ? 2 : 1));
            return;
        }

        int rung = search.Whole(SearchSlot.Rung);
        memory.Add(GroupState.Spent, memory.Constant(search.Entry(AnalysisEntries.Costs) + rung));
        SearchOutcome outcome = GroupSearch.Judge(search);
        memory.Set(GroupState.Phase, (int)(outcome == SearchOutcome.HasConverged ? Phase.Invert : Phase.Uniforms));
        if (outcome == SearchOutcome.IsHard)
        {
            NextAnalysis(memory, isFirst: false);
        }
        else if (search.Whole(SearchSlot.Rung) != rung)
        {
            PlanProfiles(search);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void WorkOnParts(GroupSearch search, Phase phase)
    {
        GroupMemory memory = search.Memory;
        int classes = search.Entry(AnalysisEntries.Classes), cohorts = search.Entry(AnalysisEntries.Cohorts);
        for (int k = 0; phase == Phase.Terms && k < memory.Program(classes); k++)
        {
            IntervalTerms<TRoutines>.Add(memory, memory.Program(classes + 1 + k));
        }

        for (int k = 0; k < memory.Program(cohorts); k++)
        {
            int part = memory.Program(cohorts + 1 + k), rung = RungOf(search, part);
            if (phase == Phase.Profiles)
            {
                CohortProfiles.Write(memory, part, rung);
            }
            else if (phase == Phase.Tabulate)
            {
                CohortTerms<TRoutines>.Tabulate(memory, part, rung);
            }
            else if (phase == Phase.Terms)
            {
                CohortTerms<TRoutines>.Integrate(memory, part, rung);
            }
            else
            {
                CohortTerms<TRoutines>.Select(memory, part);
            }
        }
    }

    /// <summary>Routines read only the group's own memory, so the series' tables are copied there.</summary>
    private static void Start(GroupMemory memory)
    {
        for (int k = memory.Thread; k < ReplicatePlan.Factorials + SeriesLength.MaxTerms; k += memory.Threads)
        {
            memory.Set(
                memory.Program(FitHeader.SeriesTables) + k, memory.Constant(memory.Program(FitHeader.SeriesData) + k));
        }

        for (int at = memory.Program(FitHeader.Totals) + memory.Thread; at < memory.Program(FitHeader.Item);
            at += memory.Threads)
        {
            memory.Set(at, 0);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void NextAnalysis(GroupMemory memory, bool isFirst)
    {
        int number = memory.Program(FitHeader.Search) + SearchSlot.Analysis;
        memory.Set(number, isFirst ? 0 : memory.Whole(number) + 1);
        if (memory.Whole(number) == memory.Program(memory.Program(FitHeader.Analyses)))
        {
            memory.EndStage();
            return;
        }

        GroupSearch search = GroupSearch.InHand(memory);
        search.Start();
        int cohorts = search.Entry(AnalysisEntries.Cohorts);
        for (int k = 0; k < memory.Program(cohorts); k++)
        {
            CohortProfiles.Survey(memory, memory.Program(cohorts + 1 + k));
        }

        PlanProfiles(search);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void PlanProfiles(GroupSearch search)
    {
        (GroupMemory memory, int cohorts) = (search.Memory, search.Entry(AnalysisEntries.Cohorts));
        for (int k = 0; k < memory.Program(cohorts); k++)
        {
            CohortProfiles.Plan(
                memory, memory.Program(cohorts + 1 + k), RungOf(search, memory.Program(cohorts + 1 + k)));
        }

        memory.Set(GroupState.Phase, (int)Phase.Profiles);
    }

    private static int RungOf(GroupSearch search, int part) =>
        search.Memory.Program(part + PartEntry.Rungs) + (search.Whole(SearchSlot.Rung) * RungEntry.Length);

    /// <summary>Adds up the threads' Totals, and clears them for the next evaluation.</summary>
    private static void Reduce(GroupMemory memory, int slots)
    {
        for (int slot = memory.Thread; slot < slots; slot += memory.Threads)
        {
            double sum = 0;
            for (int k = 0, at = memory.Program(FitHeader.Totals) + (slot * memory.Threads); k < memory.Threads;
                k++, at++)
            {
                sum += memory[at];
                memory.Set(at, 0);
            }

            memory.Set(memory.Program(FitHeader.GroupTotals) + slot, sum);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Map(GroupMemory memory, int map, int source, int target)
    {
        for (int i = memory.Thread; i < memory.Program(map); i += memory.Threads)
        {
            int row = memory.Program(map + 1 + i), weights = memory.Program(row);
            double sum = memory.Constant(weights);
            for (int k = 1; k <= memory.Program(row + 1); k++)
            {
                sum += memory.Constant(weights + k) * memory[source + memory.Program(row + 1 + k)];
            }

            memory.Set(target + i, sum);
        }
    }
}
