namespace MultistateHpc.Estimation;

/// <summary>What a method gives the bootstrap: its fit to some resamples at once. For one thread at a time.</summary>
internal interface IRefitter : IDisposable
{
    /// <summary>
    /// Fits resamples, given how often each draws each unit. Writes the values of one after another, with NaN where
    /// there is no estimate. A resample's values may depend on no other, nor on those that were fitted before.
    /// </summary>
    void Fit(ReadOnlySpan<double[]> counts, Span<double> values);
}

/// <summary>Fits one resample at a time, by a function of its counts. It may own what that function uses.</summary>
internal sealed class Refitter(Func<double[], double[]> refit, IDisposable? owned = null) : IRefitter
{
    public void Fit(ReadOnlySpan<double[]> counts, Span<double> values) => refit(counts[0]).CopyTo(values);

    public void Dispose() => owned?.Dispose();
}
