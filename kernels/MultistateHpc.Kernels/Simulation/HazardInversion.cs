using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Finds when the cumulative hazard of a curve or a table, counted from entry to a state, reaches each person's level.
/// The answer is infinite if it never does, and may be if it does so only after the horizon.
/// </summary>
internal static class HazardInversion<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    private const int Logit = LifeColumn.Arguments + 4;

    /// <summary>
    /// A curve is 1 if its clock is reset, the formula of its susceptible logit or -1, and a list of pieces. A piece is
    /// its family, its start, end, origin, unit and 1 / unit in the data, and the formulas of its four arguments.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Curve(Workspace<T, TMemory> workspace, int curve, int state, int target)
    {
        for (int row = 0; row < workspace.Rows; row++)
        {
            workspace[LifeColumn.Pending, row] = T.Equal(workspace[LifeColumn.State, row], (double)state);
            workspace[target, row] = T.FromBits(Workspace.Never);
        }

        if (workspace.Program(curve + 1) >= 0)
        {
            Formulas<T, TMemory>.Evaluate(workspace, workspace.Program(curve + 1), Logit);
            SpareTheUnsusceptible(workspace);
        }

        for (int k = 0; k < workspace.Program(curve + 2); k++)
        {
            int piece = workspace.Program(curve + 3 + k);
            Formulas<T, TMemory>.Rate(workspace, workspace.Program(piece + 2), LifeColumn.Arguments);
            for (int argument = 1; argument < 4; argument++)
            {
                Formulas<T, TMemory>.Evaluate(
                    workspace, workspace.Program(piece + 2 + argument), LifeColumn.Arguments + argument);
            }

            // A device's thread has one person in a row, so it has no lanes to fill.
            int count = T.Width > 1 ? Packing<T, TMemory>.List(workspace) : workspace.People;
            if (4 * count > 3 * workspace.People)
            {
                CrossPiece(workspace, curve, piece, workspace.Rows, 0, target);
            }
            else if (count > 0)
            {
                int rows = Packing<T, TMemory>.Pack(workspace, count);
                CrossPiece(workspace, curve, piece, rows, LifeColumn.Packed, LifeColumn.PackedExit);
                Packing<T, TMemory>.Unpack(workspace, count, target);
            }
        }
    }

    /// <summary>
    /// A clock t^shape that all exits share is its origin in the data, and the first of two columns: its reading when
    /// the state was entered, which each exit moves on, and 1 / shape. The root is taken in two short passes, since a
    /// call for each row would wait for its own result.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Shared(Workspace<T, TMemory> workspace, int clock, int state, int target)
    {
        T origin = workspace.Constant(workspace.Program(clock));
        int column = workspace.Program(clock + 1);

        // In late sweeps most rows have nobody in the state. Those that do are listed with no branch.
        int count = 0;
        for (int row = 0; row < workspace.Rows; row++)
        {
            workspace.Memory.SetElement((LifeColumn.Term * workspace.People) + count, row);
            count += T.Any(T.Equal(workspace[LifeColumn.State, row], (double)state)) ? 1 : 0;
        }

        for (int k = 0; k < count; k++)
        {
            int row = workspace.Memory.GetIndex((LifeColumn.Term * workspace.People) + k);
            T here = T.Equal(workspace[LifeColumn.State, row], (double)state);
            T reading = workspace[column, row] += here & workspace[LifeColumn.Level, row];
            T log = LogOfNormal(Max<T>(reading, 1e-300), 0.0) * workspace[column + 1, row];
            workspace[target, row] = T.Select(T.Less(reading, double.MaxValue), log, reading);
        }

        for (int k = 0; k < count; k++)
        {
            int row = workspace.Memory.GetIndex((LifeColumn.Term * workspace.People) + k);
            workspace[target, row] = Max(workspace[LifeColumn.Time, row], origin + ExpInline(workspace[target, row]));
        }
    }

    /// <summary>
    /// A table is the count and the starts of its age bands, the same of its periods, its rates, the formula of where
    /// a stratum starts among them, and that of the date of birth. Infinity follows each list of starts.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Table(Workspace<T, TMemory> workspace, int table, int state, int target)
    {
        Formulas<T, TMemory>.Evaluate(workspace, workspace.Program(table + 5), LifeColumn.Arguments);
        Formulas<T, TMemory>.Evaluate(workspace, workspace.Program(table + 6), LifeColumn.Arguments + 1);
        for (int row = 0; row < workspace.Rows; row++)
        {
            T here = T.Equal(workspace[LifeColumn.State, row], (double)state);
            workspace[target, row] = T.Any(here) ? CrossCells(workspace, table, row, here)
                : T.FromBits(Workspace.Never);
        }
    }

    /// <summary>
    /// Everyone's cumulative hazard stays below log(1 + exp(logit)), so a higher level is never reached. The bound
    /// (logit + sqrt(logit^2 + 2)) / 2 lies above that, and costs no exponential.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void SpareTheUnsusceptible(Workspace<T, TMemory> workspace)
    {
        for (int row = 0; row < workspace.Rows; row++)
        {
            // The level is below the bound if level (level - logit) is below 1/2.
            T level = workspace[LifeColumn.Level, row];
            workspace[LifeColumn.Pending, row] &= T.Less(level * (level - workspace[Logit, row]), 0.5);
        }
    }

    /// <summary>
    /// Finds the exits that fall in a piece, and takes the piece's hazard off the others' levels. It works on some rows
    /// of the people's own columns or, at an offset, of the packed ones.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void CrossPiece(
        Workspace<T, TMemory> workspace, int curve, int piece, int rows, int offset, int target)
    {
        int times = workspace.Program(piece + 1);
        var family = (Family)workspace.Program(piece);
        var end = Pair<T>.Twice(workspace.Constant(times + 1));
        var origin = Pair<T>.Twice(workspace.Constant(times + 2));
        for (int row = 0; row < rows; row += 2)
        {
            Pair<T> entered = workspace.Two(offset + LifeColumn.Time, row);
            Pair<T> zero = workspace.Program(curve) == 1 ? entered : 0.0;
            Pair<T> from = Max(entered - zero, Pair<T>.Twice(workspace.Constant(times)));
            Pair<T> pending = workspace.Two(offset + LifeColumn.Pending, row)
                & Pair<T>.Less(zero + from, workspace.Two(offset + LifeColumn.Horizon, row));
            Pair<T> inside = pending & Pair<T>.Less(from, end);
            workspace.SetTwo(offset + LifeColumn.Pending, row, pending);
            if (!Pair<T>.Any(inside))
            {
                continue;
            }

            Pair<T> rate = workspace.Two(offset + LifeColumn.Arguments, row);
            Pair<T> level = workspace.Two(offset + LifeColumn.Level, row);
            Pair<T> before = Pair<T>.Any(inside & Not(Pair<T>.Equal(from, origin)))
                ? Cumulative(workspace, family, InUnits(workspace, times, from - origin), offset, row)
                : 0.0;
            Pair<T> after = Pair<T>.Any(Pair<T>.Less(end, double.MaxValue))
                ? Cumulative(workspace, family, InUnits(workspace, times, end - origin), offset, row)
                : end;
            Pair<T> wanted = workspace.Program(curve + 1) < 0
                ? before + (level / rate)
                : AmongSusceptible(before * rate, level, workspace.Two(offset + Logit, row)) / rate;
            Pair<T> found = inside & Pair<T>.Less(wanted, after);
            workspace.SetTwo(offset + LifeColumn.Level, row, level - (inside & ((after - before) * rate)));
            workspace.SetTwo(offset + LifeColumn.Pending, row, pending ^ found);
            if (Pair<T>.Any(found))
            {
                Pair<T> units = Inverse(workspace, family, found & wanted, offset, row);
                var time = Pair<T>.Fma(units, Pair<T>.Twice(workspace.Constant(times + 3)), zero + origin);
                workspace.SetTwo(target, row, Pair<T>.Select(found, Max(entered, time), workspace.Two(target, row)));
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static Pair<T> Cumulative(Workspace<T, TMemory> workspace, Family family, Pair<T> time, int offset, int row)
    {
        int b = offset + LifeColumn.Arguments + 1;
        if (family == Family.GeneralisedGamma)
        {
            T first = GammaCumulative(workspace, time.First, b, row);
            return new(first, GammaCumulative(workspace, time.Second, b, row + 1));
        }

        return family == Family.Flat ? time : Families.LightCumulative(
            family, time, workspace.Two(b, row), workspace.Two(b + 1, row), workspace.Two(b + 2, row)).Value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Pair<T> Inverse(Workspace<T, TMemory> workspace, Family family, Pair<T> level, int offset, int row)
    {
        int b = offset + LifeColumn.Arguments + 1;
        if (family == Family.GeneralisedGamma)
        {
            T first = GammaInverse(workspace, level.First, b, row);
            return new(first, GammaInverse(workspace, level.Second, b, row + 1));
        }

        return family == Family.Flat ? level : Families.LightInverse(
            family, level, workspace.Two(b, row), workspace.Two(b + 1, row), workspace.Two(b + 2, row));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Pair<T> InUnits(Workspace<T, TMemory> workspace, int times, Pair<T> time) =>
        time * Pair<T>.Twice(workspace.Constant(times + 4));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T GammaCumulative(Workspace<T, TMemory> workspace, T time, int b, int row) =>
        GeneralisedGamma.Cumulative(time, workspace[b, row], workspace[b + 1, row], workspace[b + 2, row]).Value;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T GammaInverse(Workspace<T, TMemory> workspace, T level, int b, int row) =>
        GeneralisedGamma.Inverse(level, workspace[b, row], workspace[b + 1, row], workspace[b + 2, row]);

    /// <summary>The cumulative hazard of the susceptible at which everyone's has risen by a level.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static Pair<T> AmongSusceptible(Pair<T> before, Pair<T> level, Pair<T> logit)
    {
        var started = Pair<T>.Less(0.0, before);
        Pair<T> spent = Pair<T>.Any(started) ? started & Susceptible.Mix(before, logit).Cumulative : 0.0;
        return Susceptible.Inverse(spent + level, logit);
    }

    /// <summary>Follows each life line through the cells of the Lexis diagram.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T CrossCells(Workspace<T, TMemory> workspace, int table, int row, T pending)
    {
        int bands = workspace.Program(table);
        int ages = workspace.Program(table + 1);
        int years = workspace.Program(table + 3);
        T birth = workspace[LifeColumn.Arguments + 1, row];
        T age = workspace[LifeColumn.Time, row];
        T level = workspace[LifeColumn.Level, row];
        T band = workspace.Locate(ages, bands, age);
        T period = workspace.Locate(years, workspace.Program(table + 2), birth + age);
        T exit = T.FromBits(Workspace.Never);
        while (T.Any(pending))
        {
            T cell = T.Fma(period, (double)bands, workspace[LifeColumn.Arguments, row] + band);
            T rate = workspace.Memory.Gather(workspace.Program(table + 4), cell);
            T bandEnd = workspace.Memory.Gather(ages + 1, band);
            T periodEnd = workspace.Memory.Gather(years + 1, period) - birth;
            T end = Min(bandEnd, periodEnd);
            T hazard = rate * (end - age);
            T found = pending & T.Less(level, hazard);
            exit = T.Select(found, age + (level / rate), exit);
            pending = (pending ^ found) & T.Less(end, workspace[LifeColumn.Horizon, row]);
            band += pending & T.Equal(bandEnd, end) & 1.0;
            period += pending & T.Equal(periodEnd, end) & 1.0;
            level -= hazard;
            age = end;
        }

        return exit;
    }
}
