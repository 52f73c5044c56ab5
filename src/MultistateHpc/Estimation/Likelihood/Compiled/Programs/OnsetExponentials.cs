using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Graphs;
using MultistateHpc.Compute.Jit;
using MultistateHpc.Kernels;

namespace MultistateHpc.Estimation.Likelihood.Compiled.Programs;

/// <summary>
/// The quadrature for one or two states before onset, whose eigenvalues are real: -m + d and -m - d, with m the mean
/// exit rate, M = Q + m I and M^2 = d^2 I. The density of onset is then
/// <code>
/// e_1 r (E+ + E-) / 2 + e_1 M r (E+ - E-) / (2 d),    E+- = exp(-(m -+ d) T x)
/// </code>
/// so one loop over the nodes is run for each exponential. The difference loses digits as the eigenvalues meet. The
/// gauge, (m / d)^4 / (d T), is the factor by which the Hessian's rounding then grows.
/// </summary>
internal sealed unsafe partial class OnsetExponentials : IOnsetQuadrature
{
    public const int MaxStates = 2;

    private readonly NodeFactors? factors;
    private readonly CompiledRoutine loop;
    private readonly int exponentials, stateSlots;

    public OnsetExponentials(OnsetFormulas formulas, int bits)
    {
        (SubGenerator generator, RoutineBuilder head) = (formulas.Shape.Generator, formulas.Head);
        (int order, Expr clock) = (formulas.Order, formulas.Clock);
        exponentials = generator.Count;
        Expr mean = Expr.Sum(formulas.Entries.AsSpan(0, exponentials)) * (-1.0 / exponentials);
        Expr[] matrix = generator.Traceless(formulas.Entries);
        Expr gap = exponentials == 1 ? default : Expr.Sqrt(CayleyHamilton.Invariants(generator, matrix)[0]);
        Expr ratio = mean * mean / (gap * gap);
        head.Set(formulas.Gauge, exponentials == 1 ? default : head.Resolve(ratio * ratio / (gap * clock)));

        // Each exponential has State of its own, in the same order: its rate of decay, and then its sums.
        Expr[] labels = [.. formulas.Variables, Expr.Variable(default)];
        var sums = new Jet[exponentials];
        Expr[] decays = Expr.Vector(exponentials, e =>
        {
            Expr decay = head.Start(formulas.State, head.Resolve((e == 0 ? mean - gap : mean + gap) * clock));
            sums[e] = new(labels.Length, order, head.Start(formulas.State, new Expr[Jet.Length(labels.Length, order)]));
            return decay;
        });
        stateSlots = 1 + sums[0].Entries.Length;

        // The nodes of D's waits serve both exponentials.
        factors = formulas.Shape.IsSelection ? new(formulas, default, bits) : null;
        Expr term = factors is null
            ? Expr.Exp(formulas.LogFactor - (decays[0] * Expr.Load(Space.Table, 0)))
            : Expr.Exp(-decays[0] * Expr.Load(Space.Field, 0)) * new Jet(
                formulas.Variables.Length, order, Expr.Vector(factors.Slots - 1, k => Expr.Load(Space.Field, 1 + k)))
                .At(formulas.Variables);
        var summing = new RoutineBuilder("Exponential");
        Jet jet = Jet.Forward(term, [.. formulas.Variables, decays[0]], order);
        summing.Add(sums[0].Entries, k => jet.Entries[k]);
        loop = new(summing.Hoist(head, formulas.Item).BuildLoop(formulas.Table.Count, factors?.Slots ?? 0), bits);

        Expr centre = (mean * clock) - formulas.Shift, spread = Expr.Variable(default);
        Sum = exponentials == 1
            ? formulas.Onsets[0] * sums[0].At([.. formulas.Arguments, centre])
            : (formulas.Onsets[0] * Combined(1.0))
                + (generator.Apply(matrix, formulas.Onsets, new Expr[2])[0] * (1.0 / gap) * Combined(-1.0));

        // The two are joined in their own few variables before the chain rule goes on to the rates.
        Expr Combined(Expr sign) => Jet
            .Forward(0.5 * (Moved(0, -spread) + (sign * Moved(1, spread))), [.. labels, spread], order)
            .At([.. formulas.Arguments, centre, gap * clock]);

        Expr Moved(int e, Expr by) => sums[e].At([.. formulas.Variables, labels[^1] + by]);
    }

    public Expr Sum { get; }

    /// <summary>The Hessian keeps eight digits.</summary>
    public double Reach => 1e8;

    public int Slots(in OnsetRuleSize rule) => rule.Outer * (factors?.Slots ?? 0);

    public double Operations(in OnsetRuleSize rule) =>
        (factors?.Operations(rule) ?? 0) + (exponentials * rule.Outer * loop.Operations);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(RoutineMemory* memory, in OnsetRuleSize rule, double gauge)
    {
        factors?.Run(memory, rule, memory->Tape);
        for (int e = 0; e < exponentials; e++, memory->State += stateSlots * Block.Size)
        {
            loop.Run(memory, rule.Outer);
        }
    }
}
