using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Kernels.Likelihood.Galerkin;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Galerkin;

/// <summary>
/// Terms that Galerkin steps work out. Each block has its own rung of a ladder of rules, and the
/// lattices have one between them. A rung is part of the program alone, so refining never packs the data again.
/// </summary>
internal class GalerkinComponent : KernelComponent
{
    /// <summary>A subject has several terms, and the error is a little more than the difference of two rungs.</summary>
    private const double ShareOfTolerance = 0.25;

    /// <summary>Lattices start on 1 x 5, since a poor one would spoil its readers' checks.</summary>
    private const int FirstLatticeRung = 3;

    private readonly ModelRows rows;
    private readonly GalerkinTerms terms;
    private readonly GalerkinProgram layout;
    private readonly Rung[] ladder;
    private readonly int[] rungs;
    private double cost;
    private double work;
    private int latticeRung = FirstLatticeRung;

    /// <summary>The rungs that the next job is loaded with; -1 passes a block over.</summary>
    private (int[] Blocks, int Lattice) loaded;

    protected GalerkinComponent(PackedSystems packing, Rung[] ladder, ComputeContext compute)
        : base(packing.Coefficients, packing.Packed, packing.Writer.Terms.Shares, compute)
    {
        (rows, terms, this.ladder) = (packing.Writer.Rows, packing.Terms, ladder);
        layout = new(packing.Packed, packing.Lattices, ladder);
        rungs = new int[packing.Packed.WeightFields.Length];
        loaded = (rungs, latticeRung);
    }

    public override double Cost => cost;

    /// <summary>Whether the range of time that its terms cover is right for some values, if that can change.</summary>
    public Predicate<double[]>? Covers { get; set; }

    /// <summary>The error in a term from what that range leaves out, if it may leave anything.</summary>
    public Func<double[], double>? Truncation { get; set; }

    /// <summary>Each task solves a lattice for itself, which more blocks must then repay.</summary>
    protected override int TaskLength => layout.HasLattices ? 4 : 1;

    /// <summary>The log2 of the powers by which nodes crowd towards an origin, and towards enrolment.</summary>
    protected (int Origin, int Wait) Doublings { get; private set; }

    /// <summary>The highest rung that is used; the one above only checks it.</summary>
    private int TopRung => ladder.Length - 2;

    public static GalerkinComponent Of(
        StepWriter written, Emissions? emissions, GalerkinTerms terms, ComputeContext compute) =>
        new(PackedSystems.Of(written, emissions, terms), GalerkinRules.ForPaths, compute);

    public override bool Suits(double[] values) => Covers?.Invoke(values) ?? true;

    /// <summary>
    /// Each block climbs the ladder until two rungs agree, and keeps the lower. So do the lattices. For a rough
    /// tolerance a high block first steps down, as the search may have left the hazards that drove it up.
    /// </summary>
    public override Refinement Refine(double[] values, double tolerance)
    {
        (int[] before, int latticeBefore, (int, int) doublings) = ([.. rungs], latticeRung, Doublings);
        Doublings = (OriginDoublings(values), WaitDoublings(values));
        for (int block = 0; block < rungs.Length && tolerance >= LogLikelihood.RoughTolerance; block++)
        {
            rungs[block] -= rungs[block] > FirstLatticeRung ? 1 : 0;
        }

        work = 0;
        double[] current = Values(values, rungs, latticeRung);
        double[] errors = new double[current.Length];
        RefineBlocks(values, current, errors, ShareOfTolerance * tolerance);
        if (layout.HasLattices)
        {
            RefineLattices(values, current, errors, ShareOfTolerance * tolerance);
        }

        (loaded, cost) = ((rungs, latticeRung), CostOf(rungs));
        Unload();
        (double missed, double truncation) = (0, Truncation?.Invoke(values) ?? 0);
        for (int item = 0; item < errors.Length; item++)
        {
            errors[item] += truncation;
            missed += errors[item] > Refinement.Promised && WeightOf(item) != 0
                ? errors[item] * Math.Abs(WeightOf(item))
                : 0;
        }

        bool changed = !before.SequenceEqual(rungs) || latticeBefore != latticeRung || doublings != Doublings;
        return new(changed, missed) { Work = work };
    }

    /// <summary>A term's value says nothing of its vectors' errors, so all blocks climb until those agree.</summary>
    public override ForwardVectors Forward(double[] values)
    {
        Doublings = (OriginDoublings(values), WaitDoublings(values));
        ForwardVectors finer = On(FirstLatticeRung - 1);
        for (int rung = FirstLatticeRung; ; rung++)
        {
            (ForwardVectors coarser, finer) = (finer, On(rung));
            if (finer.AgreesWith(coarser, LogLikelihood.Tolerance))
            {
                return finer;
            }

            if (rung > TopRung)
            {
                finer.Doubt(coarser, Refinement.Promised);
                return finer;
            }
        }

        ForwardVectors On(int rung)
        {
            Array.Fill(rungs, rung);
            loaded = (rungs, latticeRung);
            return base.Forward(values);
        }
    }

