namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// The first entries of a life-history program. A list is its length and then its items; an item that has parts is
/// given by where they start in the program, or in the data if they are doubles.
/// </summary>
internal static class SimulationHeader
{
    /// <summary>The blocks of people in a task: an even number.</summary>
    public const int Rows = 0;

    /// <summary>The sweeps through the live states after which a life is left unfinished.</summary>
    public const int Sweeps = 1;

    /// <summary>The list of what is drawn or worked out for each person before the life begins.</summary>
    public const int BaselineDraws = 2;

    /// <summary>The list of live states, in the order in which a sweep takes them.</summary>
    public const int States = 3;

    /// <summary>
    /// The list of the columns that a history reports, or of the absorbing states that a tally counts.
    /// </summary>
    public const int Report = 4;

    /// <summary>The first of the columns that add up the time in each live state; -1 if there are none.</summary>
    public const int Sojourns = 5;

    /// <summary>The first of the output columns that hold the times of moves; -1 if they are not wanted.</summary>
    public const int Moves = 6;

    /// <summary>Where the data hold the longest follow-up.</summary>
    public const int Longest = 7;

    /// <summary>The list of rates that are worked out once for a life, each a column and a formula.</summary>
    public const int FixedRates = 8;

    public const int Length = 9;
}

/// <summary>The parameters of a launch, which simulates the people numbered from First up to End.</summary>
internal static class Launch
{
    public const int KeyLow = 0;
    public const int KeyHigh = 1;
    public const int First = 2;
    public const int End = 3;
}

/// <summary>The columns that every workspace has. Covariates and the rates of a state's exits follow them.</summary>
internal static class LifeColumn
{
    /// <summary>
    /// The current state; with <see cref="Workspace.Stopped"/> added once the horizon is reached in it.
    /// </summary>
    public const int State = 0;

    /// <summary>When follow-up starts.</summary>
    public const int Entry = 1;

    /// <summary>The first of three columns of uniform numbers.</summary>
    public const int Uniforms = 2;

    /// <summary>The earliest exit found so far, and in the next column the state that it leads to.</summary>
    public const int Next = 5;

    /// <summary>The same two columns, for an exit that may come sooner.</summary>
    public const int CandidateEvent = 7;

    /// <summary>Minus one over the total rate of the exits on a clock.</summary>
    public const int NegativeMeanSojourn = 9;

    /// <summary>A term on its way into a formula, a distribution or a log; or the places of packed people.</summary>
    public const int Term = 10;

    /// <summary>The mask of those whose exit has not been found.</summary>
    public const int Pending = 11;

    /// <summary>How far a clock's cumulative hazard has to rise before the exit.</summary>
    public const int Level = 12;

    /// <summary>When the current state was entered.</summary>
    public const int Time = 13;

    /// <summary>When follow-up ends, after which the life is not needed. It is drawn as the time since entry.</summary>
    public const int Horizon = 14;

    /// <summary>The first of five columns for a curve's arguments and its susceptible share.</summary>
    public const int Arguments = 15;

    /// <summary>How far on the columns from Pending to the last argument have their packed copies.</summary>
    public const int Packed = 9;

    /// <summary>The exits of the people who are packed.</summary>
    public const int PackedExit = 29;

    public const int Count = 30;
}

/// <summary>How a column enters a term of a formula.</summary>
internal enum FactorKind
{
    Value,
    Log,
    Indicator,
}

/// <summary>What the exits that share a clock have in common, apart from constant multipliers.</summary>
internal enum ClockKind
{
    Constant,
    Curve,
    Table,

    /// <summary>One Weibull curve for every exit of every state, counted from the origin.</summary>
    Shared,
}
