using System.Runtime.ExceptionServices;
using MultistateHpc.Kernels;

namespace MultistateHpc.Compute;

/// <summary>What one piece of work may use: all the threads in a single fit, one in a replicate of a study.</summary>
internal sealed record ComputeContext(IBackend Backend, int Threads = 1, CancellationToken Cancellation = default)
{
    /// <summary>One thread of the CPU, at its widest lanes.</summary>
    public static ComputeContext Default { get; } = new(new CpuBackend());

    /// <summary>Is given a line for each iteration of a likelihood fit; null if nobody asked.</summary>
    public Action<string>? Trace { get; init; }

    /// <summary>The same backend, for work that is already one of several parallel parts.</summary>
    public ComputeContext Serial => Threads == 1 ? this : this with { Threads = 1 };

    public ComputeContext OnCpu => this with { Backend = Default.Backend };

    public IJob Load<TKernel>(JobData data)
        where TKernel : struct, IKernel => Backend.Load<TKernel>(data, this);

    /// <summary>Runs the parts in any order. Each writes its own result, so that threads cannot change a sum.</summary>
    public void For(int count, Action<int> part)
    {
        if (Threads > 1 && count > 1)
        {
            Share(count, part);
            return;
        }

        for (int i = 0; i < count; i++)
        {
            Cancellation.ThrowIfCancellationRequested();
            part(i);
        }
    }

    private void Share(int count, Action<int> part)
    {
        try
        {
            // Parts are often sorted by size, so they are handed out one at a time, from the last.
            int left = count;
            Parallel.For(0, Math.Min(Threads, count), new() { CancellationToken = Cancellation }, (_, loop) =>
            {
                while (!loop.ShouldExitCurrentIteration && Interlocked.Decrement(ref left) is >= 0 and int next)
                {
                    part(next);
                }
            });
        }
        catch (AggregateException error)
        {
            ExceptionDispatchInfo.Throw(error.InnerExceptions[0]);
        }
    }
}
