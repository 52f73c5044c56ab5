using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using MultistateHpc.Compute;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Simulation;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Simulation;

/// <summary>
/// The people of one key, in the order of their numbers. It stands on one of them at a time, and simulates the next
/// batch when it runs out. How many are in a batch changes no life.
/// </summary>
internal sealed class LifeStream(LifeProgram program, RandomKey key, ComputeContext compute) : IDisposable
{
    // A batch that one thread makes should still be in its cache when it is read. Others need long launches.
    private const int CachedDoubles = 1 << 15;
    private const int BatchDoubles = 1 << 19;
    private const int TaskDoubles = 1 << 16;

    private readonly LifePath path = new();
    private double[] outputs = [];
    private IJob? job;
    private JobData? data;
    private int sweeps;
    private int taskPeople;
    private long first;
    private long batchEnd;
    private long taskFirst;
    private long taskEnd;
    private int taskStart;
    private int at;
    private int[] selection = [];

    /// <summary>A bit for each person at some places, set if they were ever in the state that is sought.</summary>
    private (int From, int End, ulong Bits) visitors;
    private (string? Name, int Position) parent;

    /// <summary>The current person's number, from 0.</summary>
    public long Person => taskFirst + (at - taskStart);

    /// <summary>How many people have been looked at.</summary>
    public long Passed { get; private set; }

    /// <summary>The number at which the people end.</summary>
    public long End { get; set; }

    /// <summary>Says about how many more people are needed, which sizes the next batch.</summary>
    public required Func<long> Wanted { get; init; }

    /// <summary>The state at the horizon, or in which the life ended.</summary>
    public int State => StateOf(Value(LifeProgram.StateColumn));

    public double Entry => Value(LifeProgram.EntryColumn);

    /// <summary>The time up to which the life is known.</summary>
    public double Horizon => Value(LifeProgram.HorizonColumn);

    /// <summary>The state that a value of the state column stands for, whether or not it was stopped.</summary>
    public static int StateOf(double value) => double.ConvertToIntegerNative<int>(value) & (Workspace.Stopped - 1);

    public double Covariate(int index) => Value(LifeProgram.FirstCovariate + index);

    public double Predictor(int index) => Covariate(program.CovariateNames.Count + index);

    /// <summary>The case of a conditional distribution that holds for the current person.</summary>
    public Distribution CaseOf(ConditionalDistribution distribution) =>
        distribution.Common ?? Conditional(distribution);

    /// <summary>Goes to the next person whose <see cref="State"/> is among some.</summary>
    public bool MoveNext(ulong states = ulong.MaxValue)
    {
        while (Passed < End)
        {
            (int from, int end) = Remaining();
            for (at = from; at < end; at++)
            {
                if (IsAmong(outputs[at], states))
                {
                    Passed += at + 1 - from;
                    return true;
                }
            }

            Passed += end - from;
        }

        return false;
    }

    /// <summary>
    /// The places of the next few people who end in some states, and who entered at the origin or later. They hold
    /// until the stream moves on. There are at most so many, and none only when the people have ended.
    /// </summary>
    public Span<int> Select(ulong states, long limit)
    {
        int count = 0;
        while (count == 0 && Passed < End)
        {
            (int from, int end) = Remaining();
            int[] chosen = selection = selection.Length < taskPeople ? new int[taskPeople] : selection;
            for (int start = from; start < end; start += 64)
            {
                for (ulong bits = Eligible(start, Math.Min(64, end - start), states); bits != 0; bits &= bits - 1)
                {
                    chosen[count++] = start + BitOperations.TrailingZeroCount(bits);
                }
            }

            (count, end) = count > limit ? ((int)limit, chosen[limit - 1] + 1) : (count, end);
            Passed += end - from;
        }

        return selection.AsSpan(0, count);
    }

    /// <summary>Makes the person at a selected place the current one.</summary>
    public void StandOn(int place) => at = place;

    /// <summary>One of the reported columns, to be indexed by selected places.</summary>
    public ReadOnlySpan<double> Column(int column) => outputs.AsSpan(column * taskPeople);

