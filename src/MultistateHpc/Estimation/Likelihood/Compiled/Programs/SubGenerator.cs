using MultistateHpc.Compute.Graphs;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Compiled.Programs;

/// <summary>
/// The block of the intensity matrix Q for some of a model's states, numbered from 0, as expressions in the rates of
/// the transitions out of them. A matrix of its shape is a list of entries: the diagonal, then one for each transition
/// that stays within the block.
/// </summary>
internal sealed class SubGenerator
{
    /// <summary>For each transition its two states; -1 for one outside the block.</summary>
    private readonly List<int> from = [], to = [];

    public SubGenerator(StateGraph graph, int[] states)
    {
        States = states;
        Rows.AddRange(Enumerable.Range(0, Count));
        Columns.AddRange(Rows);
        for (int j = 0; j < graph.Transitions.Count; j++)
        {
            if (Array.IndexOf(states, graph.Transitions[j].From) is >= 0 and int row)
            {
                Transitions.Add(j);
                from.Add(row);
                to.Add(Array.IndexOf(states, graph.Transitions[j].To));
                if (to[^1] >= 0)
                {
                    Rows.Add(row);
                    Columns.Add(to[^1]);
                }
            }
        }
    }

    /// <summary>The model's number of each state.</summary>
    public int[] States { get; }

    public int Count => States.Length;

    /// <summary>The model's number of each transition.</summary>
    public List<int> Transitions { get; } = [];

    /// <summary>The row of each entry.</summary>
    public List<int> Rows { get; } = [];

    public List<int> Columns { get; } = [];

    /// <summary>Everything about it that code depends on.</summary>
    public string Key => $"{Count}/{string.Join(',', from)}/{string.Join(',', to)}";

    public Expr[] Entries(Expr[] rates)
    {
        var entries = new Expr[Rows.Count];
        for (int j = 0, next = Count; j < from.Count; j++)
        {
            entries[from[j]] -= rates[j];
            if (to[j] >= 0)
            {
                entries[next++] = rates[j];
            }
        }

        return entries;
    }

    /// <summary>Each state's sum of the rates of some transitions.</summary>
    public Expr[] Sums(Expr[] rates, Func<int, bool> counts)
    {
        var sums = new Expr[Count];
        for (int j = 0; j < from.Count; j++)
        {
            sums[from[j]] += counts(j) ? rates[j] : default;
        }

        return sums;
    }

    /// <summary>A row vector times a matrix, plus another.</summary>
    public Expr[] Times(Expr[] row, Expr[] matrix, Expr[]? added = null) => Product(row, matrix, Rows, Columns, added);

    /// <summary>A matrix times a column vector, plus another.</summary>
    public Expr[] Apply(Expr[] matrix, Expr[] column, Expr[] added) => Product(column, matrix, Columns, Rows, added);

    /// <summary>A matrix plus a multiple of the identity.</summary>
    public Expr[] Shifted(Expr[] matrix, Expr shift) =>
        Expr.Vector(matrix.Length, e => e < Count ? matrix[e] + shift : matrix[e]);

    /// <summary>A matrix less the mean of its diagonal.</summary>
    public Expr[] Traceless(Expr[] matrix) => Count == 2
        ? [(matrix[0] - matrix[1]) * 0.5, -((matrix[0] - matrix[1]) * 0.5), .. matrix[2..]]
        : Shifted(matrix, Expr.Sum(matrix.AsSpan(0, Count)) * (-1.0 / Count));

    /// <summary>The states at which a vector is not simply 0.</summary>
    public int[] NonZero(Expr[] vector) => [.. Enumerable.Range(0, Count).Where(s => !vector[s].IsZero)];

    /// <summary>
    /// B = (Q + x I) / size, with x the largest exit rate, so that no entry is negative and no row adds up to over 1.
    /// An earlier routine keeps all three. Derivatives in the log rates have the size of x, so the size has a floor.
    /// </summary>
    public (Expr[] Matrix, Expr Exit, Expr Size) Uniformize(Expr[] entries, RoutineBuilder earlier, Slots slots)
    {
        Expr exit = -entries[0];
        for (int s = 1; s < Count; s++)
        {
            exit = Expr.Max(-entries[s], exit);
        }

        Expr[] shifted = Shifted(entries, exit);
        Expr size = Norm(shifted, (exit * 0.5) + 1e-100);
        Expr[] matrix = Expr.Vector(entries.Length, e => shifted[e] * (1.0 / size));
        return (earlier.Keep(slots, matrix), earlier.Keep(slots, exit), earlier.Keep(slots, size));
    }

    /// <summary>The largest sum of sizes in a row, or a floor. Entries off the diagonal are never negative.</summary>
    public Expr Norm(Expr[] matrix, Expr floor)
    {
        Expr[] sums = Expr.Vector(Count, s => Expr.Max(matrix[s], -matrix[s]));
        for (int e = Count; e < Rows.Count; e++)
        {
            sums[Rows[e]] += matrix[e];
        }

        foreach (Expr sum in sums)
        {
            floor = Expr.Max(floor, sum);
        }

        return floor;
    }

    /// <summary>Whether a state leads to another, or is that one.</summary>
    public bool[] Reach(int state)
    {
        bool[] reached = new bool[Count];
        reached[state] = true;
        for (int round = 1; round < Count; round++)
        {
            for (int e = Count; e < Rows.Count; e++)
            {
                reached[Columns[e]] |= reached[Rows[e]];
            }
        }

        return reached;
    }

    private Expr[] Product(Expr[] vector, Expr[] matrix, List<int> read, List<int> written, Expr[]? added)
    {
        Expr[] result = Expr.Vector(Count, s => added?[s] ?? default);
        for (int e = 0; e < matrix.Length; e++)
        {
            result[written[e]] += vector[read[e]] * matrix[e];
        }

        return result;
    }
}
