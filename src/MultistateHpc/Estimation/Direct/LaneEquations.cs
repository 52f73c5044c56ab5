using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Kernels;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Estimation.Direct;

/// <summary>
/// The estimating equations and their curvature, one regression in each lane. For a pattern with weight a of ones
/// and b of zeros, p is its probability, q = 1 - p, and f the slope of p in the linear predictor.
/// </summary>
internal sealed unsafe class LaneEquations<T>
    where T : unmanaged, ILane<T>
{
    private const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;

    private readonly Patterns patterns;
    private readonly Link link;
    private readonly double[] scratch;
    private readonly T[] residuals = new T[Patterns.ChunkSize];
    private readonly T[] curvatures = new T[Patterns.ChunkSize];

    // For each pattern at the last point: p, q, f / p, f / q and f' / f. The logit link needs only the first two.
    private readonly T[] last;
    private readonly T[] p;
    private readonly T[] q;
    private readonly T[] overP;
    private readonly T[] overQ;
    private readonly T[] bend;

    public LaneEquations(Patterns patterns, Link link)
    {
        (this.patterns, this.link) = (patterns, link);
        scratch = patterns.NewScratch();
        last = new T[patterns.Size];
        last[0] = double.NaN;
        (Ones, Zeros, p, q) = (Column(), Column(), Column(), Column());
        (overP, overQ, bend) = link == Link.Logit ? (q, p, []) : (Column(), Column(), Column());
        Score = new T[patterns.Stride];
        Curvature = new T[patterns.ProductStride];

        T[] Column() => new T[patterns.Padded];
    }

    public T[] Ones { get; }

    public T[] Zeros { get; }

    public T[] Score { get; }

    /// <summary>Minus the derivative of the score: its lower triangle, row after row.</summary>
    public T[] Curvature { get; }

    /// <summary>
    /// Works out the score and curvature at a point. Least squares gives its loss, and uses the expected curvature
    /// in lanes outside the mask observed. The binomial equation has no use for either.
    /// </summary>
    [MethodImpl(Hot)]
    public T Evaluate(T[] point, bool leastSquares, T observed)
    {
        bool moved = !MemoryMarshal.AsBytes(point.AsSpan()).SequenceEqual(MemoryMarshal.AsBytes(last.AsSpan()));
        point.CopyTo(last, 0);
        Array.Clear(Score);
        Array.Clear(Curvature);
        T loss = default;
        for (int first = 0; first < patterns.Padded; first += Patterns.ChunkSize)
        {
            int count = Math.Min(Patterns.ChunkSize, patterns.Padded - first);
            if (moved)
            {
                Predict(first, count);
            }

            loss += leastSquares ? LeastSquares(first, count, observed) : Binomial(first, count);
            Accumulate(residuals, count, patterns.Values.AsSpan(first * patterns.Stride), Score);
            Accumulate(curvatures, count, patterns.Products(first, count, scratch), Curvature);
        }

        return loss;
    }

    /// <summary>Adds to the sums each of some rows of a table, which are as long as the sums, times its weight.</summary>
    [MethodImpl(Hot)]
    private static void Accumulate(T[] weights, int count, ReadOnlySpan<double> table, T[] sums)
    {
        nint stride = sums.Length;
        fixed (T* start = weights, all = sums)
        fixed (double* rows = table)
        {
            for (int column = 0; column < stride; column += Patterns.Tile)
            {
                T* sum = all + column;
                (T s0, T s1, T s2, T s3) = (sum[0], sum[1], sum[2], sum[3]);
                (T s4, T s5, T s6, T s7) = (sum[4], sum[5], sum[6], sum[7]);
                double* x = rows + column;
                for (T* weight = start, end = start + count; weight < end; weight++, x += stride)
                {
                    T w = *weight;
                    s0 = T.Fma(w, x[0], s0);
                    s1 = T.Fma(w, x[1], s1);
                    s2 = T.Fma(w, x[2], s2);
                    s3 = T.Fma(w, x[3], s3);
                    s4 = T.Fma(w, x[4], s4);
                    s5 = T.Fma(w, x[5], s5);
                    s6 = T.Fma(w, x[6], s6);
                    s7 = T.Fma(w, x[7], s7);
                }

                (sum[0], sum[1], sum[2], sum[3]) = (s0, s1, s2, s3);
                (sum[4], sum[5], sum[6], sum[7]) = (s4, s5, s6, s7);
            }
        }
    }

    private void Predict(int first, int count)
    {
        LinearPredictors(first, count);
        if (link == Link.Logit)
        {
            Logit(first, count);
        }
        else if (link == Link.Probit)
        {
            Probit(first, count);
        }
        else
        {
            Cloglog(first, count);
        }
    }

    /// <summary>Puts a chunk's linear predictors in p, four patterns at a time so that the sums overlap.</summary>
    [MethodImpl(Hot)]
    private void LinearPredictors(int first, int count)
    {
        nint stride = patterns.Stride;
        fixed (T* coefficients = last, target = &p[first])
        fixed (double* rows = &patterns.Values[first * stride])
        {
            T* end = coefficients + last.Length;
            for (nint i = 0; i < count; i += 4)
            {
                (T s0, T s1, T s2, T s3) = (default, default, default, default);
                double* x = rows + (i * stride);
                for (T* coefficient = coefficients; coefficient < end; coefficient++, x++)
                {
                    T b = *coefficient;
                    s0 = T.Fma(b, x[0], s0);
                    s1 = T.Fma(b, x[stride], s1);
                    s2 = T.Fma(b, x[2 * stride], s2);
                    s3 = T.Fma(b, x[3 * stride], s3);
                }

                (target[i], target[i + 1], target[i + 2], target[i + 3]) = (s0, s1, s2, s3);
            }
        }
    }

    [MethodImpl(Hot)]
    private void Logit(int first, int count)
    {
        fixed (T* yes = &p[first], no = &q[first])
        {
            for (nint i = 0; i < count; i++)
            {
                yes[i] = ExpInline(Min<T>(yes[i], 700.0));
            }

            for (nint i = 0; i < count; i++)
            {
                T share = (T)1.0 / (yes[i] + 1.0);
                yes[i] *= share;
                no[i] = share;
            }
        }
    }

    [MethodImpl(Hot)]
    private void Probit(int first, int count)
    {
        for (int i = first; i < first + count; i++)
        {
            T eta = p[i];
            T logDensity = LaneNormal.LogDensity(eta);
            T logTail = LaneNormal.LogSurvival(Abs(eta));
            T tail = Exp(logTail);
            T overTail = Exp(logDensity - logTail);
            T body = (T)1.0 - tail;
            T overBody = overTail * tail / body;
            T low = T.Less(eta, 0.0);
            p[i] = T.Select(low, tail, body);
            q[i] = T.Select(low, body, tail);
            overP[i] = T.Select(low, overTail, overBody);
            overQ[i] = T.Select(low, overBody, overTail);
            bend[i] = -eta;
        }
    }

    [MethodImpl(Hot)]
    private void Cloglog(int first, int count)
    {
        for (int i = first; i < first + count; i++)
        {
            // Within these bounds the hazard is above 0 and its square is finite.
            T hazard = Exp(Min<T>(Max<T>(p[i], -700.0), 300.0));
            p[i] = -ExpMinusOne(-hazard);
            q[i] = Exp(-hazard);
            overP[i] = hazard * q[i] / p[i];
            overQ[i] = hazard;
            bend[i] = (T)1.0 - hazard;
        }
    }

    /// <summary>The score a f / p - b f / q and its observed curvature, which for the logit is (a + b) p q.</summary>
    [MethodImpl(Hot)]
    private T Binomial(int first, int count)
    {
        fixed (T* a = &Ones[first], b = &Zeros[first], u = &overP[first], v = &overQ[first])
        fixed (T* residual = residuals, curvature = curvatures)
        {
            for (nint i = 0; i < count; i++)
            {
                (T up, T down) = (a[i] * u[i], b[i] * v[i]);
                residual[i] = up - down;
                curvature[i] = link == Link.Logit
                    ? T.Fma(up, v[i], down * u[i])
                    : T.Fma(up, u[i] - bend[first + i], down * (v[i] + bend[first + i]));
            }
        }

        return default;
    }

    /// <summary>The score r = f (a q - b p) and the curvature (a + b) f^2 - r f' / f. Gives a q^2 + b p^2.</summary>
    [MethodImpl(Hot)]
    private T LeastSquares(int first, int count, T observed)
    {
        T loss = default;
        fixed (T* a = &Ones[first], b = &Zeros[first], yes = &p[first], no = &q[first], u = &overP[first])
        fixed (T* residual = residuals, curvature = curvatures)
        {
            for (nint i = 0; i < count; i++)
            {
                (T up, T down, T slope) = (a[i] * no[i], b[i] * yes[i], u[i] * yes[i]);
                T turn = link == Link.Logit ? no[i] - yes[i] : bend[first + i];
                residual[i] = slope * (up - down);
                curvature[i] = ((a[i] + b[i]) * slope * slope) - (observed & (turn * residual[i]));
                loss += T.Fma(up, no[i], down * yes[i]);
            }
        }

        return loss;
    }
}
