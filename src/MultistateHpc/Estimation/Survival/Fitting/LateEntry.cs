using MultistateHpc.Designs;
using MultistateHpc.Designs.FollowUp;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>The stretch after the origin in which nobody is followed yet, of which no estimate can tell.</summary>
internal static class LateEntry
{
    /// <summary>The time before which nobody is followed, if that is after the origin; or minus infinity.</summary>
    public static double Earliest(SampleSource source, double origin) =>
        (source.Data is FollowUpSample { Start.Length: > 0 } read ? read.Start.Min()
            : (source as FollowUpSimulator)?.EarliestEntry) is { } first && first > origin
            ? first
            : double.NegativeInfinity;

    /// <summary>A warning if estimates start before that.</summary>
    public static string[] Doubts(SampleSource source, double origin, double landmark) =>
        Earliest(source, origin) is var earliest && landmark < earliest
            ?
            [
                $"nobody is followed from the landmark {landmark:G6} until {earliest:G6}, so an estimate from it "
                    + "assumes that nothing happens in between. Give an 's' at which enough subjects have entered.",
            ]
            : [];
}
