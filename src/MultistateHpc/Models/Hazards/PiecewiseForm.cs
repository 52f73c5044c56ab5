namespace MultistateHpc.Models.Hazards;

/// <summary>A rate for each band of time.</summary>
internal static class PiecewiseForm
{
    public static HazardForm Form { get; } = new(
        "piecewise",
        [new("cuts", "The times at which the rate changes."), new("rates", "One rate for each band.")],
        Read);

    private static Baseline Read(HazardContext context)
    {
        double[] starts = [context.Origin, .. context.Times("cuts")];
        if (starts[1] <= starts[0])
        {
            throw context.Setting.Required("cuts").Error($"'cuts' must come after {starts[0]}, where time starts.");
        }

        return new([])
        {
            Pieces = [.. context.List("rates", starts.Length, "one more than there are cuts").Select((rate, band) =>
            {
                Product[] level = context.Parameter(
                    rate, "log_rate", starts[band], ParameterScale.LogRate, ParameterRole.LogRate, "rates");
                return new Piece(band == 0 ? double.NegativeInfinity : starts[band], starts[band], [level, [], [], []]);
            })],
        };
    }
}
