namespace MultistateHpc.Input;

/// <summary>
/// A key that a map in an experiment file may have. Readers check maps against these, and the JSON Schema is made
/// from the same ones.
/// </summary>
/// <param name="Name">The key as the user writes it.</param>
/// <param name="Help">One sentence for editors and the reference.</param>
internal sealed record Key(string Name, string Help)
{
    /// <summary>The words allowed where the value is a word, or a list of words.</summary>
    public string[]? Choices { get; init; }

    /// <summary>The keys allowed where the value is a map with fixed keys, or a list of such maps.</summary>
    public Key[]? Keys { get; init; }

    /// <summary>The keys of each entry, where the value is a map from the user's own names to maps.</summary>
    public Key[]? EntryKeys { get; init; }
}
