using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Kernels.Simulation;
using MultistateHpc.Models;

namespace MultistateHpc.Simulation;

/// <summary>A multiple of a regressor.</summary>
internal sealed record Summand(double Weight, Regressor Regressor)
{
    /// <summary>The terms of a sum of products that are not 0 at the model's stated values.</summary>
    public static Summand[] Of(Model model, Product[] sum) => [.. sum
        .GroupBy(product => product.Regressor, product => product.Weight * model.Parameters[product.Parameter].Value)
        .Select(weights => new Summand(weights.Sum(), model.Regressors[weights.Key]))
        .Where(term => term.Weight != 0)];
}

/// <summary>
/// Collects the whole numbers and the doubles of a life-history program, and writes formulas into it.
/// </summary>
internal sealed class ProgramWriter(Population population)
{
    private readonly Dictionary<string, int> columns = new(StringComparer.OrdinalIgnoreCase)
    {
        [Covariates.EntryTime] = LifeColumn.Time,
    };

    public List<int> Program { get; } = [.. new int[SimulationHeader.Length]];

    public List<double> Data { get; } = [];

    /// <summary>The columns that the workspace needs so far.</summary>
    public int Columns { get; private set; } = LifeColumn.Count;

    /// <summary>Takes some more columns of the workspace, and gives the first.</summary>
    public int AddColumns(int count) => (Columns += count) - count;

    public int AddColumn(string covariate) => columns[covariate] = AddColumns(1);

    public int ColumnOf(string covariate, Place place) => columns.TryGetValue(covariate, out int column)
        ? column
        : throw place.Error($"to simulate, 'population' needs a law for '{covariate}'."
            + (covariate == Covariates.Birth ? " Give it 'births' and a 'date'." : ""));

    /// <summary>Adds an item, whose own parts must have been written already, and says where it starts.</summary>
    public int Write(params int[] item)
    {
        Program.AddRange(item);
        return Program.Count - item.Length;
    }

    public int WriteList(int[] head, IEnumerable<int> items)
    {
        int[] written = [.. items];
        return Write([.. head, written.Length, .. written]);
    }

    public int Constants(params double[] values)
    {
        Data.AddRange(values);
        return Data.Count - values.Length;
    }

    /// <summary>A constant, plus a multiple of a column if one is given.</summary>
    public int Formula(double constant, double weight = 0, int column = -1) => column < 0
        ? WriteList([Intercept(constant)], [])
        : WriteList([Intercept(constant)], [WriteList([Constants(weight)], [Factor(FactorKind.Value, column, 0)])]);

    /// <summary>A sum of multiples of regressors.</summary>
    public int Formula(Summand[] terms) => WriteList(
        [Intercept(terms.Where(term => term.Regressor.Parts.Count == 0).Sum(term => term.Weight))],
        terms.Where(term => term.Regressor.Parts.Count > 0).Select(term => WriteList(
            [Constants(term.Weight)], term.Regressor.Parts.Select(part => Factor(part, term.Regressor.Place)))));

    public int Formula(Model model, Product[] sum) => Formula(Summand.Of(model, sum));

    /// <summary>Fills a column from a law. A law with one value uses no random number.</summary>
    public int BaselineDraw(int column, ConditionalDistribution conditional)
    {
        if (conditional.Cases is [Discrete { Values: [double only] }])
        {
            return Write(column, Formula(only));
        }

        int parent = conditional.Parent is null ? -1 : ColumnOf(conditional.Parent, conditional.Place);
        bool guided = conditional.Cases.All(one => one is Discrete)
            && conditional.Cases.Any(one => ((Discrete)one).Values.Length > GuideTable.FewValues);
        return WriteList([column, -1, parent], conditional.Cases.Select((distribution, k) =>
        {
            (DistributionKind kind, double[] constants) =
                guided ? ((Discrete)distribution).EncodeGuided() : distribution.Encode();
            int code = Constants(parent < 0 ? 0 : Code(conditional.By[k]));
            return Write(code, (int)kind, Constants(constants), constants.Length);
        }));
    }

    private int Intercept(double value) => Constants(value, LaneMath.Exp<Lane64>(Math.Min(value, 700)).Value);

    private double Code(Category category) => category.CodeIn(population.Support.Find(category.Covariate)!);

    private int Factor(FactorKind kind, int column, double code) => Write((int)kind, column, Constants(code));

    private int Factor(RegressorPart part, Place place)
    {
        int column = ColumnOf(part.Covariate, place);
        if (part.Log && population.Distributions.GetValueOrDefault(part.Covariate)?.Cases.Any(
            conditional => conditional.Cdf(0) > 1e-8) == true)
        {
            throw place.Error($"log({part.Covariate}) needs values above 0, but its law can give others.");
        }

        return part.Category is { } category
            ? Factor(FactorKind.Indicator, column, Code(category))
            : Factor(part.Log ? FactorKind.Log : FactorKind.Value, column, 0);
    }
}
