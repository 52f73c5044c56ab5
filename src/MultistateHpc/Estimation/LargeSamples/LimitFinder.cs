using MultistateHpc.Compute;
using MultistateHpc.Estimation.LargeSamples.Keys;

namespace MultistateHpc.Estimation.LargeSamples;

/// <summary>
/// An analysis's 'limit'. It is found once, on the CPU: by the method's quadrature where it has one for the design,
/// and otherwise from a very large draw.
/// </summary>
internal sealed class LimitFinder
{
    private const int DefaultDraw = 1_000_000;

    private readonly Analysis analysis;
    private readonly Lock finding = new();
    private LargeSample? found;

    public LimitFinder(Analysis analysis)
    {
        this.analysis = analysis;
        IsWanted = LimitKeys.IsAsked(analysis.Context, analysis.HasPopulationLimit);
        int? size = LimitKeys.ReadSize(analysis.Context);
        (IsSized, DrawSize) = (size is not null, size ?? DefaultDraw);
        if (IsWanted && WhyNone is { } reason)
        {
            throw analysis.Context.PlaceOf(LimitKeys.Key.Name).Error($"'{LimitKeys.Key.Name}' {reason}.");
        }
    }

    public bool IsWanted { get; }

    /// <summary>The subjects to draw where there is no quadrature.</summary>
    public int DrawSize { get; }

    /// <summary>Whether the file gives that number.</summary>
    public bool IsSized { get; }

    /// <summary>What keeps the analysis from having a limit, as the end of a sentence; null if nothing does.</summary>
    public string? WhyNone => analysis.LimitObstacle ?? analysis.Context switch
    {
        { Samples.Count: 0 } when analysis.HasPopulationLimit => null,
        { Samples.Count: 0 } => "depends on the design, so it needs a simulated sample under 'samples'",
        { Samples: var samples } when samples.FirstOrDefault(sample => sample.Data is not null) is { } file =>
            $"is that of a stated model, so it needs simulated samples, but '{file.Name}' is read from a file",
        _ => null,
    };

    public LargeSample Find(ComputeContext compute)
    {
        lock (finding)
        {
            return found ??= Find(compute, DrawSize);
        }
    }

    /// <summary>Finds it anew, with a draw of some size if one is needed.</summary>
    public LargeSample Find(ComputeContext compute, int drawSize)
    {
        compute = compute with { Backend = ComputeContext.Default.Backend };
        return analysis.LimitByQuadrature(compute) ?? LargeDraw.Find(analysis, drawSize, compute);
    }

    /// <summary>Takes the limit that a plan has already found for this design.</summary>
    public void Adopt(LargeSample known) => found = known;
}
