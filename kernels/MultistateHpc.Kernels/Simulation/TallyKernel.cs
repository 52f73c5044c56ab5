using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Simulates people by <see cref="Lives{T, TMemory}"/> and keeps only sums. <see cref="SimulationHeader"/> has the
/// layout of the program. For each live state the outputs are the people who were ever in it, their time in it, and
/// the squares of those times. Then come the people in each absorbing state, and those who reached the horizon.
/// </summary>
internal readonly struct TallyKernel : IKernel
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Run<T, TMemory>(TMemory memory, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T> => Tallies<T, TMemory>.Run(new(memory, task));
}

/// <summary>The steps of a <see cref="TallyKernel"/>.</summary>
internal static class Tallies<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Run(Workspace<T, TMemory> workspace)
    {
        int transient = workspace.Program(workspace.Program(SimulationHeader.States));
        int absorbing = workspace.Program(SimulationHeader.Report);
        int censored = (3 * transient) + workspace.Program(absorbing);
        if (workspace.Program(SimulationHeader.Sojourns) < 0)
        {
            AddAsDrawn(workspace, transient);
            workspace.Memory.Output(censored, 0.0);
        }
        else
        {
            AddAtTheEnd(workspace, transient);
            Count(workspace, Workspace.Stopped, 2 * Workspace.Stopped, censored);
        }

        for (int k = 0; k < workspace.Program(absorbing); k++)
        {
            int state = workspace.Program(absorbing + 1 + k);
            Count(workspace, state, state, (3 * transient) + k);
        }
    }

    /// <summary>
    /// The same lives where all have the same constant rates, nobody is censored and no state is entered twice.
    /// Nothing then depends on the time, and each stay can be added and forgotten.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void AddAsDrawn(Workspace<T, TMemory> workspace, int transient)
    {
        Lives<T, TMemory>.Begin(workspace);
        for (int k = 0; k < transient; k++)
        {
            if (k % 3 == 0)
            {
                Draws<T, TMemory>.Uniforms(workspace, k / 3, 1);
            }

            int state = workspace.Program(workspace.Program(SimulationHeader.States) + 1 + k);
            int everyone = workspace.Program(workspace.Program(state + 3) + 3);
            Leave(workspace, workspace.Program(state), everyone, LifeColumn.Uniforms + (k % 3), 3 * k);
        }
    }

    /// <summary>Moves everyone on from a state, and adds their stays in units of the pace.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Leave(Workspace<T, TMemory> workspace, int state, int group, int uniform, int slot)
    {
        int shares = workspace.Program(group);
        int exits = workspace.Program(group + 1);
        T position = (double)state;
        T people = 0.0;
        T time = 0.0;
        T squares = 0.0;
        for (int row = 0; row < workspace.Rows; row += 2)
        {
            (Pair<T> rest, Pair<T> next) = CompetingRisks<T, TMemory>.Pick(
                workspace, shares, exits, workspace.Two(uniform, row));
            Pair<T> current = workspace.Two(LifeColumn.State, row);
            var here = Pair<T>.Equal(current, Pair<T>.Twice(position));
            workspace.SetTwo(LifeColumn.State, row, Pair<T>.Select(here, next, current));
            people = T.AddBits(people, T.AddBits(here.First, here.Second));

            // The log of 1 adds nothing for those who are elsewhere.
            rest = Pair<T>.Select(here, rest, 1.0);
            Logs<T, TMemory>.Reduce(workspace, LifeColumn.Level, row, rest.First);
            Logs<T, TMemory>.Reduce(workspace, LifeColumn.Level, row + 1, rest.Second);
        }

        for (int row = 0; row < workspace.Rows; row += 2)
        {
            Pair<T> sojourn = Logs<T, TMemory>.Finish(workspace, LifeColumn.Level, row);
            time += sojourn.First + sojourn.Second;
            squares = T.Fma(sojourn.First, sojourn.First, T.Fma(sojourn.Second, sojourn.Second, squares));
        }

        // A mask that is set is the integer -1, so their sum is minus the count.
        people = LaneMath.ToWhole(T.AddBits(LaneMath.Not(people), T.FromBits(1)));
        T negativeMean = T.Less(0.0, people) & workspace.Constant(shares);
        Output(workspace, slot, people, time * negativeMean, squares * negativeMean * negativeMean);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void AddAtTheEnd(Workspace<T, TMemory> workspace, int transient)
    {
        int sojourns = workspace.Program(SimulationHeader.Sojourns);
        for (int k = 0; k < transient; k++)
        {
            workspace.Fill(sojourns + k, 0.0);
        }

        Lives<T, TMemory>.Run(workspace);
        for (int k = 0; k < transient; k++)
        {
            T people = 0.0;
            T time = 0.0;
            T squares = 0.0;
            for (int row = 0; row < workspace.Rows; row++)
            {
                T sojourn = workspace[sojourns + k, row];
                people += T.Less(0.0, sojourn) & 1.0;
                time += sojourn;
                squares = T.Fma(sojourn, sojourn, squares);
            }

            Output(workspace, 3 * k, people, time, squares);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Output(Workspace<T, TMemory> workspace, int slot, T people, T time, T squares)
    {
        workspace.Memory.Output(slot, people);
        workspace.Memory.Output(slot + 1, time);
        workspace.Memory.Output(slot + 2, squares);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Count(Workspace<T, TMemory> workspace, double min, double max, int slot)
    {
        T people = 0.0;
        for (int row = 0; row < workspace.Rows; row += 2)
        {
            Pair<T> state = workspace.Two(LifeColumn.State, row);
            Pair<T> among = Pair<T>.LessOrEqual(min, state) & Pair<T>.LessOrEqual(state, max) & 1.0;
            people += among.First + among.Second;
        }

        workspace.Memory.Output(slot, people);
    }
}
