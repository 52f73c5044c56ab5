using MultistateHpc.Designs;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Numerics;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>What a study's fits allocate, counted in bytes on their own thread.</summary>
public sealed class AllocationTests
{
    /// <summary>Lets whatever earlier tests left with this thread go stale, so that there is room for more.</summary>
    public AllocationTests()
    {
        for (int scope = 0; scope < 100; scope++)
        {
            Recycled.Scope(() => 0);
        }
    }

    [Fact]
    public void Newton_steps_allocate_nothing()
    {
        using LikelihoodFit fit = Fit(Analysis(300), TestExperiment.Replicate(1));
        var coordinates = new Reparameterisation(fit.Model, fit.Scaling, fit.Scaling.Start(useStated: false));
        var search = new Search(fit.Likelihood, coordinates, fit.Maximiser.Bounds, SearchOptions.Default);
        Assert.True(search.Start());

        long bytes = Allocated(() => search.Iterate(30));

        Assert.True(search.Iterations > 3 && search.Information is not null);
        Assert.Equal(fit.Maximum.LogLikelihood, search.Value, 1e-6);
        Assert.Equal(0, bytes);
    }

    [Fact]
    public void A_fit_uses_the_memory_of_the_one_before_and_gives_the_same_digits()
    {
        LikelihoodAnalysis analysis = Analysis(1500);
        (long fresh, double[] expected) = Measure(1);

        Recycled.Scope(() => Measure(2));
        Recycled.Scope(() => Measure(1));
        (long recycled, double[] values) = Recycled.Scope(() => Measure(1));

        Assert.Equal(expected, values);
        Assert.True(recycled < fresh / 6, $"{recycled} bytes against {fresh}");

        (long, double[]) Measure(int number)
        {
            var replicate = TestExperiment.Replicate(number);
            Assert.All(analysis.Model.Samples, sample => Assert.Equal(1500, replicate.Sample(sample.Source).Subjects));
            double[] found = null;
            return (Allocated(() =>
            {
                using LikelihoodFit fit = Fit(analysis, replicate);
                found = [.. fit.Maximum.Values, .. fit.Maximum.Covariance];
            }), found);
        }
    }

    [Fact]
    public void A_scope_hands_out_no_array_twice_and_each_as_zeros()
    {
        double[][] first = Recycled.Scope(Two);
        Array.ForEach(first, array => Array.Fill(array, 1));

        double[][] second = Recycled.Scope(Two);

        Assert.NotSame(second[0], second[1]);
        Assert.All(second, array => Assert.Contains(first, old => ReferenceEquals(old, array)));
        Assert.All(second, array => Assert.Equal(new double[37], array));
        Assert.DoesNotContain(first, old => ReferenceEquals(old, Recycled.Array<double>(37)));

        static double[][] Two() => [Recycled.Array<double>(37), Recycled.Array<double>(37)];
    }

    private static long Allocated(Action work)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        work();
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }

    private static LikelihoodFit Fit(LikelihoodAnalysis analysis, Replicate replicate) =>
        new(analysis.Model, analysis.Options, replicate, startAtStated: false);

    private static LikelihoodAnalysis Analysis(int size) => (LikelihoodAnalysis)TestExperiment.Scenario($$$"""
        replicates: 2
        model:
          time_transform: {weibull: {shape: 1.3}}
          transitions:
            0->1: {rate: 0.5, covariates: {x: 0.2}}
            0->2: {rate: 0.2}
            1->2: {rate: 0.3, covariates: {x: 0.3}}
        population: {covariates: {x: {uniform: [0, 1]} } }
        samples:
          incident: {design: panel, size: {{{size}}}, exact: [2], visits: {gap: {uniform: [0.2, 0.6]}, count: 8}}
          prevalent:
            design: prevalent
            size: {{{size}}}
            state: 1
            onset_to_entry: {weibull: {rate: 0.8, shape: 1.2}}
            censoring: {uniform: [0, 8]}
        analyses: {fit: {samples: [incident, prevalent]}}
        """).Analyses[0];
}
