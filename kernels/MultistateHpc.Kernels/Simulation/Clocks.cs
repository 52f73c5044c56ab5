using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Hazards;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Finds when the cumulative hazard of a curve or a table, counted from entry to a state, reaches the sheet's level.
/// The answer is infinite if it never does, and may be if it does so only after the horizon.
/// </summary>
internal static class Clocks<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    private const int Logit = Column.Arguments + 4;

    /// <summary>
    /// A curve is 1 if its clock is reset, the formula of its susceptible logit or -1, and a list of pieces. A piece is
    /// its family, its start, end and origin in the data, and the formulas of its four arguments.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Curve(Sheet<T, TMemory> sheet, int curve, int state, int target)
    {
        for (int row = 0; row < sheet.Rows; row++)
        {
            sheet[Column.Pending, row] = T.Equal(sheet[Column.State, row], (double)state);
            sheet[target, row] = T.FromBits(Sheet.Never);
        }

        if (sheet.Program(curve + 1) >= 0)
        {
            Formulas<T, TMemory>.Evaluate(sheet, sheet.Program(curve + 1), Logit);
        }

        for (int k = 0; k < sheet.Program(curve + 2); k++)
        {
            int piece = sheet.Program(curve + 3 + k);
            Formulas<T, TMemory>.Rate(sheet, sheet.Program(piece + 2), Column.Arguments);
            for (int argument = 1; argument < 4; argument++)
            {
                Formulas<T, TMemory>.Evaluate(sheet, sheet.Program(piece + 2 + argument), Column.Arguments + argument);
            }

            for (int row = 0; row < sheet.Rows; row++)
            {
                if (T.Any(sheet[Column.Pending, row]))
                {
                    CrossPiece(sheet, curve, piece, row, target);
                }
            }
        }
    }

    /// <summary>
    /// A table is the count and the starts of its age bands, the same of its periods, its rates, the formula of where
    /// a stratum starts among them, and that of the date of birth. Infinity follows each list of starts.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Table(Sheet<T, TMemory> sheet, int table, int state, int target)
    {
        Formulas<T, TMemory>.Evaluate(sheet, sheet.Program(table + 5), Column.Arguments);
        Formulas<T, TMemory>.Evaluate(sheet, sheet.Program(table + 6), Column.Arguments + 1);
        for (int row = 0; row < sheet.Rows; row++)
        {
            T here = T.Equal(sheet[Column.State, row], (double)state);
            sheet[target, row] = T.Any(here) ? CrossCells(sheet, table, row, here) : T.FromBits(Sheet.Never);
        }
    }

    /// <summary>Finds the exits that fall in a piece, and takes the piece's hazard off the others' levels.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void CrossPiece(Sheet<T, TMemory> sheet, int curve, int piece, int row, int target)
    {
        int times = sheet.Program(piece + 1);
        T entered = sheet[Column.Time, row];
        T zero = sheet.Program(curve) == 1 ? entered : 0.0;
        T from = Max(entered - zero, sheet.Constant(times));
        T end = sheet.Constant(times + 1);
        T pending = sheet[Column.Pending, row] & T.Less(zero + from, sheet[Column.Horizon, row]);
        T inside = pending & T.Less(from, end);
        if (!T.Any(inside))
        {
            sheet[Column.Pending, row] = pending;
            return;
        }

        var family = (Family)sheet.Program(piece);
        T origin = sheet.Constant(times + 2);
        T rate = sheet[Column.Arguments, row];
        T b = sheet[Column.Arguments + 1, row];
        T c = sheet[Column.Arguments + 2, row];
        T d = sheet[Column.Arguments + 3, row];
        T level = sheet[Column.Level, row];
        T before = T.Any(inside & Not(T.Equal(from, origin))) ? Cumulative(family, from - origin, b, c, d) : 0.0;
        T after = T.Any(T.Less(end, double.MaxValue)) ? Cumulative(family, end - origin, b, c, d) : end;
        T wanted = sheet.Program(curve + 1) < 0
            ? before + (level / rate)
            : AmongSusceptible(before * rate, level, sheet[Logit, row]) / rate;
        T found = inside & T.Less(wanted, after);
        if (T.Any(found))
        {
            T time = zero + origin + Families.Inverse(family, found & wanted, b, c, d);
            sheet[target, row] = T.Select(found, Max(entered, time), sheet[target, row]);
        }

        sheet[Column.Level, row] = level - (inside & ((after - before) * rate));
        sheet[Column.Pending, row] = pending ^ found;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Cumulative(Family family, T time, T b, T c, T d) =>
        family == Family.Flat ? time : Families.Cumulative(family, time, b, c, d).Value;

    /// <summary>The cumulative hazard of the susceptible at which everyone's has risen by a level.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T AmongSusceptible(T before, T level, T logit)
    {
        T started = T.Less(0.0, before);
        T spent = T.Any(started) ? started & Susceptible.Mix(before, logit).Cumulative : 0.0;
        return Susceptible.Inverse(spent + level, logit);
    }

    /// <summary>Follows each life line through the cells of the Lexis diagram.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T CrossCells(Sheet<T, TMemory> sheet, int table, int row, T pending)
    {
        int bands = sheet.Program(table);
        int ages = sheet.Program(table + 1);
        int years = sheet.Program(table + 3);
        T birth = sheet[Column.Arguments + 1, row];
        T age = sheet[Column.Time, row];
        T level = sheet[Column.Level, row];
        T band = sheet.Locate(ages, bands, age);
        T period = sheet.Locate(years, sheet.Program(table + 2), birth + age);
        T exit = T.FromBits(Sheet.Never);
        while (T.Any(pending))
        {
            T cell = T.Fma(period, (double)bands, sheet[Column.Arguments, row] + band);
            T rate = sheet.Memory.Gather(sheet.Program(table + 4), cell);
            T bandEnd = sheet.Memory.Gather(ages + 1, band);
            T periodEnd = sheet.Memory.Gather(years + 1, period) - birth;
            T end = Min(bandEnd, periodEnd);
            T hazard = rate * (end - age);
            T found = pending & T.Less(level, hazard);
            exit = T.Select(found, age + (level / rate), exit);
            pending = (pending ^ found) & T.Less(end, sheet[Column.Horizon, row]);
            band += pending & T.Equal(bandEnd, end) & 1.0;
            period += pending & T.Equal(periodEnd, end) & 1.0;
            level -= hazard;
            age = end;
        }

        return exit;
    }
}
