namespace MultistateHpc;

/// <summary>An experiment, a data file or an option cannot be used as it is.</summary>
public sealed class InputException : Exception
{
    internal InputException(IReadOnlyList<string> faults)
        : base(string.Join(Environment.NewLine, faults)) => Faults = faults;

    internal InputException(string fault)
        : this([fault])
    {
    }

    /// <summary>Each fault that was found, with its place and cause.</summary>
    public IReadOnlyList<string> Faults { get; }
}