    protected override IJob Load(JobData data) => Compute.Load<GalerkinKernel>(WithRules(data));

    protected JobData WithRules(JobData data)
    {
        data.Program[LikelihoodHeader.OriginGrading] = Doublings.Origin;
        data.Program[LikelihoodHeader.WaitGrading] = Doublings.Wait;
        return layout.Apply(data, loaded.Blocks, loaded.Lattice);
    }

    protected virtual double CostOf(int block, Rung rung) => layout.Cost(block, rung);

    protected virtual int WaitDoublings(double[] values) => terms.Wait is { Shape.Length: > 0 } wait
        ? wait.Shape.Max(shape => Singularity.Doublings(Math.Exp(values[shape.Parameter])))
        : 0;

    /// <summary>Writes the differences between a block's values by two rules, and gives the largest.</summary>
    private static double Differences(double[] first, double[] second, int block, double[] differences)
    {
        double largest = 0;
        for (int item = block * Block.Size; item < (block + 1) * Block.Size; item++)
        {
            double difference = Math.Abs(first[item] - second[item]);
            differences[item] = double.IsNaN(difference) ? double.PositiveInfinity : difference;
            largest = Math.Max(largest, differences[item]);
        }

        return largest;
    }

    private int OriginDoublings(double[] values) => terms.Examples
        .Select(step => Singularity.AtOrigin(rows, step.Row, values, rows.Model.IsMarkov ? step.To : step.SinceTo))
        .Select(Singularity.Doublings)
        .Append(0)
        .Max();

    private void RefineBlocks(double[] values, double[] current, double[] errors, double tolerance)
    {
        int[] tried = [.. rungs.Select(rung => rung + 1)];
        while (Array.Exists(tried, rung => rung >= 0))
        {
            double[] finer = Values(values, tried, latticeRung);
            for (int block = 0; block < tried.Length; block++)
            {
                if (tried[block] < 0 || Differences(current, finer, block, errors) <= tolerance
                    || tried[block] > TopRung)
                {
                    tried[block] = -1;
                    continue;
                }

                Array.Copy(finer, block * Block.Size, current, block * Block.Size, Block.Size);
                rungs[block] = tried[block]++;
            }
        }
    }

    /// <summary>The lattices are judged by their worst reader.</summary>
    private void RefineLattices(double[] values, double[] current, double[] errors, double tolerance)
    {
        int[] readers = [.. rungs.Select((rung, block) => layout.Reads(block) ? rung : -1)];
        double[] own = new double[errors.Length];
        for (; ; latticeRung++)
        {
            double[] finer = Values(values, readers, latticeRung + 1);
            double worst = Enumerable.Range(0, readers.Length)
                .Max(block => readers[block] < 0 ? 0 : Differences(current, finer, block, own));
            if (worst <= tolerance || latticeRung == TopRung)
            {
                Numerics.Vectors.AddScaled(errors, 1, own);
                return;
            }

            current = finer;
        }
    }

    private double[] Values(double[] values, int[] blocks, int lattice)
    {
        (loaded, work) = ((blocks, lattice), work + CostOf(blocks));
        return ItemValues(values);
    }

    private double CostOf(int[] blocks)
    {
        double sum = 0;
        for (int block = 0; block < blocks.Length; block++)
        {
            sum += blocks[block] < 0 ? 0 : CostOf(block, ladder[blocks[block]]);
        }

        return sum;
    }

    /// <summary>Some terms as the kernel reads them, and what they were made from.</summary>
    protected sealed record PackedSystems(
        StepWriter Writer, GalerkinTerms Terms, Coefficients Coefficients, PackedTerms Packed, int[] Lattices)
    {
        public static PackedSystems Of(StepWriter written, Emissions? emissions, GalerkinTerms terms)
        {
            Model model = written.Rows.Model;
            int[] transitions = [.. Enumerable.Range(0, model.Hazards.Count)];
            var coefficients = new Coefficients(written.Rows, transitions, emissions, terms.Wait);
            var packer = new PathPacker(model, coefficients, written.Terms, terms);
            PackedTerms packed = packer.Pack();
            GalerkinRules.Constants.CopyTo(packed.Data, packed.Program.FirstField * Block.Size);
            return new(written, terms, coefficients, packed, packer.Lattices);
        }
    }
}
