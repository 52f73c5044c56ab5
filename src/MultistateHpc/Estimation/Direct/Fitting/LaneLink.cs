using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Estimation.Direct.Fitting;

/// <summary>
/// What the estimating equations need of the link at each pattern: its probability p, q = 1 - p, and ratios of f,
/// the slope of p in the linear predictor. The ratios stay finite where p or q underflows.
/// </summary>
internal sealed unsafe class LaneLink<T>
    where T : unmanaged, ILane<T>
{
    private const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;

    private readonly Link link;

    public LaneLink(Link link, int patterns, LaneMemory<T> memory)
    {
        this.link = link;
        P = memory.Column(patterns);
        Q = memory.Column(patterns);
        OverP = IsLogit ? Q : memory.Column(patterns);
        OverQ = IsLogit ? P : memory.Column(patterns);
        SecondDerivative = IsLogit ? null : memory.Column(patterns);
    }

    public bool IsLogit => link == Link.Logit;

    public T* P { get; }

    public T* Q { get; }

    /// <summary>f / p.</summary>
    public T* OverP { get; }

    /// <summary>f / q.</summary>
    public T* OverQ { get; }

    /// <summary>f' / f. It is not kept for the logit, where it is q - p.</summary>
    public T* SecondDerivative { get; }

    /// <summary>Sets the values of a run of patterns from their linear predictors, which it may overwrite.</summary>
    public void Set(int first, int count, T* eta)
    {
        if (IsLogit)
        {
            Logit(eta, count, P + first, Q + first);
        }
        else if (link == Link.Probit)
        {
            Probit(first, count, eta);
        }
        else
        {
            Cloglog(first, count, eta);
        }
    }

    /// <summary>Two short loops overlap their iterations better than one long one.</summary>
    [MethodImpl(Hot)]
    private static void Logit(T* eta, nint count, T* p, T* q)
    {
        for (nint i = 0; i < count; i++)
        {
            eta[i] = ExpInline(eta[i]);
        }

        for (nint i = 0; i < count; i++)
        {
            T odds = Min<T>(eta[i], 1e300);
            T share = (T)1.0 / (odds + 1.0);
            p[i] = odds * share;
            q[i] = share;
        }
    }

    [MethodImpl(Hot)]
    private void Probit(int first, int count, T* eta)
    {
        for (int i = first; i < first + count; i++, eta++)
        {
            (P[i], Q[i], OverP[i], OverQ[i], SecondDerivative[i]) = Links.Probit(*eta);
        }
    }

    [MethodImpl(Hot)]
    private void Cloglog(int first, int count, T* eta)
    {
        for (int i = first; i < first + count; i++, eta++)
        {
            (P[i], Q[i], OverP[i], OverQ[i], SecondDerivative[i]) = Links.Cloglog(*eta);
        }
    }
}
