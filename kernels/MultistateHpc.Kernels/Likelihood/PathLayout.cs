namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// A block's place in the program of a path kernel. After these entries come its paths, each as its number of steps
/// and a <see cref="StepEntry"/> for every step. Its fields are those of <see cref="TermField"/> and then, for each
/// path, those of <see cref="PathField"/> and its steps: the columns, <see cref="StepField"/>, the optional fields.
/// </summary>
internal static class BlockEntry
{
    public const int FirstField = 0;
    public const int Paths = 1;

    // The Galerkin rule: the equal parts of each step, the nodes in a part, and where the data hold their constants.
    // A block with no parts is passed over.
    public const int Substeps = 2;
    public const int Nodes = 3;
    public const int Rule = 4;

    /// <summary>How far after those two entries the same are for graded steps, which need more nodes.</summary>
    public const int Graded = 2;

    // The scratch that keeps a step's factors for the adjoint, and the distance to the next step's. If that is 0, the
    // steps share it, and each is worked out again on the way back.
    public const int Frames = 7;
    public const int FrameStride = 8;

    // The place of the lattice that its paths start from, or -1; and after how many of the lattice's steps.
    // A lattice has the form of a block with one path, whose fields open with the probability of each state.
    public const int Lattice = 9;
    public const int Read = 10;

    /// <summary>Its position in the block table.</summary>
    public const int Number = 11;

    public const int Length = 12;
}

/// <summary>The first fields of a block.</summary>
internal static class TermField
{
    public const int Weight = 0;

    /// <summary>The bits of the states that the term is conditioned on; none if it is not.</summary>
    public const int Given = 1;

    public const int Length = 2;
}

/// <summary>The fields of a path, before its steps.</summary>
internal static class PathField
{
    /// <summary>The bits of the states that it starts in, and the weight of each.</summary>
    public const int Start = 0;
    public const int Weight = 1;

    public const int Length = 2;
}

/// <summary>A step's entries in the program.</summary>
internal static class StepEntry
{
    public const int Flags = 0;

    /// <summary>Its number among all the steps of the job.</summary>
    public const int Number = 1;

    /// <summary>
    /// The place of what the step needs of the model: the <see cref="CurveFlag"/> of each curve and of the constant
    /// one, and then, in a Galerkin kernel, its system of equations.
    /// </summary>
    public const int Support = 2;

    public const int Length = 3;
}

/// <summary>What some item of a block needs in a step.</summary>
internal static class StepFlag
{
    public const int Open = 1;
    public const int Jump = 2;

    /// <summary>Time passes.</summary>
    public const int Lasts = 4;

    /// <summary>Something is seen at the end.</summary>
    public const int Observed = 8;

    /// <summary>The nodes crowd towards one end.</summary>
    public const int Graded = 16;
}

/// <summary>Where a step needs a curve.</summary>
internal static class CurveFlag
{
    public const int During = 1;
    public const int AtEnd = 2;
}

/// <summary>The fields of a step, counted from the end of its columns. Times are since the origin.</summary>
internal static class StepField
{
    public const int From = 0;
    public const int To = 1;

    /// <summary>The bits of the states that are sure to give what was seen at the end.</summary>
    public const int Seen = 2;

    /// <summary>1 if unseen moves are possible during the step, 0 if the state is known to have lasted.</summary>
    public const int Open = 3;

    /// <summary>1 for a transition at the very end of the step, 0 for none, and -1 for the sum of both.</summary>
    public const int Jump = 4;

    public const int Length = 5;
}

/// <summary>The places in the program of a step and its block, its first field, and its turn in the path.</summary>
internal readonly struct StepPlace(int block, int entry, int field, int index)
{
    public readonly int Block = block;
    public readonly int Entry = entry;
    public readonly int Field = field;
    public readonly int Index = index;
}

/// <summary>How far before the Path region the latest path's sums lie: over all states, and over those given.</summary>
internal static class PathSums
{
    public const int Total = 1;
    public const int Given = 2;

    /// <summary>The log of what its emission probabilities have been divided by.</summary>
    public const int LogScale = 3;

    public const int Count = 3;
}
