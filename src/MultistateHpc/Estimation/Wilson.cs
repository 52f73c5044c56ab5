using MultistateHpc.Results;

namespace MultistateHpc.Estimation;

/// <summary>Wilson's interval for a share, which keeps a width when the share is 0 or 1.</summary>
internal static class Wilson
{
    public static (double Low, double High) Interval(double count, double people, double level)
    {
        double z = Estimate.Critical(level);
        double middle = (count + (z * z / 2)) / (people + (z * z));
        double reach = z * Math.Sqrt((count * (1 - (count / people))) + (z * z / 4)) / (people + (z * z));
        return (count == 0 ? 0 : middle - reach, count == people ? 1 : middle + reach);
    }
}
