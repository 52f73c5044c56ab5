using System.Runtime.CompilerServices;
using static MultistateHpc.Kernels.LaneMath;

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
    /// its curve or table, the number of exits, and where the data hold their shares if all people have the same.
    /// Otherwise that is -1, and the first of the columns for rates follows, then each exit's state and formula.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Draw(Sheet<T, TMemory> sheet, int clock, int state, int uniform, int target)
    {
        if (sheet.Program(clock + 3) >= 0)
        {
            PickByShares(sheet, sheet.Program(clock + 3), sheet.Program(clock + 2), uniform, target + 1);
        }
        else
        {
            PickByRates(sheet, clock + 5, sheet.Program(clock + 2), sheet.Program(clock + 4), uniform, target + 1);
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

    /// <summary>The data hold the pace, then for each exit the end of its share, one over its share, its state.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void PickByShares(Sheet<T, TMemory> sheet, int shares, int exits, int uniform, int target)
    {
        T pace = sheet.Constant(shares);
        T end = sheet.Constant(shares + 1);
        T stretch = sheet.Constant(shares + 2);
        T state = sheet.Constant(shares + 3);
        for (int row = 0; row < sheet.Rows; row++)
        {
            sheet[Column.Level, row] = (end - sheet[uniform, row]) * stretch;
            sheet[Column.Pace, row] = pace;
            sheet[target, row] = state;
        }

        for (int exit = 1; exit < exits; exit++)
        {
            T start = end;
            end = sheet.Constant(shares + 1 + (3 * exit));
            stretch = sheet.Constant(shares + 2 + (3 * exit));
            state = sheet.Constant(shares + 3 + (3 * exit));
            for (int row = 0; row < sheet.Rows; row++)
            {
                T u = sheet[uniform, row];
                T past = T.LessOrEqual(start, u);
                sheet[Column.Level, row] = T.Select(past, (end - u) * stretch, sheet[Column.Level, row]);
                sheet[target, row] = T.Select(past, state, sheet[target, row]);
            }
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
        for (int row = 0; row < sheet.Rows; row++)
        {
            T level = LogOfNormal(sheet[Column.Level, row], 0.0) * sheet[Column.Pace, row];
            sheet[Column.Level, row] = level;
            sheet[target, row] = sheet[Column.Time, row] + level;
        }
    }
}
