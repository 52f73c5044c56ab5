using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Simulates a task's lives by inversion. Someone who enters a state at s leaves it at the least, over its clocks, of
///     the t for which H(t) - H(s) = -log(U),
/// where H is the cumulative hazard of the exits on that clock and U is a uniform number from <see cref="Philox"/>.
/// A sweep takes the live states in turn, and moves on everyone who is in each. So a lane's people always use the same
/// hazards, and a model with no cycle needs one sweep. The random number of an exit is fixed by the key, the person,
/// the sweep and the clock, and so a life does not depend on those beside it.
/// </summary>
internal static class Lives<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>A live state is its position, the number of its first clock in a sweep, and a list of clocks.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Run(Workspace<T, TMemory> workspace)
    {
        Begin(workspace);
        SetHorizons(workspace);
        int rates = workspace.Program(SimulationHeader.FixedRates);
        for (int k = 0; k < workspace.Program(rates); k++)
        {
            int rate = workspace.Program(rates + 1 + k);
            Formulas<T, TMemory>.Rate(workspace, workspace.Program(rate + 1), workspace.Program(rate));
        }

        int list = workspace.Program(SimulationHeader.States);
        bool moving = true;
        for (int sweep = 0; moving && sweep < workspace.Program(SimulationHeader.Sweeps); sweep++)
        {
            moving = false;
            int triple = -1;
            for (int k = 0; k < workspace.Program(list); k++)
            {
                int transient = workspace.Program(list + 1 + k);
                if (IsOccupied(workspace, workspace.Program(transient)))
                {
                    triple = FindExits(workspace, transient, sweep, triple);
                    Move(workspace, workspace.Program(transient), k, (sweep * workspace.Program(list)) + k);
                    moving = true;
                }
            }
        }
    }

    /// <summary>Draws everyone's traits, and puts those past the end of the launch in no state.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Begin(Workspace<T, TMemory> workspace)
    {
        Draws<T, TMemory>.BaselineDraws(workspace);
        double people = workspace.Memory.Parameter(Launch.End) - workspace.FirstPerson;
        for (int row = 0; people < workspace.Rows * Block.Size && row < workspace.Rows; row++)
        {
            T wanted = T.Less(workspace.Memory.Position + (double)(row * Block.Size), people);
            workspace[LifeColumn.State, row] = T.Select(wanted, workspace[LifeColumn.State, row], -1.0);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void SetHorizons(Workspace<T, TMemory> workspace)
    {
        T longest = workspace.Constant(workspace.Program(SimulationHeader.Longest));
        for (int row = 0; row < workspace.Rows; row++)
        {
            T followUp = Min(longest, workspace[LifeColumn.Horizon, row]);
            workspace[LifeColumn.Horizon, row] = workspace[LifeColumn.Entry, row] + (T.Less(0.0, followUp) & followUp);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsOccupied(Workspace<T, TMemory> workspace, int state)
    {
        bool any = false;
        for (int row = 0; !any && row < workspace.Rows; row++)
        {
            any = T.Any(T.Equal(workspace[LifeColumn.State, row], (double)state));
        }

        return any;
    }

    /// <summary>Leaves the earliest exit in the workspace, and says which triple of uniforms it now holds.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static int FindExits(Workspace<T, TMemory> workspace, int transient, int sweep, int triple)
    {
        for (int k = 0; k < workspace.Program(transient + 2); k++)
        {
            int number = workspace.Program(transient + 1) + k;
            if (number / 3 != triple)
            {
                triple = number / 3;
                Draws<T, TMemory>.Uniforms(workspace, triple, sweep + 1);
            }

            int clock = workspace.Program(transient + 3 + k);
            int target = k == 0 ? LifeColumn.Next : LifeColumn.CandidateEvent;
            CompetingRisks<T, TMemory>.Draw(
                workspace, clock, workspace.Program(transient), LifeColumn.Uniforms + (number % 3), target);
            for (int row = 0; k > 0 && row < workspace.Rows; row++)
            {
                T sooner = T.Less(workspace[LifeColumn.CandidateEvent, row], workspace[LifeColumn.Next, row]);
                workspace[LifeColumn.Next, row] = T.Select(
                    sooner, workspace[LifeColumn.CandidateEvent, row], workspace[LifeColumn.Next, row]);
                workspace[LifeColumn.Next + 1, row] =
                    T.Select(
                        sooner, workspace[LifeColumn.CandidateEvent + 1, row], workspace[LifeColumn.Next + 1, row]);
            }
        }

        return triple;
    }

    /// <summary>Ends the stay of everyone in a state, which is the k-th live one, at its turn in the sweeps.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Move(Workspace<T, TMemory> workspace, int state, int k, int turn)
    {
        int sojourns = workspace.Program(SimulationHeader.Sojourns);
        int moves = workspace.Program(SimulationHeader.Moves);
        T position = (double)state;
        T stopped = (double)(state + Workspace.Stopped);
        for (int row = 0; row < workspace.Rows; row++)
        {
            T current = workspace[LifeColumn.State, row];
            T entered = workspace[LifeColumn.Time, row];
            T next = workspace[LifeColumn.Next, row];
            T horizon = workspace[LifeColumn.Horizon, row];
            T here = T.Equal(current, position);
            T inTime = T.Less(next, horizon);
            T moved = here & inTime;
            workspace[LifeColumn.State, row] = T.Select(
                here, T.Select(inTime, workspace[LifeColumn.Next + 1, row], stopped), current);
            workspace[LifeColumn.Time, row] = T.Select(moved, next, entered);
            if (sojourns >= 0)
            {
                // The tiny part marks a state as visited, even if the stay rounds to nothing.
                workspace[sojourns + k, row] += here & (Abs(T.Select(inTime, next, horizon) - entered) + 1e-300);
            }

            if (moves >= 0)
            {
                workspace.Output(moves + turn, row, next | Not(moved));
            }
        }
    }
}
