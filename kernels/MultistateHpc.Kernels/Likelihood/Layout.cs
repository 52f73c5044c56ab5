namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// The first entries of a likelihood kernel's program. The launch's parameters are the coefficients, then
/// those of the emissions. The outputs are the log-likelihood, then its derivative in each of those parameters.
/// The data open with the reciprocals 1/k, at position k.
/// </summary>
internal static class LikelihoodHeader
{
    // Sizes. Only the first Tracked states, three or more, are carried through time; the others are absorbing.
    public const int States = 0;
    public const int Tracked = 1;
    public const int Transitions = 2;
    public const int Columns = 3;
    public const int Predictors = 4;
    public const int Curves = 5;
    public const int Emissions = 6;
    public const int Parameters = 7;
    public const int Blocks = 8;
    public const int BlocksPerTask = 9;
    public const int StepFields = 10;

    /// <summary>
    /// 0 for a gradient. Otherwise each block of the task has so many outputs: its terms' logs, and then the first
    /// slots of the Path region.
    /// </summary>
    public const int ValuesOnly = 11;

    /// <summary>1 if no probability leaves the tracked states.</summary>
    public const int Conserved = 12;

    /// <summary>1 to give every term the weight 1, and each block of the task outputs of its own.</summary>
    public const int Unweighted = 13;

    /// <summary>How many columns also give the gradient times themselves, in further outputs; 0 or Columns.</summary>
    public const int Moments = 14;

    /// <summary>The largest cumulative exit hazard that a series is used for.</summary>
    public const int SeriesLimit = 15;

    // Predictors with a special meaning. One that a job lacks is given as Predictors, which always holds 0.
    public const int OnsetToEntryRate = 16;
    public const int OnsetToEntryShape = 17;
    public const int ClockShape = 18;

    // The optional fields of a step, after those of StepField; -1 if absent. They hold: the end that the nodes crowd
    // towards, and its distance from the singular time; the times since entry to the state at both ends; the code of
    // the record, and the states that may give it by error; the time from the step's end to enrolment.
    public const int GradingField = 19;
    public const int SinceField = 20;
    public const int RecordedField = 21;
    public const int WaitField = 22;

    // Tables in the program.
    public const int TransitionTable = 23;
    public const int PredictorEnds = 24;
    public const int CoefficientColumns = 25;
    public const int CurveTable = 26;
    public const int EmissionTable = 27;
    public const int BlockTable = 28;

    // Regions of scratch. An adjoint is the derivative of the result in a quantity, as reverse mode writes it.
    public const int Predictor = 29;
    public const int PredictorAdjoint = 30;
    public const int Gradient = 31;
    public const int Totals = 32;
    public const int Rate = 33;
    public const int CurveWork = 34;
    public const int CumulativeHazard = 35;
    public const int CumulativeHazardAdjoint = 36;
    public const int Vectors = 37;
    public const int Path = 38;
    public const int UniformizedMatrix = 39;
    public const int UniformizedAdjoint = 40;
    public const int PoissonWeights = 41;
    public const int Densities = 42;
    public const int Tape = 43;
    public const int Squares = 44;
    public const int Nodes = 45;
    public const int SavedGradient = 46;
    public const int StepNodes = 47;
    public const int NodeAdjoints = 48;
    public const int Lattice = 49;
    public const int LatticeAdjoint = 50;
    public const int Panels = 51;

    // Nodes crowd towards a singular time as x^p. These are log2(p), for the origin of a clock and for enrolment.
    public const int OriginGrading = 52;
    public const int WaitGrading = 53;

    /// <summary>The number of segments in the rule for the wait. Their ends are the launch's last parameters.</summary>
    public const int WaitSegments = 54;

    // Emission probabilities that differ from row to row: their table or else 0, a step's first field, and scratch.
    public const int FactorTable = 55;
    public const int FactorField = 56;
    public const int FactorWork = 57;

    public const int Length = 58;
}

/// <summary>A row of the transition table. Transition j has predictor j, the log of its rate.</summary>
internal static class TransitionRow
{
    public const int From = 0;

    /// <summary>The tracked state that its probability flows to; -1 if that probability is lost.</summary>
    public const int FlowsTo = 1;

    /// <summary>The state that it leads to at a known time; -1 if it takes no part in jumps.</summary>
    public const int JumpsTo = 2;

    /// <summary>Its curve, or the number of curves if its rate is constant within a step.</summary>
    public const int Curve = 3;

    public const int Length = 4;
}

/// <summary>A row of the curve table.</summary>
internal static class CurveRow
{
    /// <summary>The predictors of a, b, c, d and the logit of the susceptible share.</summary>
    public const int Arguments = 0;
    public const int Family = 5;
    public const int ClockReset = 6;

    /// <summary>The field with the time from which the step's piece counts; -1 if that is always 0.</summary>
    public const int OriginField = 7;

    /// <summary>The field with the reciprocal of the piece's unit of time; -1 if that is always 1.</summary>
    public const int UnitField = 8;

    /// <summary>1 if a cumulative hazard that falls over a step counts as it stands.</summary>
    public const int Signed = 9;

    public const int Length = 10;

    /// <summary>The number of arguments, and the position of the logit among them.</summary>
    public const int ArgumentCount = 5;
    public const int Logit = 4;
}

/// <summary>Vectors of one entry for each state, numbered within the Vectors region.</summary>
internal static class StateVector
{
    public const int Earlier = 0;
    public const int Arrived = 1;
    public const int Jumped = 2;
    public const int Emission = 3;
    public const int Adjoint = 4;
    public const int JumpedAdjoint = 5;
    public const int Exit = 6;
    public const int Squared = 7;
    public const int Row = 8;
    public const int RowAdjoint = 9;
    public const int Later = 10;

    public const int Count = 11;
}