    /// <summary>Adds a column's values at some places to a sample's column.</summary>
    public void Append(int column, ReadOnlySpan<int> places, ColumnBuilder<double> target)
    {
        ReadOnlySpan<double> values = Column(column);
        Span<double> added = target.Extend(places.Length);
        for (int i = 0; i < added.Length; i++)
        {
            added[i] = values[places[i]];
        }
    }

    /// <summary>Goes to the next person who was ever in a state.</summary>
    public bool MoveNextThrough(int state)
    {
        while (Passed < End)
        {
            (int from, int end) = Remaining();
            if (from < visitors.From || from >= visitors.End)
            {
                int count = Math.Min(64, taskStart + taskPeople - from);
                visitors = (from, from + count, Visitors(from, count, state));
            }

            at = from + BitOperations.TrailingZeroCount(visitors.Bits >> (from - visitors.From));
            end = Math.Min(end, visitors.End);
            Passed += Math.Min(at + 1, end) - from;
            if (at < end)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The current person's moves. The same object is filled anew by each call.</summary>
    public LifePath ReadPath()
    {
        int[] transient = program.Transient;
        path.Clear(program.Plan.Model.Origin, sweeps * transient.Length);
        for (int sweep = 0, known = -1, place = at + (program.Reported * taskPeople);
            sweep < sweeps && path.Moves > known;
            sweep++)
        {
            known = path.Moves;
            for (int k = 0; k < transient.Length; k++, place += taskPeople)
            {
                path.Leave(transient[k], outputs[place]);
            }
        }

        path.EndIn(State);
        if (program.Plan.Model.Phases is { } phases)
        {
            path.Fold(phases);
        }

        return path;
    }

    public void Dispose()
    {
        job?.Dispose();
        Reserve(0);
    }

    private static bool IsAmong(double state, ulong states) => StateGraph.Contains(states, StateOf(state));

    private double Value(int column) => outputs[at + (column * taskPeople)];

    /// <summary>A bit for each of up to 64 people, set if they end in some states and entered in time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ulong Eligible(int start, int count, ulong states)
    {
        ReadOnlySpan<double> last = outputs.AsSpan(start, count);
        ReadOnlySpan<double> entries = Column(LifeProgram.EntryColumn).Slice(start, count);
        (double origin, ulong bits, int i) = (program.Plan.Model.Origin, 0, 0);
        for (; Avx2.IsSupported && i <= count - 4; i += 4)
        {
            // Adding 2^52 leaves a whole number in the low bits.
            Vector256<ulong> state = (Vector256.Create(last[i..]) + Vector256.Create((double)(1L << 52))).AsUInt64()
                & Vector256.Create(Workspace.Stopped - 1UL);
            Vector256<ulong> among = Avx2.ShiftRightLogicalVariable(Vector256.Create(states), state) << 63;
            var born = Vector256.GreaterThanOrEqual(Vector256.Create(entries[i..]), Vector256.Create(origin));
            bits |= (ulong)(among.AsDouble() & born).ExtractMostSignificantBits() << i;
        }

        for (; i < count; i++)
        {
            bits |= (IsAmong(last[i], states) && entries[i] >= origin ? 1UL : 0) << i;
        }

        return bits;
    }

    /// <summary>A bit for each of up to 64 people, set if they end in a state or have a time of leaving it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ulong Visitors(int start, int count, int state)
    {
        (ulong bits, int turn) = (0, Array.IndexOf(program.Transient, state));
        for (int i = 0; i < count; i++)
        {
            bits |= (StateOf(outputs[start + i]) == state ? 1UL : 0) << i;
        }

        for (int sweep = 0; sweep < sweeps && turn >= 0; sweep++)
        {
            ReadOnlySpan<double> left = outputs.AsSpan(
                start + ((program.Reported + turn + (sweep * program.Transient.Length)) * taskPeople), count);
            int i = 0;
            for (; i <= count - 4; i += 4)
            {
                bits |= (ulong)(~Vector256.IsNaN(Vector256.Create(left[i..]))).ExtractMostSignificantBits() << i;
            }

            for (; i < count; i++)
            {
                bits |= (double.IsNaN(left[i]) ? 0 : 1UL) << i;
            }
        }

        return bits;
    }

    private Distribution Conditional(ConditionalDistribution distribution)
    {
        string name = distribution.Parent!;
        parent = name == parent.Name ? parent : (name, program.PositionOf(name));
        return distribution.At(Covariate(parent.Position));
    }

    /// <summary>The places of the people of a task who have not been looked at, in the next task if need be.</summary>
    private (int From, int End) Remaining()
    {
        if (Passed == taskEnd)
        {
            if (taskEnd == batchEnd)
            {
                (first, visitors) = (batchEnd, default);
                Simulate();
            }

            taskStart = (int)(taskEnd - first) / taskPeople * data!.OutputSlots * Block.Size;
            (taskFirst, taskEnd) = (taskEnd, Math.Min(taskEnd + taskPeople, batchEnd));
        }

        return (taskStart + (int)(Passed - taskFirst), taskStart + (int)(Math.Min(taskEnd, End) - taskFirst));
    }

    /// <summary>Simulates a batch, again with more sweeps for as long as a life is left unfinished.</summary>
    private void Simulate()
    {
        for (int wanted = Math.Max(sweeps, program.UsualSweeps); ; wanted = 2 * sweeps)
        {
            compute.Cancellation.ThrowIfCancellationRequested();
            Load(Math.Min(wanted, program.MaxSweeps));
            long people = Math.Min(Math.Min(End - first, Wanted()), (long)data!.Tasks * taskPeople);
            int tasks = (int)((people + taskPeople - 1) / taskPeople);
            Span<double> batch = Reserve(tasks * data.OutputSlots * Block.Size);
            batchEnd = first + people;
            job!.Map(LifeProgram.Parameters(key, first, batchEnd), 0, batch);
            if (!program.HasCycles || AreFinished(batch))
            {
                program.UsualSweeps = sweeps;
                HidePhases(batch);
                return;
            }

            if (sweeps == program.MaxSweeps)
            {
                throw program.TooManyMoves;
            }
        }
    }

    private void Load(int wanted)
    {
        if (wanted != sweeps)
        {
            int room = TaskDoubles / Block.Size / (program.Reported + (wanted * program.Transient.Length));
            int rows = Math.Clamp(room / 2 * 2, 2, program.HistoryRows(compute.Backend));
            int doubles = compute is { Threads: 1, Backend: CpuBackend } ? CachedDoubles : BatchDoubles;
            (sweeps, taskPeople, data) = (wanted, rows * Block.Size, program.Histories(rows, wanted, doubles));
            job?.Dispose();
            job = compute.Load<HistoryKernel>(data);
        }
    }

    private Span<double> Reserve(int length)
    {
        if (outputs.Length < length || length == 0)
        {
            ArrayPool<double>.Shared.Return(outputs);
            outputs = ArrayPool<double>.Shared.Rent(length);
        }

        return outputs.AsSpan(0, length);
    }

    /// <summary>Puts each person's last state in the place of their last phase.</summary>
    private void HidePhases(Span<double> batch)
    {
        Phases? phases = program.Plan.Model.Phases;
        for (int task = 0; phases is not null && task < batch.Length; task += data!.OutputSlots * Block.Size)
        {
            foreach (ref double value in batch.Slice(task, taskPeople))
            {
                value += value >= 0 ? phases.StateOf(StateOf(value)) - StateOf(value) : 0;
            }
        }
    }

    private bool AreFinished(Span<double> batch)
    {
        ulong transient = program.Graph.Transient;
        for (int task = 0; task < batch.Length; task += data!.OutputSlots * Block.Size)
        {
            foreach (double state in batch.Slice(task, taskPeople))
            {
                if (state is >= 0 and < Workspace.Stopped && StateGraph.Contains(transient, (int)state))
                {
                    return false;
                }
            }
        }

        return true;
    }
}
