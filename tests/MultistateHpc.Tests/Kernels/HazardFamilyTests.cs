using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Models.Hazards;
using MultistateHpc.Tests.Support;
using static System.Math;

namespace MultistateHpc.Tests.Kernels;

/// <summary>
/// What every hazard family must meet; a new one joins by being in <see cref="Family"/>. A kernel cannot throw, so it
/// is here that a family which is missing from a switch or a list is found.
/// </summary>
public class HazardFamilyTests
{
    private static readonly double[] Times = [0.01, 0.4, 1.1, 2.5];
    private static readonly double[][] Arguments = [[0.3, 0.2, -0.1], [-0.4, -0.3, 0.05]];

    /// <summary>Those of a spline on the cumulative hazard must make it rise.</summary>
    private static readonly double[][] Rising = [[0.3, 0.2, -0.1], [1.4, -0.3, 0.05]];

    public static TheoryData<string> Names => [.. Enum.GetNames<Family>()];

    [Theory]
    [MemberData(nameof(Names))]
    public void Its_three_formulas_and_their_derivatives_agree(string name)
    {
        Family family = Enum.Parse<Family>(name);
        double[][] arguments = family == Family.RoystonParmar ? Rising : Arguments;
        foreach ((double t, double[] x) in Times.SelectMany(_ => arguments, (t, x) => (t, x)))
        {
            double[] cumulative = Cumulative(family, t, x), logHazard = LogHazard(family, t, x);
            Assert.Equal([0, 0, 0, 0], Cumulative(family, 0, x));
            Assert.Equal(logHazard[0], Log(Slope(h => Cumulative(family, t * Exp(h), x)[0]) / t), 1e-6);
            Assert.Equal(t, Families.Inverse<Lane64>(family, cumulative[0], x[0], x[1], x[2]).Value, 1e-9);
            for (int k = 0; k < x.Length; k++)
            {
                Assert.Equal(Slope(h => Cumulative(family, t, Moved(h))[0]), cumulative[k + 1], 1e-6);
                Assert.Equal(Slope(h => LogHazard(family, t, Moved(h))[0]), logHazard[k + 1], 1e-6);

                double[] Moved(double h) => [.. x.Select((value, i) => i == k ? value + h : value)];
            }
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void What_is_declared_of_it_is_true(string name)
    {
        Family family = Enum.Parse<Family>(name);
        double[] x = Arguments[0];
        bool hasLimit = Abs(LogHazard(family, 1e-100, x)[0] - LogHazard(family, 1e-200, x)[0]) < 1e-6;

        Assert.True(IsLevel(x) == (family == Family.Flat), $"Add {name} to the switch in Families.Choose.");
        Assert.True(hasLimit != Families.IsSingularAtOrigin(family), $"IsSingularAtOrigin is wrong for {name}.");
        Assert.True(IsLevel([0, 0, 0]) == Families.IncludesConstant(family), $"IncludesConstant is wrong for {name}.");
        Assert.True((int)family < Families.Count, $"Families.Count leaves out {name}.");

        bool IsLevel(double[] at) => Times.All(t => Abs(LogHazard(family, t, at)[0]) < 1e-12);
    }

    /// <summary>A spline's pieces are left out, since they serve only between its knots.</summary>
    [Theory]
    [MemberData(nameof(Names))]
    public void Only_its_cumulative_hazard_overflows_in_the_tails(string name)
    {
        Family family = Enum.Parse<Family>(name);
        foreach (double[] x in family is Family.LogCubic or Family.RoystonParmar ? [] : Arguments)
        {
            foreach (double t in (double[])[1e-250, 1e-20, 1e3, 1e6, 1e20])
            {
                double[] cumulative = Cumulative(family, t, x);
                Assert.True(LogHazard(family, t, x).All(double.IsFinite), $"LogHazard is not finite at {t}.");
                Assert.True(cumulative[0] > 1e290 || cumulative.All(double.IsFinite), $"Cumulative fails at {t}.");
            }

            Assert.Equal(0, Families.Inverse<Lane64>(family, 0.0, x[0], x[1], x[2]).Value);
            Assert.Equal(
                double.PositiveInfinity,
                Families.Inverse<Lane64>(family, double.PositiveInfinity, x[0], x[1], x[2]).Value);
        }
    }

    [Fact]
    public void Every_form_is_registered_and_has_an_example_and_a_row_in_the_manual()
    {
        string page = File.ReadAllText(Path.Combine(Repository.Root, "docs", "models.md"));
        HazardForm[] forms =
            [.. typeof(ParametricForms).GetProperties().Select(one => one.GetValue(null)).OfType<HazardForm>()];

        Assert.All(forms, form => Assert.True(HazardForm.All.Contains(form), $"Add '{form.Name}' to HazardForm.All."));
        Assert.All(forms, form => Assert.True(
            ExampleHazards.All.Select(ExampleHazards.FormOf).Contains(form), $"Add '{form.Name}' to ExampleHazards."));
        Assert.All(HazardForm.All, form => Assert.Contains($"\n| `{form.Name}`", page));
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(1e-200, 1e-50)]
    [InlineData(2000, 1.4035922178528375e217)]
    [InlineData(double.PositiveInfinity, double.PositiveInfinity)]
    public void A_log_logistic_hazard_keeps_its_digits_in_both_tails(double level, double time)
    {
        // With the shape 4 and the scale 1, the cumulative hazard is log(1 + t^4).
        Assert.Equal(level, Cumulative(Family.LogLogistic, time, [0, Log(4), 0])[0], IsClose);
        Assert.Equal(time, Families.Inverse<Lane64>(Family.LogLogistic, level, 0.0, Log(4), 0.0).Value, IsClose);

        static bool IsClose(double a, double b) => a == b || Abs((a / b) - 1) < 1e-12;
    }

    private static double Slope(Func<double, double> f) => (f(1e-5) - f(-1e-5)) / 2e-5;

    private static double[] Cumulative(Family family, double t, double[] x) =>
        Numbers(Families.Cumulative<Lane64>(family, t, x[0], x[1], x[2]));

    private static double[] LogHazard(Family family, double t, double[] x) =>
        Numbers(Families.LogHazard<Lane64>(family, t, x[0], x[1], x[2]));

    private static double[] Numbers(ValueAndGradient<Lane64> f) => [f.Value.Value, f.B.Value, f.C.Value, f.D.Value];
}
