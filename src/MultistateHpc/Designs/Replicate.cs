using MultistateHpc.Compute;
using MultistateHpc.Numerics;

namespace MultistateHpc.Designs;

/// <summary>One replicate's samples, each drawn when an analysis first asks for it. For one thread.</summary>
/// <param name="key">The key of this replicate, from the seed and its number.</param>
/// <param name="compute">What it may use.</param>
/// <param name="detailed">Whether analyses should also make their curves, further tables and files.</param>
internal sealed class Replicate(RandomKey key, ComputeContext compute, bool detailed)
{
    private readonly Dictionary<object, object> made = [];

    public ComputeContext Compute => compute;

    public bool Detailed => detailed;

    /// <summary>Whether it is the whole of its experiment, so that its fits are shown in full.</summary>
    public bool IsOnly { get; init; }

    /// <summary>The same replicate with nothing made yet, for the CPU to repeat what a device has done.</summary>
    public Replicate OnCpu => field ??= new(key, compute.OnCpu, detailed) { IsOnly = IsOnly };

    public RandomKey SampleKey(SampleSource source) => key.For(0).For(source.Name);

    /// <summary>The key for an analysis's own random numbers, such as its bootstrap.</summary>
    public RandomKey AnalysisKey(string name) => key.For(1).For(name);

    public Sample Sample(SampleSource source) => Once(source, () => source.Draw(SampleKey(source), compute));

    /// <summary>A sample if some analysis has asked for it whole; otherwise null.</summary>
    public Sample? Drawn(SampleSource source) => made.GetValueOrDefault(source) as Sample;

    /// <summary>What an owner made of this replicate the first time that it was asked, such as a fit.</summary>
    public T Once<T>(object owner, Func<T> make)
        where T : class
    {
        if (!made.TryGetValue(owner, out object? result))
        {
            result = make();
            made[owner] = result;
        }

        return (T)result;
    }
}
