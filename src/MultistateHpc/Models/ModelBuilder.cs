using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models.Hazards;

namespace MultistateHpc.Models;

/// <summary>Collects the parameters, regressors, curves and tables of a model while its file is read.</summary>
internal sealed class ModelBuilder(CovariateSchema schema, DataFiles files)
{
    public CovariateSchema Schema => schema;

    public DataFiles Files => files;

    public List<Parameter> Parameters { get; } = [];

    public List<Regressor> Regressors { get; } = [Regressor.Intercept];

    public List<Curve> Curves { get; } = [];

    public List<RateTable> Tables { get; } = [];

    /// <summary>Adds a parameter, and gives its product with a regressor.</summary>
    public Product Add(Parameter parameter, Regressor regressor)
    {
        if (Parameters.Count == Limits.Parameters)
        {
            throw parameter.Place.Error($"the model has more than {Limits.Parameters} parameters, which is the limit.");
        }

        Parameters.Add(parameter with { Covariates = Regressor.CovariatesOf([regressor]) });
        int column = Regressors.FindIndex(known => known.Parts.SequenceEqual(regressor.Parts));
        if (column < 0)
        {
            column = Regressors.Count;
            Regressors.Add(regressor);
        }

        return new(Parameters.Count - 1, column);
    }

    /// <summary>
    /// The log hazard ratios of a target from 'covariates' settings: a list names them, and a map gives values too.
    /// Where two settings have the same term, the later one stands.
    /// </summary>
    public Product[] Effects(string target, params IEnumerable<Setting?> settings) =>
        Effects(target, ParameterRole.Effect, settings);

    /// <summary>Reads a form's keys and the covariates, and adds the curve and table that they make.</summary>
    public Hazard Hazard(HazardForm form, HazardContext context, bool clockReset, params Setting?[] covariates)
    {
        Baseline baseline = form.Read(context);
        Product[]? susceptible = context.Setting.Has(ParametricForms.Susceptible.Name)
            ? context.Parameter(ParametricForms.Susceptible.Name, ParameterScale.Logit, ParameterRole.Plain)
            : null;
        Product[] scale = [.. baseline.Level, .. Effects(context.Target, covariates)];
        if (Effects(context.Target, ParameterRole.TimeRatio, context.Accelerated) is [_, ..] ratios)
        {
            baseline = Accelerate(form, baseline with { Level = scale }, ratios, context.Accelerated[^1]);
            scale = baseline.Level;
        }

        Piece[] pieces = baseline.Pieces;
        if (susceptible is not null)
        {
            // The rate and the covariates belong to the susceptible people's own hazard.
            Piece whole = pieces.Length > 0 ? pieces[0] : Baseline.Whole(context.Origin)[0];
            pieces = [whole with { Arguments = [scale, .. whole.Arguments[1..]] }];
            scale = [];
        }

        if (pieces.Length > 0)
        {
            Curves.Add(new(baseline.Family, pieces, susceptible, clockReset) { Unplaced = baseline.Unplaced });
        }

        if (baseline.Table is not null)
        {
            Tables.Add(baseline.Table);
        }

        return new(scale, pieces.Length > 0 ? Curves.Count - 1 : -1, baseline.Table is null ? -1 : Tables.Count - 1);
    }

    private static IEnumerable<(Regressor, Formula?)> Unstated(IEnumerable<Regressor> regressors) =>
        regressors.Select(regressor => (regressor, (Formula?)null));

