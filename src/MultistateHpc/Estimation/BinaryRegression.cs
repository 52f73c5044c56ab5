using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using MultistateHpc.Data;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation;

/// <summary>
/// Maximises the sum over rows of cases log(p) + controls log(1 - p), with p = F(x'b), by Newton's method. A person
/// is a row with weights 1 and 0; a response y of weight w is one with w y and w (1 - y).
/// </summary>
/// <remarks>
/// Under separation the Newton step settles on a direction that moves some rows towards their own outcome and leaves
/// the others alone. That proves that there is no finite maximum. Those rows are then set aside, and what the others
/// determine is still estimated.
/// </remarks>
internal sealed class BinaryRegression : INewtonProblem
{
    // Weights may be probabilities, so no decrement is small. A pivot is kept until it has lost nearly all its digits.
    private static readonly NewtonOptions Options = new() { MaxIterations = 100, Reach = 1e-7, Pivot = 1e-14 };

    private readonly Link link;
    private readonly DesignMatrix design;
    private readonly double[] cases;
    private readonly double[] controls;
    private readonly double[] eta;
    private readonly double[] move;
    private readonly double[] scores;
    private readonly double[] curvatures;
    private double longestMove;

    private BinaryRegression(Link link, IReadOnlyList<double[]> x, double[] cases, double[] controls, Span<int> rows)
    {
        this.link = link;
        design = new(x, rows);
        (this.cases, this.controls) = (PaddedVectors.Take(cases, rows), PaddedVectors.Take(controls, rows));
        (Score, Information) = (new double[Rank], new double[Rank * Rank]);
        (eta, move) = (new double[design.Length], new double[design.Length]);
        (scores, curvatures) = (new double[design.Length], new double[design.Length]);
    }

    public double[] Score { get; }

    public double[] Information { get; }

    private int Rank => design.Columns.Length;

    /// <summary>Fits columns of finite values, which include any intercept. Rows of no weight are ignored.</summary>
    public static BinaryFit Fit(Link link, IReadOnlyList<double[]> columns, double[] cases, double[] controls)
    {
        Span<int> rows = Informative(cases, controls, null);
        if (RowGroups.IfFew(columns, rows) is not (int[] group, int[] first) || first.Length == rows.Length)
        {
            return FitRows(link, columns, cases, controls);
        }

        // Rows that repeat become one, with their weights added up.
        (double[] yes, double[] no) = (new double[first.Length], new double[first.Length]);
        for (int i = 0; i < rows.Length; i++)
        {
            yes[group[i]] += cases[rows[i]];
            no[group[i]] += controls[rows[i]];
        }

        for (int k = 0; k < first.Length; k++)
        {
            first[k] = rows[first[k]];
        }

        BinaryFit fit = FitRows(link, [.. columns.Select(column => Rows.Take(column, first))], yes, no);
        bool[]? separated = fit.Separated is null ? null : new bool[cases.Length];
        for (int i = 0; separated is not null && i < rows.Length; i++)
        {
            separated[rows[i]] = fit.Separated![group[i]];
        }

        return fit with { Separated = separated };
    }

    /// <summary>The log-likelihood. Each row's first derivative and negated second in its predictor are kept.</summary>
    public double Evaluate(double[] point)
    {
        design.Multiply(point, eta);
        double logLikelihood = link == Link.Logit ? EvaluateLogit() : EvaluateAnyLink();
        design.CrossProduct(curvatures, Information);
        for (int j = 0; j < Rank; j++)
        {
            Score[j] = PaddedVectors.Dot(design.Columns[j], scores);
        }

        return logLikelihood;
    }

    public double Reach(double[] step)
    {
        design.Multiply(step, move);
        return longestMove = PaddedVectors.Largest(move);
    }

    public bool Diverges(double[] point, double reach, double decrement) => Separates(isSingular: false);

