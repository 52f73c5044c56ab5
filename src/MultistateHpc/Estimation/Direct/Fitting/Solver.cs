using MultistateHpc.Compute;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Estimation.Direct.Fitting;

/// <summary>
/// Solves several regressions on the same covariate patterns at once, one in each lane: different resamples, or
/// different times. No lane affects another, so a root is the same at every width. For one thread.
/// </summary>
internal abstract class Solver : IDisposable
{
    /// <summary>About what an estimate's linear predictor may be off by.</summary>
    public const double EstimateError = 1e-14;

    /// <summary>The same for a resample.</summary>
    public const double ResampleError = 1e-8;

    public abstract int Width { get; }

    /// <summary>A solver on the CPU's lanes. The weights of each regression add up to about the total.</summary>
    public static Solver Create(DirectPatterns patterns, DirectOptions options, double total, ComputeContext compute) =>
        Bits(compute) switch
        {
            512 => new LaneSolver<Lane512>(patterns, options, total),
            256 => new LaneSolver<Lane256>(patterns, options, total),
            128 => new LaneSolver<Lane128>(patterns, options, total),
            _ => new LaneSolver<Lane64>(patterns, options, total),
        };

    /// <summary>The width of the solvers that a context makes.</summary>
    public static int Lanes(ComputeContext compute) => Bits(compute) / 64;

    /// <summary>
    /// Deals some items into runs of whole lanes, and gives the range of each run to a thread with its own solver.
    /// </summary>
    public static void Share(int items, ComputeContext compute, Action<int, int> run)
    {
        int width = Lanes(compute);
        long groups = (items + width - 1) / width;
        int runs = (int)Math.Min(groups, compute.Threads);
        compute.For(runs, k => run(Boundary(k), Boundary(k + 1)));

        int Boundary(int k) => (int)Math.Min(items, groups * k / runs * width);
    }

    /// <summary>Gives a lane a sample or resample, by its weights.</summary>
    public abstract void Load(int lane, CensoringWeights weights);

    /// <summary>Sets the responses of a lane directly: the weight of ones and of zeros in each pattern.</summary>
    public abstract void Set(int lane, double[] ones, double[] zeros);

    /// <summary>
    /// Sets the responses of the wanted lanes to those at a time, given the level of each one's weights then. Times
    /// must not fall between one load and the next.
    /// </summary>
    public abstract void Tally(
        DirectResponses responses, double time, ReadOnlySpan<bool> wanted, ReadOnlySpan<double> levels);

    /// <summary>Solves the wanted lanes. With resume, each starts from its last root, if it has just had one.</summary>
    public abstract void Solve(ReadOnlySpan<bool> wanted, double error, bool resume);

    /// <summary>A lane's coefficients, in the coordinates of the patterns. False if it has no finite root.</summary>
    public abstract bool Root(int lane, Span<double> coefficients);

    /// <summary>How often the equations of a lane were evaluated in the last solve.</summary>
    public abstract int Iterations(int lane);

    public abstract void Dispose();

    private static int Bits(ComputeContext compute) => (compute.Backend as CpuBackend)?.Bits ?? CpuBackend.Widest;
}
