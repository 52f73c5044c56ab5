using System.Runtime.InteropServices;
using MultistateHpc.Designs.Panel;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>
/// An observation. It has this one shape from a sample's row until it is packed for a kernel: a step that ends at it
/// carries its <see cref="Sources"/> as they are.
/// </summary>
/// <param name="Time">Time since the origin.</param>
/// <param name="States">The states that the row names.</param>
/// <param name="ObservationType">What it says of the time since the observation before.</param>
/// <param name="Row">The first row with the covariates that held until then.</param>
/// <param name="Source">The row that it was read from.</param>
/// <param name="Fallible">Whether the state may have been misclassified.</param>
[StructLayout(LayoutKind.Auto)]
internal readonly record struct VisitRecord(
    double Time, ulong States, ObservationType ObservationType, int Row, int Source, bool Fallible = false)
{
    /// <summary>The true states that can give it, and can follow from what was seen before.</summary>
    public RecordSources Sources { get; init; }

    public ulong Possible => Sources.Possible;

    /// <summary>Whether the state is known, so that a Markov process starts afresh.</summary>
    public bool IsKnown => Sources.Code < 0 && ulong.IsPow2(Possible);
}

/// <summary>
/// The true states that always give a record, those that may, and the code of their emissions or -1. Where those differ
/// from row to row, Row is the sample's row that they are for.
/// </summary>
[StructLayout(LayoutKind.Sequential, Pack = 4)]
internal readonly record struct RecordSources(ulong Sure, ulong Unsure = 0, int Code = -1, int Row = -1)
{
    /// <summary>Those of a time at which nothing is seen.</summary>
    public static RecordSources Unseen => new(ulong.MaxValue);

    public ulong Possible => Sure | Unsure;

    public bool IsSeen => Sure != ulong.MaxValue;

    public RecordSources Among(ulong states) => this with { Sure = Sure & states, Unsure = Unsure & states };
}
