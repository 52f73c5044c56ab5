using MultistateHpc.Compute;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Direct.Fitting;

/// <summary>
/// The bootstrap of one target's fits, whose draws hold the coefficients of one time after another. A resample with no
/// finite root at a time is left out at that time only.
/// </summary>
internal sealed class DirectBootstrap
{
    /// <summary>The most coefficients, over all resamples and times, that are held for one target.</summary>
    public const long MaxValues = 100_000_000;

    private readonly DirectFit[] fits;
    private readonly int terms;
    private readonly BootstrapDraws draws;

    public DirectBootstrap(DirectProblem problem, DirectFit[] fits, Resampler resampler, ComputeContext compute)
    {
        (this.fits, terms) = (fits, problem.Patterns.Undetermined.Length);
        var plan = new BootstrapPlan(problem.Options.Resamples, problem.Responses.Resampled, resampler)
        {
            Lanes = Solver.Lanes(compute),
        };
        draws = Bootstrap.Run(plan, fits.Length * terms, compute, () => new LaneRefitter(problem, fits, compute));
        LeftOut = [.. fits.Select((fit, time) => fit.HasRoot ? draws.Failed(time * terms) : 0)];
        Covariances = [.. fits.Select((_, time) => draws.Covariance(time * terms, terms))];
    }

    public int Resamples => draws.Resamples;

    /// <summary>At each time with an estimate, how many resamples have no finite root.</summary>
    public int[] LeftOut { get; }

    /// <summary>At each time, the covariance of the other resamples; NaN with fewer than two.</summary>
    public double[][] Covariances { get; }

    /// <summary>A resample's coefficients at a time.</summary>
    public ReadOnlySpan<double> Coefficients(int time, int resample) => draws[resample].Slice(time * terms, terms);

    public double StdError(int time, int term) => Math.Sqrt(Covariances[time][term * (terms + 1)]);

    /// <summary>How many standard errors a band needs to hold a term at all times at once.</summary>
    public double BandWidth(int term, double level) => draws.BandWidth(
        [.. Enumerable.Range(0, fits.Length).Where(time => StdError(time, term) > 0)
            .Select(time => ((time * terms) + term, fits[time].Coefficients[term], StdError(time, term)))],
        level);

    /// <summary>Each lane takes a resample, with its own censoring weights, through the times in order.</summary>
    private sealed class LaneRefitter(DirectProblem problem, DirectFit[] fits, ComputeContext compute) : IRefitter
    {
        private readonly Solver solver = problem.NewSolver(compute);

        private readonly CensoringWeights[] weights =
            [.. Enumerable.Range(0, Solver.Lanes(compute)).Select(_ => problem.NewWeights())];

        public void Fit(ReadOnlySpan<double[]> counts, Span<double> values)
        {
            for (int lane = 0; lane < counts.Length; lane++)
            {
                weights[lane].Estimate(counts[lane]);
                solver.Load(lane, weights[lane]);
            }

            (int terms, bool resume) = (problem.Patterns.Undetermined.Length, false);
            (double[] levels, bool[] wanted) = (new double[solver.Width], new bool[solver.Width]);
            double[] root = new double[problem.Patterns.Size];
            values.Fill(double.NaN);
            for (int time = 0; time < fits.Length; time++)
            {
                if (!fits[time].HasRoot)
                {
                    continue;
                }

                compute.Cancellation.ThrowIfCancellationRequested();
                for (int lane = 0; lane < counts.Length; lane++)
                {
                    levels[lane] = weights[lane].Level(fits[time].Time);
                    wanted[lane] = fits[time].Time < weights[lane].Horizon;
                }

                solver.Tally(problem.Responses, fits[time].Time, wanted, levels);
                solver.Solve(wanted, Solver.ResampleError, resume);
                resume = true;
                for (int lane = 0; lane < counts.Length; lane++)
                {
                    if (solver.Root(lane, root))
                    {
                        Span<double> own = values.Slice(((lane * fits.Length) + time) * terms, terms);
                        Vectors.Multiply(problem.Patterns.ToGiven, root, own);
                    }
                }
            }
        }

        public void Dispose() => solver.Dispose();
    }
}
