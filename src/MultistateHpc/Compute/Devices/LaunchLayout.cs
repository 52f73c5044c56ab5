using MultistateHpc.Kernels;

namespace MultistateHpc.Compute.Devices;

/// <summary>
/// Where one batch lies in the work buffer: the header, a row for each call and all parameters, which are the
/// request; then the outputs of every run, the workers' memory, the sums of chunks, and the totals.
/// </summary>
internal readonly struct LaunchLayout
{
    private readonly List<DeviceCall> calls;
    private readonly int runs;
    private readonly int maxTasks;
    private readonly int workerSize;
    private readonly int outputStart;
    private readonly int workerStart;
    private readonly int chunkStart;
    private readonly int totalStart;

    /// <param name="calls">Calls of one kernel, all summed or none, whose jobs are in the store.</param>
    /// <param name="maxWorkers">The workers that fill the device.</param>
    /// <param name="workerRoom">The doubles that all workers together may have.</param>
    public LaunchLayout(List<DeviceCall> calls, int maxWorkers, int workerRoom)
    {
        this.calls = calls;
        runs = calls.Sum(call => call.Runs);
        MaxSlots = calls.Max(call => call.Slots);
        MaxChunks = DeviceCode.Chunks(calls.Max(call => call.Runs));
        workerSize = (MaxSlots + calls.Max(call => call.Job.Data.ScratchSlots)) * Block.Size;
        Workers = Math.Min(Math.Min(maxWorkers, runs), workerRoom / workerSize);

        maxTasks = calls.Max(call => ((call.Tasks - 1) / call.Runs) + 1);
        Steps = checked((((runs - 1) / Workers) + 1) * maxTasks);
        RequestLength = DeviceCode.Row(calls.Count) + calls.Sum(call => call.Parameters.Length);
        outputStart = Block.Count(RequestLength) * Block.Size;
        workerStart = outputStart + calls.Sum(call => call.OutputSize);
        chunkStart = workerStart + (Workers * workerSize);
        totalStart = chunkStart + calls.Sum(call => call.ChunkSize);
        Length = totalStart + calls.Sum(call => call.Slots);
        (ResultStart, ResultLength) = calls[0].Summed
            ? (totalStart, Length - totalStart)
            : (outputStart, workerStart - outputStart);
    }

    public int Workers { get; }

    /// <summary>The tasks that a worker does one after another, at most.</summary>
    public int Steps { get; }

    public int MaxSlots { get; }

    public int MaxChunks { get; }

    public int Length { get; }

    public int RequestLength { get; }

    /// <summary>Where the results of all the calls lie, one after another.</summary>
    public int ResultStart { get; }

    public int ResultLength { get; }

    /// <summary>Writes the request for a launch of the first few steps.</summary>
    public void Describe(Span<double> request, int steps)
    {
        (request[(int)LaunchField.FirstStep], request[(int)LaunchField.EndStep]) = (0, steps);
        request[(int)LaunchField.MaxTasks] = maxTasks;
        request[(int)LaunchField.Calls] = calls.Count;
        request[(int)LaunchField.Runs] = runs;
        request[(int)LaunchField.Workers] = Workers;
        request[(int)LaunchField.WorkerMemory] = workerStart;
        request[(int)LaunchField.WorkerSize] = workerSize;
        request[(int)LaunchField.MaxSlots] = MaxSlots;
        request[(int)LaunchField.MaxChunks] = MaxChunks;

        (int run, int parameters) = (0, DeviceCode.Row(calls.Count));
        (int outputs, int chunks, int totals) = (outputStart, chunkStart, totalStart);
        for (int i = 0; i < calls.Count; i++)
        {
            DeviceCall call = calls[i];
            Span<double> row = request[DeviceCode.Row(i)..];
            row[(int)CallField.FirstRun] = Take(ref run, call.Runs);
            row[(int)CallField.Runs] = call.Runs;
            row[(int)CallField.FirstTask] = call.FirstTask;
            row[(int)CallField.Tasks] = call.Tasks;
            row[(int)CallField.Slots] = call.Slots;
            row[(int)CallField.Program] = call.Job.Start;
            row[(int)CallField.Data] = call.Job.Start + call.Job.ProgramSize;
            call.Parameters.CopyTo(request[parameters..]);
            row[(int)CallField.Parameters] = Take(ref parameters, call.Parameters.Length);
            row[(int)CallField.Outputs] = Take(ref outputs, call.OutputSize);
            row[(int)CallField.Chunks] = Take(ref chunks, call.ChunkSize);
            row[(int)CallField.Totals] = Take(ref totals, call.Slots);
        }
    }

    private static int Take(ref int next, int count)
    {
        next += count;
        return next - count;
    }
}
