using System.Collections.Concurrent;
using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Survey;
using MultistateHpc.Estimation.External;
using MultistateHpc.Experiments;
using MultistateHpc.Results;

namespace MultistateHpc.Studies.External;

/// <summary>
/// One program at work on one scenario. A batch that goes wrong is split until the replicates at fault stand alone, so
/// a replicate's result, and the reason that it failed, do not depend on which others it was given with.
/// </summary>
internal sealed class ExternalEstimator(ExternalRun run, int number, Scenario scenario, ExternalAnalysis analysis)
{
    /// <summary>If so many of a study's first replicates all fail, the program does not work.</summary>
    private const int OpeningReplicates = 8;

    private readonly ConcurrentDictionary<int, AnalysisResult> results = new();
    private readonly ConcurrentDictionary<int, AnalysisResult> opening = new();
    private readonly Lock gate = new();
    private string firstErrorText = "";

    public ExternalAnalysis Analysis => analysis;

    public AnalysisResult Take(int replicate) =>
        results.TryRemove(replicate, out AnalysisResult? result) ? result : throw new KeyNotFoundException();

    /// <summary>Finds the result of each of some replicates, for <see cref="Take"/>.</summary>
    public void Estimate(int[] replicates, ComputeContext compute)
    {
        if (replicates is [int only] && opening.TryGetValue(only, out AnalysisResult? known))
        {
            Keep(only, known, compute);
            return;
        }

        Attempt attempt = Call(replicates, compute);

        // Replicates after the last one with rows may never have been reached.
        int settled = replicates.Length == 1 ? 1
            : attempt.Fault is null ? Array.FindLastIndex(replicates, attempt.File.Has) + 1
            : 0;
        foreach ((int index, int replicate) in replicates[..settled].Index())
        {
            Keep(replicate, attempt.Result(index, replicate), compute);
        }

        if (settled < replicates.Length)
        {
            UsualRows(compute);
            foreach (int[] part in Split(replicates[settled..], attempt.File, settled > 0).Where(p => p.Length > 0))
            {
                Estimate(part, compute);
            }
        }
    }

    /// <summary>One part of the large draw behind a limit. If it fails, the program must at least work.</summary>
    public AnalysisResult FitAlone(IReadOnlyList<SampleSource> sources, int part, Replicate replicate)
    {
        Attempt attempt = Call(new(sources, [part], _ => replicate), replicate.Compute.Cancellation);
        AnalysisResult result = attempt.Result(0, part);
        if (result.Status == FitStatus.Failed)
        {
            UsualRows(replicate.Compute);
        }

        return result;
    }

    /// <summary>A program that writes as it goes was at the first replicate with no rows when it stopped.</summary>
    private static int[][] Split(int[] replicates, EstimatesFile file, bool followsRows)
    {
        int suspect = Array.FindIndex(replicates, replicate => !file.Has(replicate));
        if (suspect <= 0 && !followsRows)
        {
            return [replicates[..(replicates.Length / 2)], replicates[(replicates.Length / 2)..]];
        }

        int middle = (suspect + 1 + replicates.Length) / 2;
        return [replicates[..suspect], [replicates[suspect]], replicates[(suspect + 1)..middle], replicates[middle..]];
    }

    private void Keep(int replicate, AnalysisResult result, ComputeContext compute)
    {
        if (replicate <= OpeningReplicates)
        {
            opening.TryAdd(replicate, result);
        }

        Estimand[] usual = result.Status == FitStatus.Failed ? UsualRows(compute) : [];
        results[replicate] = result.Estimates.Count > 0
            ? result
            : result with { Estimates = AnalysisResult.Failure(usual, "").Estimates };
    }

    /// <summary>
    /// The rows that a failed replicate keeps: those of the first that did not fail. Asking for them before any failure
    /// is recorded stops every shard of a study whose program does not work, before it has saved a false result.
    /// </summary>
    private Estimand[] UsualRows(ComputeContext compute)
    {
        int count = Math.Clamp(run.Experiment.Replicates, 1, OpeningReplicates);
        lock (gate)
        {
            for (int replicate = 1; replicate <= count; replicate++)
            {
                AnalysisResult result = opening.GetOrAdd(replicate, alone => Call([alone], compute).Result(0, alone));
                if (result.Status != FitStatus.Failed)
                {
                    return [.. result.Estimates.Select(row => row.Of)];
                }
            }
        }

        if (number > 1)
        {
            return run.FirstScenario[analysis.Name].UsualRows(compute);
        }

        string reason = opening[1].Message;
        string said = reason.Contains(firstErrorText, StringComparison.Ordinal) ? "" : $" It said: {firstErrorText}";
        string which = count > 1 ? $" on each of the first {count} replicates, so the run stopped. On the first" : "";
        throw analysis.Context.Place.Error($"'{analysis.Name}' failed{which}: {reason}{said}");
    }

    private Attempt Call(int[] replicates, ComputeContext compute) => Call(
        new(analysis.Context.Samples, replicates, one => new(run.Experiment.Key(one), compute, detailed: false)),
        compute.Cancellation);

    private Attempt Call(DrawList draws, CancellationToken cancellation) => run.With(analysis, process =>
    {
        var batch = new SampleBatch(run.Experiment, number, scenario, run.IsResident(analysis));
        long[] subjects = WriteSamples(batch, process.SampleFolder, draws, cancellation);
        string? fault = process.Call(batch.Describe(draws.Numbers, process.SampleFolder, process.Output), cancellation);
        var file = new EstimatesFile(process.Output, draws.Numbers, analysis.Context.Level);
        fault ??= file.Fault is null ? null : $"the program's output is malformed: {file.Fault}";
        string said = process.ErrorText;
        firstErrorText = draws.Numbers is [1] ? said : firstErrorText;
        string ending = said.Length > 0 ? $". It said: {said}" : ".";
        return new Attempt(file, fault is null ? null : fault + ending, subjects);
    });

    /// <summary>Draws each replicate in turn into the files, and gives its number of subjects.</summary>
    private static long[] WriteSamples(
        SampleBatch batch, string folder, DrawList draws, CancellationToken cancellation)
    {
        long[] subjects = new long[draws.Numbers.Length];
        Directory.CreateDirectory(folder);
        foreach (SampleSource source in draws.Sources)
        {
            using FileStream stream = File.Create(Path.Combine(folder, batch.FileName(source)));
            foreach ((int i, int replicate) in draws.Numbers.Index())
            {
                cancellation.ThrowIfCancellationRequested();
                Sample sample = draws.Begin(replicate).Sample(source);
                batch.Add(source, replicate, sample, _ => stream);
                subjects[i] += sample is SurveySample { Counts: { } counts } ? (long)counts.Sum() : sample.Subjects;
            }
        }

        return subjects;
    }

    /// <summary>What a call is given: some samples of the replicates with some numbers.</summary>
    private sealed record DrawList(IReadOnlyList<SampleSource> Sources, int[] Numbers, Func<int, Replicate> Begin);

    /// <summary>One call of the program: what it wrote, and how it went wrong, if it did.</summary>
    private sealed record Attempt(EstimatesFile File, string? Fault, long[] Subjects)
    {
        public AnalysisResult Result(int index, int replicate) =>
            (Fault is null ? File.Result(replicate) : AnalysisResult.Failure([], Fault)) with
            {
                Subjects = Subjects[index],
            };
    }
}
