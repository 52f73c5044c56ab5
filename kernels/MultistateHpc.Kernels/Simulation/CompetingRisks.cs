using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Draws the first of the exits from a state that share a clock, whose hazards stay in fixed ratios. One uniform
/// number serves twice: the share of (0, 1) that it falls in picks the exit, and its place within that share is
/// again uniform and gives the time.
/// </summary>
internal static class CompetingRisks<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>
    /// Writes the time to the target column, and the state that is entered to the one after it. A clock is its kind,
    /// its curve or table, and a list of groups of people who have the same rates. If there are none, the first of the
    /// columns for rates follows, and a list of exits, each a state and a formula, or -1 if its column is filled.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Draw(Workspace<T, TMemory> workspace, int clock, int state, int uniform, int target)
    {
        int groups = workspace.Program(clock + 2);
        for (int k = 0; k < groups; k++)
        {
            PickByShares(workspace, workspace.Program(clock + 3 + k), uniform, target + 1, k == groups - 1);
        }

        if (groups == 0)
        {
            PickByRates(
                workspace, clock + 5, workspace.Program(clock + 4), workspace.Program(clock + 3), uniform, target + 1);
            Logs<T, TMemory>.Reduce(workspace, LifeColumn.Level);
        }

        Wait(workspace, target);
        if (workspace.Program(clock) == (int)ClockKind.Curve)
        {
            HazardInversion<T, TMemory>.Curve(workspace, workspace.Program(clock + 1), state, target);
        }
        else if (workspace.Program(clock) == (int)ClockKind.Table)
        {
            HazardInversion<T, TMemory>.Table(workspace, workspace.Program(clock + 1), state, target);
        }
        else if (workspace.Program(clock) == (int)ClockKind.Shared)
        {
            HazardInversion<T, TMemory>.Shared(workspace, workspace.Program(clock + 1), state, target);
        }
    }

    /// <summary>
    /// The uniform number that is left, and the state that is entered, for people with the same rates. Their shares
    /// are the pace, then for each exit the end of its share, one over its share, and its state.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (Pair<T> Left, Pair<T> State) Pick(Workspace<T, TMemory> workspace, int shares, int exits, Pair<T> u)
    {
        Pair<T> room = Pair<T>.Twice(workspace.Constant(shares + 1)) - u;
        Pair<T> rest = room * Pair<T>.Twice(workspace.Constant(shares + 2));
        var state = Pair<T>.Twice(workspace.Constant(shares + 3));
        for (int share = shares + 4; share < shares + (3 * exits); share += 3)
        {
            var past = Pair<T>.LessOrEqual(room, 0.0);
            room = Pair<T>.Twice(workspace.Constant(share)) - u;
            rest = Pair<T>.Select(past, room * Pair<T>.Twice(workspace.Constant(share + 1)), rest);
            state = Pair<T>.Select(past, Pair<T>.Twice(workspace.Constant(share + 2)), state);
        }

        return (rest, state);
    }

    /// <summary>
    /// A group is its shares, their number, and the column and the value that mark its people. The first has the column
    /// -1 and is taken to be everyone, until later ones replace its results. The last begins the logs.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void PickByShares(Workspace<T, TMemory> workspace, int group, int uniform, int target, bool isLast)
    {
        int shares = workspace.Program(group);
        int exits = workspace.Program(group + 1);
        int column = workspace.Program(group + 2);
        var code = Pair<T>.Twice(workspace.Constant(workspace.Program(group + 3)));
        T groupPace = workspace.Constant(shares);
        for (int row = 0; row < workspace.Rows; row += 2)
        {
            (Pair<T> rest, Pair<T> state) = Pick(workspace, shares, exits, workspace.Two(uniform, row));
            var negativeMean = Pair<T>.Twice(groupPace);
            if (column >= 0)
            {
                var member = Pair<T>.Equal(workspace.Two(column, row), code);
                rest = Pair<T>.Select(member, rest, workspace.Two(LifeColumn.Level, row));
                negativeMean = Pair<T>.Select(member, negativeMean, workspace.Two(LifeColumn.NegativeMeanSojourn, row));
                state = Pair<T>.Select(member, state, workspace.Two(target, row));
            }

            if (isLast)
            {
                Logs<T, TMemory>.Reduce(workspace, LifeColumn.Level, row, rest.First);
                Logs<T, TMemory>.Reduce(workspace, LifeColumn.Level, row + 1, rest.Second);
            }
            else
            {
                workspace.SetTwo(LifeColumn.Level, row, rest);
            }

            workspace.SetTwo(LifeColumn.NegativeMeanSojourn, row, negativeMean);
            workspace.SetTwo(target, row, state);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void PickByRates(
        Workspace<T, TMemory> workspace, int list, int exits, int rates, int uniform, int target)
    {
        for (int exit = 0; exit < exits; exit++)
        {
            int formula = workspace.Program(list + (2 * exit) + 1);
            if (formula >= 0)
            {
                Formulas<T, TMemory>.Rate(workspace, formula, rates + exit);
            }
        }

        for (int row = 0; row < workspace.Rows; row++)
        {
            T total = workspace[rates, row];
            for (int exit = 1; exit < exits; exit++)
            {
                total += workspace[rates + exit, row];
            }

            T point = workspace[uniform, row] * total;
            T end = 0.0;
            T rest = 0.0;
            T rate = 0.0;
            T state = 0.0;
            for (int exit = 0; exit < exits; exit++)
            {
                T past = T.LessOrEqual(end, point);
                end += workspace[rates + exit, row];
                rest = T.Select(past, end - point, rest);
                rate = T.Select(past, workspace[rates + exit, row], rate);
                state = T.Select(past, workspace.Constant(workspace.Program(list + (2 * exit))), state);
            }

            // With no rate at all, any level gives the wait that never ends.
            workspace[LifeColumn.Level, row] = T.Select(T.Less(0.0, rest), rest / rate, 0.5);
            workspace[LifeColumn.NegativeMeanSojourn, row] = (T)(-1.0) / total;
            workspace[target, row] = state;
        }
    }

    /// <summary>Finishes the log of the uniform number that was left, which gives a constant clock's wait.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Wait(Workspace<T, TMemory> workspace, int target)
    {
        for (int row = 0; row < workspace.Rows; row += 2)
        {
            Pair<T> level = Logs<T, TMemory>.Finish(workspace, LifeColumn.Level, row) * workspace.Two(
                LifeColumn.NegativeMeanSojourn, row);
            workspace.SetTwo(LifeColumn.Level, row, level);
            workspace.SetTwo(target, row, workspace.Two(LifeColumn.Time, row) + level);
        }
    }
}
