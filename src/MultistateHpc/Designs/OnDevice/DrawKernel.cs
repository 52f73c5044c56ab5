using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Kernels.Simulation;

namespace MultistateHpc.Designs.OnDevice;

/// <summary>
/// Draws a replicate's samples in one work-group, a round of people at a time. The threads simulate the lives and say
/// who is eligible; one thread numbers those in their order, as far as the sample needs them; and the threads then
/// write what the design sees of each.
/// </summary>
internal readonly struct DrawKernel : IGroupKernel
{
    private const int Living = 0, Observing = 1;

    public static int Stage => 0;

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Work(GroupMemory memory)
    {
        int sample = SampleInHand(memory), numbers = memory.Program(DrawHeader.Numbers);
        bool isLiving = memory.Whole(GroupState.Phase) == Living;
        int end = memory.Whole(memory.Program(sample + SampleEntry.Inputs) + Launch.End);
        for (int seat = memory.Thread; seat < DrawRound.Seats; seat += memory.Threads)
        {
            if (isLiving)
            {
                new DrawnPerson(memory, sample, seat, 0).Live();
            }

            for (int row = 0; row < DrawRound.Rows; row++)
            {
                var person = new DrawnPerson(memory, sample, seat, row);
                if (isLiving)
                {
                    memory.Set(numbers + person.Place, person.Number < end && Observer.IsEligible(person) ? 1.0 : 0.0);
                }
                else if (memory.Whole(numbers + person.Place) >= 0)
                {
                    Observer.Observe(person, SubjectSlot.Of(memory, sample, memory.Whole(numbers + person.Place)));
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Advance(GroupMemory memory)
    {
        int sample = SampleInHand(memory), inputs = memory.Program(sample + SampleEntry.Inputs);
        if (memory.Whole(GroupState.Phase) == Living)
        {
            Number(memory, sample);
            memory.Set(GroupState.Phase, Observing);
            return;
        }

        memory.Set(GroupState.Phase, Living);
        memory.Add(GroupState.Spent, DrawRound.Operations);
        memory.Add(inputs + Launch.First, DrawRound.People);
        if (memory.Whole(memory.Program(sample + SampleEntry.Counts)) == memory.Program(sample + SampleEntry.Wanted)
            || memory.Whole(inputs + Launch.First) >= memory.Whole(inputs + Launch.End))
        {
            EndSample(memory, sample);
        }
    }

    private static int SampleInHand(GroupMemory memory) =>
        memory.Program(memory.Program(DrawHeader.Samples) + 1 + memory.Whole(memory.Program(DrawHeader.Cursor)));

    /// <summary>Turns the marks of the eligible into their numbers in the sample, and the others into -1.</summary>
    private static void Number(GroupMemory memory, int sample)
    {
        int counts = memory.Program(sample + SampleEntry.Counts), subjects = memory.Whole(counts);
        for (int place = 0, at = memory.Program(DrawHeader.Numbers); place < DrawRound.People; place++, at++)
        {
            bool kept = memory.Whole(at) != 0 && subjects < memory.Program(sample + SampleEntry.Wanted);
            memory.Set(at, kept ? subjects : -1);
            subjects += kept ? 1 : 0;
        }

        memory.Set(counts, subjects);
        memory.Set(GroupState.Trouble, subjects > memory.Program(sample + SampleEntry.Capacity) ? 1.0 : 0.0);
    }

    private static void EndSample(GroupMemory memory, int sample)
    {
        int counts = memory.Program(sample + SampleEntry.Counts), silent = 0;
        for (int subject = 0; subject < memory.Whole(counts); subject++)
        {
            silent += memory.Whole(SubjectSlot.Of(memory, sample, subject)) == 0 ? 1 : 0;
        }

        // The host has its own words for a sample that says nothing.
        memory.Set(counts + 1, silent);
        memory.Set(GroupState.Trouble, silent == memory.Whole(counts) ? 1.0 : 0.0);
        memory.Add(memory.Program(DrawHeader.Cursor), 1);
        if (memory.Whole(memory.Program(DrawHeader.Cursor)) == memory.Program(memory.Program(DrawHeader.Samples)))
        {
            memory.EndStage();
        }
    }
}
