using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Kernels;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Estimation.Direct;

/// <summary>The <see cref="Solver"/> for one lane type: it moves numbers in and out of lanes, and chooses starts.</summary>
internal sealed class LaneSolver<T> : Solver
    where T : unmanaged, ILane<T>
{
    private readonly Patterns patterns;
    private readonly DirectOptions options;
    private readonly LaneEquations<T> equations;
    private readonly LaneNewton<T> newton;
    private readonly T[] counts;
    private readonly T[] ended;
    private readonly T[] risks;
    private T solved;

    public LaneSolver(Patterns patterns, DirectOptions options, double total)
    {
        (this.patterns, this.options) = (patterns, options);
        equations = new(patterns, options.Link);
        newton = new(equations, patterns.Size, total);
        counts = new T[patterns.Of.Length];
        ended = new T[counts.Length];
        risks = new T[options.CoxWeights ? counts.Length : 0];
    }

    public override int Width => T.Width;

    public override void Load(int lane, CensoringWeights weights)
    {
        Spread(weights.Counts, counts, lane);
        Spread(weights.Ended, ended, lane);
        Spread(weights.Risks, risks, lane);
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
        (T[] ones, T[] zeros, Member[] members, int[] of) =
            (equations.Ones, equations.Zeros, responses.Members, patterns.Of);
        Array.Clear(ones);
        Array.Clear(zeros);
        for (int i = 0; i < members.Length; i++)
        {
            ref readonly Member member = ref members[i];

            // The cap keeps the weight of a member who was not drawn at 0.
            T inverse = risks.Length == 0 ? level : ExpInline(Min<T>(risks[i] * level, 700.0));
            T weight = T.Select(T.Less(time, member.End), counts[i] * inverse, ended[i]);
            T one = weight & T.LessOrEqual(member.Enter, time) & T.Less(time, member.Leave);
            ones[of[i]] += one;
            zeros[of[i]] += weight - one;
        }
    }

    public override void Solve(ReadOnlySpan<bool> wanted, double tolerance, bool resume)
    {
        T lanes = default;
        for (int lane = 0; lane < T.Width; lane++)
        {
            Element(ref lanes, lane) = BitConverter.Int64BitsToDouble(wanted[lane] ? -1 : 0);
        }

        newton.Iterations = default;
        solved = resume ? newton.Iterate(lanes & solved, options.LeastSquares, near: true, tolerance) : default;
        T afresh = lanes & Not(solved);
        if (T.Any(afresh))
        {
            // Least squares is not convex, so it starts from the binomial root.
            newton.Restart(afresh);
            afresh = newton.Iterate(afresh, leastSquares: false, near: true, tolerance);
            solved |= options.LeastSquares ? newton.Iterate(afresh, leastSquares: true, near: false, tolerance) : afresh;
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref double Element(ref T lanes, int lane) => ref Unsafe.Add(ref Unsafe.As<T, double>(ref lanes), lane);

    private static void Spread(double[] values, T[] target, int lane)
    {
        for (int i = 0; i < Math.Min(values.Length, target.Length); i++)
        {
            Element(ref target[i], lane) = values[i];
        }
    }
}
