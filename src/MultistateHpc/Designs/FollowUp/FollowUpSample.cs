namespace MultistateHpc.Designs;

/// <summary>
/// Paths whose every transition time is known: one row for each stay in a live state. Subject i has the rows from
/// First[i] up to First[i + 1], in time order. Subjects are in the order in which the file first has them.
/// </summary>
internal sealed record FollowUpSample : Sample
{
    /// <summary>The value of To in a stay that did not end in a transition.</summary>
    public const int Censored = -1;

    public required int[] First { get; init; }

    public required int[] From { get; init; }

    public required int[] To { get; init; }

    public required double[] Start { get; init; }

    /// <summary>At or after Start.</summary>
    public required double[] Stop { get; init; }

    public override int Subjects => First.Length - 1;
}
