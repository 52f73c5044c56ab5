namespace MultistateHpc.Compute;

/// <summary>The rough size of a whole experiment, from which a backend is chosen and its batches are sized.</summary>
/// <param name="Replicates">The replicates that this process will run, over all scenarios.</param>
/// <param name="Subjects">The subjects that one replicate reads or draws, over all samples.</param>
/// <param name="LikelihoodFits">The likelihood fits in one replicate.</param>
internal readonly record struct Workload(long Replicates, double Subjects, int LikelihoodFits)
{
    // Orders of magnitude for one subject on one core: a life history, and all the evaluations of a fit.
    private const double SecondsToDraw = 3e-8;
    private const double SecondsToFit = 1e-5;

    /// <summary>About how long one core would spend in kernels, which is all that a device can save.</summary>
    public double KernelSeconds => Replicates * Subjects * (SecondsToDraw + (LikelihoodFits * SecondsToFit));
}
