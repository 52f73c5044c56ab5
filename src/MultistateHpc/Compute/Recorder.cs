using MultistateHpc.Kernels;

namespace MultistateHpc.Compute;

/// <summary>One call of a kernel, which can be repeated on any backend.</summary>
internal abstract record RecordedCall(JobData Data, double[] Parameters, int FirstTask, int Length, bool Summed)
{
    public abstract Type Kernel { get; }

    public abstract IJob Load(ComputeContext compute);

    /// <summary>Repeats the call on a job that <see cref="Load"/> gave.</summary>
    public void Repeat(IJob job, Span<double> results)
    {
        if (Summed)
        {
            job.Sum(Parameters, results);
        }
        else
        {
            job.Map(Parameters, FirstTask, results);
        }
    }

    public double[] Repeat(ComputeContext compute)
    {
        var results = new double[Length];
        using IJob job = Load(compute);
        Repeat(job, results);
        return results;
    }
}

/// <summary>
/// The CPU backend, which also reports every call. Benchmarks and tests thus get real jobs from any experiment,
/// without knowing how a method builds them.
/// </summary>
/// <param name="blocksPerTask">That of the backend on which the calls will be repeated.</param>
/// <param name="record">Is given each call before it is made.</param>
internal sealed class Recorder(int blocksPerTask, Action<RecordedCall> record) : IBackend
{
    private readonly CpuBackend cpu = new();

    public string Name => cpu.Name;

    public int BlocksPerTask => blocksPerTask;

    public IJob Load<TKernel>(JobData data, ComputeContext context)
        where TKernel : struct, IKernel => new Job<TKernel>(data, cpu.Load<TKernel>(data, context), record);

    public void Dispose()
    {
    }

    private sealed record Call<TKernel>(JobData Data, double[] Parameters, int FirstTask, int Length, bool Summed)
        : RecordedCall(Data, Parameters, FirstTask, Length, Summed)
        where TKernel : struct, IKernel
    {
        public override Type Kernel => typeof(TKernel);

        public override IJob Load(ComputeContext compute) => compute.Load<TKernel>(Data);
    }

    private sealed class Job<TKernel>(JobData data, IJob job, Action<RecordedCall> record) : IJob
        where TKernel : struct, IKernel
    {
        public void Sum(ReadOnlySpan<double> parameters, Span<double> totals)
        {
            record(new Call<TKernel>(data, parameters.ToArray(), 0, totals.Length, Summed: true));
            job.Sum(parameters, totals);
        }

        public void Map(ReadOnlySpan<double> parameters, int firstTask, Span<double> outputs)
        {
            record(new Call<TKernel>(data, parameters.ToArray(), firstTask, outputs.Length, Summed: false));
            job.Map(parameters, firstTask, outputs);
        }

        public void Dispose() => job.Dispose();
    }
}
