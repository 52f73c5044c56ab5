using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>
/// Terms that code compiled for the model works out on the CPU. It turns the model's parameters into the programs'
/// coefficients, adds up its groups of blocks, and takes the derivatives back. An evaluation allocates nothing.
/// </summary>
internal sealed class CompiledComponent : LikelihoodComponent
{
    private readonly CompiledTerms terms;
    private readonly Func<LikelihoodComponent>? buildGeneral;
    private readonly GroupSum[] groups, withHessian, withoutHessian;
    private readonly double[] coefficients;
    private readonly double[] gradient;
    private readonly double[] weights;
    private readonly double[] subjectWeights;
    private double[]? hessian;
    private SparseMatrix? map;
    private LikelihoodComponent? general;
    private Quadratic? quadratic;
    private OperationCounts? operations;

    /// <summary>
    /// Where some block is too stiff, the same terms on the general path take over. If there are none, the
    /// log-likelihood is not a number there, which a search takes as a step too far.
    /// </summary>
    public CompiledComponent(CompiledTerms terms, Func<LikelihoodComponent>? general, ComputeContext compute)
    {
        (this.terms, buildGeneral) = (terms, general);
        (coefficients, gradient) = (new double[terms.Coefficients.Count], new double[terms.Coefficients.Count]);
        (weights, subjectWeights) = (Recycled.AtLeast<double>(terms.Count), Recycled.Array<double>(terms.Subjects));
        groups = new GroupSum[terms.Groups.Length];
        for (int g = 0, first = 0; g < groups.Length; first += terms.Groups[g++].Rows * Block.Size)
        {
            groups[g] = new(terms.Groups[g], first, coefficients, weights, compute);
        }

        withHessian = Array.FindAll(groups, group => group.HasHessian);
        withoutHessian = withHessian.Length == groups.Length ? [] : Array.FindAll(groups, group => !group.HasHessian);
    }

    public override long Size
    {
        get
        {
            long rows = 0;
            foreach (TermBlocks group in terms.Groups)
            {
                rows += group.Size;
            }

            return rows * Block.Size;
        }
    }

    public override OperationCounts? Operations => withoutHessian.Length > 0 ? null : operations ??= CountOperations();

    private LikelihoodComponent? General
    {
        get
        {
            if (general is null && buildGeneral is not null)
            {
                general = buildGeneral();
                general.Weigh(subjectWeights);
            }

            return general;
        }
    }

    public override bool Suits(double[] values)
    {
        terms.Coefficients.Fill(values, coefficients);
        return Array.TrueForAll(groups, group => group.Suits());
    }

    public override void Weigh(ReadOnlySpan<double> subjectWeights)
    {
        subjectWeights[..terms.Subjects].CopyTo(this.subjectWeights);
        Array.Clear(weights);
        foreach (TermWeight share in CollectionsMarshal.AsSpan(terms.Shares))
        {
            weights[share.Term] += share.Multiple * subjectWeights[share.Subject];
        }

        Array.ForEach(groups, group => group.Forget());
        general?.Weigh(subjectWeights);
    }

    public override double Evaluate(double[] values, Span<double> gradient)
    {
        if (!TrySum(values, order: 1, quadratic is null ? groups : withoutHessian, out double value))
        {
            return General?.Evaluate(values, gradient) ?? double.NaN;
        }

        terms.Coefficients.AddGradient(coefficients, this.gradient, gradient);
        return value + (quadratic?.Evaluate(values, gradient) ?? 0);
    }

    public override bool TryEvaluate(double[] values, Span<double> gradient, Span<double> hessian, out double value)
    {
        value = double.NaN;
        return withoutHessian.Length == 0
            && (TryAddHessian(values, gradient, hessian, ref value) || buildGeneral is null);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddSubjects(double[] values, Span<double> rows, int width)
    {
        terms.Coefficients.Fill(values, coefficients);
        int own = width == 1 ? 0 : coefficients.Length;
        double[] termValues = ArrayPool<double>.Shared.Rent(terms.Count);
        double[] scores = ArrayPool<double>.Shared.Rent(checked(terms.Subjects * own));
        scores.AsSpan(0, terms.Subjects * own).Clear();
        bool done = Array.TrueForAll(groups, group => group.TryEvaluateTerms(terms, termValues, scores, own));
        if (done || General is null)
        {
            foreach (TermWeight share in CollectionsMarshal.AsSpan(terms.Shares))
            {
                rows[share.Subject * width] += done ? share.Multiple * termValues[share.Term] : double.NaN;
            }

            for (int subject = 0; subject < terms.Subjects && own > 0; subject++)
            {
                terms.Coefficients.AddGradient(
                    coefficients, scores.AsSpan(subject * own, own), rows.Slice((subject * width) + 1, width - 1));
            }
        }
        else
        {
            General.AddSubjects(values, rows, width);
        }

        ArrayPool<double>.Shared.Return(termValues);
        ArrayPool<double>.Shared.Return(scores);
    }

    public override bool Coarsen(double decrement)
    {
        bool changed = false;
        for (int g = 0; g < groups.Length; g++)
        {
            if (terms.Groups[g].Coarsen(decrement))
            {
                groups[g].Forget();
                changed = true;
            }
        }

        return changed;
    }

    public override void Linearise(double[] values, double timeScale, int launches)
    {
        (double[] first, double[] second) = (new double[values.Length], new double[values.Length * values.Length]);
        double value = 0;
        quadratic = withHessian.Length > 0 && TryAddHessian(values, first, second, ref value)
            ? new([.. values], value, first, second)
            : null;
    }

    public override void Restore() => quadratic = null;

    public override void Dispose() => general?.Dispose();

    private OperationCounts CountOperations()
    {
        (double first, double second) = (0, 0);
        foreach (GroupSum group in groups)
        {
            (first, second) = (first + group.Operations(1), second + group.Operations(2));
        }

        return new(first, second);
    }

    /// <summary>Adds the derivatives of the groups that have a Hessian, and sets their value.</summary>
    private bool TryAddHessian(double[] values, Span<double> gradient, Span<double> hessian, ref double value)
    {
        this.hessian ??= Recycled.Array<double>(coefficients.Length * coefficients.Length);
        if (!TrySum(values, order: 2, withHessian, out double sum))
        {
            return false;
        }

        terms.Coefficients.AddGradient(coefficients, this.gradient, gradient);
        for (int c = 1, n = coefficients.Length; c < n; c++)
        {
            for (int d = 0; d < c; d++)
            {
                this.hessian[(d * n) + c] = this.hessian[(c * n) + d] += this.hessian[(d * n) + c];
            }
        }

        (map ??= terms.Coefficients.Jacobian(values.Length)).AddCongruence(this.hessian, hessian);
        value = sum;
        return true;
    }

    private bool TrySum(double[] values, int order, GroupSum[] chosen, out double value)
    {
        terms.Coefficients.Fill(values, coefficients);
        Array.Clear(gradient);
        Span<double> second = order == 2 ? hessian : [];
        second.Clear();
        value = 0;
        foreach (GroupSum group in chosen)
        {
            if (!group.TryAdd(order, ref value, gradient, second))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The second-order expansion about some values, of which only the gradient moves.</summary>
    private sealed record Quadratic(double[] At, double Value, double[] Gradient, double[] Hessian)
    {
        public double Evaluate(double[] values, Span<double> gradient)
        {
            Vectors.AddScaled(gradient, 1, Gradient);
            for (int k = 0; k < At.Length; k++)
            {
                Vectors.AddScaled(gradient, values[k] - At[k], Hessian.AsSpan(k * At.Length, At.Length));
            }

            return Value;
        }
    }
}