    /// <summary>A time ratio whose name its target already has, as for a hazard ratio, is accelerated(NAME).</summary>
    private Product[] Effects(string target, ParameterRole role, IEnumerable<Setting?> settings)
    {
        OrderedDictionary<string, (Regressor Regressor, Formula? Formula)> effects = [];
        foreach (Setting setting in settings.OfType<Setting>())
        {
            IEnumerable<(Regressor, Formula?)> read = setting.IsMap
                ? setting.Entries().SelectMany(entry => ReadEffect(entry, role))
                : Unstated(RegressionTerms.Read(setting, schema));
            foreach ((Regressor regressor, Formula? value) in read)
            {
                bool keep = value is null && effects.ContainsKey(regressor.Name);
                effects[regressor.Name] = keep ? effects[regressor.Name] : (regressor, value);
            }
        }

        return [.. effects.Values.Select(effect =>
        {
            (string term, string? group) = (effect.Regressor.Name, effect.Regressor.Entry);
            if (role == ParameterRole.TimeRatio && Parameters.Exists(p => p.Target == target && p.Term == term))
            {
                (term, group) = ($"accelerated({term})", $"accelerated({group ?? term})");
            }

            Parameter own = new(target, term, double.NaN, effect.Formula?.Value ?? double.NaN, effect.Regressor.Place);
            return Add(own with { Group = group, Role = role, Formula = effect.Formula }, effect.Regressor);
        })];
    }

    private Baseline Accelerate(HazardForm form, Baseline baseline, Product[] ratios, Setting setting)
    {
        if (form.Accelerate is not { } accelerate)
        {
            string able = string.Join(", ", HazardForm.All.Where(f => f.Accelerate is not null).Select(f => f.Name));
            throw setting.Error($"a {form.Name} hazard is tied to times that are the same for everyone, so "
                + $"'accelerated' cannot stretch them. Use 'covariates', or set 'hazard' to one of {able}.");
        }

        Product[] twice = Array.FindAll(ratios, ratio => Array.Exists(
            baseline.Level, known => known.Regressor == ratio.Regressor && Parameters[known.Parameter].IsEffect));
        return twice.Length > 0 && baseline.Family is Family.Flat or Family.Weibull
            ? throw setting.Error($"'{Regressors[twice[0].Regressor].Name}' is under both 'covariates' and "
                + $"'accelerated'. With a {form.Name} hazard those are one effect on two scales, so keep one.")
            : accelerate(baseline, ratios);
    }

    private IEnumerable<(Regressor, Formula?)> ReadEffect(Setting entry, ParameterRole role)
    {
        IReadOnlyList<Regressor> regressors = RegressionTerms.Expand(entry.Name, entry.Place, schema);
        if (entry.Has("by"))
        {
            return ReadEffectByLevel(entry, regressors);
        }

        Formula?[] values = entry.IsMap
            ? [.. regressors.Select(regressor => entry.Required(LevelOf(regressor)).Formula(Domain.Any))]
            : entry.Formulas();
        if (entry.IsMap)
        {
            entry.Allow([.. regressors.Select(regressor => new Key(LevelOf(regressor), ""))]);
        }

        return values.Length == 0 ? Unstated(regressors)
            : values.Length == regressors.Count ? regressors.Zip(values)
            : throw entry.Error($"'{entry.Name}' needs {regressors.Count} log "
                + $"{(role == ParameterRole.TimeRatio ? "time" : "hazard")} ratios, for "
                + $"{string.Join(", ", regressors.Select(regressor => regressor.Name))}.");

        static string LevelOf(Regressor regressor) => regressor.Parts is [{ Category: { } level }]
            ? level.Label
            : regressor.Name;
    }

    private IEnumerable<(Regressor, Formula?)> ReadEffectByLevel(Setting entry, IReadOnlyList<Regressor> regressors)
    {
        Quantity quantity = Quantity.Read(entry, schema, Domain.Any, estimated: true);
        if (quantity.Categories[0].Covariate == entry.Name && regressors[0].Parts[0].Category is not null)
        {
            return quantity.Values[0] is 0 or double.NaN
                ? regressors.Zip(quantity.Formulas.Skip(1))
                : throw entry.Error($"the first level of '{entry.Name}' is the reference, so its value must be 0.");
        }

        return regressors.SelectMany(regressor => quantity.Categories.Select((category, level) =>
        {
            var indicator = Regressor.Indicator(category, entry.Place);
            RegressorPart[] parts = [.. regressor.Parts, .. indicator.Parts];
            return (new Regressor(regressor.Name + indicator.Name, parts, entry.Place), quantity.Formulas[level]);
        }));
    }
}
