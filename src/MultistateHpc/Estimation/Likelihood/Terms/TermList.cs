using System.Runtime.InteropServices;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>
/// A step of a path, as the kernel's StepField describes it. It has no padding, so its bytes can be compared.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal struct Step
{
    public double From;
    public double To;

    /// <summary>When the current state was entered, and the times since then; all 0 in a Markov model.</summary>
    public double Entry;
    public double SinceFrom;
    public double SinceTo;

    public double Jump;

    /// <summary>The time from its end to enrolment, on the way to a prevalent subject's entry.</summary>
    public double Wait;

    /// <summary>Who can give the record at its end.</summary>
    public RecordSources End;

    public int Row;

    /// <summary>1 if moves may have gone unseen, and otherwise 0.</summary>
    public int Open;

    /// <summary>Whether any time passes.</summary>
    public readonly bool Lasts => To > From || SinceTo > SinceFrom;
}

/// <summary>A weighted start in each of some states, and the steps from there.</summary>
internal readonly record struct TermPath(ulong Start, double Weight, int First, int Count)
{
    /// <summary>The point of a lattice whose probabilities take the place of the weight; -1 if there is none.</summary>
    public int Read { get; init; } = -1;
}

/// <summary>The steps from the origin that many lives share, and the probability of starting in each state.</summary>
internal sealed record Lattice(TermPath Path, double[] Start);

/// <summary>A point of a lattice: the end of so many of its steps.</summary>
internal readonly record struct LatticePoint(int Lattice, int Steps);

/// <summary>A sum of paths. A single path may be divided by its probability of ending in the Given states.</summary>
internal readonly record struct Term(int First, int Count, ulong Given);

/// <summary>A subject's log-likelihood has this multiple of the log of a term.</summary>
internal readonly record struct TermWeight(int Term, int Subject, double Multiple);

/// <summary>
/// The terms of a part of the likelihood. A term of one path that is there already is only counted again.
/// </summary>
internal sealed class TermList(int capacity = 0, int stepsInTerm = 1)
{
    /// <summary>The most steps that a quadrature may grow to, which take about 600 MB.</summary>
    public const int MaxSteps = 3_000_000;

    private readonly Dictionary<long, int> known = new(capacity);
    private int pathStart;
    private int termStart;

    public List<Step> Steps { get; } = new(capacity * stepsInTerm);

    public List<TermPath> Paths { get; } = new(capacity);

    public List<Term> Terms { get; } = new(capacity);

    public List<TermWeight> Shares { get; } = new(capacity);

    public List<Lattice> Lattices { get; } = [];

    /// <summary>The points at which paths read the lattices, in order of lattice and time.</summary>
    public List<LatticePoint> Reads { get; } = [];

    /// <summary>The step that was added last, so that what was seen at its end can be filled in.</summary>
    public ref Step Last => ref CollectionsMarshal.AsSpan(Steps)[^1];

    public ReadOnlySpan<Step> StepsOf(TermPath path) => CollectionsMarshal.AsSpan(Steps).Slice(path.First, path.Count);

    /// <summary>Makes a path of the steps since the last one.</summary>
    public void EndPath(ulong start, double weight = 1, int read = -1)
    {
        Paths.Add(new(start, weight, pathStart, Steps.Count - pathStart) { Read = read });
        pathStart = Steps.Count;
    }

    /// <summary>Lets paths read the lattice that is being written, after its steps so far.</summary>
    public void MarkRead() => Reads.Add(new(Lattices.Count, Steps.Count - pathStart));

    /// <summary>Makes a lattice of the steps since the last path.</summary>
    public void EndLattice(ulong start, double[] probabilities)
    {
        Lattices.Add(new(new(start, 1, pathStart, Steps.Count - pathStart), probabilities));
        pathStart = Steps.Count;
    }

    /// <summary>Makes a term of the paths since the last one, and gives its number.</summary>
    public int EndTerm(ulong given = 0)
    {
        var term = new Term(termStart, Paths.Count - termStart, given);
        if (term.Count == 1 && FindTwin(term) is >= 0 and int twin)
        {
            pathStart = Paths[^1].First;
            CollectionsMarshal.SetCount(Steps, pathStart);
            CollectionsMarshal.SetCount(Paths, termStart);
            return twin;
        }

        termStart = Paths.Count;
        Terms.Add(term);
        return Terms.Count - 1;
    }

    /// <summary>Ends a term that is a factor of a history.</summary>
    public void EndTerm(in History history, ulong given = 0) =>
        Shares.Add(new(EndTerm(given), history.Subject, history.Divides ? -1 : 1));

    private int FindTwin(Term term)
    {
        TermPath path = Paths[term.First];
        ReadOnlySpan<long> words = MemoryMarshal.Cast<Step, long>(StepsOf(path));
        long hash = CovariatePatterns.Mix((long)path.Start, (long)term.Given << 1);
        foreach (long word in words)
        {
            hash = CovariatePatterns.Mix(hash, word);
        }

        if (known.TryAdd(hash, Terms.Count))
        {
            return -1;
        }

        Term twin = Terms[known[hash]];
        TermPath other = Paths[twin.First];
        bool same = twin.Given == term.Given && other.Start == path.Start && other.Weight == path.Weight
            && other.Read == path.Read && MemoryMarshal.Cast<Step, long>(StepsOf(other)).SequenceEqual(words);
        return same ? known[hash] : -1;
    }
}
