using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation;

/// <summary>
/// The one rule for what has no estimate. Along a direction of recession the objective rises for ever and its
/// information dies away. So what moves along a direction that never had information is not identified, and what moves
/// along one that lost it on the way is infinite, with the status boundary. The static members are the signs by which
/// a search knows that it is receding, on standardised covariates.
/// </summary>
/// <param name="Undetermined">The directions that are flat wherever the coefficients are.</param>
/// <param name="Unbounded">The directions that are flat where the search ended.</param>
internal sealed record InfiniteEstimates(IReadOnlyList<double[]> Undetermined, IReadOnlyList<double[]> Unbounded)
{
    /// <summary>The share of a direction's largest entry below which an entry is rounding.</summary>
    public const double Negligible = 1e-6;

    /// <summary>
    /// A likelihood is followed until nothing is left to gain. Its information in a direction of recession is then
    /// about the last Newton decrement, and well below this.
    /// </summary>
    public const double VanishedInformation = 1e-9;

    // The share of the longest move by which rounding may make a row seem to move away from its own outcome; and the
    // same once the information has become singular, when the last step has few digits.
    private const double SeparationSlack = 1e-7;
    private const double SingularSeparationSlack = 1e-4;

    // A row that a separating step moves by more than this share of the longest move is separated.
    private const double SeparatedMove = 1e-3;

    // Each step towards infinity moves a predictor by about 1, and one that gains so little near a maximum far less.
    private const double RecedingDecrement = 1e-7;
    private const double RecedingReach = 0.25;

    // By then a receding direction has kept about 1e-7 of its information, and any other far more than this share.
    private const double LostInformation = 1e-5;

    // The share of such a direction, in first standard errors, that a finite coefficient may still have.
    private const double FinitePart = 1e-3;

    // A search that fails with a centred predictor beyond this has failed for the digits that its sums have lost.
    private const double StalledPredictor = 10;

    // With regressors within 1 of 0, a coefficient or a log odds ratio beyond this means odds of over 100,000.
    private const double StrayCoefficient = 12;

    // For each unit of weight, the information below which a direction is flat.
    private const double FlatInformation = 1e-10;

    // How far from the estimate, in the optimiser's coordinates, a likelihood's resample may end.
    private const double ResampleDistance = 8;

    public static InfiniteEstimates None { get; } = new([], []);

    public bool IsNone => Undetermined.Count + Unbounded.Count == 0;

    /// <summary>From the information at the end, and if that is singular the information at the start.</summary>
    public static InfiniteEstimates Of(RankRevealingCholesky end, Func<RankRevealingCholesky> start) =>
        end.Aliased == 0 ? None : new(start().FlatDirections(), end.FlatDirections());

    /// <summary>The rule itself.</summary>
    public static FitStatus Status(bool isUndetermined, bool isUnbounded) =>
        isUndetermined ? FitStatus.NotIdentified : isUnbounded ? FitStatus.Boundary : FitStatus.Converged;

    /// <summary>
    /// Whether a step moves no row of a binary regression away from its own outcome, which proves that there is no
    /// finite maximum.
    /// </summary>
    public static bool Separates(double[] moves, double longest, double[] cases, double[] controls, bool isSingular)
    {
        double slack = (isSingular ? SingularSeparationSlack : SeparationSlack) * longest;
        for (int i = 0; i < moves.Length; i++)
        {
            if ((moves[i] > slack && controls[i] != 0) || (moves[i] < -slack && cases[i] != 0))
            {
                return false;
            }
        }

        return slack > 0;
    }

    /// <summary>Whether such a step takes a row to its outcome.</summary>
    public static bool IsSeparated(double move, double longest) => Math.Abs(move) > SeparatedMove * longest;

    /// <summary>
    /// Whether a step gains next to nothing and yet moves a predictor far. A partial likelihood can be followed no
    /// further, since its risk sets lose digits as their risks part.
    /// </summary>
    public static bool Recedes(double reach, double decrement) =>
        decrement < RecedingDecrement && reach > RecedingReach;

    /// <summary>The directions that have lost their information by then.</summary>
    /// <param name="information">That at the end.</param>
    /// <param name="firstVariances">The variances at the start.</param>
    /// <param name="step">The step that receded, if one did. It counts even if it had little to lose.</param>
    public static List<double[]> Receding(double[] information, double[] firstVariances, double[]? step)
    {
        (int n, double[] errors) = (firstVariances.Length, Array.ConvertAll(firstVariances, Math.Sqrt));
        double[] shares = [.. information.Select((entry, k) => entry * errors[k / n] * errors[k % n])];
        List<double[]> directions = new RankRevealingCholesky(shares, n, tolerance: 0, floor: LostInformation)
            .FlatDirections().ConvertAll(InfinitePart).FindAll(direction => Vectors.Largest(direction) > 0);
        return directions.Count > 0 || step is null
            ? directions
            : [InfinitePart([.. step.Select((x, j) => errors[j] > 0 ? x / errors[j] : 0)])];

        double[] InfinitePart(double[] direction) =>
            [.. direction.Select((x, j) => Math.Abs(x) > FinitePart * Vectors.Largest(direction) ? x * errors[j] : 0)];
    }

    /// <summary>The status of a search that failed with some largest predictor.</summary>
    public static FitStatus OfStalled(double predictor) =>
        predictor > StalledPredictor ? FitStatus.Boundary : FitStatus.NotConverged;

    /// <summary>Estimating equations have no objective, so a vast coefficient is taken to be on its way.</summary>
    public static bool HaveStrayed(ReadOnlySpan<double> coefficients) =>
        Vectors.Largest(coefficients) > StrayCoefficient;

    /// <summary>The same for a resample of a likelihood, given what a unit step changes a parameter by.</summary>
    public static bool HasStrayed(double distance, double unit) => !(distance <= ResampleDistance * unit);

    /// <summary>The lanes in which a pivot of the information is not flat, for a total of weights.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T HasInformation<T>(T pivot, double total)
        where T : unmanaged, ILane<T> => T.Less(FlatInformation * total, pivot);

    /// <summary>The status of anything, given whether it moves along a direction.</summary>
    public FitStatus StatusOf(Func<double[], bool> moves) => Status(Undetermined.Any(moves), Unbounded.Any(moves));

    /// <summary>The status of a weighted sum of the coefficients.</summary>
    public FitStatus StatusOf(double[] weights) => StatusOf(direction =>
        Math.Abs(Vectors.Dot(direction, weights)) > Negligible * Vectors.Largest(weights) * Vectors.Largest(direction));

    /// <summary>The status of each of some coefficients.</summary>
    public FitStatus[] Statuses(int count)
    {
        var statuses = new FitStatus[count];
        for (int j = 0; j < count && !IsNone; j++)
        {
            statuses[j] = StatusOf(direction => Math.Abs(direction[j]) > Negligible * Vectors.Largest(direction));
        }

        return statuses;
    }
}
