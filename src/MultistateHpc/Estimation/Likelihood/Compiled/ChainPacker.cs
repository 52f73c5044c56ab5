using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Compute.Jit;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>
/// Chains of steps, one row of them in a block. Its fields are the start vector and then each step's.
/// </summary>
/// <param name="shape">That of the program.</param>
/// <param name="firstSteps">Each block's first step, and then the number of steps.</param>
internal sealed unsafe class ChainBlocks(ChainShape shape, int[] firstSteps) : TermBlocks(
    shape.Predictors,
    [.. Enumerable.Range(0, firstSteps.Length)],
    new double[checked(
        (((firstSteps.Length - 1) * shape.Generator.Count) + (firstSteps[^1] * shape.Fields)) * Block.Size)])
{
    private readonly ProgramCache<ChainProgram> programs =
        ProgramCache<ChainProgram>.Of(shape.Key, (_, bits) => new(shape, bits));

    /// <summary>For each step, whether it is a block's first or its columns differ from the step's before.</summary>
    public bool[] NewRates { get; } = new bool[firstSteps[^1]];

    public override long Size => 2L * NewRates.Length;

    public override bool HasHessian => false;

    /// <summary>Where a block starts in the data.</summary>
    public int At(int block) => ((block * shape.Generator.Count) + (firstSteps[block] * shape.Fields)) * Block.Size;

    public override double Operations(int order, int bits) => NewRates.Length * programs.For(1, bits).Operations;

    public override bool Run(RoutineMemory* memory, in BlockPass pass, int block, int firstRow, int endRow)
    {
        memory->Field += At(block);
        return programs.For(1, pass.Bits).Run(
            memory, pass.Scratch, NewRates.AsSpan(firstSteps[block]..firstSteps[block + 1]));
    }
}

/// <summary>
/// Lays the terms of a Markov model out for <see cref="ChainProgram"/>. They are sorted by their steps, and one that is
/// shorter than its block's starts with steps of no length. A term's paths differ only in their starts, so they are
/// one chain; a term that is conditioned on some states has a second, which ends in those and divides.
/// </summary>
internal sealed class ChainPacker
{
    private readonly Coefficients coefficients;
    private readonly TermList list;
    private readonly ChainShape shape;

    public ChainPacker(Model model, Coefficients coefficients, TermList list)
    {
        (this.coefficients, this.list) = (coefficients, list);
        IReadOnlyList<Emission> emissions = coefficients.Emissions!.All;
        (ulong tracked, ulong targets, bool closed) = Survey(model.Graph);
        foreach (Emission emission in emissions)
        {
            tracked |= 1UL << emission.State;
        }

        var generator = new SubGenerator(model.Graph, StateGraph.Members(tracked));
        var predictors = new LocalPredictors(coefficients, IntervalClass.PredictorsOf(coefficients, generator), true);
        shape = new(model.Graph, generator, emissions, targets, closed, SharedClock.Of(model)!, predictors)
        {
            Factors = coefficients.Emissions.FactorTable([.. Enumerable.Range(0, model.Graph.Count)]),
            FactorFields = coefficients.Emissions.Factors?.Fields ?? 0,
        };
    }

