using MathNet.Numerics.LinearAlgebra;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>
/// Says which of a device's maxima the CPU must find for itself. The two search from other starts or by other steps,
/// so they are sure to meet only where there is one maximum to find. In the coordinates of
/// <see cref="Reparameterisation"/> the information changes over distances of about 1, and a likelihood that has fallen
/// far within that distance has no room for a second peak of like height.
/// </summary>
internal static class Doubt
{
    /// <summary>
    /// The standard errors that are small enough: of a level or an effect; of a log shape, given the rates of waits;
    /// and of such a rate, in the units of a step in it. In small samples of the combined cohorts, searches parted only
    /// where the first was 0.5 or more, or the second 0.25.
    /// </summary>
    private const double MaxError = 0.4, MaxErrorOfShape = 0.2, MaxErrorOfWait = 2;

    /// <summary>The standard errors within which the CPU's estimates confirm a device's.</summary>
    private const double Confirmed = 2e-7;

    /// <summary>Whether there may be another maximum. An axis that is held at its bound has no variance.</summary>
    public static bool Surrounds(Reparameterisation coordinates, ReadOnlySpan<double> point, double[] covariance)
    {
        (int n, bool isSure) = (coordinates.Count, true);
        for (int axis = 0; axis < n; axis++)
        {
            double variance = covariance[axis * (n + 1)], limit = MaxError;
            foreach ((int wait, double offset) in coordinates.WaitAxes)
            {
                double ofWait = covariance[wait * (n + 1)];
                if (wait == axis)
                {
                    limit = MaxErrorOfWait * (0.5 + (0.25 / Math.Exp(offset + point[axis])));
                }
                else if (ofWait > 0 && coordinates.ShapeAxes.Contains(axis))
                {
                    variance -= covariance[(wait * n) + axis] * covariance[(wait * n) + axis] / ofWait;
                }
            }

            limit = coordinates.ShapeAxes.Contains(axis) ? MaxErrorOfShape : limit;
            isSure &= variance < limit * limit;
        }

        return !isSure;
    }

    /// <summary>
    /// The same for a fit by a device's single kernels. Where the CPU has those kernels too it takes the same steps,
    /// and only a search that ends on no clear top can be led elsewhere by rounding.
    /// </summary>
    public static bool Surrounds(LikelihoodFit fit)
    {
        (Maximum maximum, int[] free) = (fit.Maximum, fit.Model.Free);
        if (fit.Compute.Backend is not (DeviceBackend or DeviceTeam) || free.Length == 0)
        {
            return false;
        }

        if (maximum.Status != FitStatus.Converged || !fit.Model.Samples.Any(IsCompiledOnCpu))
        {
            return maximum.Status != FitStatus.Converged;
        }

        var coordinates = new Reparameterisation(fit.Model, fit.Scaling, maximum.Values);
        (double[] jacobian, int n) = (coordinates.Jacobian(maximum.Values), free.Length);
        Matrix<double> inverse = Matrix<double>.Build.Dense(n, n, (i, k) => jacobian[(free[i] * n) + k]).Inverse();
        Matrix<double> covariance =
            Matrix<double>.Build.Dense(n, n, (i, k) => maximum.Covariance[(free[i] * maximum.Values.Length) + free[k]]);
        return Surrounds(coordinates, new double[n], (inverse * covariance * inverse.Transpose()).ToRowMajorArray());
    }

    /// <summary>Whether the CPU's maximum is a device's, in each parameter that has an estimate.</summary>
    public static bool IsDispelled(Maximum onDevice, Maximum onCpu) =>
        onCpu.IsReached && onDevice.Statuses.SequenceEqual(onCpu.Statuses) && onCpu.Values.Index().All(one =>
            onCpu.Statuses[one.Index] != FitStatus.Converged || Math.Abs(onDevice.Values[one.Index] - one.Item)
                <= Confirmed * Math.Sqrt(onCpu.Covariance[one.Index * (onCpu.Values.Length + 1)]));

    private static bool IsCompiledOnCpu(SampleModel sample) =>
        MethodChoice.For(sample, ComputeContext.Default.Backend).Method == LikelihoodMethod.Compiled;
}
