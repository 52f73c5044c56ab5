using MultistateHpc.Kernels.Lanes;
using static System.Math;

namespace MultistateHpc.Tests.Kernels;

/// <summary>The law behind the generalised gamma, in each of its three expansions and where they meet.</summary>
public class LogGammaTests
{
    private static readonly double[] Shapes =
        [-12, -3, -1, -0.31, -0.3, -0.02, -1e-9, 0, 1e-200, 1e-4, 0.2, 0.5, 1, 2, 12];

    /// <summary>The values are from mpmath, with 60 digits.</summary>
    [Theory]
    [InlineData(0, 1.5, 2.705944400824, 1.3732296597, 0.6620058676192, 0.81072965969, 0.43867716662)]
    [InlineData(1e-07, -2, 0.02301291485375, 0.055247872192, -2.895925485018, 1.3885810555, 2.0552476704)]
    [InlineData(-0.001, 30, 449.8398299275, 4448.0285096, 3.387342802767, 14.925204627, 0.032762171045)]
    [InlineData(0.05, -12, 6.184985075512e-28, 1.364938965e-25, -60.44380130411, 215.27369743, 9.0237672781)]
    [InlineData(0.05, 25, 500.9658860269, 5072.9822721, 3.909556175687, 15.031683586, 0.069951369891)]
    [InlineData(0.299, 3, 8.806165939332, 8.9338629178, 1.669162431081, 1.6944719722, 0.45074590858)]
    [InlineData(0.301, 0.7, 1.585167208425, 0.56950663153, 0.395527520822, 0.45579261019, 0.7059583483)]
    [InlineData(-0.25, -3.3, 4.799333726804e-05, 0.00053250287295, -8.234190441056, 9.2447493709, 5.1277884831)]
    [InlineData(-0.29, 5, 10.06502173793, 12.542908804, 0.9991206571707, 1.9606986596, 0.076479777788)]
    [InlineData(0.6, -40, 4.163848850917e-29, 4.306241801e-27, -64.83770222201, 101.75307683, 1.6666666666)]
    [InlineData(1, 2, 7.389056098931, 5.3956995494, 2, 1.2412682196, 1)]
    [InlineData(1, 30, 1.068647458152e+13, 2.9922128828e+14, 30, 29, 1)]
    [InlineData(-1, 60, 60, 58.84556867, -4.378255381348e-27, 1, 4.3782553813e-27)]
    [InlineData(-2, -1.5, 0.0004804000541746, 0.0020824553319, -5.212352765161, 3.3480643638, 9.5482173004)]
    [InlineData(2.5, 0.4, 2.215300275259, 0.47270029318, 0.8036538881986, 0.245598754, 1.5463749494)]
    [InlineData(-6, -0.8, 0.0002388103634461, 0.0005498438829, -5.117611314601, 1.7455821916, 20.091059901)]
    [InlineData(10, 0.1, 3.501091794678, 0.16616188864, 1.140962489485, 0.073968739921, 2.9579511128)]
    [InlineData(10, 0.2, 3.869957655657, 0.19859910858, 1.473120607759, 0.10268767804, 3.723922987)]
    [InlineData(-10, 300, 30.04036139391, 3.0060885695, -2.302585092994, 0.1, 0)]
    public void Values_and_derivatives_are_right_far_into_both_tails(
        double shape, double w, double cumulative, double inShape, double log, double logInShape, double logInW)
    {
        double[] found = At(w, shape);

        Assert.Equal(1, found[0] / cumulative, 1e-11);
        Assert.Equal(1, found[1] / inShape, 1e-9);
        Assert.Equal(1, found[2] / Exp(log), 1e-11);
        Assert.Equal([log, logInW, logInShape], found[3..], (a, b) => Abs(a - b) < 1e-10 * (1 + Abs(a)));
    }

    [Fact]
    public void Nothing_jumps_at_a_shape_of_0_or_where_one_expansion_gives_way_to_another()
    {
        foreach (double w in Enumerable.Range(-40, 81).Select(k => k / 4.0))
        {
            AssertClose(At(w, -1e-14), At(w, 1e-14));
            AssertClose(At(w, 0.3), At(w, BitIncrement(0.3)));
            AssertClose(At(w, -0.3), At(w, BitDecrement(-0.3)));
        }

        // With x = Q w, these are the ends of Temme's expansion, of the series for the tail, and of that for exp(x).
        foreach (double shape in Shapes.Where(shape => Abs(shape) > 0.01))
        {
            foreach (double x in (double[])[-1.2, 0.86, Log(1 + (3 * shape * shape)), 0.1])
            {
                AssertClose(At(x / shape * (1 - 1e-14), shape), At(x / shape * (1 + 1e-14), shape));
            }
        }

        static void AssertClose(double[] one, double[] other) =>
            Assert.Equal(one, other, (a, b) => Abs(a - b) <= (1e-9 * Abs(a)) + 1e-11);
    }

    [Fact]
    public void Quantiles_give_back_their_levels()
    {
        double[] levels = [1e-250, 1e-17, 1e-5, 0.01, 0.2, 0.69, 0.7, 1.5, 6, 40, 1e4];
        foreach ((double shape, double level) in Shapes.SelectMany(_ => levels, (shape, level) => (shape, level)))
        {
            double w = LaneLogGamma.InverseCumulativeHazard<Lane64>(level, shape).Value;
            Assert.True(Abs((At(w, shape)[0] / level) - 1) < 1e-10, $"Q = {shape}, level = {level}");
        }
    }

    [Fact]
    public void Everything_is_finite_however_far_out() => Assert.All(
        Shapes.SelectMany(_ => (double[])[-1e6, -3000, 3000, 1e6], (shape, w) => At(w, shape)),
        found => Assert.True(found.All(double.IsFinite) && found[0] >= 0));

    private static double[] At(double w, double shape)
    {
        LogGammaHazard<Lane64> h = LaneLogGamma.Hazard<Lane64>(w, shape);
        Lane64[] all = [h.Cumulative, h.CumulativeInShape, h.Hazard, h.Log, h.LogInW, h.LogInShape];
        return Array.ConvertAll(all, lane => lane.Value);
    }
}
