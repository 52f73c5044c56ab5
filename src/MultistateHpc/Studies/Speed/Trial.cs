using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Experiments;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Studies.Work;

namespace MultistateHpc.Studies.Speed;

/// <summary>One piece of work that is timed on every backend.</summary>
/// <param name="Name">What it is called.</param>
/// <param name="Unit">What it counts, in the plural.</param>
/// <param name="Count">How many of those it does.</param>
internal abstract record Trial(string Name, string Unit, int Count)
{
    /// <summary>Whether any of it is matrix exponentials, the only work that MKL takes.</summary>
    public abstract bool HasExponentials { get; }

    /// <summary>How far the answers of two backends may differ, as <see cref="Agreement"/> measures it.</summary>
    public virtual double Tolerance => 1e-10;

    /// <summary>An experiment with a value for its parameter n.</summary>
    public static string WithSize(string yaml, int n) => $"{yaml}parameters: {{n: {n}}}\n";

    /// <summary>Does whatever is not to be timed.</summary>
    public abstract ReadyTrial Prepare(ComputeContext compute);

    public sealed override string ToString() => Name;

    public static Scenario Read(string yaml) => new Experiment(yaml, "bench.yaml").Scenario();

    public static AnalysisResult Fit(Scenario scenario, int replicate, ComputeContext compute) =>
        scenario.Analyses[0].Fit(new Replicate(RandomKey.FromSeed(1).For(replicate), compute, detailed: false));
}

/// <summary>Work that gives its answers each time that it is run, and the job that it holds meanwhile.</summary>
internal sealed record ReadyTrial(Func<double[]> Run, IJob? Job = null) : IDisposable
{
    public void Dispose() => Job?.Dispose();
}

/// <summary>
/// The first sum that an experiment asks of a kernel, repeated on data that stay loaded. With no kernel named, it is
/// the whole of the experiment's analysis.
/// </summary>
internal sealed record KernelTrial(string Name, string Unit, int Count, string Yaml, Type? Kernel)
    : Trial(Name, Unit, Count)
{
    private readonly Dictionary<int, RecordedCall> calls = [];

    public override bool HasExponentials => Kernel == typeof(PathKernel<MarkovPropagator>);

    public override ReadyTrial Prepare(ComputeContext compute)
    {
        Scenario scenario = Read(WithSize(Yaml, Count));
        if (Kernel is null)
        {
            return new(() => [.. Fit(scenario, 1, compute).Estimates.Select(estimate => estimate.Value)]);
        }

        int blocks = compute.Backend.BlocksPerTask;
        RecordedCall call = calls[blocks] = calls.GetValueOrDefault(blocks) ?? Record(scenario, blocks);
        IJob job = call.Load(compute);
        var results = new double[call.Length];
        return new(Run, job);

        double[] Run()
        {
            call.Repeat(job, results);
            return results;
        }
    }

    private RecordedCall Record(Scenario scenario, int blocksPerTask)
    {
        RecordedCall? first = null;
        using var found = new CancellationTokenSource();
        using var recorder = new Recorder(blocksPerTask, call =>
        {
            if (first is null && call.Summed && call.Kernel == Kernel)
            {
                first = call;
                found.Cancel();
            }
        });

        try
        {
            Fit(scenario, 1, new(recorder, 1, found.Token));
        }
        catch (OperationCanceledException)
        {
            // The rest of the fit is not needed.
        }

        return first ?? throw new InvalidOperationException($"The trial '{Name}' never calls its kernel.");
    }
}

/// <summary>Replicates simulated and fitted as a study does them. The answers are their log-likelihoods.</summary>
internal sealed record ReplicateTrial(string Name, int Count, string Yaml) : Trial(Name, "replicates", Count)
{
    public override bool HasExponentials => true;

    /// <summary>Rounding can stop two optimisers at different points near the maximum.</summary>
    public override double Tolerance => 1e-7;

    public override ReadyTrial Prepare(ComputeContext compute)
    {
        ScenarioRunner runner = Runner(new(Yaml, "bench.yaml"), compute);
        return new(() => Run(runner, Count, compute));
    }

    /// <summary>A scenario of its own, since one keeps what it has worked out, with its backend's rounding.</summary>
    public static ScenarioRunner Runner(Experiment experiment, ComputeContext compute)
    {
        Scenario scenario = experiment.Scenario(1);
        return new(experiment, scenario, detailed: false)
        {
            Whole = WholeReplicates.Open(scenario, compute.Backend, compute.Cancellation),
        };
    }

    /// <summary>
    /// Does some replicates after the first, as many at once as the backend wants. A device that takes them whole has
    /// one thread, so that the host's time is never counted as the device's.
    /// </summary>
    public static double[] Run(ScenarioRunner runner, int count, ComputeContext compute)
    {
        var answers = new double[count];
        int threads = Math.Min(count, runner.Whole?.Devices ?? compute.Backend.ReplicatesAtOnce(compute.Threads));
        (int batch, int taken) = (runner.Whole is null ? 1 : ((count - 1) / threads) + 1, 0);
        Task[] workers =
            [.. Enumerable.Range(0, threads).Select(_ => Task.Factory.StartNew(Work, TaskCreationOptions.LongRunning))];
        Task.WhenAll(workers).GetAwaiter().GetResult();
        return answers;

        void Work()
        {
            using IDisposable? member = runner.Whole is null ? compute.Backend.Join() : null;
            for (int next; (next = Interlocked.Add(ref taken, batch) - batch) < count;)
            {
                foreach (AnalysisResult[] fits in runner.Replicates(
                    2 + next, Math.Min(batch, count - next), compute.Serial))
                {
                    answers[next++] = fits.Sum(fit => fit.LogLikelihood);
                }
            }
        }
    }
}
