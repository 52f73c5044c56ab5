using BenchmarkDotNet.Attributes;
using MultistateHpc.Compute;
using MultistateHpc.Studies.Speed;

namespace MultistateHpc.Benchmarks;

/// <summary>The work of 'multistate bench', on all cores, for each backend and vector width that works.</summary>
[MemoryDiagnoser(displayGenColumns: false)]
[Config(typeof(RatioToCpu))]
public class BackendBenchmarks
{
    private static readonly IReadOnlyList<Trial> AllTrials = Trials.All();

    private static readonly Dictionary<string, IBackend> AllBackends = BackendSurvey.All(_ => true)
        .Where(option => option.Backend is not null)
        .ToDictionary(
            option => option.Backend is CpuBackend cpu ? $"cpu {cpu.Bits}" : option.Label, option => option.Backend!);

    private ReadyTrial? ready;

    public static IEnumerable<string> Works => AllTrials.Select(trial => trial.Name);

    public static IEnumerable<string> Backends => AllBackends.Keys;

    [ParamsSource(nameof(Works), Priority = -1)]
    public string Work { get; set; } = "";

    [ParamsSource(nameof(Backends))]
    public string Backend { get; set; } = "";

    internal static bool Applies(string work, string backend) => SpeedTest.Applies(Find(work), AllBackends[backend]);

    [GlobalSetup]
    public void Prepare()
    {
        ready = Find(Work).Prepare(new(AllBackends[Backend], Environment.ProcessorCount));
        ready.Run();
    }

    [Benchmark]
    public double[] Run() => ready!.Run();

    [GlobalCleanup]
    public void Release() => ready?.Dispose();

    private static Trial Find(string work) => AllTrials.Single(trial => trial.Name == work);
}
