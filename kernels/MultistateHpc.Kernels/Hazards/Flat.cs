namespace MultistateHpc.Kernels.Hazards;

/// <summary>The hazard 1.</summary>
internal readonly struct Flat : IHazardFamily
{
    public static Slopes<T> Cumulative<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T> => new(t, 0.0, 0.0, 0.0);

    public static Slopes<T> LogHazard<T>(T t, T b, T c, T d)
        where T : unmanaged, ILane<T> => new(0.0, 0.0, 0.0, 0.0);

    public static T Inverse<T>(T level, T b, T c, T d)
        where T : unmanaged, ILane<T> => level;
}
