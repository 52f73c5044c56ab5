namespace MultistateHpc.Reporting;

/// <summary>A column of a table of results: its heading, and its cell for each point.</summary>
internal sealed record PointColumn(Heading Heading, Func<TrackPoint, string> Cell)
{
    /// <summary>The columns that say what a row is about: its scenario, target, term and time.</summary>
    public static PointColumn[] Naming(Labels labels, bool asRatios) =>
    [
        .. labels.Swept.Select((name, i) => new PointColumn(new(name), point => Digits.Given(point.Values[i]))),
        new(new("Target", IsNumber: false), point => labels.Target(point.Track.Topic)),
        new(new("Term", IsNumber: false), point => Labels.Term(point.Track.Topic.Of, asRatios)),
        new(new("Time"), point => Digits.Given(point.Track.Topic.Of.Time)),
    ];
}
