using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>Random numbers, and the traits that people have before their lives begin.</summary>
internal static class Draws<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>
    /// Fills the three columns of uniform numbers from the counter (person, triple, round). Each has 42 of Philox's
    /// 128 bits, and lies strictly between 0 and 1.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Uniforms(Workspace<T, TMemory> workspace, int triple, int round)
    {
        int keyLow = (int)workspace.Memory.Parameter(Launch.KeyLow);
        int keyHigh = (int)workspace.Memory.Parameter(Launch.KeyHigh);
        T person = ToBits(workspace.Memory.Position + workspace.FirstPerson);
        if (T.Width == Block.Size && (workspace.Rows & 3) == 0)
        {
            UniformsInFours(workspace, person, T.FromBits(triple), T.FromBits(round), keyLow, keyHigh);
            return;
        }

        for (int row = 0; row < workspace.Rows; row += 2)
        {
            var people = new Pair<T>(person, T.AddBits(person, T.FromBits(Block.Size)));
            var high = Pair<T>.ShiftRight(people, 32);
            (Pair<T> a, Pair<T> b, Pair<T> c, Pair<T> d) = Philox.Words(
                people, high, Pair<T>.FromBits(triple), Pair<T>.FromBits(round), keyLow, keyHigh);
            SetUniforms(workspace, row, a.First, b.First, c.First, d.First);
            SetUniforms(workspace, row + 1, a.Second, b.Second, c.Second, d.Second);
            person = T.AddBits(person, T.FromBits(2 * Block.Size));
        }
    }

    /// <summary>
    /// Fills a column for each trait. A trait is its column and a formula; or its column, -1, the column that its law
    /// depends on or -1, and a list of cases. A case is that column's value, a kind, its constants and their count.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void BaselineDraws(Workspace<T, TMemory> workspace)
    {
        int list = workspace.Program(SimulationHeader.BaselineDraws);
        int drawn = 0;
        for (int k = 0; k < workspace.Program(list); k++)
        {
            int baselineDraw = workspace.Program(list + 1 + k);
            if (workspace.Program(baselineDraw + 1) >= 0)
            {
                Formulas<T, TMemory>.Evaluate(
                    workspace, workspace.Program(baselineDraw + 1), workspace.Program(baselineDraw));
                continue;
            }

            if (drawn % 3 == 0)
            {
                Uniforms(workspace, drawn / 3, 0);
            }

            DrawBaseline(workspace, baselineDraw, LifeColumn.Uniforms + (drawn % 3));
            drawn++;
        }
    }

    /// <summary>The same for the widest lanes, which have the registers to overlap four rows.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void UniformsInFours(
        Workspace<T, TMemory> workspace, T person, T triple, T round, int keyLow, int keyHigh)
    {
        T step = T.FromBits(Block.Size), low = T.FromBits(0xFFFFFFFF);
        for (int row = 0; row < workspace.Rows; row += 4)
        {
            T a0 = person, a1 = T.AddBits(a0, step), a2 = T.AddBits(a1, step), a3 = T.AddBits(a2, step);
            (T b0, T c0, T d0) = (T.ShiftRight(a0, 32), triple, round);
            (T b1, T c1, T d1) = (T.ShiftRight(a1, 32), triple, round);
            (T b2, T c2, T d2) = (T.ShiftRight(a2, 32), triple, round);
            (T b3, T c3, T d3) = (T.ShiftRight(a3, 32), triple, round);
            (T first, T second, person) = (T.FromBits(keyLow), T.FromBits(keyHigh), T.AddBits(a3, step));
            for (int k = 0; k < Philox.Rounds; k++)
            {
                (a0, b0, c0, d0) = Philox.Round(a0, b0, c0, d0, first, second);
                (a1, b1, c1, d1) = Philox.Round(a1, b1, c1, d1, first, second);
                (a2, b2, c2, d2) = Philox.Round(a2, b2, c2, d2, first, second);
                (a3, b3, c3, d3) = Philox.Round(a3, b3, c3, d3, first, second);
                (first, second) = Philox.NextKey(first, second);
            }

            SetUniforms(workspace, row, a0 & low, b0 & low, c0 & low, d0 & low);
            SetUniforms(workspace, row + 1, a1 & low, b1 & low, c1 & low, d1 & low);
            SetUniforms(workspace, row + 2, a2 & low, b2 & low, c2 & low, d2 & low);
            SetUniforms(workspace, row + 3, a3 & low, b3 & low, c3 & low, d3 & low);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void SetUniforms(Workspace<T, TMemory> workspace, int row, T a, T b, T c, T d)
    {
        workspace[LifeColumn.Uniforms, row] = Uniform(a, T.ShiftLeft(d, 10));
        workspace[LifeColumn.Uniforms + 1, row] = Uniform(b, d);
        workspace[LifeColumn.Uniforms + 2, row] = Uniform(c, T.ShiftRight(d, 10));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Uniform(T word, T spare) =>
        (T.ShiftLeft(word, 20) | (spare & T.FromBits(0xFFC00)) | 1.0) - (1 - (1.0 / (1L << 43)));

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void DrawBaseline(Workspace<T, TMemory> workspace, int baselineDraw, int uniform)
    {
        int target = workspace.Program(baselineDraw);
        int parent = workspace.Program(baselineDraw + 2);
        if (workspace.Program(workspace.Program(baselineDraw + 4) + 1) == (int)DistributionKind.Guided)
        {
            Guided(workspace, baselineDraw + 3, parent, uniform, target);
            return;
        }

        Quantiles(workspace, workspace.Program(baselineDraw + 4), uniform, target);
        for (int k = 1; k < workspace.Program(baselineDraw + 3); k++)
        {
            int distribution = workspace.Program(baselineDraw + 4 + k);
            T code = workspace.Constant(workspace.Program(distribution));
            Quantiles(workspace, distribution, uniform, LifeColumn.Term);
            for (int row = 0; row < workspace.Rows; row++)
            {
                T applies = T.Equal(workspace[parent, row], code);
                workspace[target, row] = T.Select(applies, workspace[LifeColumn.Term, row], workspace[target, row]);
            }
        }
    }

    /// <summary>Turns a column of uniform numbers into one of draws from a case's distribution.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Quantiles(Workspace<T, TMemory> workspace, int distribution, int uniform, int target)
    {
        var kind = (DistributionKind)workspace.Program(distribution + 1);
        int start = workspace.Program(distribution + 2);
        int count = workspace.Program(distribution + 3);
        if (kind == DistributionKind.Discrete)
        {
            Discrete(workspace, start, count >> 1, uniform, target);
            return;
        }

        if (kind == DistributionKind.Uniform)
        {
            Interval(workspace, start, uniform, target);
            return;
        }

        T first = workspace.Constant(start);
        T second = workspace.Constant(start + 1);
        for (int row = 0; row < workspace.Rows; row++)
        {
            T u = workspace[uniform, row];
            workspace[target, row] = kind switch
            {
                DistributionKind.Normal => T.Fma(LaneNormal.InverseCumulativeHazard(-Log1p(-u)), second, first),
                DistributionKind.Weibull => Exp(Log(-Log1p(-u) / first) / second),
                _ => PiecewiseLinear(workspace, start, count >> 2, u),
            };
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Discrete(Workspace<T, TMemory> workspace, int values, int count, int uniform, int target)
    {
        int before = values + count;
        for (int row = 0; row < workspace.Rows; row += 2)
        {
            Pair<T> u = workspace.Two(uniform, row);
            var value = Pair<T>.Twice(workspace.Constant(values));
            for (int k = 1; k < count; k++)
            {
                var past = Pair<T>.LessOrEqual(Pair<T>.Twice(workspace.Constant(before + k)), u);
                value = Pair<T>.Select(past, Pair<T>.Twice(workspace.Constant(values + k)), value);
            }

            workspace.SetTwo(target, row, value);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Interval(Workspace<T, TMemory> workspace, int start, int uniform, int target)
    {
        T from = workspace.Constant(start);
        T width = workspace.Constant(start + 1);
        for (int row = 0; row < workspace.Rows; row++)
        {
            workspace[target, row] = T.Fma(workspace[uniform, row], width, from);
        }
    }

    /// <summary>Draws one person at a time, from the <see cref="GuideTable"/> of their own case.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Guided(Workspace<T, TMemory> workspace, int cases, int parent, int uniform, int target)
    {
        for (int k = 0; k < workspace.Program(cases); k++)
        {
            int distribution = workspace.Program(cases + 1 + k);
            T code = workspace.Constant(workspace.Program(distribution));
            T start = (double)workspace.Program(distribution + 2);
            T slots = (double)(workspace.Program(distribution + 3) / GuideTable.Length(1) * GuideTable.SlotsPerValue);
            for (int row = 0; row < workspace.Rows; row++)
            {
                T slot = start + Floor(workspace[uniform, row] * slots);
                workspace[target, row] = k == 0
                    ? slot
                    : T.Select(T.Equal(workspace[parent, row], code), slot, workspace[target, row]);
            }
        }

        TMemory memory = workspace.Memory;
        int people = workspace.People;
        for (int place = 0; place < people; place++)
        {
            int slot = memory.GetIndex((target * people) + place);
            memory.SetElement((target * people) + place, slot + memory.Constant(slot));
        }

        for (int place = 0; place < people; place++)
        {
            int at = memory.GetIndex((target * people) + place);
            while (memory.Constant(at) <= memory.GetElement((uniform * people) + place))
            {
                at += 2;
            }

            memory.SetElement((target * people) + place, memory.Constant(at + 1));
        }
    }

    /// <summary>Solves height * x + slope * x^2 / 2 = mass in the form that holds for a slope of 0.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T PiecewiseLinear(Workspace<T, TMemory> workspace, int start, int count, T u)
    {
        T segment = workspace.Locate(start + count, count, u);
        T twiceMass = (u - workspace.Memory.Gather(start + count, segment)) * 2.0;
        T height = workspace.Memory.Gather(start + (2 * count), segment);
        T slope = workspace.Memory.Gather(start + (3 * count), segment);
        T root = T.Sqrt(Max<T>(T.Fma(slope, twiceMass, height * height), 0.0));
        return workspace.Memory.Gather(start, segment) + (T.Less(0.0, twiceMass) & (twiceMass / (height + root)));
    }
}
