using System.Buffers;
using System.Runtime.CompilerServices;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Compute;

/// <summary>
/// Runs a kernel's tasks on CPU lanes. Tasks are dealt into at most 64 runs of neighbours, by their number alone;
/// sums go by task within a run, then by item, then by run, so neither threads nor lane width can change them.
/// </summary>
internal sealed unsafe class CpuJob<TKernel, T>(JobData job, ComputeContext context) : IJob
    where TKernel : struct, IKernel
    where T : unmanaged, ILane<T>
{
    private const int MaxRuns = 64;

    // Waking other threads costs more than a handful of tasks do.
    private const int FewestTasksToShare = 8;

    private double[] sums = [];
    private double[] parameters = [];

    public void Sum(ReadOnlySpan<double> parameters, Span<double> totals)
    {
        int runs = Math.Min(job.Tasks, MaxRuns);
        if (sums.Length == 0)
        {
            sums = new double[runs * job.OutputSlots];
        }

        Launch(parameters, 0, job.Tasks, null);
        totals.Clear();
        for (int run = 0; run < runs; run++)
        {
            for (int slot = 0; slot < job.OutputSlots; slot++)
            {
                totals[slot] += sums[(run * job.OutputSlots) + slot];
            }
        }
    }

    public void Map(ReadOnlySpan<double> parameters, int firstTask, Span<double> outputs)
    {
        fixed (double* target = outputs)
        {
            Launch(parameters, firstTask, outputs.Length / (job.OutputSlots * Block.Size), target);
        }
    }

    public void Dispose()
    {
    }

    private void Launch(ReadOnlySpan<double> values, int firstTask, int tasks, double* outputs)
    {
        if (parameters.Length != values.Length)
        {
            parameters = new double[values.Length];
        }

        values.CopyTo(parameters);
        if (context.Threads > 1 && tasks >= FewestTasksToShare)
        {
            Share(firstTask, tasks, outputs);
            return;
        }

        for (int run = 0; run < Math.Min(tasks, MaxRuns); run++)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            Run(run, firstTask, tasks, outputs);
        }
    }

    private void Share(int firstTask, int tasks, double* outputs) =>
        context.For(Math.Min(tasks, MaxRuns), run => Run(run, firstTask, tasks, outputs));

    /// <summary>Does one run of tasks. With no place for the outputs, it adds them up in the run's sums.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Run(int run, int firstTask, int tasks, double* outputs)
    {
        int runs = Math.Min(tasks, MaxRuns);
        int size = job.OutputSlots * Block.Size;
        double[] rented = ArrayPool<double>.Shared.Rent(checked((job.ScratchSlots * T.Width) + (2 * size) + 8));
        double* positions = stackalloc double[] { 0, 1, 2, 3, 4, 5, 6, 7 };
        fixed (int* program = job.Program)
        fixed (double* data = job.Data, values = parameters, unaligned = rented)
        {
            double* total = (double*)(((nint)unaligned + 63) & ~(nint)63);
            double* latest = total + size;
            new Span<double>(total, outputs == null ? size : 0).Clear();
            var buffers = new HostBuffers { Program = program, Parameters = values, Data = data };
            buffers.Scratch = latest + size;
            buffers.Lengths =
                new(job.Program.Length, parameters.Length, job.Data.Length, job.ScratchSlots, job.OutputSlots);
            for (long task = (long)tasks * run / runs; task < (long)tasks * (run + 1) / runs; task++)
            {
                for (int item = 0; item < Block.Size; item += T.Width)
                {
                    buffers.Fields = data + item;
                    buffers.Positions = positions + item;
                    buffers.Outputs = (outputs == null ? latest : outputs + (task * size)) + item;
                    TKernel.Run<T, HostMemory<T>>(new(&buffers), firstTask + (int)task);
                }

                for (int i = 0; outputs == null && i < size; i += T.Width)
                {
                    *(T*)(total + i) += *(T*)(latest + i);
                }
            }

            for (int slot = 0; outputs == null && slot < job.OutputSlots; slot++)
            {
                double* x = total + (slot * Block.Size);
                sums[(run * job.OutputSlots) + slot] = x[0] + x[1] + x[2] + x[3] + x[4] + x[5] + x[6] + x[7];
            }
        }

        ArrayPool<double>.Shared.Return(rented);
    }
}
