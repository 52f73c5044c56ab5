using MultistateHpc.Designs.OnDevice;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>The entries of a whole replicate's program that follow the <see cref="DrawHeader"/>.</summary>
internal static class FitHeader
{
    /// <summary>The list of the analyses.</summary>
    public const int Analyses = DrawHeader.Length;

    /// <summary>The <see cref="SearchSlot"/>s.</summary>
    public const int Search = Analyses + 1;

    /// <summary>An input, the share of its reach that each program is trusted for.</summary>
    public const int Caution = Analyses + 2;

    /// <summary>An output, which is 1 if some term was beyond the reach of its programs.</summary>
    public const int TooStiff = Analyses + 3;

    /// <summary>The tables of 1 / k! and of 1 / (k + 1), in the data and where a group has copied them.</summary>
    public const int SeriesData = Analyses + 4, SeriesTables = Analyses + 5;

    /// <summary>The last power of a series, by <see cref="ThreadTerms{TRoutines}.LastPower"/>.</summary>
    public const int LastPowers = Analyses + 6;

    /// <summary>Each thread's spaces. Columns and Row both serve as the Field, and Sums as a Tape.</summary>
    public const int Weight = Analyses + 7, Columns = Analyses + 8, Row = Analyses + 9, Sums = Analyses + 10;
    public const int Spill = Analyses + 11, Totals = Analyses + 12, Item = Analyses + 13;

    /// <summary>The Totals of all the threads together.</summary>
    public const int GroupTotals = Analyses + 14;

    public const int Length = Analyses + 15;
}

/// <summary>
/// The entries of an analysis. A map is a list of rows, each a constant and a list of places and weights.
/// </summary>
internal static class AnalysisEntries
{
    /// <summary>The number of the search's coordinates, and for each the longest step that counts as 1.</summary>
    public const int Axes = 0, Scales = 1;

    /// <summary>The list of the axes of waits' rates, each with the place of its offset.</summary>
    public const int Waits = 2;

    /// <summary>The lists of its classes of intervals and of its prevalent cohorts.</summary>
    public const int Classes = 3, Cohorts = 4;

    /// <summary>The Uniform slots of all its parts, and the map to them from the coordinates.</summary>
    public const int Uniforms = 5, UniformMap = 6;

    /// <summary>The slots of the Totals, and the map from them to the value, gradient and information.</summary>
    public const int TotalSlots = 7, JetMap = 8;

    /// <summary>
    /// The finest rung, which is 0 if it has no quadrature, and the operations of an evaluation on each.
    /// </summary>
    public const int TopRung = 9, Costs = 10;

    /// <summary>Its <see cref="SearchVector"/>s, followed by its <see cref="SearchMatrix"/>es.</summary>
    public const int Vectors = 11;

    /// <summary>Its <see cref="FitOutput"/>s.</summary>
    public const int Outputs = 12;

    /// <summary>
    /// The outputs of an analysis to start from, or -1, and the map from its point to the first one here.
    /// </summary>
    public const int Starter = 13, StartMap = 14;

    public const int Length = 15;
}

/// <summary>The entries of a part of a likelihood: a class of intervals, or a prevalent cohort's integrals.</summary>
internal static class PartEntry
{
    public const int Sample = 0;

    /// <summary>The first program to try.</summary>
    public const int Program = 1;

    /// <summary>Its Uniform slots, and the first of its slots among the Totals.</summary>
    public const int Uniforms = 2, Totals = 3;

    /// <summary>
    /// The list of its columns. Each is its centre and a list of factors: a kind, a covariate and a level.
    /// </summary>
    public const int Columns = 4;

    /// <summary>The states of its generator.</summary>
    public const int States = 5;

    /// <summary>For each key of an interval its route, or -1. A route is its moves, its sign and its marks.</summary>
    public const int Routes = 6;

    /// <summary>An interval's fields for its clock and in all, and the time at which the clock starts.</summary>
    public const int ClockFields = 7, Fields = 8, ClockStart = 9;

    /// <summary>A cohort's <see cref="RungEntry"/>s, one after another.</summary>
    public const int Rungs = 6;

    /// <summary>The Uniform slot of gamma, which that of kappa follows.</summary>
    public const int Gamma = 7;

