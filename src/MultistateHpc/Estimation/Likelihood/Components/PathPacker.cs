using System.Runtime.InteropServices;
using MultistateHpc.Estimation.Likelihood.Galerkin;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>
/// Lays terms out for the forward algorithm, as <see cref="BlockEntry"/> describes. A path that is shorter than its
/// block's starts with steps of no length.
/// </summary>
internal sealed class PathPacker
{
    private readonly TermList list;
    private readonly StateOrder states;
    private readonly KernelProgram program;
    private readonly StepFields fields;
    private readonly StepSupports supports;
    private readonly bool galerkin;
    private readonly ulong[] needed;
    private Support[] union = [];
    private double[] data = [];
    private long nextField;
    private int longest;
    private int steps;

    /// <summary>Packs for matrix exponentials, or for Galerkin steps if their terms are described.</summary>
    public PathPacker(Model model, Coefficients coefficients, TermList list, GalerkinTerms? galerkin = null)
    {
        (this.list, this.galerkin) = (list, galerkin is not null);
        states = StateOrder.Tracking(model.Graph, this.galerkin ? Everything(model) : Tracked(model, coefficients));

        // The series costs about x products of a vector, and squaring about log x products of matrices.
        program = new(model, coefficients, states, this.galerkin ? 0 : Math.Clamp(8 * states.Tracked, 32, 512));
        fields = new(model, coefficients, program, states, galerkin);
        supports = new(program, model.Graph, galerkin);
        needed = new ulong[list.Lattices.Count];
        nextField = program.FirstField + (this.galerkin ? Block.Count(GalerkinRules.Constants.Length) : 0);
    }

    /// <summary>The places of the lattices in the program, once it has been packed.</summary>
    public int[] Lattices { get; private set; } = [];

    public PackedTerms Pack()
    {
        int[] items = PathOrder.Of(list, supports.AreNeeded);
        int[] weightFields = new int[items.Length / Block.Size];
        program.Table(LikelihoodHeader.BlockTable, weightFields);
        Lattices = [.. list.Lattices.Select(PlanLattice)];
        for (int block = 0; block < weightFields.Length; block++)
        {
            weightFields[block] = checked((int)nextField);
            program[program[LikelihoodHeader.BlockTable] + block] = Plan(Members(items, block), block);
        }

        data = program.NewData(nextField);
        union = new Support[longest];
        for (int block = 0; block < weightFields.Length; block++)
        {
            Fill(program[program[LikelihoodHeader.BlockTable] + block], Members(items, block));
        }

        for (int lattice = 0; lattice < Lattices.Length; lattice++)
        {
            FillLattice(lattice);
        }

        program.Reserve(LikelihoodHeader.SavedGradient, program[LikelihoodHeader.Parameters]);
        program.Reserve(LikelihoodHeader.Path, (longest + 1) * (states.Order.Length + 1), before: PathSums.Count);
        program.Reserve(LikelihoodHeader.Squares, galerkin ? 0 : (Squaring.Max + 3) * states.Tracked * states.Tracked);
        return new(program, data, weightFields, items, steps, fields.HasFixedColumns && Lattices.Length == 0);
    }

    private static ulong Everything(Model model) => ulong.MaxValue >> (64 - model.Graph.Count);

    private static ReadOnlySpan<int> Members(int[] items, int block) =>
        items.AsSpan(block * Block.Size, Block.Size).TrimEnd(-1);

    private static Step Idle(Step next) => next with
    {
        To = next.From,
        SinceTo = next.SinceFrom,
        End = RecordSources.Unseen,
        Jump = 0,
        Open = 0,
    };

    /// <summary>An absorbing state is tracked only if someone is seen in it with no known time of entry.</summary>
    private ulong Tracked(Model model, Coefficients coefficients)
    {
        ulong tracked = model.Graph.Transient;
        foreach (ref Step step in CollectionsMarshal.AsSpan(list.Steps))
        {
            tracked |= step.Jump <= 0 && step.End.IsSeen ? step.End.Sure : 0;
        }

        list.Terms.ForEach(term => tracked |= term.Given);
        foreach (Emission emission in coefficients.Emissions?.All ?? [])
        {
            tracked |= 1UL << emission.State;
        }

        return tracked;
    }

    /// <summary>Writes a block's entries in the program, and gives their place.</summary>
    private int Plan(ReadOnlySpan<int> members, int number)
    {
        int paths = 0;
        foreach (int member in members)
        {
            paths = Math.Max(paths, list.Terms[member].Count);
        }

        int place = Open(paths, TermField.Length);
        program[place + BlockEntry.Number] = number;
        if (PathOf(list.Terms[members[0]], 0).Read is >= 0 and int read)
        {
            program[place + BlockEntry.Lattice] = Lattices[list.Reads[read].Lattice];
            program[place + BlockEntry.Read] = list.Reads[read].Steps;
        }

        for (int p = 0; p < paths; p++)
        {
            int length = 0;
            foreach (int member in members)
            {
                length = Math.Max(length, PathOf(list.Terms[member], p).Count);
            }

            nextField += PathField.Length;
            PlanSteps(length);
        }

        return place;
    }

