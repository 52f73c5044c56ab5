using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Kernels;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Estimation.Direct;

/// <summary>The <see cref="Solver"/> for one lane type. It moves numbers in and out, and chooses starts.</summary>
internal sealed unsafe class LaneSolver<T> : Solver
    where T : unmanaged, ILane<T>
{
    private readonly LaneMemory<T> memory = new();
    private readonly Patterns patterns;
    private readonly DirectOptions options;
    private readonly LaneEquations<T> equations;
    private readonly LaneNewton<T> newton;
    private readonly T* counts;
    private readonly T* ended;
    private readonly T* risks;
    private T solved;

    public LaneSolver(Patterns patterns, DirectOptions options, double total)
    {
        (this.patterns, this.options) = (patterns, options);
        equations = new(patterns, options.Link, memory);
        newton = new(equations, patterns, total);
        counts = memory.Column(patterns.Of.Length);
        ended = memory.Column(patterns.Of.Length);
        risks = options.CoxWeights ? memory.Column(patterns.Of.Length) : null;
    }

    public override int Width => T.Width;

    public override void Load(int lane, CensoringWeights weights)
    {
        Spread(weights.Counts, counts, lane);
        Spread(weights.Ended, ended, lane);
        Spread(options.CoxWeights ? weights.Risks : [], risks, lane);
    }

    public override void Set(int lane, double[] ones, double[] zeros)
    {
        Spread(ones, equations.Ones, lane);
        Spread(zeros, equations.Zeros, lane);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Tally(Responses responses, ReadOnlySpan<double> times, ReadOnlySpan<double> levels)
    {
        T time = MemoryMarshal.Cast<double, T>(times)[0];
        T level = MemoryMarshal.Cast<double, T>(levels)[0];
        (Member[] members, int[] of) = (responses.Members, patterns.Of);
        T* ones = equations.Ones, zeros = equations.Zeros, drawn = counts, final = ended, risk = risks;
        new Span<T>(ones, patterns.Count).Clear();
        new Span<T>(zeros, patterns.Count).Clear();
        for (int i = 0; i < members.Length; i++)
        {
            ref readonly Member member = ref members[i];
            nint pattern = of[i];

            // The cap keeps the weight of a member who was not drawn at 0.
            T inverse = risk == null ? level : Exp(Min<T>(risk[i] * level, 700.0));
            T weight = T.Select(T.Less(time, member.End), drawn[i] * inverse, final[i]);
            T one = weight & T.LessOrEqual(member.Enter, time) & T.Less(time, member.Leave);
            ones[pattern] += one;
            zeros[pattern] += weight - one;
        }
    }

    public override void Solve(ReadOnlySpan<bool> wanted, double error, bool resume)
    {
        T lanes = default;
        for (int lane = 0; lane < T.Width; lane++)
        {
            Element(ref lanes, lane) = BitConverter.Int64BitsToDouble(wanted[lane] ? -1 : 0);
        }

        newton.Iterations = default;
        solved &= resume ? lanes : default;
        if (T.Any(solved))
        {
            newton.Resume(solved, options.LeastSquares);
            solved = newton.Iterate(solved, options.LeastSquares, near: true, error);
        }

        T afresh = lanes & Not(solved);
        if (T.Any(afresh))
        {
            // Least squares is not convex, so it starts from the binomial root.
            newton.Restart(afresh);
            afresh = newton.Iterate(afresh, leastSquares: false, near: true, error);
            solved |= options.LeastSquares ? newton.Iterate(afresh, leastSquares: true, near: false, error) : afresh;
        }
    }

    public override bool Root(int lane, Span<double> coefficients)
    {
        for (int j = 0; j < coefficients.Length; j++)
        {
            coefficients[j] = Element(ref newton.Root[j], lane);
        }

        return BitConverter.DoubleToInt64Bits(Element(ref solved, lane)) != 0;
    }

    public override int Iterations(int lane)
    {
        T iterations = newton.Iterations;
        return (int)Element(ref iterations, lane);
    }

    public override void Dispose() => memory.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref double Element(ref T lanes, int lane) =>
        ref Unsafe.Add(ref Unsafe.As<T, double>(ref lanes), lane);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Spread(double[] values, T* target, int lane)
    {
        for (int i = 0; i < values.Length; i++)
        {
            Element(ref target[i], lane) = values[i];
        }
    }
}