    /// <summary>Packs the chains, and adds their shares to a list, with terms numbered from a first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ChainBlocks Pack(List<TermWeight> shares, int firstTerm)
    {
        // Chain 2 t is term t itself, and chain 2 t + 1 its condition.
        List<long> keys = [];
        for (int t = 0; t < list.Terms.Count; t++)
        {
            for (int part = 0; part < (list.Terms[t].Given == 0 ? 1 : 2); part++)
            {
                keys.Add(((long)-list.Paths[list.Terms[t].First].Count << 32) + (2 * t) + part);
            }
        }

        keys.Sort();
        int[] firstSteps = new int[Block.Count(keys.Count) + 1];
        for (int block = 1; block < firstSteps.Length; block++)
        {
            firstSteps[block] = firstSteps[block - 1] - (int)(keys[(block - 1) * Block.Size] >> 32);
        }

        var blocks = new ChainBlocks(shape, firstSteps);
        int[] places = new int[2 * list.Terms.Count];
        for (int place = (blocks.Blocks * Block.Size) - 1; place >= 0; place--)
        {
            (int block, int chain) = (place / Block.Size, (int)keys[Math.Min(place, keys.Count - 1)]);
            places[chain] = firstTerm + place;
            Write(
                list.Terms[chain / 2], chain % 2 == 1, blocks.Fields.AsSpan(blocks.At(block) + (place % Block.Size)),
                blocks.NewRates.AsSpan(firstSteps[block]..firstSteps[block + 1]));
        }

        for (int block = 0; block < blocks.Blocks; block++)
        {
            int times = blocks.At(block) + ((shape.Generator.Count + shape.FirstTime) * Block.Size);
            shape.Clock.TakeLogs(blocks.Fields.AsSpan(times), firstSteps[block + 1] - firstSteps[block], shape.Fields);
        }

        foreach (TermWeight share in CollectionsMarshal.AsSpan(list.Shares))
        {
            shares.Add(share with { Term = places[2 * share.Term] });
            if (list.Terms[share.Term].Given != 0)
            {
                shares.Add(new(places[(2 * share.Term) + 1], share.Subject, -share.Multiple));
            }
        }

        return blocks;
    }

    /// <summary>
    /// An absorbing state is carried through time unless only a last transition at a known time enters it.
    /// </summary>
    private (ulong Tracked, ulong Targets, bool HasClosedSteps) Survey(StateGraph graph)
    {
        (ulong tracked, ulong targets, bool closed) = (graph.Transient, 0, false);
        foreach (TermPath path in CollectionsMarshal.AsSpan(list.Paths))
        {
            tracked |= path.Start;
            ReadOnlySpan<Step> steps = list.StepsOf(path);
            for (int k = 0; k < steps.Length; k++)
            {
                ref readonly Step step = ref steps[k];
                closed |= step.Open == 0;
                targets |= step.Jump == 0 ? 0
                    : step.End is { Code: < 0 } or { Row: >= 0 } ? step.End.Sure : ulong.MaxValue;
                tracked |= !step.End.IsSeen || (step.Jump > 0 && k == steps.Length - 1) ? 0 : step.End.Sure;
            }
        }

        list.Terms.ForEach(term => tracked |= term.Given);
        return (tracked, targets, closed);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Write(Term term, bool isCondition, Span<double> fields, Span<bool> newRates)
    {
        int[] states = shape.Generator.States;
        foreach (TermPath path in CollectionsMarshal.AsSpan(list.Paths).Slice(term.First, term.Count))
        {
            for (int k = 0; k < states.Length; k++)
            {
                fields[k * Block.Size] += StateGraph.Contains(path.Start, states[k]) ? path.Weight : 0;
            }
        }

        ReadOnlySpan<Step> steps = list.StepsOf(list.Paths[term.First]);
        int stride = shape.Fields * Block.Size;
        for (int s = 0, at = states.Length * Block.Size; s < newRates.Length; s++, at += stride)
        {
            int k = s + steps.Length - newRates.Length;
            Step step = steps[Math.Max(k, 0)];
            Span<double> own = fields[at..];
            coefficients.WriteColumns(shape.Predictors.Columns, step, own);
            newRates[s] |= s == 0;
            for (int c = 0; c < shape.FirstTime && !newRates[s]; c++)
            {
                newRates[s] = own[c * Block.Size] != fields[at - stride + (c * Block.Size)];
            }

            if (k < 0 || (isCondition && k == steps.Length - 1))
            {
                step.Jump = 0;
                (step.To, step.End) = k < 0 ? (step.From, RecordSources.Unseen) : (step.To, new(term.Given));
            }

            shape.Clock.Write(own[(shape.FirstTime * Block.Size)..], step.From, step.To, coefficients);
            (own[shape.Open * Block.Size], own[shape.Jump * Block.Size]) = (step.Open, step.Jump);
            own[shape.Recorded * Block.Size] = step.End.Code;
            for (int state = 0; state < shape.Graph.Count; state++)
            {
                own[(shape.FirstSeen + state) * Block.Size] = StateGraph.Contains(step.End.Sure, state) ? 1 : 0;
            }

            coefficients.Emissions!.Rows?.Write(step.End, own[(shape.FirstFactor * Block.Size)..], Block.Size);
        }
    }
}
