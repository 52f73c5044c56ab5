using BenchmarkDotNet.Attributes;
using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Estimation.Direct.Fitting;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Numerics;

namespace MultistateHpc.Benchmarks;

/// <summary>
/// What <see cref="LaneNewton{T}"/> is worth: logistic regressions on 64 resamples of 1,000 people with three
/// covariates, each from a start of 0, by it and by the solver that the other regressions share.
/// </summary>
public class NewtonBenchmarks
{
    private const int People = 1000;
    private const int Resamples = 64;

    private static readonly DirectOptions Options = new(Link.Logit, false, false, Variance.Ij, Resamples);

    private readonly double[][] columns;
    private readonly (double[] Ones, double[] Zeros)[] resamples;
    private readonly DirectPatterns patterns;

    public NewtonBenchmarks()
    {
        var key = RandomKey.FromSeed(1);
        int[] people = [.. Enumerable.Range(0, People)];
        columns = [.. Enumerable.Range(0, 4)
            .Select(j => Array.ConvertAll(people, i => j == 0 ? 1 : key.Uniform(i, j)))];
        bool[] isCase = Array.ConvertAll(people, i => key.Uniform(i, 0) < Links.Expit((2 * columns[1][i]) - 2).P);
        patterns = new(columns, people);
        resamples = [.. Enumerable.Range(0, Resamples).Select(resample =>
        {
            double[] counts = new double[People];
            Bootstrap.Draws(key.For("resamples"))(resample, counts);
            return (Where(true), Where(false));

            double[] Where(bool outcome) => Array.ConvertAll(people, i => isCase[i] == outcome ? counts[i] : 0);
        })];
    }

    /// <summary>A resample in each lane.</summary>
    [Benchmark(Baseline = true)]
    public double Lanes()
    {
        using var solver = Solver.Create(patterns, Options, People, ComputeContext.Default);
        (double[] root, bool[] all) = (new double[patterns.Size], [.. Enumerable.Repeat(true, solver.Width)]);
        for (int first = 0; first < Resamples; first += solver.Width)
        {
            for (int lane = 0; lane < solver.Width; lane++)
            {
                solver.Set(lane, resamples[first + lane].Ones, resamples[first + lane].Zeros);
            }

            solver.Solve(all, Solver.ResampleError, resume: false);
        }

        return solver.Root(solver.Width - 1, root) ? patterns.Given(root)[1] : double.NaN;
    }

    /// <summary>The same equations, one resample at a time.</summary>
    [Benchmark]
    public double Damped()
    {
        using var memory = new LaneMemory<Lane64>();
        var problem = new OneLane(new(patterns, Link.Logit, memory), patterns.Size);
        double[] root = [];
        foreach ((double[] ones, double[] zeros) in resamples)
        {
            problem.Set(ones, zeros);
            root = DampedNewton.Solve(problem, new double[patterns.Size], new() { Reach = 1e-4 }).Point;
        }

        return patterns.Given(root)[1];
    }

    /// <summary>The binary regression, whose vectors run along the rows. It also works out covariances.</summary>
    [Benchmark]
    public double Binary() => resamples
        .Select(one => BinaryRegression.Fit(Link.Logit, columns, one.Ones, one.Zeros).Coefficients[1]).ToArray()[^1];

    private sealed unsafe class OneLane(LaneEquations<Lane64> equations, int size) : INewtonProblem
    {
        public double[] Score { get; } = new double[size];

        public double[] Information { get; } = new double[size * size];

        public void Set(double[] ones, double[] zeros)
        {
            ones.CopyTo(new Span<double>(equations.Ones, People));
            zeros.CopyTo(new Span<double>(equations.Zeros, People));
        }

        public double Evaluate(double[] point)
        {
            equations.Evaluate(Array.ConvertAll(point, x => (Lane64)x), false, default, withCurvature: true);
            for (int i = 0, packed = 0; i < size; i++)
            {
                Score[i] = equations.Score[i].Value;
                for (int j = 0; j <= i; j++)
                {
                    Information[(i * size) + j] = equations.Curvature[packed++].Value;
                }
            }

            return 0;
        }

        public double Reach(double[] step) => Math.Sqrt(Vectors.Dot(step, step));
    }
}
