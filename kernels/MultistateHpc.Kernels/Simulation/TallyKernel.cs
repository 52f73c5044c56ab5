using System.Runtime.CompilerServices;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Simulates people and keeps only sums. For each live state they are the people who were ever in it, their time in
/// it, and the squares of those times. Then come the people in each absorbing state, and those who reached the horizon.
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
    public static void Run(Sheet<T, TMemory> sheet)
    {
        int live = sheet.Program(sheet.Program(Header.States));
        int absorbing = sheet.Program(Header.Report);
        int censored = (3 * live) + sheet.Program(absorbing);
        if (sheet.Program(Header.Stays) < 0)
        {
            AddAsDrawn(sheet, live);
            sheet.Memory.Output(censored, 0.0);
        }
        else
        {
            AddAtTheEnd(sheet, live);
            Count(sheet, Sheet.Stopped, 2 * Sheet.Stopped, censored);
        }

        for (int k = 0; k < sheet.Program(absorbing); k++)
        {
            int state = sheet.Program(absorbing + 1 + k);
            Count(sheet, state, state, (3 * live) + k);
        }
    }

    /// <summary>
    /// The same lives where all have the same constant rates, nobody is censored and no state is entered twice.
    /// Nothing then depends on the time, and each stay can be added and forgotten.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void AddAsDrawn(Sheet<T, TMemory> sheet, int live)
    {
        Lives<T, TMemory>.Begin(sheet);
        for (int k = 0; k < live; k++)
        {
            if (k % 3 == 0)
            {
                Draws<T, TMemory>.Uniforms(sheet, k / 3, 1);
            }

            int state = sheet.Program(sheet.Program(Header.States) + 1 + k);
            int everyone = sheet.Program(sheet.Program(state + 3) + 3);
            Leave(sheet, sheet.Program(state), everyone, Column.Uniforms + (k % 3), 3 * k);
        }
    }

    /// <summary>Moves everyone on from a state, and adds their stays in units of the pace.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Leave(Sheet<T, TMemory> sheet, int state, int group, int uniform, int slot)
    {
        int shares = sheet.Program(group);
        int exits = sheet.Program(group + 1);
        T position = (double)state;
        T people = 0.0;
        T time = 0.0;
        T squares = 0.0;
        for (int row = 0; row < sheet.Rows; row += 2)
        {
            (Pair<T> rest, Pair<T> next) = Exits<T, TMemory>.Pick(sheet, shares, exits, sheet.Two(uniform, row));
            Pair<T> current = sheet.Two(Column.State, row);
            var here = Pair<T>.Equal(current, Pair<T>.Twice(position));
            sheet.SetTwo(Column.State, row, Pair<T>.Select(here, next, current));
            people = T.AddBits(people, T.AddBits(here.First, here.Second));

            // The log of 1 adds nothing for those who are elsewhere.
            rest = Pair<T>.Select(here, rest, 1.0);
            Logs<T, TMemory>.Reduce(sheet, Column.Level, row, rest.First);
            Logs<T, TMemory>.Reduce(sheet, Column.Level, row + 1, rest.Second);
        }

        for (int row = 0; row < sheet.Rows; row += 2)
        {
            Pair<T> stay = Logs<T, TMemory>.Finish(sheet, Column.Level, row);
            time += stay.First + stay.Second;
            squares = T.Fma(stay.First, stay.First, T.Fma(stay.Second, stay.Second, squares));
        }

        // A mask that is set is the integer -1, so their sum is minus the count.
        people = LaneMath.ToWhole(T.AddBits(LaneMath.Not(people), T.FromBits(1)));
        T pace = T.Less(0.0, people) & sheet.Constant(shares);
        Output(sheet, slot, people, time * pace, squares * pace * pace);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void AddAtTheEnd(Sheet<T, TMemory> sheet, int live)
    {
        int stays = sheet.Program(Header.Stays);
        for (int k = 0; k < live; k++)
        {
            sheet.Fill(stays + k, 0.0);
        }

        Lives<T, TMemory>.Run(sheet);
        for (int k = 0; k < live; k++)
        {
            T people = 0.0;
            T time = 0.0;
            T squares = 0.0;
            for (int row = 0; row < sheet.Rows; row++)
            {
                T stay = sheet[stays + k, row];
                people += T.Less(0.0, stay) & 1.0;
                time += stay;
                squares = T.Fma(stay, stay, squares);
            }

            Output(sheet, 3 * k, people, time, squares);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Output(Sheet<T, TMemory> sheet, int slot, T people, T time, T squares)
    {
        sheet.Memory.Output(slot, people);
        sheet.Memory.Output(slot + 1, time);
        sheet.Memory.Output(slot + 2, squares);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Count(Sheet<T, TMemory> sheet, double least, double most, int slot)
    {
        T people = 0.0;
        for (int row = 0; row < sheet.Rows; row += 2)
        {
            Pair<T> state = sheet.Two(Column.State, row);
            Pair<T> among = Pair<T>.LessOrEqual(least, state) & Pair<T>.LessOrEqual(state, most) & 1.0;
            people += among.First + among.Second;
        }

        sheet.Memory.Output(slot, people);
    }
}
