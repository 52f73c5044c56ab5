using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Numerics;

namespace MultistateHpc.Designs;

/// <summary>An entry of 'samples' in one scenario. Several threads may draw from it at once.</summary>
internal abstract class SampleSource(SampleContext context)
{
    public SampleContext Context => context;

    public string Name => context.Name;

    public Setting Setting => context.Setting;

    public Place Place => Setting.Place;

    /// <summary>Whether 'size' fixes its number of subjects.</summary>
    public bool StatesSize { get; } = context.Setting.Has("size");

    /// <summary>Whether 'born' gives the number of lives that it is taken from.</summary>
    public bool StatesBorn { get; } = context.Setting.Has("born");

    /// <summary>Whether 'levels' puts its states in order.</summary>
    public bool StatesLevels { get; } = context.Setting.Has("levels");

    /// <summary>Whether 'scheme' says how each of its rows was observed.</summary>
    public bool StatesScheme { get; } = context.Setting.Has("scheme");

    public string Design => context.Design.Name;

    public DesignStatement Statement => context.Statement;

    /// <summary>The sample, if it was read from a file.</summary>
    public virtual Sample? Data => null;

    /// <summary>Whether it draws a time for each subject's first row that is not the origin.</summary>
    public virtual bool DrawsEntry => false;

    /// <summary>The covariates that every draw has, with the same levels.</summary>
    public virtual CovariateSchema Schema => new(context.Population.Support);

    /// <summary>About how many people a draw goes through, which is what its cost grows with.</summary>
    public abstract long Size { get; }

    /// <summary>About how many rows a draw has. It may be a rough guess if they are too few to matter.</summary>
    public virtual double ExpectedRows => Size;

    /// <summary>The sample for a key that is already this sample's own, in one replicate.</summary>
    public abstract Sample Draw(RandomKey key, ComputeContext compute);
}

/// <summary>A sample from a file, which every replicate shares.</summary>
internal sealed class FileSource(SampleContext context, Sample sample) : SampleSource(context)
{
    public override Sample Data => sample;

    public override CovariateSchema Schema => new(sample.Covariates);

    public override long Size => sample.Subjects;

    public override Sample Draw(RandomKey key, ComputeContext compute) => sample;
}