    private int PlanLattice(Lattice lattice)
    {
        int place = Open(1, states.Order.Length);
        PlanSteps(lattice.Path.Count);
        return place;
    }

    /// <summary>Starts the entries of a block, which has some fields before its paths.</summary>
    private int Open(int paths, int ownFields)
    {
        int place = program.Append(BlockEntry.Length);
        program[place + BlockEntry.FirstField] = checked((int)nextField);
        program[place + BlockEntry.Paths] = paths;
        program[place + BlockEntry.Lattice] = -1;
        nextField += ownFields;
        return place;
    }

    private void PlanSteps(int count)
    {
        program.Code.Add(count);
        for (int s = 0; s < count; s++)
        {
            int entry = program.Append(StepEntry.Length);
            program[entry + StepEntry.Number] = steps++;
        }

        (nextField, longest) = (nextField + ((long)count * fields.Count), Math.Max(longest, count));
    }

    /// <summary>A term with fewer paths than its block repeats its last one, with no weight.</summary>
    private TermPath PathOf(Term term, int p) => list.Paths[term.First + Math.Min(p, term.Count - 1)];

    private void Fill(int place, ReadOnlySpan<int> members)
    {
        long first = (long)program[place + BlockEntry.FirstField] * Block.Size;
        long at = first + (TermField.Length * Block.Size);
        long firstColumn = at + (PathField.Length * Block.Size);
        for (int p = 0, entry = place + BlockEntry.Length; p < program[place + BlockEntry.Paths]; p++)
        {
            int length = program[entry++];
            Array.Clear(union, 0, length);
            for (int lane = 0; lane < Block.Size; lane++)
            {
                Term term = list.Terms[members[Math.Min(lane, members.Length - 1)]];
                TermPath path = PathOf(term, p);
                data[first + (TermField.Given * Block.Size) + lane] = states.Bits(term.Given);
                data[at + (PathField.Start * Block.Size) + lane] = states.Bits(path.Start);
                data[at + (PathField.Weight * Block.Size) + lane] = p < term.Count ? path.Weight : 0;
                FillSteps(entry, length, list.StepsOf(path), at + (PathField.Length * Block.Size) + lane,
                    firstColumn + lane);
                if (supports.AreNeeded)
                {
                    Include(path, term.Given, length);
                }
            }

            SetSupports(entry, length);
            entry += length * StepEntry.Length;
            program[entry - StepEntry.Length + StepEntry.Flags] |= StepFlag.Observed;
            at += (PathField.Length + ((long)length * fields.Count)) * Block.Size;
        }
    }

    /// <summary>Adds a path's supports to the block's. Its idle steps must carry what its first step needs.</summary>
    private void Include(TermPath path, ulong given, int length)
    {
        int idle = length - path.Count;
        supports.Include(path.Start, list.StepsOf(path), given, union.AsSpan(idle, path.Count));
        var carried = new Support(path.Start & union[idle].Active, 0, false);
        for (int s = 0; s < idle; s++)
        {
            union[s] |= carried;
        }

        if (path.Read >= 0)
        {
            needed[list.Reads[path.Read].Lattice] |= carried.Active;
        }
    }

    private void FillLattice(int number)
    {
        (TermPath path, double[] start) = list.Lattices[number];
        int entry = Lattices[number] + BlockEntry.Length + 1;
        long first = (long)program[Lattices[number] + BlockEntry.FirstField] * Block.Size;
        long at = first + (states.Order.Length * Block.Size);
        for (int lane = 0; lane < Block.Size; lane++)
        {
            for (int s = 0; s < start.Length; s++)
            {
                data[first + (s * Block.Size) + lane] = start[s];
            }

            FillSteps(entry, path.Count, list.StepsOf(path), at + lane, at + lane);
        }

        Array.Fill(union, supports.Between(path.Start, needed[number]), 0, path.Count);
        SetSupports(entry, path.Count);
    }

    private void FillSteps(int entry, int length, ReadOnlySpan<Step> own, long at, long firstColumn)
    {
        for (int s = own.Length - length; s < own.Length; s++, entry += StepEntry.Length)
        {
            program[entry + StepEntry.Flags] |= s >= 0
                ? fields.Write(data, at, own[s], own[s], firstColumn)
                : fields.Write(data, at, Idle(own[0]), own[0], firstColumn);
            at += fields.Count * Block.Size;
        }
    }

    private void SetSupports(int entry, int length)
    {
        for (int s = 0; s < length; s++)
        {
            program[entry + (s * StepEntry.Length) + StepEntry.Support] = supports.PlaceOf(union[s]);
        }
    }
}
