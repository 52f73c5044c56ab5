using MathNet.Numerics;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>
/// How a device draws a scenario's replicates and fits its likelihoods to them, and how its answers are read. The
/// inputs of a replicate are the caution and each sample's keys. Its outputs are the mark of stiffness, the cursor of
/// the draw, each sample's counts, and each analysis's <see cref="FitOutput"/>s.
/// </summary>
internal sealed class ReplicatePlan
{
    public const string TooLarge = "the code for its model would be too long";

    /// <summary>The entries of the table of 1 / k! that Horner's rule can need.</summary>
    public const int Factorials = 64;

    /// <summary>The entries of the table of last powers for each unit of the root of a norm.</summary>
    public const int PowersPerRoot = 16;

    /// <summary>
    /// Routines with more operations would take minutes to compile, and a group's memory may have 128 MB.
    /// </summary>
    private const int MaxOperations = 60_000, MaxMemory = 1 << 24;

    private const int FirstCounts = 2;

    private readonly LikelihoodAnalysis[] analyses;
    private readonly List<DrawPlan> draws = [];
    private readonly List<FitPlan> fits = [];
    private readonly List<int> firstOutputs = [];

    /// <summary>
    /// Fits the pilots on the CPU. It throws a <see cref="NotCoveredException"/> if there can be no plan.
    /// </summary>
    public ReplicatePlan(IEnumerable<Analysis> all, CancellationToken cancellation)
    {
        analyses = [.. all.OfType<LikelihoodAnalysis>().Where(analysis => analysis.Context.Samples.Count > 0)];
        ForEach(analysis => Refuse(Coverage.Obstacle(analysis.Model, analysis.Options)));
        ForEach(analysis => analysis.Context.Samples.ToList().ForEach(source => DrawOf(source)));
        ForEach(analysis =>
        {
            ComputeContext compute = ComputeContext.Default with { Cancellation = cancellation };
            fits.Add(new(PilotFit.Find(analysis.Model, analysis.Options, compute), DrawOf));
            Refuse(fits[^1].LongestPhase > GroupJob.LaunchOperations ? "its samples are large" : null);
        });
        Refuse(fits.Count == 0 ? "no analysis fits a likelihood" : null);
        Outputs = FirstCounts + (2 * draws.Count);
        foreach (FitPlan fit in fits)
        {
            firstOutputs.Add(Outputs);
            Outputs += FitOutput.Length(fit.Pilot.Axes);
        }
    }

    public int Outputs { get; }

    /// <summary>The replicates to which the host has made fits.</summary>
    public RandomKey[] PilotKeys => [.. fits.Select(fit => fit.Pilot.Key).Distinct()];

    private int Inputs => 1 + (draws.Count * DrawnPerson.Inputs);

    /// <summary>Whether a replicate had a term beyond the reach of its programs.</summary>
    public static bool WasTooStiff(ReadOnlySpan<double> outputs) => outputs[0] != 0;

    /// <summary>The job for groups of some size, with or without the programs for stiff terms.</summary>
    public GroupJob Job(int threads, bool withFallbacks)
    {
        var writer = new GroupJobWriter(FitHeader.Length, threads);
        (int inputs, int outputs) = (writer.Reserve(Inputs), writer.Reserve(Outputs));
        int[] samples = [.. draws.Select((draw, k) =>
            draw.Write(writer, inputs + 1 + (k * DrawnPerson.Inputs), outputs + FirstCounts + (2 * k)))];
        DrawPlan.WriteShared(writer, draws, outputs + 1, samples);
        var parts = new PartWriter(writer, withFallbacks);
        writer.Program[FitHeader.Analyses] = writer.List(fits.Select((fit, k) => fit.Write(
            parts,
            draw => samples[draws.IndexOf(draw)],
            outputs + firstOutputs[k],
            Array.IndexOf(analyses, analyses[k].Starter) is >= 0 and int s ? (fits[s].Pilot, outputs + firstOutputs[s])
                : null)));
        (writer.Program[FitHeader.Caution], writer.Program[FitHeader.TooStiff]) = (inputs, outputs);
        WriteSeriesTables(writer);
        ReserveWorkingMemory(writer, parts);
        Refuse(parts.Routines.Operations > MaxOperations || writer.Memory > MaxMemory ? TooLarge : null);
        GroupStage[] stages =
        [
            new(typeof(DrawKernel), draws.Sum(draw => draw.Limit)),
            new(typeof(FitKernel<>).MakeGenericType(parts.Routines.Emit(threads)), fits.Sum(fit => fit.Limit)),
        ];
        return new(
            stages,
            new([.. writer.Program], [.. writer.Data], 0, 0, 0),
            (Inputs, Outputs, writer.ReserveLanes(0)),
            Math.Max(DrawRound.Operations, fits.Max(fit => fit.LongestPhase)));
    }

    /// <summary>
    /// A replicate's inputs. With a caution below 1, its programs are trusted for only that share of their reach.
    /// </summary>
    public IEnumerable<double> InputsOf(Replicate replicate, double caution = 1) =>
        [caution, .. draws.SelectMany(draw => draw.Inputs(replicate.SampleKey(draw.Source)))];

