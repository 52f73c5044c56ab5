using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Devices.Groups;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

internal enum SearchOutcome
{
    GoesOn,
    HasConverged,

    /// <summary>The fit is left to the host's maximiser.</summary>
    IsHard,
}

/// <summary>
/// Newton's method on a device, with the ridge, the trust radius and the bounded rates of waits that
/// <see cref="Fitting.NewtonStep"/> has. It starts on a coarse rung of quadratures, and takes the next whenever it is
/// near the top. It has converged when a finer rung finds nothing left to gain.
/// </summary>
internal readonly struct GroupSearch(GroupMemory memory, int analysis)
{
    /// <summary>An ordinary fit needs under ten.</summary>
    public const int MaxEvaluations = 32;

    /// <summary>The decrements at which the coarse rung is left, and any other.</summary>
    private const double CoarseEnough = 0.3, NearTop = 1e-6;

    /// <summary>Below this decrement a Newton step should not fail.</summary>
    private const double Misleading = 0.1;

    /// <summary>
    /// The decrement that ends a search: 1e-5 standard errors from the top, which a last step squares.
    /// </summary>
    private const double Tolerance = 1e-10;

    /// <summary>The same beyond the second rung, where rules have shown that they gain their digits slowly.</summary>
    private const double LateTolerance = 1e-11;

    private const double TrustRadius = 1.5, LowestRate = 1e-10, SmallRate = 0.1;
    private const int MaxCoarseSteps = 8;

    public readonly GroupMemory Memory = memory;
    private readonly int analysis = analysis;

    /// <summary>Whether it has not begun, and the analysis that it starts from has converged.</summary>
    public bool IsAtWarmStart => Whole(SearchSlot.Evaluations) == 0 && Entry(AnalysisEntries.Starter) >= 0
        && Memory.Whole(Entry(AnalysisEntries.Starter) + FitOutput.HasConverged) != 0;

    private int Axes => Entry(AnalysisEntries.Axes);

    public static GroupSearch InHand(GroupMemory memory) => new(memory, memory.Program(
        memory.Program(FitHeader.Analyses) + 1 + memory.Whole(memory.Program(FitHeader.Search) + SearchSlot.Analysis)));

    public int Entry(int entry) => Memory.Program(analysis + entry);

    public int Vector(int vector) => Entry(AnalysisEntries.Vectors) + (vector * Axes);

    public int Matrix(int matrix) => Vector(SearchVector.Count) + (matrix * SearchMatrix.Room(Axes));

    public int Whole(int slot) => (int)Get(slot);

    /// <summary>The first trial point is 0, unless it has a warm start.</summary>
    public void Start()
    {
        for (int slot = SearchSlot.Rung; slot < SearchSlot.Length; slot++)
        {
            Set(slot, slot == SearchSlot.IsNewRung ? 1 : slot == SearchSlot.Radius ? TrustRadius : 0);
        }

        for (int i = 0; i < Axes; i++)
        {
            Memory.Set(Vector(SearchVector.Trial) + i, 0);
        }
    }

    /// <summary>Takes or refuses the trial point, and writes the next.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static SearchOutcome Judge(GroupSearch search)
    {
        (GroupMemory memory, int jet) = (search.Memory, search.Matrix(SearchMatrix.Jet));
        (int rung, bool isNewRung) = (search.Whole(SearchSlot.Rung), search.Whole(SearchSlot.IsNewRung) != 0);
        double total = 0;
        for (int k = 0; k < memory.Program(search.Entry(AnalysisEntries.JetMap)); k++)
        {
            total += memory[jet + k];
        }

        search.Set(SearchSlot.Evaluations, search.Get(SearchSlot.Evaluations) + 1);
        memory.Add(memory.Program(FitHeader.TooStiff), search.Get(SearchSlot.IsStiff));
        bool hasValue = search.Whole(SearchSlot.IsStiff) == 0 && Scalar.IsFinite(total);
        search.Set(SearchSlot.IsStiff, 0);
        if (search.Whole(SearchSlot.Evaluations) > MaxEvaluations || (isNewRung && !hasValue))
        {
            return SearchOutcome.IsHard;
        }

        // A rule's nodes move with the parameters, so a value has an error of its own.
        int top = search.Entry(AnalysisEntries.TopRung);
        double fall = Math.Min(1, 0.02 * search.Get(SearchSlot.Decrement)) + (rung == 0 && top > 0 ? 0.1 : 1e-5);
        if (!hasValue || (!isNewRung && memory[jet] < search.Get(SearchSlot.Value) - fall))
        {
            // So near the top, a step that fails was misled by the rule's error, and the next rung goes on from here.
            bool isMisled = hasValue && top > 0 && search.Get(SearchSlot.Decrement) < Misleading;
            search.Set(SearchSlot.StepLength, isMisled ? 0 : search.Get(SearchSlot.StepLength) / 3);
            search.Set(SearchSlot.Radius, Math.Max(TrustRadius / 5, search.Get(SearchSlot.Radius) / 2));
            WriteTrial(search);
            return search.GoOn(climbs: isMisled);
        }

        Accept(search);
        if (!TryFindStep(search))
        {
            return SearchOutcome.IsHard;
        }

        double decrement = search.Get(SearchSlot.Decrement);
        if (decrement < (rung > 2 ? LateTolerance : Tolerance) && (top == 0 || (isNewRung && rung > 1)))
        {
            return Finish(search);
        }

        bool climbs = top > 0 && (rung > 0
            ? decrement < NearTop
            : decrement < CoarseEnough || search.Whole(SearchSlot.Steps) >= MaxCoarseSteps);
        search.Set(SearchSlot.Steps, search.Get(SearchSlot.Steps) + 1);
        return search.GoOn(climbs);
    }

    /// <summary>Writes this thread's columns of the covariance, in the logs of the waits' rates.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Invert(GroupSearch search)
    {
        (GroupMemory memory, int n) = (search.Memory, search.Axes);
        int covariance = search.Entry(AnalysisEntries.Outputs) + FitOutput.Point + (2 * n);
        for (int j = memory.Thread; j < n; j += memory.Threads)
        {
            int column = search.Matrix(SearchMatrix.Inverse) + (j * n);
            for (int i = 0; i < n; i++)
            {
                memory.Set(column + i, i == j ? 1.0 : 0.0);
            }

            Solve(search, column);
            for (int i = j; i < n; i++)
            {
                double scale =
                    memory[search.Vector(SearchVector.Scale) + i] * memory[search.Vector(SearchVector.Scale) + j];
                memory.Set(covariance + SearchMatrix.Triangle(i) + j, memory[column + i] * scale);
            }
        }
    }

    /// <summary>Makes the trial point the best, with its derivatives in the coordinates of the next step.</summary>
    private static void Accept(GroupSearch search)
    {
        (GroupMemory memory, int n, int jet) = (search.Memory, search.Axes, search.Matrix(SearchMatrix.Jet));
        int information = search.Matrix(SearchMatrix.Information), slope = search.Vector(SearchVector.Slope);
        search.Set(SearchSlot.Value, memory[jet]);
        for (int k = 0; k < SearchMatrix.Triangle(n); k++)
        {
            memory.Set(information + k, memory[jet + 1 + n + k]);
        }

        for (int i = 0; i < n; i++)
        {
            memory.Set(search.Vector(SearchVector.Point) + i, memory[search.Vector(SearchVector.Trial) + i]);
            memory.Set(slope + i, memory[jet + 1 + i]);
            memory.Set(
                search.Vector(SearchVector.Scale) + i, memory.Constant(search.Entry(AnalysisEntries.Scales) + i));
            memory.Set(search.Vector(SearchVector.Rate) + i, 0);
        }

        int waits = search.Entry(AnalysisEntries.Waits);
        for (int w = 1; w < memory.Program(waits); w += 2)
        {
            int axis = memory.Program(waits + w), diagonal = information + At(axis, axis);
            double rate =
                Scalar.Exp(memory.ConstantAt(waits + w + 1) + memory[search.Vector(SearchVector.Point) + axis]);
            if (rate > SmallRate || memory[diagonal] < 1)
            {
                memory.Set(diagonal, (memory[diagonal] + memory[slope + axis]) / rate);
                memory.Set(slope + axis, memory[slope + axis] / rate);
                memory.Set(search.Vector(SearchVector.Scale) + axis, 0.25 + (rate / 2));
                memory.Set(search.Vector(SearchVector.Rate) + axis, rate);
                for (int k = 0; k < n; k++)
                {
                    memory.Set(information + At(axis, k), memory[information + At(axis, k)] / rate);
                }
            }
        }
    }

    /// <summary>Finds the step, and writes the point that it leads to. False if no ridge gives one.</summary>
    private static bool TryFindStep(GroupSearch search)
    {
        (GroupMemory memory, int n) = (search.Memory, search.Axes);
        int step = search.Vector(SearchVector.Step), slope = search.Vector(SearchVector.Slope);
        HoldRates(search, slope);
        double ridge = 0, steepest = 0;
        for (int i = 0; i < n; i++)
        {
            steepest = Math.Max(steepest, Math.Abs(memory[slope + i]));
        }

        for (bool found = false; !found;)
        {
            if (ridge > 1e12)
            {
                return false;
            }

            bool solved = TrySolve(search, ridge);
            found = solved && !HoldRates(search, step);
            ridge = solved ? ridge : ridge > 0 ? 4 * ridge : Math.Min(0.25, 1e-9 + (0.05 * steepest));
        }

        double length = Math.Min(1, search.Get(SearchSlot.Radius) / Math.Max(search.Get(SearchSlot.Longest), 1e-100));
        for (int i = 0; i < n; i++)
        {
            double rate = memory[search.Vector(SearchVector.Rate) + i];
            length = rate > 0 && memory[step + i] < 0 ? Math.Min(length, rate / -memory[step + i]) : length;
        }

        search.Set(SearchSlot.Ridge, ridge);
        search.Set(SearchSlot.StepLength, length);
        search.Set(SearchSlot.Radius, Math.Min(TrustRadius, 2 * search.Get(SearchSlot.Radius)));
        WriteTrial(search);
        return true;
    }

    /// <summary>
    /// Holds each rate that is at its bound, and that some vector would take further. True if any was.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool HoldRates(GroupSearch search, int direction)
    {
        (GroupMemory memory, bool any) = (search.Memory, false);
        for (int axis = 0; axis < search.Axes; axis++)
        {
            if (search.IsAtBound(axis) && memory[direction + axis] < 0)
            {
                any = true;
                memory.Set(search.Vector(SearchVector.Slope) + axis, 0);
                for (int k = 0; k < search.Axes; k++)
                {
                    memory.Set(search.Matrix(SearchMatrix.Information) + At(axis, k), k == axis ? 1.0 : 0.0);
                }
            }
        }

        return any;
    }

    /// <summary>Factors the information with a ridge, and solves for the step. False if that is too long.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool TrySolve(GroupSearch search, double ridge)
    {
        (GroupMemory memory, int n) = (search.Memory, search.Axes);
        int factor = search.Matrix(SearchMatrix.Factor), step = search.Vector(SearchVector.Step);
        for (int i = 0; i < n; i++)
        {
            for (int j = 0, row = SearchMatrix.Triangle(i); j <= i; j++)
            {
                double entry = memory[search.Matrix(SearchMatrix.Information) + row + j];
                entry += i == j ? ridge * (1 + (0.02 * Math.Abs(entry))) : 0;
                double left = entry;
                for (int k = 0, other = SearchMatrix.Triangle(j); k < j; k++)
                {
                    left -= memory[factor + row + k] * memory[factor + other + k];
                }

                if (i == j && !Scalar.IsLess(Math.Max(1e-12 * entry, 0), left))
                {
                    return false;
                }

                memory.Set(factor + row + j, i == j ? Math.Sqrt(left) : left / memory[factor + At(j, j)]);
            }

            memory.Set(step + i, memory[search.Vector(SearchVector.Slope) + i]);
        }

        Solve(search, step);
        (double decrement, double longest) = (0, 0);
        for (int i = 0; i < n; i++)
        {
            decrement += memory[search.Vector(SearchVector.Slope) + i] * memory[step + i];
            longest = Math.Max(longest, Math.Abs(memory[step + i]) / memory[search.Vector(SearchVector.Scale) + i]);
        }

        search.Set(SearchSlot.Decrement, decrement);
        search.Set(SearchSlot.Longest, longest);
        return Scalar.IsFinite(decrement) && longest < 2 * search.Get(SearchSlot.Radius);
    }

    /// <summary>Overwrites a vector b with the solution of L L' x = b.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Solve(GroupSearch search, int vector)
    {
        (GroupMemory memory, int n, int factor) = (search.Memory, search.Axes, search.Matrix(SearchMatrix.Factor));
        for (int i = 0; i < n; i++)
        {
            double left = memory[vector + i];
            for (int k = 0; k < i; k++)
            {
                left -= memory[factor + SearchMatrix.Triangle(i) + k] * memory[vector + k];
            }

            memory.Set(vector + i, left / memory[factor + At(i, i)]);
        }

        for (int i = n - 1; i >= 0; i--)
        {
            double left = memory[vector + i];
            for (int k = i + 1; k < n; k++)
            {
                left -= memory[factor + SearchMatrix.Triangle(k) + i] * memory[vector + k];
            }

            memory.Set(vector + i, left / memory[factor + At(i, i)]);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void WriteTrial(GroupSearch search)
    {
        GroupMemory memory = search.Memory;
        for (int i = 0; i < search.Axes; i++)
        {
            double rate = memory[search.Vector(SearchVector.Rate) + i];
            double move = search.Get(SearchSlot.StepLength) * memory[search.Vector(SearchVector.Step) + i];
            move = rate > 0 ? Scalar.Log(Math.Max(rate + move, LowestRate) / rate) : move;
            memory.Set(search.Vector(SearchVector.Trial) + i, memory[search.Vector(SearchVector.Point) + i] + move);
        }
    }

    /// <summary>
    /// Gives the point after a last step, and leaves in Scale the slope of each coordinate in that of the step. A rate
    /// at its bound must have the likelihood fall away from there, and bend downwards.
    /// </summary>
    private static SearchOutcome Finish(GroupSearch search)
    {
        (GroupMemory memory, int n) = (search.Memory, search.Axes);
        int outputs = search.Entry(AnalysisEntries.Outputs), jet = search.Matrix(SearchMatrix.Jet);
        bool isClear = search.Get(SearchSlot.Ridge) == 0;
        for (int i = 0; i < n; i++)
        {
            double rate = memory[search.Vector(SearchVector.Rate) + i], information = memory[jet + 1 + n + At(i, i)];
            isClear &= !search.IsAtBound(i) || (memory[jet + 1 + i] < 0 && information + memory[jet + 1 + i] > 0);
            memory.Set(outputs + FitOutput.Point + i, memory[search.Vector(SearchVector.Trial) + i]);
            memory.Set(outputs + FitOutput.Point + n + i, information);
            memory.Set(
                search.Vector(SearchVector.Scale) + i,
                search.IsAtBound(i) ? 0 : rate > 0 ? 1 / (rate + memory[search.Vector(SearchVector.Step) + i]) : 1);
        }

        memory.Set(outputs + FitOutput.Value, search.Get(SearchSlot.Value) + (search.Get(SearchSlot.Decrement) / 2));
        memory.Set(outputs + FitOutput.Steps, search.Get(SearchSlot.Steps));
        return isClear ? SearchOutcome.HasConverged : SearchOutcome.IsHard;
    }

    private static int At(int i, int j) => SearchMatrix.Triangle(Math.Max(i, j)) + Math.Min(i, j);

    private SearchOutcome GoOn(bool climbs)
    {
        Set(SearchSlot.IsNewRung, climbs ? 1.0 : 0.0);
        Set(SearchSlot.Rung, Get(SearchSlot.Rung) + (climbs ? 1.0 : 0.0));
        return Whole(SearchSlot.Rung) > Entry(AnalysisEntries.TopRung) ? SearchOutcome.IsHard : SearchOutcome.GoesOn;
    }

    private bool IsAtBound(int axis) => Memory[Vector(SearchVector.Rate) + axis] is > 0 and < 2 * LowestRate;

    private double Get(int slot) => Memory[Memory.Program(FitHeader.Search) + slot];

    private void Set(int slot, double value) => Memory.Set(Memory.Program(FitHeader.Search) + slot, value);
}
