using System.Collections.Concurrent;

namespace MultistateHpc.Data;

/// <summary>Reads each file of an experiment once, however many scenarios and analyses use it.</summary>
internal sealed class DataFiles
{
    private readonly ConcurrentDictionary<string, Lazy<object>> cache = new();

    /// <summary>The SHA-256 of each file that was read, by its path as the experiment wrote it.</summary>
    public ConcurrentDictionary<string, string> Hashes { get; } = new();

    /// <summary>What a reader made the first time that it was asked for this key.</summary>
    public T Once<T>(string key, Func<T> read)
        where T : class => (T)cache.GetOrAdd($"{typeof(T).Name} {key}", _ => new Lazy<object>(read)).Value;
}
