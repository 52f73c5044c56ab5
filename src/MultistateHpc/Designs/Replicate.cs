using MultistateHpc.Compute;
using MultistateHpc.Numerics;

namespace MultistateHpc.Designs;

/// <summary>One replicate's samples, each drawn when an analysis first asks for it. For one thread.</summary>
/// <param name="key">The key of this replicate, from the seed and its number.</param>
/// <param name="compute">What it may use.</param>
/// <param name="detailed">Whether analyses should also make their plots, further tables and files.</param>
internal sealed class Replicate(RandomKey key, ComputeContext compute, bool detailed)
{
    private readonly Dictionary<SampleSource, Sample> drawn = [];

    public ComputeContext Compute => compute;

    public bool Detailed => detailed;

    public RandomKey SampleKey(SampleSource source) => key.For(0).For(source.Name);

    /// <summary>The key for an analysis's own random numbers, such as its bootstrap.</summary>
    public RandomKey AnalysisKey(string name) => key.For(1).For(name);

    public Sample Sample(SampleSource source)
    {
        if (!drawn.TryGetValue(source, out Sample? sample))
        {
            sample = source.Draw(SampleKey(source), compute);
            drawn[source] = sample;
        }

        return sample;
    }
}
