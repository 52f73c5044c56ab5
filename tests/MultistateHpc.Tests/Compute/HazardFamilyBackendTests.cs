using MultistateHpc.Compute;
using MultistateHpc.Tests.Likelihood;

namespace MultistateHpc.Tests.Compute;

/// <summary>The families whose formulas loop and branch, drawn and evaluated on every backend.</summary>
public class HazardFamilyBackendTests
{
    private const string Experiment = """
        model:
          transitions:
            1->2: {hazard: generalised_gamma, mu: 1, sigma: 0.8, Q: {by: x, values: [0.1, -1.2]}, accelerated: {z: 0.3}}
            1->3: {hazard: royston_parmar, knots: [0.5, 2, 6], gamma: [-2, 1.4, 0.05], covariates: {z: 0.2}}
            2->3: {hazard: weibull, rate: 0.2, shape: 1.3, accelerated: {z: -0.3}}
        population: {covariates: {x: {bernoulli: 0.5}, z: {normal: [0, 1]}}}
        samples:
          paths: {design: follow_up, size: 16, max_follow_up: 8}
          visits: {design: panel, size: 8, exact: [3], visits: {gap: 1.5, count: 3}}
        """;

    public static TheoryData<string> Names =>
        [.. TestBackends.Names.Select(row => row.Data).Except([TestBackends.Emulated])];

    [Theory]
    [MemberData(nameof(Names))]
    public void A_sample_has_the_likelihood_and_gradient_that_it_has_on_the_CPU(string name)
    {
        IBackend backend = TestBackends.Get(name);
        using var expected = new LikelihoodProbe(Experiment);

        using var found = new LikelihoodProbe(Experiment, compute: new(backend));

        Assert.True(double.IsFinite(found.Value));
        Assert.Equal(0, Agreement.Difference([expected.Value, .. expected.Gradient], [found.Value, .. found.Gradient]),
            backend is CpuBackend ? 0 : 1e-10);

        // MKL takes only matrix exponentials, of which these hazards need none.
        Assert.True(name == "mkl" || backend.Use.Name == backend.Name);
    }
}
