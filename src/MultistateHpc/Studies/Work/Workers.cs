using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.ExceptionServices;
using MultistateHpc.Compute;
using MultistateHpc.Experiments;
using MultistateHpc.Input;
using MultistateHpc.Results;
using MultistateHpc.Studies.Checkpoints;
using MultistateHpc.Studies.External;

namespace MultistateHpc.Studies.Work;

/// <summary>
/// The threads that compute what a shard lacks and append it to the checkpoints. Each takes whole replicates; where
/// there are fewer replicates than threads, as in a single fit, each replicate gets several.
/// </summary>
/// <param name="experiment">The experiment.</param>
/// <param name="checkedScenarios">Scenarios that are made already, by number. Each is taken out when used.</param>
/// <param name="log">The checkpoints.</param>
/// <param name="backend">What runs the kernels.</param>
/// <param name="options">The threads, and who is told of progress.</param>
internal sealed class Workers(
    Experiment experiment,
    ConcurrentDictionary<int, Scenario> checkedScenarios,
    CheckpointLog log,
    IBackend backend,
    RunOptions options)
{
    private const int StackBytes = 16 << 20;
    private const int LargestRecord = 1 << 16;
    private static readonly TimeSpan LongestUnsaved = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestUnsynced = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan Tick = TimeSpan.FromSeconds(0.2);

    private ExceptionDispatchInfo? fault;
    private ExternalRun? external;
    private (int Scenario, WholeReplicates? Whole) tried;
    private int count;
    private long done;

    public void Run(Shard shard, Backlog backlog)
    {
        double bytes = checkedScenarios.Max(made => Footprint.Require(experiment, made.Value));
        using ExternalRun? programs = external = ExternalRun.Open(experiment, options);
        if (backlog.Missing > 0 && checkedScenarios.TryGetValue(1, out Scenario? first))
        {
            tried = (1, experiment.InScenario(1, () => OpenWhole(first, options.Cancellation)));
        }

        // While one thread reads a device's batch and makes the hard fits, another gives it the next.
        int atOnce = programs is not null ? options.Threads
            : tried.Whole is { } whole ? Math.Max(options.Threads, 2 * whole.Devices)
            : backend.ReplicatesAtOnce(options.Threads);
        count = (int)Math.Clamp(backlog.Missing, 1, Capacity.HowMany(bytes, atOnce));
        var scheduler = new Scheduler(experiment, log, shard, count);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(options.Cancellation);
        using CancellationTokenRegistration waking = stop.Token.Register(scheduler.Stop);
        var compute = new ComputeContext(backend, (options.Threads + count - 1) / count, stop.Token)
        {
            Trace = options.Trace,
        };
        Thread[] threads =
        [
            .. Enumerable.Range(0, count).Select(_ =>
                new Thread(() => Guard(stop, () => Work(scheduler, compute)), StackBytes) { IsBackground = true }),
        ];
        log.StartClock();
        Array.ForEach(threads, thread => thread.Start());
        Guard(stop, () => Watch(threads, backlog));
        Array.ForEach(threads, thread => thread.Join());
        fault?.Throw();
        options.Cancellation.ThrowIfCancellationRequested();
    }

    /// <summary>The first replicate of a scenario is the CPU's, and an external program needs every sample.</summary>
    private WholeReplicates? OpenWhole(Scenario scenario, CancellationToken cancellation) =>
        experiment.Replicates > 1 && external is null ? WholeReplicates.Open(scenario, backend, cancellation) : null;

    /// <summary>Keeps the first fault of any thread, and stops the others.</summary>
    private void Guard(CancellationTokenSource stop, Action action)
    {
        try
        {
            action();
        }
        catch (Exception error)
        {
            Interlocked.CompareExchange(ref fault, ExceptionDispatchInfo.Capture(error), null);
            stop.Cancel();
        }
    }

    private void Watch(Thread[] threads, Backlog backlog)
    {
        var clock = Stopwatch.StartNew();
        long resumed = backlog.Total - backlog.Missing;
        TimeSpan synced = TimeSpan.Zero;
        foreach (Thread thread in threads)
        {
            while (!thread.Join(Tick))
            {
                Tell();
                if (clock.Elapsed - synced > LongestUnsynced)
                {
                    log.Sync();
                    synced = clock.Elapsed;
                }
            }
        }

        Tell();

        void Tell() => options.Progress?.Invoke(
            new(Math.Min(backlog.Total, resumed + Interlocked.Read(ref done)), backlog.Total, resumed, clock.Elapsed));
    }

    private void Work(Scheduler scheduler, ComputeContext compute)
    {
        using var record = new RecordWriter();
        while (scheduler.Next() is (ScenarioWork work, Items items))
        {
            if (items.Count == 0)
            {
                scheduler.Planned(work, Plan(work, compute));
                continue;
            }

            double seconds = experiment.InScenario(
                work.ScenarioCheckpoints.Number, () => Compute(work, items, compute, record));
            work.Runner!.External?.Timed(items, seconds);
            scheduler.Finish(work, items.First > 0 ? seconds / items.Count : null);
        }
    }

    private List<Items> Plan(ScenarioWork work, ComputeContext compute)
    {
        List<Items> items = work.Plan();
        int number = work.ScenarioCheckpoints.Number;
        if (items.Count == 0)
        {
            Interlocked.Add(ref done, work.Spared);
        }
        else if (work.Runner is null)
        {
            Scenario scenario = checkedScenarios.TryRemove(number, out Scenario? made)
                ? made
                : experiment.Scenario(number, compute);
            experiment.InScenario(number, () => Footprint.Require(experiment, scenario));
            work.Runner = new(experiment, scenario, work.ScenarioCheckpoints.Detailed)
            {
                External = external is null ? null : new(external, number, scenario),
                Whole = number == tried.Scenario
                    ? tried.Whole
                    : experiment.InScenario(number, () => OpenWhole(scenario, compute.Cancellation)),
            };
        }

        return items;
    }

    /// <summary>Computes and saves a batch, and gives the seconds that it took.</summary>
    private double Compute(ScenarioWork work, Items items, ComputeContext compute, RecordWriter record)
    {
        long start = Stopwatch.GetTimestamp();
        long saved = start;
        var unsaved = new Items(items.First, items.First - 1);
        try
        {
            work.Runner!.External?.Prepare(items, compute);
            int first = Math.Max(2, items.First);
            using IEnumerator<AnalysisResult[]> later = items.Last < first
                ? Enumerable.Empty<AnalysisResult[]>().GetEnumerator()
                : work.Runner.Replicates(first, items.Last - first + 1, compute).GetEnumerator();
            for (int item = items.First; item <= items.Last; item++)
            {
                Compute(work.Runner, item, later, compute, record);
                unsaved = unsaved with { Last = item };
                Interlocked.Add(ref done, Backlog.Units(experiment, new(item, item)));
                bool isFull = item == 1 || record.Bytes.Length > LargestRecord;
                if (isFull || Stopwatch.GetElapsedTime(saved) > LongestUnsaved)
                {
                    Save();
                }
            }
        }
        finally
        {
            Save();
        }

        return Stopwatch.GetElapsedTime(start).TotalSeconds;

        void Save()
        {
            (Items finished, unsaved) = (unsaved, unsaved with { First = unsaved.Last + 1 });
            if (finished.Count > 0)
            {
                work.ScenarioCheckpoints.Append(finished, backend.Use.Name, record);
            }

            record.Clear();
            saved = Stopwatch.GetTimestamp();
        }
    }

    private void Compute(ScenarioRunner runner, int item, IEnumerator<AnalysisResult[]> later, ComputeContext compute,
        RecordWriter record)
    {
        using IDisposable? joined = experiment.IsSingleFit || runner.Whole is not null ? null : backend.Join();
        compute = runner.Whole is null ? compute : compute.OnCpu;
        switch (item)
        {
            case 0:
                record.WriteSetup(runner.Setup(compute));
                break;
            case 1:
                record.WriteFirst(runner.First(compute));
                break;
            default:
                later.MoveNext();
                record.WriteFits(Array.ConvertAll(later.Current, Brief));
                break;
        }
    }

    /// <summary>What the tables of a study need from a replicate.</summary>
    private static AnalysisResult Brief(AnalysisResult fit) =>
        fit with { Limits = [], Predictions = [], Contrasts = [], Notes = [], Tables = [], Curves = [], Files = [] };
}
