namespace MultistateHpc;

/// <summary>An experiment, a data file or an option cannot be used as it is.</summary>
public sealed class InputException : Exception
{
    internal InputException(IReadOnlyList<string> faults, long unlisted = 0)
        : base(string.Join(Environment.NewLine, faults)) => (Faults, Unlisted) = (faults, unlisted);

    internal InputException(string fault)
        : this([fault])
    {
    }

    /// <summary>Each fault that was found, with its place and cause.</summary>
    public IReadOnlyList<string> Faults { get; }

    /// <summary>How many more faults there were. If any, the last of Faults only gives this count.</summary>
    internal long Unlisted { get; }
}
