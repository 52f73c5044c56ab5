using System.Reflection;
using ILGPU;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Compute.Devices;

/// <summary>The first doubles of the work buffer, which describe a launch.</summary>
internal enum LaunchField
{
    /// <summary>The steps that each worker takes in this launch. A step is one task.</summary>
    FirstStep,
    EndStep,

    /// <summary>The tasks in the longest run.</summary>
    MaxTasks,
    Calls,
    Runs,
    Workers,
    WorkerMemory,
    WorkerSize,
    MaxSlots,
    MaxChunks,
    Count,
}

/// <summary>The row that describes one call. Program and Data are places in the store, the rest in work.</summary>
internal enum CallField
{
    FirstRun,
    Runs,
    FirstTask,
    Tasks,
    Slots,
    Program,
    Data,
    Parameters,
    Outputs,
    Chunks,
    Totals,
    Count,
}

/// <summary>
/// All the code that runs on a device around the kernels. A launch serves many calls. Each call's tasks are dealt
/// into runs of neighbours, and a worker, which is one thread for each item of a task, does one run after another.
/// Sums go by task within a run, then by item, by run within a chunk, and by chunk. None of that depends on which
/// worker does a run, or on what else is in the launch.
/// </summary>
internal static class DeviceCode
{
    public const int RunsInChunk = 64;

    public static MethodInfo ChunkEntry { get; } = typeof(DeviceCode).GetMethod(nameof(AddRuns))!;

    public static MethodInfo TotalEntry { get; } = typeof(DeviceCode).GetMethod(nameof(AddChunks))!;

    public static MethodInfo Entry(Type kernel) => typeof(DeviceCode).GetMethod(nameof(Run))!.MakeGenericMethod(kernel);

    public static int Chunks(int runs) => (runs + RunsInChunk - 1) / RunsInChunk;

    /// <summary>Where a call's row starts in the work buffer.</summary>
    public static int Row(int call) => (int)LaunchField.Count + (call * (int)CallField.Count);

    /// <summary>One thread for each item of each worker. A worker's memory is a task's outputs, then scratch.</summary>
    public static void Run<TKernel>(Index1D thread, ArrayView<double> store, ArrayView<double> work)
        where TKernel : struct, IKernel
    {
        int worker = thread / Block.Size;
        int item = thread % Block.Size;
        int latest = Get(work, LaunchField.WorkerMemory) + (worker * Get(work, LaunchField.WorkerSize)) + item;
        int scratch = latest + (Get(work, LaunchField.MaxSlots) * Block.Size);
        for (int step = Get(work, LaunchField.FirstStep); step < Get(work, LaunchField.EndStep); step++)
        {
            int number = worker + (step / Get(work, LaunchField.MaxTasks) * Get(work, LaunchField.Workers));
            if (number >= Get(work, LaunchField.Runs))
            {
                return;
            }

            int call = CallOf(work, number);
            int run = number - Get(work, call, CallField.FirstRun);
            int size = Get(work, call, CallField.Slots) * Block.Size;
            int outputs = Get(work, call, CallField.Outputs) + (run * size) + item;
            int first = FirstTask(work, call, run);
            int task = first + (step % Get(work, LaunchField.MaxTasks));
            if (task < FirstTask(work, call, run + 1))
            {
                var memory = new DeviceMemory(
                    store.Cast<int>().SubView(2 * Get(work, call, CallField.Program)),
                    store.SubView(Get(work, call, CallField.Data)),
                    work,
                    Get(work, call, CallField.Parameters),
                    scratch,
                    task == first ? outputs : latest,
                    item);
                TKernel.Run<Lane64, DeviceMemory>(memory, task);
                for (int i = task == first ? size : 0; i < size; i += Block.Size)
                {
                    work[outputs + i] += work[latest + i];
                }
            }
        }
    }

    /// <summary>One thread for each call, chunk and slot, as if every call had the most of each.</summary>
    public static void AddRuns(Index1D thread, ArrayView<double> store, ArrayView<double> work)
    {
        int slot = thread % Get(work, LaunchField.MaxSlots);
        int chunk = thread / Get(work, LaunchField.MaxSlots) % Get(work, LaunchField.MaxChunks);
        int call = thread / Get(work, LaunchField.MaxSlots) / Get(work, LaunchField.MaxChunks);
        int slots = Get(work, call, CallField.Slots);
        int runs = Get(work, call, CallField.Runs);
        if (slot >= slots || chunk >= Chunks(runs))
        {
            return;
        }

        double sum = 0;
        for (int run = chunk * RunsInChunk; run < Math.Min(runs, (chunk + 1) * RunsInChunk); run++)
        {
            int start = Get(work, call, CallField.Outputs) + (((run * slots) + slot) * Block.Size);
            double items = work[start];
            for (int item = 1; item < Block.Size; item++)
            {
                items += work[start + item];
            }

            sum += items;
        }

        work[Get(work, call, CallField.Chunks) + (chunk * slots) + slot] = sum;
    }

    /// <summary>One thread for each call and slot.</summary>
    public static void AddChunks(Index1D thread, ArrayView<double> store, ArrayView<double> work)
    {
        int slot = thread % Get(work, LaunchField.MaxSlots);
        int call = thread / Get(work, LaunchField.MaxSlots);
        int slots = Get(work, call, CallField.Slots);
        if (slot >= slots)
        {
            return;
        }

        double sum = 0;
        for (int chunk = 0; chunk < Chunks(Get(work, call, CallField.Runs)); chunk++)
        {
            sum += work[Get(work, call, CallField.Chunks) + (chunk * slots) + slot];
        }

        work[Get(work, call, CallField.Totals) + slot] = sum;
    }

    private static int CallOf(ArrayView<double> work, int run)
    {
        int low = 0;
        int high = Get(work, LaunchField.Calls);
        while (high - low > 1)
        {
            int middle = (low + high) / 2;
            bool reached = Get(work, middle, CallField.FirstRun) <= run;
            low = reached ? middle : low;
            high = reached ? high : middle;
        }

        return low;
    }

    private static int FirstTask(ArrayView<double> work, int call, int run) =>
        Get(work, call, CallField.FirstTask)
        + (int)((long)Get(work, call, CallField.Tasks) * run / Get(work, call, CallField.Runs));

    private static int Get(ArrayView<double> work, LaunchField field) => (int)work[(int)field];

    private static int Get(ArrayView<double> work, int call, CallField field) => (int)work[Row(call) + (int)field];
}
