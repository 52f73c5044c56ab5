using System.Runtime.CompilerServices;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Simulates a task's lives. A sweep takes the live states in turn, and moves on everyone who is in each. So a lane's
/// people always use the same hazards, and a model with no cycle needs one sweep. The random number of an exit is fixed
/// by the key, the person, the sweep and the clock, and so a life does not depend on those beside it.
/// </summary>
internal static class Lives<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>A live state is its position, the number of its first clock in a sweep, and a list of clocks.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Run(Sheet<T, TMemory> sheet)
    {
        Begin(sheet);
        SetHorizons(sheet);
        int list = sheet.Program(Header.States);
        bool moving = true;
        for (int sweep = 0; moving && sweep < sheet.Program(Header.Sweeps); sweep++)
        {
            moving = false;
            int triple = -1;
            for (int k = 0; k < sheet.Program(list); k++)
            {
                int live = sheet.Program(list + 1 + k);
                if (IsOccupied(sheet, sheet.Program(live)))
                {
                    triple = FindExits(sheet, live, sweep, triple);
                    Move(sheet, sheet.Program(live), k, (sweep * sheet.Program(list)) + k);
                    moving = true;
                }
            }
        }
    }

    /// <summary>Draws everyone's traits, and puts those past the end of the launch in no state.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Begin(Sheet<T, TMemory> sheet)
    {
        Draws<T, TMemory>.Traits(sheet);
        double people = sheet.Memory.Parameter(Launch.End) - sheet.FirstPerson;
        for (int row = 0; people < sheet.Rows * Block.Size && row < sheet.Rows; row++)
        {
            T wanted = T.Less(sheet.Memory.Position + (double)(row * Block.Size), people);
            sheet[Column.State, row] = T.Select(wanted, sheet[Column.State, row], -1.0);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void SetHorizons(Sheet<T, TMemory> sheet)
    {
        T longest = sheet.Constant(sheet.Program(Header.Longest));
        for (int row = 0; row < sheet.Rows; row++)
        {
            T followUp = Min(longest, sheet[Column.Horizon, row]);
            sheet[Column.Horizon, row] = sheet[Column.Entry, row] + (T.Less(0.0, followUp) & followUp);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsOccupied(Sheet<T, TMemory> sheet, int state)
    {
        bool any = false;
        for (int row = 0; !any && row < sheet.Rows; row++)
        {
            any = T.Any(T.Equal(sheet[Column.State, row], (double)state));
        }

        return any;
    }

    /// <summary>Leaves the earliest exit in the sheet, and says which triple of uniform numbers it now holds.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static int FindExits(Sheet<T, TMemory> sheet, int live, int sweep, int triple)
    {
        for (int k = 0; k < sheet.Program(live + 2); k++)
        {
            int number = sheet.Program(live + 1) + k;
            if (number / 3 != triple)
            {
                triple = number / 3;
                Draws<T, TMemory>.Uniforms(sheet, triple, sweep + 1);
            }

            int clock = sheet.Program(live + 3 + k);
            int target = k == 0 ? Column.Next : Column.Rival;
            Exits<T, TMemory>.Draw(sheet, clock, sheet.Program(live), Column.Uniforms + (number % 3), target);
            for (int row = 0; k > 0 && row < sheet.Rows; row++)
            {
                T sooner = T.Less(sheet[Column.Rival, row], sheet[Column.Next, row]);
                sheet[Column.Next, row] = T.Select(sooner, sheet[Column.Rival, row], sheet[Column.Next, row]);
                sheet[Column.Next + 1, row] =
                    T.Select(sooner, sheet[Column.Rival + 1, row], sheet[Column.Next + 1, row]);
            }
        }

        return triple;
    }

    /// <summary>Ends the stay of everyone in a state, which is the k-th live one, at its turn in the sweeps.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Move(Sheet<T, TMemory> sheet, int state, int k, int turn)
    {
        int stays = sheet.Program(Header.Stays);
        int moves = sheet.Program(Header.Moves);
        T position = (double)state;
        T stopped = (double)(state + Sheet.Stopped);
        for (int row = 0; row < sheet.Rows; row++)
        {
            T current = sheet[Column.State, row];
            T entered = sheet[Column.Time, row];
            T next = sheet[Column.Next, row];
            T horizon = sheet[Column.Horizon, row];
            T here = T.Equal(current, position);
            T inTime = T.Less(next, horizon);
            T moved = here & inTime;
            sheet[Column.State, row] = T.Select(here, T.Select(inTime, sheet[Column.Next + 1, row], stopped), current);
            sheet[Column.Time, row] = T.Select(moved, next, entered);
            if (stays >= 0)
            {
                // The tiny part marks a state as visited, even if the stay rounds to nothing.
                sheet[stays + k, row] += here & (Abs(T.Select(inTime, next, horizon) - entered) + 1e-300);
            }

            if (moves >= 0)
            {
                sheet.Output(moves + turn, row, next | Not(moved));
            }
        }
    }
}
