using MultistateHpc.Input;

namespace MultistateHpc.Data;

/// <summary>One factor of a regressor: a covariate, its log, or the indicator of one of its categories.</summary>
internal sealed record RegressorPart(string Covariate, bool Log = false, Category? Category = null);

/// <summary>A column of a design matrix: the product of its parts. With no parts it is the constant 1.</summary>
/// <param name="Name">The term in the results, as R would name it: age, log(age), rxLev, age:rxLev.</param>
/// <param name="Parts">What is multiplied.</param>
/// <param name="Place">Where the user asked for it.</param>
internal sealed record Regressor(string Name, IReadOnlyList<RegressorPart> Parts, Place Place)
{
    public static Regressor Intercept { get; } = new("(Intercept)", [], default);

    /// <summary>The entry of a covariates list that gives it: its name without any levels.</summary>
    public string Entry => string.Join(':', Parts.Select(part => part.Log ? $"log({part.Covariate})" : part.Covariate));

    public static Regressor Indicator(Category category, Place place) =>
        new($"[{category.Covariate}={category.Label}]", [new(category.Covariate, Category: category)], place);

    /// <summary>The covariates that some regressors are made of, each once.</summary>
    public static string[] CovariatesOf(IEnumerable<Regressor> regressors) =>
        [.. regressors.SelectMany(regressor => regressor.Parts, (_, part) => part.Covariate).Distinct()];

    public bool Uses(string covariate) => Parts.Any(part => part.Covariate == covariate);

    /// <summary>The value in each row; NaN where a covariate is missing.</summary>
    public double[] Values(Covariates covariates)
    {
        double[] result = new double[covariates.Rows];

        // Array.Fill is not compiled ahead of time, and compiling it takes longer than a small fit.
        foreach (ref double one in result.AsSpan())
        {
            one = 1;
        }

        foreach (RegressorPart part in Parts)
        {
            Covariate column = covariates.Get(part.Covariate, Place);
            double? code = part.Category?.CodeIn(column);
            for (int row = 0; row < result.Length; row++)
            {
                double x = column.Values[row];
                if (part.Log && x <= 0)
                {
                    throw Place.Error($"log({part.Covariate}) needs values above 0, but one is {x}.");
                }

                result[row] *= part.Log ? Math.Log(x) : code is null || double.IsNaN(x) ? x : x == code ? 1 : 0;
            }
        }

        return result;
    }
}
