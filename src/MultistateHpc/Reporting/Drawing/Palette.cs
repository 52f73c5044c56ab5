using OxyPlot;

namespace MultistateHpc.Reporting.Drawing;

/// <summary>Colours that colour-blind readers can tell apart, and shapes that tell them apart in grey.</summary>
internal static class Palette
{
    // Okabe and Ito's colours, the darkest first.
    private static readonly uint[] Colours =
        [0xFF0072B2, 0xFFD55E00, 0xFF009E73, 0xFFCC79A7, 0xFFE69F00, 0xFF56B4E9, 0xFF333333, 0xFFC9BC1F];

    public static OxyColor Ink => OxyColor.FromUInt32(0xFF222222);

    public static OxyColor Rule => OxyColor.FromUInt32(0xFF777777);

    public static OxyColor Grid => OxyColor.FromUInt32(0xFFEAEAEA);

    public static OxyColor Colour(int index) => OxyColor.FromUInt32(Colours[index % Colours.Length]);

    public static MarkerType Marker(int index) => (index % 3) switch
    {
        0 => MarkerType.Circle,
        1 => MarkerType.Square,
        _ => MarkerType.Triangle,
    };

    /// <summary>Solid for the first round of the colours, and another pattern for each later one.</summary>
    public static LineStyle Pattern(int index, bool dashed) => dashed ? LineStyle.Dash
        : index < Colours.Length ? LineStyle.Solid
        : index < 2 * Colours.Length ? LineStyle.Dot
        : LineStyle.DashDot;

    /// <summary>The colour mixed with white; a strength of 1 leaves it as it is.</summary>
    public static OxyColor Tint(OxyColor colour, double strength) =>
        OxyColor.Interpolate(OxyColors.White, colour, strength);
}
