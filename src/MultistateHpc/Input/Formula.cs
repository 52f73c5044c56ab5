namespace MultistateHpc.Input;

/// <summary>A number of the file, parsed so that it can be worked out again at other parameters.</summary>
/// <param name="Source">Where it stands.</param>
/// <param name="Expression">Its arithmetic.</param>
/// <param name="Domain">The values that it may take.</param>
/// <param name="Value">Its value at the parameters with which it was read.</param>
internal sealed record Formula(Node Source, Expression Expression, Domain Domain, double Value)
{
    /// <summary>The scale on which it is wanted.</summary>
    private Func<double, double> Link { get; init; } = x => x;

    /// <summary>The same on another scale. The domain is still that of the number as it is written.</summary>
    public Formula On(Func<double, double> link) => this with { Link = link, Value = link(Value) };

    /// <summary>NaN where the number is not finite, or is outside its domain.</summary>
    public double At(IReadOnlyDictionary<string, double> parameters) =>
        Expression.At(parameters) is var value && double.IsFinite(value) && Domain.Contains(value)
            ? Link(value)
            : double.NaN;
}
