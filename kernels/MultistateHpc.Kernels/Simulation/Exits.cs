using System.Runtime.CompilerServices;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Draws the first of the exits from a state that share a clock, whose hazards stay in fixed ratios. One uniform
/// number serves twice: the share of (0, 1) that it falls in picks the exit, and its place within that share is
/// again uniform and gives the time.
/// </summary>
internal static class Exits<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>
    /// Writes the time to the target column, and the state that is entered to the one after it. A clock is its kind,
    /// its curve or table, and a list of groups of people who have the same rates. If there are none, the first of the
    /// columns for rates follows, and a list of exits, each a state and a formula.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Draw(Sheet<T, TMemory> sheet, int clock, int state, int uniform, int target)
    {
        int groups = sheet.Program(clock + 2);
        for (int k = 0; k < groups; k++)
        {
            PickByShares(sheet, sheet.Program(clock + 3 + k), uniform, target + 1);
        }

        if (groups == 0)
        {
            PickByRates(sheet, clock + 5, sheet.Program(clock + 4), sheet.Program(clock + 3), uniform, target + 1);
        }

        Wait(sheet, target);
        if (sheet.Program(clock) == (int)ClockKind.Curve)
        {
            Clocks<T, TMemory>.Curve(sheet, sheet.Program(clock + 1), state, target);
        }
        else if (sheet.Program(clock) == (int)ClockKind.Table)
        {
            Clocks<T, TMemory>.Table(sheet, sheet.Program(clock + 1), state, target);
        }
    }

    /// <summary>
    /// The uniform number that is left, and the state that is entered, for people with the same rates. Their shares
    /// are the pace, then for each exit the end of its share, one over its share, and its state.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (Pair<T> Left, Pair<T> State) Pick(Sheet<T, TMemory> sheet, int shares, int exits, Pair<T> u)
    {
        Pair<T> room = Pair<T>.Twice(sheet.Constant(shares + 1)) - u;
        Pair<T> rest = room * Pair<T>.Twice(sheet.Constant(shares + 2));
        var state = Pair<T>.Twice(sheet.Constant(shares + 3));
        for (int share = shares + 4; share < shares + (3 * exits); share += 3)
        {
            var past = Pair<T>.LessOrEqual(room, 0.0);
            room = Pair<T>.Twice(sheet.Constant(share)) - u;
            rest = Pair<T>.Select(past, room * Pair<T>.Twice(sheet.Constant(share + 1)), rest);
            state = Pair<T>.Select(past, Pair<T>.Twice(sheet.Constant(share + 2)), state);
        }

        return (rest, state);
    }

    /// <summary>
    /// A group is its shares, their number, and the column and the value that mark its people. The first has the column
    /// -1 and is taken to be everyone, until later ones replace its results.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void PickByShares(Sheet<T, TMemory> sheet, int group, int uniform, int target)
    {
        int shares = sheet.Program(group);
        int exits = sheet.Program(group + 1);
        int column = sheet.Program(group + 2);
        var code = Pair<T>.Twice(sheet.Constant(sheet.Program(group + 3)));
        T groupPace = sheet.Constant(shares);
        for (int row = 0; row < sheet.Rows; row += 2)
        {
            (Pair<T> rest, Pair<T> state) = Pick(sheet, shares, exits, sheet.Two(uniform, row));
            var pace = Pair<T>.Twice(groupPace);
            if (column >= 0)
            {
                var member = Pair<T>.Equal(sheet.Two(column, row), code);
                rest = Pair<T>.Select(member, rest, sheet.Two(Column.Level, row));
                pace = Pair<T>.Select(member, pace, sheet.Two(Column.Pace, row));
                state = Pair<T>.Select(member, state, sheet.Two(target, row));
            }

            sheet.SetTwo(Column.Level, row, rest);
            sheet.SetTwo(Column.Pace, row, pace);
            sheet.SetTwo(target, row, state);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void PickByRates(Sheet<T, TMemory> sheet, int list, int exits, int rates, int uniform, int target)
    {
        for (int exit = 0; exit < exits; exit++)
        {
            Formulas<T, TMemory>.Rate(sheet, sheet.Program(list + (2 * exit) + 1), rates + exit);
        }

        for (int row = 0; row < sheet.Rows; row++)
        {
            T total = sheet[rates, row];
            for (int exit = 1; exit < exits; exit++)
            {
                total += sheet[rates + exit, row];
            }

            T point = sheet[uniform, row] * total;
            T end = 0.0;
            T rest = 0.0;
            T rate = 0.0;
            T state = 0.0;
            for (int exit = 0; exit < exits; exit++)
            {
                T past = T.LessOrEqual(end, point);
                end += sheet[rates + exit, row];
                rest = T.Select(past, end - point, rest);
                rate = T.Select(past, sheet[rates + exit, row], rate);
                state = T.Select(past, sheet.Constant(sheet.Program(list + (2 * exit))), state);
            }

            // With no rate at all, any level gives the wait that never ends.
            sheet[Column.Level, row] = T.Select(T.Less(0.0, rest), rest / rate, 0.5);
            sheet[Column.Pace, row] = (T)(-1.0) / total;
            sheet[target, row] = state;
        }
    }

    /// <summary>Turns the uniform number left in the level into an exponential one: a constant clock's wait.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Wait(Sheet<T, TMemory> sheet, int target)
    {
        Logs<T, TMemory>.Reduce(sheet, Column.Level);
        for (int row = 0; row < sheet.Rows; row += 2)
        {
            Pair<T> level = Logs<T, TMemory>.Finish(sheet, Column.Level, row) * sheet.Two(Column.Pace, row);
            sheet.SetTwo(Column.Level, row, level);
            sheet.SetTwo(target, row, sheet.Two(Column.Time, row) + level);
        }
    }
}
