namespace MultistateHpc.Estimation.Likelihood;

/// <summary>
/// The range within which a search keeps a Weibull shape. The ends lie at infinity in its coordinate, so a shape that
/// comes to rest at one is found to be on the boundary like any other parameter.
/// </summary>
internal sealed record ShapeRange(double Least, double Most)
{
    /// <summary>Below this, differences of t^shape are mostly rounding, and the hazard is as good as c / t.</summary>
    public static ShapeRange Hazard { get; } = new(1e-3, double.PositiveInfinity);

    /// <summary>Beyond these a wait is nearly one number, or spans more powers of ten than a rule can cover.</summary>
    public static ShapeRange Wait { get; } = new(0.2, 10);

    /// <summary>The log of the shape at some distance, in the search's coordinate, from a first one.</summary>
    public double Move(double logShape, double distance)
    {
        double shape = Math.Exp(logShape);
        double odds = Math.Max(shape - Least, 1e-12) / Math.Max(1 - (shape / Most), 1e-12) * Math.Exp(distance);
        return Math.Log((Least + odds) / (1 + (odds / Most)));
    }

    /// <summary>The slope of the log of the shape in that coordinate.</summary>
    public double Slope(double logShape) =>
        (1 - (Least * Math.Exp(-logShape))) * (1 - (Math.Exp(logShape) / Most)) / (1 - (Least / Most));
}
