using MultistateHpc.Input;

namespace MultistateHpc.Data;

/// <summary>A number, or one number for each level of a covariate: {by: COVARIATE, values: [...]}.</summary>
/// <param name="Values">One value, or one for each category. NaN where only the covariate was given.</param>
/// <param name="Categories">The categories that the values belong to; none for a plain number.</param>
internal sealed record Quantity(double[] Values, IReadOnlyList<Category> Categories)
{
    public static Key[] Keys { get; } =
    [
        new("by", "The covariate whose levels have values of their own."),
        new("values", "One value for each level, in the order of the levels."),
    ];

    /// <summary>The formula of each value; null where there is none.</summary>
    public Formula?[] Formulas { get; private init; } = new Formula?[Values.Length];

    public static Quantity Constant(double value) => new([value], []);

    /// <summary>Reads a quantity. Where it is to be estimated, the values may be left out.</summary>
    public static Quantity Read(Setting setting, CovariateSchema schema, Domain domain, bool estimated = false)
    {
        if (!setting.IsMap)
        {
            return Of([setting.Formula(domain)], []);
        }

        Setting by = setting.Allow(Keys).Required("by");
        schema.RefuseUnfit(by.Text(), by.Place);
        IReadOnlyList<Category> categories = schema.Categories(by.Text(), by.Place);
        Formula?[] values = estimated && !setting.Has("values")
            ? new Formula?[categories.Count]
            : [.. setting.Required("values").Items().Select(item => item.Formula(domain))];
        if (values.Length != categories.Count)
        {
            string labels = string.Join(", ", categories.Take(10).Select(category => category.Label));
            throw setting.Error(
                $"'{setting.Name}' has {values.Length} values, but '{by.Text()}' has {categories.Count} levels "
                + $"({labels}{(categories.Count > 10 ? ", ..." : "")}).");
        }

        return Of(values, categories);
    }

    private static Quantity Of(Formula?[] formulas, IReadOnlyList<Category> categories) =>
        new(Array.ConvertAll(formulas, one => one?.Value ?? double.NaN), categories) { Formulas = formulas };
}