    /// <summary>The Table of the nodes of I(u), and the doubles in a row of it.</summary>
    public const int Table = 8, RowLength = 9;

    /// <summary>
    /// The first of the two <see cref="SelectionRoutines"/>, and the slots of the sums that they share.
    /// </summary>
    public const int Selection = 10, SumSlots = 11;

    /// <summary>For each column, 1 if it is interpolated in.</summary>
    public const int IsSmooth = 12;

    /// <summary>What <see cref="CohortProfiles"/> keeps.</summary>
    public const int Summary = 13, Patterns = 14, Profiles = 15, PartialSums = 16;

    public const int Length = 17;
}

/// <summary>
/// The entries of a <see cref="Compiled.Programs.ProgramListing"/>. Routines are numbers, and -1 if it lacks them.
/// </summary>
internal static class ProgramEntry
{
    public const int Head = 0, Finish = 1, Tail = 2, Prepare = 3, Loop = 4, Moments = 5, Gather = 6;

    /// <summary>Adds I(u) to the sums for D.</summary>
    public const int Accumulate = 7;

    /// <summary>The forward loop, which the backward loop and so many loops of tangents follow.</summary>
    public const int Forward = 8, Tangents = 9;

    public const int ItemSlots = 10, StateSlots = 11, LoopSlots = 12, TapeSlots = 13, Reach = 14;

    /// <summary>The program for terms beyond its reach, or -1.</summary>
    public const int Next = 15;

    public const int Length = 16;
}

/// <summary>The entries of one of a cohort's rungs.</summary>
internal static class RungEntry
{
    /// <summary>The number of the nodes of I(u), and their fields for one band of kappa after another.</summary>
    public const int Nodes = 0, NodeFields = 1;

    /// <summary>
    /// The number of the nodes of D, and for each the logs of its share of the horizon and of its weight.
    /// </summary>
    public const int Times = 2, TimeFields = 3;

    /// <summary>The number of the points at which a column is interpolated, and those points from -1 to 1.</summary>
    public const int Points = 4, PointValues = 5;

    public const int Length = 6;

    /// <summary>
    /// The bands of kappa, from large to small, each with its own power in <see cref="Compiled.EntryRule"/>.
    /// </summary>
    public const int Bands = 16;

    public static int BandOf(double kappa) => (int)Math.Min(Math.Max((4.5 / kappa) - 2.3, 0), Bands - 1);

    public static double KappaOf(int band) => 4.5 / (band + 2.8);
}

/// <summary>The state of the search in hand.</summary>
internal static class SearchSlot
{
    public const int Analysis = 0, Rung = 1, Evaluations = 2, Steps = 3;

    /// <summary>1 if the rung has changed since the best point was evaluated.</summary>
    public const int IsNewRung = 4;

    public const int Value = 5, Decrement = 6, Longest = 7, Ridge = 8, StepLength = 9, Radius = 10;

    /// <summary>1 if a term of this evaluation was too stiff.</summary>
    public const int IsStiff = 11;

    public const int Length = 12;
}

/// <summary>A search's vectors. Rate is that of a wait whose axis is stepped in it, and 0 for any other axis.</summary>
internal static class SearchVector
{
    public const int Point = 0, Trial = 1, Slope = 2, Step = 3, Scale = 4, Rate = 5, Count = 6;
}

/// <summary>
/// A search's matrices, each with the room of a square. The jet is the value, the gradient and the information at the
/// trial point; it and the next two hold lower triangles, row after row.
/// </summary>
internal static class SearchMatrix
{
    public const int Jet = 0, Information = 1, Factor = 2, Inverse = 3, Count = 4;

    public static int Room(int axes) => (axes + 1) * (axes + 1);

    public static int Triangle(int row) => (row * (row + 1)) >> 1;
}

/// <summary>
/// What comes back of a fit: these, and then the point, the information's diagonal and the covariance's triangle. An
/// axis that is held at its bound has no variance.
/// </summary>
internal static class FitOutput
{
    /// <summary>1 if the search converged, and otherwise 0.</summary>
    public const int HasConverged = 0;

    public const int Value = 1, Steps = 2, Point = 3;

    public static int Length(int axes) => Point + (2 * axes) + SearchMatrix.Triangle(axes);
}