    private static BinaryFit FitRows(Link link, IReadOnlyList<double[]> columns, double[] cases, double[] controls)
    {
        (InfiniteEstimates infinite, FitStatus[] statuses) = (InfiniteEstimates.None, new FitStatus[columns.Count]);
        bool[]? separated = null;
        int iterations = 0;
        while (true)
        {
            Span<int> rows = Informative(cases, controls, separated);
            if (rows.IsEmpty)
            {
                return Unfitted(statuses, separated is null ? FitStatus.Failed : FitStatus.Boundary, iterations) with
                {
                    Separated = separated,
                    LogLikelihood = separated is null ? double.NaN : 0,
                };
            }

            var fit = new BinaryRegression(link, columns, cases, controls, rows);
            List<double[]> flat = fit.design.FlatDirections;
            infinite = separated is null ? new(flat, []) : infinite with { Unbounded = flat };
            statuses = infinite.Statuses(columns.Count);
            NewtonResult end = DampedNewton.Solve(fit, fit.Start(), Options);
            iterations += end.Iterations;
            bool separates = end.Stop == NewtonStop.Diverged
                || (end.Stop == NewtonStop.Singular && fit.Separates(isSingular: true));
            if (!separates)
            {
                return (end.Stop == NewtonStop.Converged ? fit.Summarise(end.Point, statuses) : null) is { } result
                    ? result with { Separated = separated, Iterations = iterations }
                    : Unfitted(statuses, FitStatus.NotConverged, iterations);
            }

            fit.SetAside(rows, separated ??= new bool[cases.Length]);
        }
    }

    private static Span<int> Informative(double[] cases, double[] controls, bool[]? separated)
    {
        int[] rows = new int[cases.Length];
        int count = 0;
        for (int i = 0; i < rows.Length; i++)
        {
            rows[count] = i;
            count += cases[i] + controls[i] > 0 && separated?[i] != true ? 1 : 0;
        }

        return rows.AsSpan(0, count);
    }

    private static BinaryFit Unfitted(FitStatus[] statuses, FitStatus status, int iterations) => new()
    {
        Statuses = [.. statuses.Select(earlier => earlier > status ? earlier : status)],
        Coefficients = new double[statuses.Length],
        ModelCovariance = new double[statuses.Length * statuses.Length],
        SandwichCovariance = new double[statuses.Length * statuses.Length],
        LogLikelihood = double.NaN,
        Iterations = iterations,
    };

    /// <summary>No effects, and the overall share of cases.</summary>
    private double[] Start()
    {
        (double yes, double no) = (0, 0);
        for (int i = 0; i < cases.Length; i++)
        {
            (yes, no) = (yes + cases[i], no + controls[i]);
        }

        double[] start = new double[Rank];
        if (design.Intercept >= 0 && yes / (yes + no) is > 0 and < 1 and double share)
        {
            start[design.Intercept] = link.Of(share);
        }

        return start;
    }

    private bool Separates(bool isSingular) =>
        InfiniteEstimates.Separates(move, longestMove, cases, controls, isSingular);

    private void SetAside(Span<int> rows, bool[] separated)
    {
        for (int i = 0; i < rows.Length; i++)
        {
            separated[rows[i]] = InfiniteEstimates.IsSeparated(move[i], longestMove);
        }
    }

    /// <summary>In short passes, since a processor overlaps more rows of a short loop than of a long one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double EvaluateLogit()
    {
        Span<Lane256> predictors = MemoryMarshal.Cast<double, Lane256>(eta.AsSpan());
        Span<Lane256> yes = MemoryMarshal.Cast<double, Lane256>(cases.AsSpan());
        Span<Lane256> no = MemoryMarshal.Cast<double, Lane256>(controls.AsSpan());
        Span<Lane256> first = MemoryMarshal.Cast<double, Lane256>(scores.AsSpan());
        Span<Lane256> second = MemoryMarshal.Cast<double, Lane256>(curvatures.AsSpan());
        for (int i = 0; i < predictors.Length; i++)
        {
            first[i] = LaneMath.ExpInline(-LaneMath.Abs(predictors[i]));
        }

        for (int i = 0; i < predictors.Length; i++)
        {
            second[i] = LaneMath.LogOfNormal(first[i] + 1.0, 0.0);
        }

        Lane256 sum = 0.0;
        for (int i = 0; i < predictors.Length; i++)
        {
            Lane256 odds = first[i];
            Lane256 large = (Lane256)1.0 / (odds + 1.0);
            Lane256 negative = Lane256.Less(predictors[i], 0.0);
            Lane256 p = Lane256.Select(negative, odds * large, large);
            Lane256 q = Lane256.Select(negative, large, odds * large);

            // log(1 + odds), with what rounding lost from the sum put back.
            Lane256 log = second[i] + ((odds - (odds + 1.0 - 1.0)) * large);
            sum -= ((yes[i] + no[i]) * log) + (Lane256.Select(negative, yes[i], no[i]) * LaneMath.Abs(predictors[i]));
            first[i] = (yes[i] * q) - (no[i] * p);
            second[i] = (yes[i] + no[i]) * p * q;
        }

        return PaddedVectors.Total(Unsafe.BitCast<Lane256, Vector256<double>>(sum));
    }