    /// <summary>Whether the outputs for a pilot's replicate have the fits that the host made to it.</summary>
    public bool Agrees(RandomKey key, double[] outputs) => fits.Index().All(fit => fit.Item.Pilot.Key != key
        || (fit.Item.Pilot.Read(outputs.AsSpan(firstOutputs[fit.Index]), isTrial: true) is { } found
            && fit.Item.Pilot.Agrees(found)));

    /// <summary>
    /// Gives the analyses their fits to a replicate, and says how many the host has still to make. It also makes those
    /// from which they start, so that they are its own to the last bit.
    /// </summary>
    public int Adopt(Replicate replicate, ReadOnlySpan<double> outputs)
    {
        var maxima = new Maximum?[fits.Count];
        bool[] startsHostsFit = new bool[fits.Count];
        for (int k = fits.Count - 1; k >= 0; k--)
        {
            maxima[k] = startsHostsFit[k] ? null : fits[k].Pilot.Read(outputs[firstOutputs[k]..]);
            if (maxima[k] is null && Array.IndexOf(analyses, analyses[k].Starter) is >= 0 and int starter)
            {
                startsHostsFit[starter] = true;
            }
        }

        int left = fits.Count;
        for (int k = 0; k < fits.Count; k++)
        {
            try
            {
                if (maxima[k] is { } maximum)
                {
                    analyses[k].Adopt(replicate, Finish(analyses[k], maximum, outputs[FirstCounts..]));
                    left--;
                }
            }
            catch (InputException)
            {
                // The host meets the same fault in a prediction or a comparison, and records it as a failed fit.
            }
        }

        return left;
    }

    private static void Refuse(string? obstacle)
    {
        if (obstacle is not null)
        {
            throw new NotCoveredException(obstacle);
        }
    }

    private static unsafe void WriteSeriesTables(GroupJobWriter writer)
    {
        writer.Program[FitHeader.SeriesData] = writer.Constants(
        [
            .. new ReadOnlySpan<double>(SeriesLength.InverseFactorials, Factorials),
            .. new ReadOnlySpan<double>(SeriesLength.Reciprocals, SeriesLength.MaxTerms),
        ]);
        writer.Program[FitHeader.SeriesTables] = writer.Reserve(Factorials + SeriesLength.MaxTerms);
        writer.Program[FitHeader.LastPowers] = writer.Write(Enumerable
            .Range(1, 1 + (int)(Math.Sqrt(SeriesLength.Reach) * PowersPerRoot))
            .Select(end => SeriesLength.Exact.Last(
                Math.Min((double)end * end / PowersPerRoot / PowersPerRoot, SeriesLength.Reach))));
    }

    private void ReserveWorkingMemory(GroupJobWriter writer, PartWriter parts)
    {
        int totals = fits.Max(fit => fit.TotalSlots);
        writer.Program[FitHeader.Search] = writer.Reserve(SearchSlot.Length);
        writer.Program[FitHeader.GroupTotals] = writer.Reserve(totals);
        (int Entry, int Slots)[] lanes =
        [
            (FitHeader.Weight, 1), (FitHeader.Columns, parts.FieldSlots), (FitHeader.Row, parts.FieldSlots),
            (FitHeader.Sums, parts.SumSlots), (FitHeader.Spill, parts.Routines.SpillSlots), (FitHeader.Totals, totals),
            (FitHeader.Item, parts.ItemSlots),
        ];
        Array.ForEach(lanes, region => writer.Program[region.Entry] = writer.ReserveLanes(region.Slots));
    }

    /// <summary>A fault in the experiment is left for the replicates themselves to report.</summary>
    private void ForEach(Action<LikelihoodAnalysis> action)
    {
        foreach (LikelihoodAnalysis analysis in analyses)
        {
            try
            {
                action(analysis);
            }
            catch (Exception error) when (error is NotCoveredException or InputException or NonConvergenceException)
            {
                string reason = error is NotCoveredException ? error.Message : "a trial sample could not be fitted";
                throw new NotCoveredException($"for the analysis '{analysis.Name}', {reason}");
            }
        }
    }

    private DrawPlan DrawOf(SampleSource source)
    {
        if (!draws.Exists(draw => draw.Source == source))
        {
            draws.Add(new((SimulatedSource)source));
            Refuse(draws[^1].Excess is { } excess ? Coverage.InSample(source, excess) : null);
        }

        return draws.Find(draw => draw.Source == source)!;
    }

    private FinishedFit Finish(LikelihoodAnalysis analysis, Maximum maximum, ReadOnlySpan<double> counts)
    {
        (LikelihoodModel model, int used) = (analysis.Model, 0);
        List<string> warnings = [];
        foreach (SampleSource source in analysis.Context.Samples)
        {
            int at = 2 * draws.FindIndex(draw => draw.Source == source);
            (int subjects, int silent) = ((int)counts[at], (int)counts[at + 1]);
            warnings.AddRange(silent == 0 ? [] : [LikelihoodFit.Silent(source.Name, silent, subjects)]);
            used += subjects - silent;
        }

        return new(
            maximum,
            new(maximum.LogLikelihood, model.Free.Length, used),
            maximum.Covariance,
            [.. maximum.Values.Select(
                (_, i) => ParameterUncertainty.WaldRow(model, maximum, maximum.Covariance, analysis.Context.Level, i))])
        {
            Warnings = warnings,
        };
    }
}
