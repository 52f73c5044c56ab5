namespace MultistateHpc.Input;

/// <summary>The values that a number may take, and how an error describes them.</summary>
internal sealed record Domain(string Words, Func<double, bool> Contains)
{
    public static Domain Any { get; } = new("a number", _ => true);

    public static Domain Positive { get; } = new("above 0", x => x > 0);

    public static Domain NotNegative { get; } = new("0 or more", x => x >= 0);

    public static Domain Probability { get; } = new("from 0 to 1", x => x is >= 0 and <= 1);

    public static Domain Share { get; } = new("between 0 and 1", x => x is > 0 and < 1);
}
