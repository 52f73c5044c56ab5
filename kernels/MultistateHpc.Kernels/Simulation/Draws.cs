using System.Runtime.CompilerServices;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>Random numbers, and the traits that people have before their lives begin.</summary>
internal static class Draws<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    // Up to this many values, comparing with each is faster than a search.
    private const int FewValues = 12;

    /// <summary>
    /// Fills the three columns of uniform numbers from the counter (person, triple, round). Each has 42 of Philox's
    /// 128 bits, and lies strictly between 0 and 1.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Uniforms(Sheet<T, TMemory> sheet, int triple, int round)
    {
        int keyLow = (int)sheet.Memory.Parameter(Launch.KeyLow);
        int keyHigh = (int)sheet.Memory.Parameter(Launch.KeyHigh);
        T person = ToBits(sheet.Memory.Position + sheet.FirstPerson);
        for (int row = 0; row < sheet.Rows; row += 2)
        {
            var people = new Pair<T>(person, T.AddBits(person, T.FromBits(Block.Size)));
            var high = Pair<T>.ShiftRight(people, 32);
            (Pair<T> a, Pair<T> b, Pair<T> c, Pair<T> d) = Philox.Words(
                people, high, Pair<T>.FromBits(triple), Pair<T>.FromBits(round), keyLow, keyHigh);
            SetUniforms(sheet, row, a.First, b.First, c.First, d.First);
            SetUniforms(sheet, row + 1, a.Second, b.Second, c.Second, d.Second);
            person = T.AddBits(person, T.FromBits(2 * Block.Size));
        }
    }

    /// <summary>
    /// Fills a column for each trait. A trait is its column and a formula; or its column, -1, the column that its law
    /// depends on or -1, and a list of cases. A case is that column's value, a kind, its constants and their count.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Traits(Sheet<T, TMemory> sheet)
    {
        int list = sheet.Program(Header.Traits);
        int drawn = 0;
        for (int k = 0; k < sheet.Program(list); k++)
        {
            int trait = sheet.Program(list + 1 + k);
            if (sheet.Program(trait + 1) >= 0)
            {
                Formulas<T, TMemory>.Evaluate(sheet, sheet.Program(trait + 1), sheet.Program(trait));
                continue;
            }

            if (drawn % 3 == 0)
            {
                Uniforms(sheet, drawn / 3, 0);
            }

            DrawTrait(sheet, trait, Column.Uniforms + (drawn % 3));
            drawn++;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void SetUniforms(Sheet<T, TMemory> sheet, int row, T a, T b, T c, T d)
    {
        sheet[Column.Uniforms, row] = Uniform(a, T.ShiftLeft(d, 10));
        sheet[Column.Uniforms + 1, row] = Uniform(b, d);
        sheet[Column.Uniforms + 2, row] = Uniform(c, T.ShiftRight(d, 10));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Uniform(T word, T spare) =>
        (T.ShiftLeft(word, 20) | (spare & T.FromBits(0xFFC00)) | 1.0) - (1 - (1.0 / (1L << 43)));

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void DrawTrait(Sheet<T, TMemory> sheet, int trait, int uniform)
    {
        int target = sheet.Program(trait);
        int parent = sheet.Program(trait + 2);
        Quantiles(sheet, sheet.Program(trait + 4), uniform, target);
        for (int k = 1; k < sheet.Program(trait + 3); k++)
        {
            int law = sheet.Program(trait + 4 + k);
            T code = sheet.Constant(sheet.Program(law));
            Quantiles(sheet, law, uniform, Column.Term);
            for (int row = 0; row < sheet.Rows; row++)
            {
                T applies = T.Equal(sheet[parent, row], code);
                sheet[target, row] = T.Select(applies, sheet[Column.Term, row], sheet[target, row]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Quantiles(Sheet<T, TMemory> sheet, int law, int uniform, int target)
    {
        var kind = (LawKind)sheet.Program(law + 1);
        int start = sheet.Program(law + 2);
        int count = sheet.Program(law + 3);
        if (kind == LawKind.Discrete)
        {
            Discrete(sheet, start, count >> 1, uniform, target);
            return;
        }

        T first = sheet.Constant(start);
        T second = sheet.Constant(start + 1);
        for (int row = 0; row < sheet.Rows; row++)
        {
            T u = sheet[uniform, row];
            sheet[target, row] = kind switch
            {
                LawKind.Uniform => T.Fma(u, second, first),
                LawKind.Normal => T.Fma(LaneNormal.InverseCumulativeHazard(-LogOnePlus(-u)), second, first),
                LawKind.Weibull => Exp(Log(-LogOnePlus(-u) / first) / second),
                _ => PiecewiseLinear(sheet, start, count >> 2, u),
            };
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Discrete(Sheet<T, TMemory> sheet, int values, int count, int uniform, int target)
    {
        int before = values + count;
        for (int row = 0; row < sheet.Rows; row++)
        {
            T u = sheet[uniform, row];
            T value = count > FewValues
                ? sheet.Memory.Gather(values, sheet.Locate(before, count, u))
                : sheet.Constant(values);
            for (int k = 1; count <= FewValues && k < count; k++)
            {
                value = T.Select(T.LessOrEqual(sheet.Constant(before + k), u), sheet.Constant(values + k), value);
            }

            sheet[target, row] = value;
        }
    }

    /// <summary>Solves height * x + slope * x^2 / 2 = mass in the form that holds for a slope of 0.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T PiecewiseLinear(Sheet<T, TMemory> sheet, int start, int count, T u)
    {
        T segment = sheet.Locate(start + count, count, u);
        T twiceMass = (u - sheet.Memory.Gather(start + count, segment)) * 2.0;
        T height = sheet.Memory.Gather(start + (2 * count), segment);
        T slope = sheet.Memory.Gather(start + (3 * count), segment);
        T root = T.Sqrt(Max<T>(T.Fma(slope, twiceMass, height * height), 0.0));
        return sheet.Memory.Gather(start, segment) + (T.Less(0.0, twiceMass) & (twiceMass / (height + root)));
    }
}