    private double EvaluateAnyLink()
    {
        double sum = 0;
        for (int i = 0; i < eta.Length; i++)
        {
            (double p, double q, double derivative, double secondDerivative) = link.At(eta[i]);
            (scores[i], curvatures[i]) = (0, 0);
            if (cases[i] != 0)
            {
                sum += cases[i] * (q < 0.5 ? Elementary.Log1p(-q) : Math.Log(p));
                scores[i] += cases[i] * derivative / p;
                curvatures[i] += cases[i] * ((derivative / p * (derivative / p)) - (secondDerivative / p));
            }

            if (controls[i] != 0)
            {
                sum += controls[i] * (p < 0.5 ? Elementary.Log1p(-p) : Math.Log(q));
                scores[i] -= controls[i] * derivative / q;
                curvatures[i] += controls[i] * ((derivative / q * (derivative / q)) + (secondDerivative / q));
            }
        }

        return sum;
    }

    private BinaryFit? Summarise(double[] coefficients, FitStatus[] statuses)
    {
        double logLikelihood = Evaluate(coefficients);
        double[]? observed = Cholesky.Inverse(Information, Rank, Options.Pivot);
        if (link == Link.Logit)
        {
            SquareLogitScores();
        }
        else
        {
            SquareScores();
            design.CrossProduct(curvatures, Information);
        }

        double[]? expected = link == Link.Logit ? observed : Cholesky.Inverse(Information, Rank, Options.Pivot);
        if (observed is null || expected is null)
        {
            return null;
        }

        double[] meat = new double[Rank * Rank];
        design.CrossProduct(scores, meat);
        double[] map = design.ToGiven();
        double[] given = new double[statuses.Length];
        Vectors.Multiply(map, coefficients, given);
        return new()
        {
            Statuses = statuses,
            Coefficients = given,
            ModelCovariance = ForGiven(expected),
            SandwichCovariance = ForGiven(Vectors.Sandwich(observed, meat, Rank)),
            LogLikelihood = logLikelihood,
        };

        double[] ForGiven(double[] covariance) =>
            Rank == 0 ? new double[given.Length * given.Length] : Vectors.Sandwich(map, covariance, Rank);
    }

    /// <summary>Makes each score the sum of its people's squared scores, and each curvature the expected one.</summary>
    private void SquareScores()
    {
        for (int i = 0; i < eta.Length; i++)
        {
            (double p, double q, double derivative, _) = link.At(eta[i]);
            (double up, double down) = derivative > 0 && p > 0 && q > 0 ? (derivative / p, derivative / q) : (0, 0);
            scores[i] = (cases[i] * up * up) + (controls[i] * down * down);
            curvatures[i] = (cases[i] + controls[i]) * up * down;
        }
    }

    /// <summary>
    /// The same under the logit, with no exponential. For weights y and n the score is s = y q - n p, and so
    /// y q^2 + n p^2 = (s^2 + y n) / (y + n).
    /// </summary>
    private void SquareLogitScores()
    {
        for (int i = 0; i < scores.Length; i++)
        {
            double total = cases[i] + controls[i];
            scores[i] = total > 0 ? (scores[i] * (scores[i] / total)) + (cases[i] * (controls[i] / total)) : 0;
        }
    }
}
