using MultistateHpc.Compute.Graphs;

namespace MultistateHpc.Estimation.Likelihood.Compiled.Programs;

/// <summary>
/// A program's routines, for a device that runs them in the program's own order on one item at a time. One that runs
/// once there is no loop here. A loop that a program lacks is null.
/// </summary>
/// <param name="Head">Works out the rates.</param>
/// <param name="Finish">Goes on from the loops to derivatives in the rates.</param>
/// <param name="Tail">Adds those to the Totals.</param>
/// <param name="ItemSlots">Those of the Item space, which the State follows.</param>
/// <param name="StateSlots">Those of the State, which the Tape follows.</param>
/// <param name="Reach">The largest number in the first State slot for which it is accurate.</param>
internal sealed record ProgramListing(
    Routine Head, Routine Finish, Routine Tail, int ItemSlots, int StateSlots, double Reach)
{
    /// <summary>
    /// What comes before the loops: for an interval its length and norm, and for an onset a node's row.
    /// </summary>
    public Routine? Prepare { get; init; }

    /// <summary>Horner's rule, one exponential's sum over the nodes, or the nodes' factors.</summary>
    public Routine? Loop { get; init; }

    /// <summary>The slots of one exponential's State, or of one node's factor.</summary>
    public int LoopSlots { get; init; }

    public SeriesLoops? Series { get; init; }

    /// <summary>An onset's series has these between its forward and backward loops.</summary>
    public (Routine Moments, Routine Gather)? Moments { get; init; }

    /// <summary>The slot or the constant that each entry of an onset's jet in the rates is, after Finish.</summary>
    public Instruction[] Result { get; init; } = [];

    public static Routine Once(Routine loop) => loop with { Strides = null };
}

internal sealed partial class IntervalProgram
{
    public ProgramListing Listing => new(
        head.Routine, ProgramListing.Once(finish.Routine), tail.Routine, item.Count, state.Count,
        series is null ? CayleyHamilton.Reach : SeriesReach)
    {
        Prepare = prepare is null ? null : ProgramListing.Once(prepare.Routine),
        Loop = horner?.Routine,
        Series = series,
    };
}

internal sealed partial class OnsetProgram
{
    public ProgramListing Listing
    {
        get
        {
            var common = new ProgramListing(head.Routine, finish.Routine, tail.Routine, itemSlots, stateSlots, Reach)
            {
                Prepare = ProgramListing.Once(nodes.Routine),
                Result = resultPlaces,
            };
            return quadrature is OnsetSeries series ? series.Complete(common)
                : ((OnsetExponentials)quadrature).Complete(common);
        }
    }
}

internal sealed partial class OnsetExponentials
{
    public ProgramListing Complete(ProgramListing common) =>
        common with { Loop = loop.Routine, LoopSlots = stateSlots };
}

internal sealed partial class OnsetSeries
{
    public ProgramListing Complete(ProgramListing common) => common with
    {
        Loop = factors.Routine,
        LoopSlots = factors.Slots,
        Series = series,
        Moments = (moments.Routine, gather.Routine),
    };
}
