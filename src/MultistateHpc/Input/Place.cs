namespace MultistateHpc.Input;

/// <summary>Where something was written. A line of 0 stands for the whole file.</summary>
internal readonly record struct Place(string File, int Line = 0)
{
    public InputException Error(string cause) => new([$"{this}: {cause}"]);

    public override string ToString() => Line > 0 ? $"{File}, line {Line}" : File;
}
