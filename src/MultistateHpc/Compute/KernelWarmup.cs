using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Kernels.Simulation;

namespace MultistateHpc.Compute;

/// <summary>
/// Compiles a kernel for the CPU on a spare core while files are still being read. Kernels cannot be compiled ahead of
/// time, and for a small fit compiling them takes longer than running them.
/// </summary>
internal static class KernelWarmup
{
    private static int started;

    /// <summary>Starts on what a process's first experiment will need, and returns at once.</summary>
    public static void Start(bool simulates, bool fitsLikelihood)
    {
        bool helps = (simulates || fitsLikelihood) && Environment.ProcessorCount > 1;
        if (helps && Interlocked.Exchange(ref started, 1) == 0)
        {
            new Thread(Work) { IsBackground = true }.Start();
        }

        void Work()
        {
            if (simulates)
            {
                Compile<HistoryKernel>(families: false);
            }

            if (fitsLikelihood)
            {
                Compile<PathKernel<MarkovPropagator>>(families: false);
            }
        }
    }

    /// <summary>
    /// Compiles each piece of a kernel that is not inlined, nearest first, and gives their number. A model has few of
    /// the hazard families or none, and seldom outcomes, so these may be left until they are called.
    /// </summary>
    public static int Compile<TKernel>(bool families)
        where TKernel : struct, IKernel
    {
        Type lane = CpuBackend.Widest switch
        {
            512 => typeof(Lane512),
            256 => CpuBackend.Doubles<TKernel>() ? typeof(Lane256Twice) : typeof(Lane256),
            128 => typeof(Lane128),
            _ => typeof(Lane64),
        };
        Dictionary<short, OpCode> codes = [];
        foreach (FieldInfo field in typeof(OpCodes).GetFields())
        {
            var code = (OpCode)field.GetValue(null)!;
            codes[code.Value] = code;
        }

        Type memory = typeof(HostMemory<>).MakeGenericType(lane);
        List<MethodBase> found = [typeof(TKernel).GetMethod(nameof(IKernel.Run))!.MakeGenericMethod(lane, memory)];
        int compiled = 0;
        for (int next = 0; next < found.Count; next++)
        {
            MethodBase method = found[next];
            if (!families && IsRare(method.DeclaringType!))
            {
                continue;
            }

            if (method.MethodImplementationFlags.HasFlag(MethodImplAttributes.AggressiveOptimization))
            {
                Type[] arguments = [.. method.DeclaringType!.GenericTypeArguments, .. method.GetGenericArguments()];
                RuntimeHelpers.PrepareMethod(method.MethodHandle, Array.ConvertAll(arguments, type => type.TypeHandle));
                compiled++;
            }

            AddCallees(method, codes, found);
        }

        return compiled;
    }

    private static bool IsRare(Type type) => type == typeof(Families) || type.Name == nameof(GeneralisedGamma)
        || (type.IsGenericType && type.GetGenericTypeDefinition() == typeof(RowEmissions<,>));

    /// <summary>Reads a method's instructions for its calls to other static methods of the kernels.</summary>
    private static void AddCallees(MethodBase method, Dictionary<short, OpCode> codes, List<MethodBase> found)
    {
        byte[] body = method.GetMethodBody()?.GetILAsByteArray() ?? [];
        (Type[] ofType, Type[] ofMethod) = (method.DeclaringType!.GenericTypeArguments, method.GetGenericArguments());
        Type? receiver = null;
        for (int at = 0; at < body.Length;)
        {
            OpCode code = codes[body[at] == 0xFE ? (short)(0xFE00 | body[at + 1]) : body[at]];
            at += code.Size;
            if (code == OpCodes.Call
                && method.Module.ResolveMethod(BitConverter.ToInt32(body, at), ofType, ofMethod) is MethodInfo called
                && Implementation(called, receiver) is { IsStatic: true } callee
                && callee.Module == method.Module
                && !found.Contains(callee))
            {
                found.Add(callee);
            }

            receiver = code == OpCodes.Constrained
                ? method.Module.ResolveType(BitConverter.ToInt32(body, at), ofType, ofMethod)
                : null;
            at += OperandSize(code, body, at);
        }
    }

    /// <summary>A call through a type parameter names the interface's method. A lane's own are all inlined.</summary>
    private static MethodInfo? Implementation(MethodInfo called, Type? receiver) =>
        receiver is null ? called
        : called.IsGenericMethod ? receiver.GetMethod(called.Name)?.MakeGenericMethod(called.GetGenericArguments())
        : null;

    private static int OperandSize(OpCode code, byte[] body, int at) => code.OperandType switch
    {
        OperandType.InlineNone => 0,
        OperandType.ShortInlineBrTarget or OperandType.ShortInlineI or OperandType.ShortInlineVar => 1,
        OperandType.InlineVar => 2,
        OperandType.InlineI8 or OperandType.InlineR => 8,
        OperandType.InlineSwitch => 4 * (1 + BitConverter.ToInt32(body, at)),
        _ => 4,
    };
}
