using System.Diagnostics;
using MultistateHpc.Input;

namespace MultistateHpc.Data;

/// <summary>A column of numbers, or a factor whose values are positions in its levels. NaN is missing.</summary>
internal sealed record Covariate(string Name, double[] Values, IReadOnlyList<string>? Levels = null)
{
    /// <summary>Why it cannot be a term of a model, with the place in its file; null if it can.</summary>
    public string? Unfit { get; init; }

    public bool HasMissing
    {
        get
        {
            int row = 0;
            while (row < Values.Length && !double.IsNaN(Values[row]))
            {
                row++;
            }

            return row < Values.Length;
        }
    }

    /// <summary>A row's value as the user would write it.</summary>
    public string Text(int row) =>
        double.IsNaN(Values[row]) ? "" : Levels is null ? Numerals.Format(Values[row]) : Levels[(int)Values[row]];
}

/// <summary>
/// Named columns of equal length: a sample's covariates, the points of a quadrature, or the profiles of a prediction.
/// A column is loaded when it is first asked for, so a fault in one that nobody uses stops nothing.
/// </summary>
internal sealed class Covariates(int rows, IReadOnlyList<string> names, Func<string, Covariate> load)
{
    /// <summary>The subject's time or age.</summary>
    public const string Time = "time";

    /// <summary>The time at which the current state was entered.</summary>
    public const string EntryTime = "entry_time";

    /// <summary>The date of birth, as a decimal year.</summary>
    public const string Birth = "birth";

    private readonly Covariate?[] loaded = new Covariate?[names.Count];

    public Covariates(int rows, params IReadOnlyList<Covariate> columns)
        : this(rows, NamesOf(columns), name => throw new UnreachableException())
    {
        for (int k = 0; k < loaded.Length; k++)
        {
            loaded[k] = columns[k];
        }
    }

    public int Rows => rows;

    public IReadOnlyList<string> Names => names;

    public bool Has(string name) => PositionOf(name) >= 0;

    /// <summary>The column of that name, in any letter case; null if there is none.</summary>
    public Covariate? Find(string name) => PositionOf(name) is >= 0 and int k
        ? loaded[k] ?? Interlocked.CompareExchange(ref loaded[k], load(names[k]), null) ?? loaded[k]
        : null;

    /// <summary>The column that the user named at a place.</summary>
    public Covariate Get(string name, Place place) =>
        Find(name) ?? throw place.Error($"there is no covariate '{name}'. {Suggestion.For(name, names)}");

    /// <summary>The given rows, in the given order, repeats allowed.</summary>
    public Covariates Take(int[] order) => new(order.Length, names, name =>
    {
        Covariate column = Find(name)!;
        return column with { Values = Data.Rows.Take(column.Values, order) };
    });

    /// <summary>These columns and one more, which hides any of the same name.</summary>
    public Covariates With(Covariate column) => new(
        rows,
        PositionOf(column.Name) is >= 0 and int k && names[k] == column.Name ? names : [column.Name, .. names],
        name => name == column.Name ? column : Find(name)!);

    private static string[] NamesOf(IReadOnlyList<Covariate> columns)
    {
        string[] all = new string[columns.Count];
        for (int k = 0; k < all.Length; k++)
        {
            all[k] = columns[k].Name;
        }

        return all;
    }

    /// <summary>The position of that very name, or else of the first that differs only in case; -1 if none.</summary>
    private int PositionOf(string name)
    {
        int alike = -1;
        for (int k = 0; k < loaded.Length; k++)
        {
            if (names[k] == name)
            {
                return k;
            }

            alike = alike < 0 && names[k].Equals(name, StringComparison.OrdinalIgnoreCase) ? k : alike;
        }

        return alike;
    }
}
