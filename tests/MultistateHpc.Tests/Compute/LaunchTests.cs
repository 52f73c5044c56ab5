using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Kernels;

namespace MultistateHpc.Tests.Compute;

/// <summary>The device layer's batches, memory and sums, through each driver.</summary>
public class LaunchTests
{
    private const int Slots = KnownAnswerKernel.Outputs;
    private const int Jobs = 6;

    private static readonly TimeSpan Forever = TimeSpan.FromMinutes(5);

    public static TheoryData<string> Drivers => TestBackends.Drivers;

    [Theory]
    [MemberData(nameof(Drivers))]
    public void Philox_gives_its_published_answer(string driver)
    {
        using IJob job = Load(TestBackends.Get(driver), tasks: 1);
        var outputs = new double[Slots * Block.Size];

        job.Map([0, 0], 0, outputs);

        Assert.Equal(
            [0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8], outputs.Chunk(8).Take(4).Select(slot => slot[0]));
    }

    [Theory]
    [MemberData(nameof(Drivers))]
    public void Replicates_share_launches_and_get_the_bytes_that_they_would_alone(string driver)
    {
        using var backend = new DeviceBackend(Unhurried(driver), Forever);
        double[][] alone = [.. Enumerable.Range(0, Jobs).Select(number => Replicate(backend, number))];
        Traffic before = backend.Traffic;

        double[][] together = Together(backend);

        Assert.Equal(alone, together);
        Assert.Equal(before.Calls, backend.Traffic.Calls - before.Calls);
        Assert.Equal(before.Launches / Jobs, backend.Traffic.Launches - before.Launches);
    }

    [Theory]
    [MemberData(nameof(Drivers))]
    public void A_batch_too_large_for_the_device_is_split_and_keeps_its_bits(string driver)
    {
        DeviceInfo device = TestBackends.Device(driver);
        using var backend = new DeviceBackend(device with { Shape = device.Shape with { Capacity = 6000 } }, Forever);

        double[][] together = Together(backend);

        for (int number = 0; number < Jobs; number++)
        {
            Assert.True(Agreement.Holds(Replicate(new CpuBackend(), number), together[number], 1e-13));
            Assert.Equal(Replicate(TestBackends.Get(driver), number), together[number]);
        }

        Assert.True(backend.Traffic.Calls > 3 * Jobs, "Maps should be cut into parts.");
        Assert.True(backend.Traffic.DataBytes > Jobs * 2000 * sizeof(double), "Data should take turns on the device.");
    }

    [Theory]
    [MemberData(nameof(Drivers))]
    public void Launches_and_copies_for_an_evaluation_do_not_grow_with_the_data(string driver)
    {
        using var backend = new DeviceBackend(Unhurried(driver));
        (long Launches, long CallBytes, long DataBytes) Evaluate(int tasks)
        {
            using IJob job = Load(backend, tasks, data: 8 * tasks);
            job.Sum([0, 0], new double[Slots]);
            Traffic before = backend.Traffic;
            job.Sum([0, 0.5], new double[Slots]);
            Traffic after = backend.Traffic;
            return (
                after.Launches - before.Launches,
                after.CallBytes - before.CallBytes,
                after.DataBytes - before.DataBytes);
        }

        const int bytes = 184 + (Slots * sizeof(double));
        Assert.Equal((3, bytes, 0), Evaluate(2));
        Assert.Equal((3, bytes, 0), Evaluate(300));
    }

    [Theory]
    [MemberData(nameof(Drivers))]
    public void Work_that_would_take_long_is_launched_in_parts_and_keeps_its_bits(string driver)
    {
        DeviceInfo device = TestBackends.Device(driver);
        using var whole = new DeviceBackend(Unhurried(driver));
        using var inParts = new DeviceBackend(device with { Shape = device.Shape with { LaunchSeconds = 0 } });

        Assert.Equal(Replicate(whole, 7), Replicate(inParts, 7));

        Assert.True(inParts.Traffic.Launches >= whole.Traffic.Launches + 4);
    }

    [Fact]
    public void Work_in_parts_stops_after_the_part_in_which_it_is_cancelled()
    {
        using var stop = new CancellationTokenSource();
        DeviceInfo device =
            TestBackends.Emulator with { Shape = TestBackends.Emulator.Shape with { LaunchSeconds = 0 } };
        using var backend = new DeviceBackend(TestBackends.Tampered(device, (_, _) => stop.Cancel()));
        using IJob job = backend.Load<KnownAnswerKernel>(
            new([1], new double[8], 1000, KnownAnswerKernel.FamilyCount, Slots), new(backend, 1, stop.Token));

        Assert.Throws<OperationCanceledException>(() => job.Sum([0, 0], new double[Slots]));

        Assert.Equal((1, false), (backend.Traffic.Launches, backend.HasFailed));
    }

    [Fact]
    public void A_member_that_is_held_up_elsewhere_does_not_stop_the_others()
    {
        using var backend = new DeviceBackend(TestBackends.Emulator);
        using IDisposable idle = backend.Join();
        using IDisposable working = backend.Join();

        Assert.True(Agreement.Holds(Replicate(new CpuBackend(), 0), Replicate(backend, 0), 1e-13));
    }

    /// <summary>Jobs differ in their programs, data, parameters and numbers of tasks.</summary>
    internal static double[] Replicate(IBackend backend, int number)
    {
        var results = new double[Slots * (2 + (30 * Block.Size))];
        using IJob job = Load(backend, tasks: 1 + (29 * number), rounds: 1 + (number % 2), data: 2000, 0.1 * number);
        job.Sum([number, 0.2], results.AsSpan(0, Slots));
        job.Map([number, 0.3], 7 * number, results.AsSpan(2 * Slots));
        job.Sum([number, 0.4], results.AsSpan(Slots, Slots));
        return results;
    }

    /// <summary>
    /// A device whose launches are never cut into parts, so that their number does not depend on the clock.
    /// </summary>
    internal static DeviceInfo Unhurried(string driver) => TestBackends.Device(driver) with
    {
        Shape = TestBackends.Device(driver).Shape with { LaunchSeconds = double.PositiveInfinity },
    };

    private static IJob Load(IBackend backend, int tasks, int rounds = 1, int data = 8, double shift = 0)
    {
        double[] values = [.. Enumerable.Range(1, data).Select(i => i + shift)];
        return backend.Load<KnownAnswerKernel>(
            new([rounds], values, tasks, KnownAnswerKernel.FamilyCount, Slots), new(backend));
    }

    private static double[][] Together(DeviceBackend backend)
    {
        IDisposable[] members = [.. Enumerable.Range(0, Jobs).Select(_ => backend.Join())];
        Task<double[]>[] replicates = [.. members.Select((member, number) => Task.Factory.StartNew(
            () =>
            {
                using (member)
                {
                    return Replicate(backend, number);
                }
            },
            TaskCreationOptions.LongRunning))];
        return Task.WhenAll(replicates).Result;
    }
}
