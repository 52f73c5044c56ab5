using System.Reflection;
using ILGPU;
using ILGPU.Runtime.CPU;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Studies.Speed;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Compute;

/// <summary>Every backend that the suite runs on, each opened once.</summary>
internal static class TestBackends
{
    public const string Emulated = "ILGPU's emulator";
    public const string StandIn = "cuda, on the stand-in driver";
    public const string AsGpu = "opencl, cut up as for a GPU";

    private static readonly Dictionary<string, Lazy<BackendOption>> Options = List();

    /// <summary>All of them, or the one that MULTISTATE_TEST_BACKEND names.</summary>
    public static TheoryData<string> Names => [.. Options.Keys.Where(IsWanted)];

    public static TheoryData<string> Drivers =>
        [.. Options.Keys.Intersect([Emulated, StandIn, "opencl", "cuda"]).Where(IsWanted)];

    /// <summary>The drivers, and OpenCL with the groups of a GPU.</summary>
    public static TheoryData<string> Devices =>
        [.. Drivers.Select(row => row.Data), .. IsWanted("opencl") ? [AsGpu] : (string[])[]];

    /// <summary>The launches, memory and sums of a GPU on ILGPU's CPU accelerator, which needs only .NET.</summary>
    public static DeviceInfo Emulator => new("cuda", Emulated, new(5, 1, 16384, 1 << 24), () => new IlgpuDevice(
        Context.Create(builder => builder.CPU(new CPUDevice(2, 1, 1))),
        context => context.CreateCPUAccelerator(0, CPUAcceleratorMode.Sequential)));

    /// <summary>Skips the test if the backend is missing, except in CI, which has all but a card.</summary>
    public static IBackend Get(string name)
    {
        Assert.SkipWhen(name == StandIn && CudaDouble.Absence is not null, CudaDouble.Absence ?? "");
        BackendOption option = Options[name].Value;
        string reason = $"{name} cannot be used here: {option.Problem}";
        Assert.SkipWhen(option.Backend is null && Environment.GetEnvironmentVariable("CI") != "true", reason);
        Assert.True(option.Backend is not null, reason);
        return option.Backend;
    }

    /// <summary>The device of one of the <see cref="Drivers"/>, for a test that needs a backend of its own.</summary>
    public static DeviceInfo Device(string name) => ((DeviceBackend)Get(name)).Device;

    /// <summary>A backend's own fit to a small sample, which an analysis would hand back to the CPU.</summary>
    public static AnalysisResult OwnFit(IBackend backend)
    {
        var analysis = (LikelihoodAnalysis)Trial.Read(SmallExperiments.Combined).Analyses[0];
        var replicate = new Replicate(RandomKey.FromSeed(1).For(1), new(backend), detailed: false);
        using var fit = new LikelihoodFit(analysis.Model, analysis.Options, replicate, startAtStated: false);
        return new()
        {
            Status = fit.Maximum.Status,
            LogLikelihood = fit.Maximum.LogLikelihood,
            Estimates = [.. fit.Maximum.Values.Select(
                (_, i) => ParameterUncertainty.WaldRow(fit.Model, fit.Maximum, fit.Maximum.Covariance, 0.95, i))],
        };
    }

    /// <summary>A device that calls a hook before each launch, and lets another change whatever is read back.</summary>
    public static DeviceInfo Tampered(
        DeviceInfo device, Action<MethodInfo, int> onLaunch, Action<Span<double>> onRead = null) =>
        device with { Open = () => new TamperedDevice(device.Open(), onLaunch, onRead) };

    private static bool IsWanted(string name) =>
        name == (Environment.GetEnvironmentVariable("MULTISTATE_TEST_BACKEND") ?? name);

    private static Dictionary<string, Lazy<BackendOption>> List()
    {
        Dictionary<string, Lazy<BackendOption>> options = CpuBackend.Widths.ToDictionary(
            bits => $"cpu, {bits} bits",
            bits => new Lazy<BackendOption>(new BackendOption("cpu", null, "", new CpuBackend(bits))));
        foreach (string name in Backends.Names.Except(["auto", "cpu"]))
        {
            if (name != "cuda" || CudaDriver.Find().Devices.Count > 0)
            {
                options[name] = new(() => First(name));
            }
        }

        options[Emulated] = new(() => Open(Emulator));
        options[StandIn] = new(() => Open(new CudaDouble("order=2").Cards().Devices[0]));
        options[AsGpu] = new(() => options["opencl"].Value.Backend is DeviceBackend opencl
            ? Open(opencl.Device with { Shape = DeviceShape.ForGpu(2, 1L << 30) })
            : options["opencl"].Value);
        return options;
    }

    private static BackendOption First(string name)
    {
        List<BackendOption> options = [.. BackendSurvey.All(other => other == name)];
        return options.Find(option => option.Backend is not null) ?? options[0];
    }

    private static BackendOption Open(DeviceInfo device) =>
        new(device.Backend, null, device.Name, DeviceChoice.TryOpen(device, out string problem), problem);

    private sealed class TamperedDevice(
        IDevice real, Action<MethodInfo, int> onLaunch, Action<Span<double>> onRead) : IDevice
    {
        public IDeviceBuffer Allocate(int doubles) => new TamperedBuffer(real.Allocate(doubles), onRead);

        public DeviceProgram Compile(MethodInfo entry, int? group)
        {
            DeviceProgram program = real.Compile(entry, group);
            return program with { Start = Start };

            void Start(int threads, IDeviceBuffer store, IDeviceBuffer work)
            {
                onLaunch(entry, threads);
                program.Start(threads, ((TamperedBuffer)store).Real, ((TamperedBuffer)work).Real);
            }
        }

        public void Finish() => real.Finish();

        public void Dispose() => real.Dispose();
    }

    private sealed record TamperedBuffer(IDeviceBuffer Real, Action<Span<double>> OnRead) : IDeviceBuffer
    {
        public int Length => Real.Length;

        public void Write(int start, ReadOnlySpan<double> values) => Real.Write(start, values);

        public void Read(int start, Span<double> values)
        {
            Real.Read(start, values);
            OnRead?.Invoke(values);
        }

        public void Dispose() => Real.Dispose();
    }
}
