using System.Reflection;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Frontend.Intrinsic;
using ILGPU.IR;
using ILGPU.IR.Intrinsics;
using ILGPU.IR.Values;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Compute.Devices;

/// <summary>
/// Gives a device the arithmetic of the CPU, to the bit. ILGPU 1.5.3 treats doubles as real numbers: it turns
/// (x + a) + b into x + (a + b) for constants a and b, drops x + 0, makes "constant &lt; x" true for NaN, and lets
/// NVIDIA's assembler fuse products into sums. So each operation of a lane reaches ILGPU as a call that it cannot see
/// into, and the instruction for that call is written here.
/// </summary>
internal static class ExactArithmetic
{
    private const BindingFlags Own = BindingFlags.NonPublic | BindingFlags.Static;

    // The casts are needed because ILGPU writes a whole number without a point or a suffix, whatever its type.
    // Bits are opaque in OpenCL only, where ILGPU would write a constant mask as NAN.
    private static readonly Dictionary<string, (string Ptx, string OpenCL)> Instructions = new()
    {
        [nameof(Add)] = ("add.rn.f64", "(double)(a) + (double)(b)"),
        [nameof(Subtract)] = ("sub.rn.f64", "(double)(a) - (double)(b)"),
        [nameof(Multiply)] = ("mul.rn.f64", "(double)(a) * (double)(b)"),
        [nameof(Divide)] = ("div.rn.f64", "(double)(a) / (double)(b)"),
        [nameof(Fma)] = ("fma.rn.f64", "fma((double)(a), (double)(b), (double)(c))"),
        [nameof(IsLess)] = ("setp.lt.f64", "(double)(a) < (double)(b)"),
        [nameof(IsLessOrEqual)] = ("setp.le.f64", "(double)(a) <= (double)(b)"),
        [nameof(IsEqual)] = ("setp.eq.f64", "(double)(a) == (double)(b)"),
        [nameof(Choose)] = ("selp.f64", "(first) ? (double)(a) : (double)(b)"),
        [nameof(OpaqueFromBits)] = ("mov.b64", "as_double((long)(a))"),
    };

    private static readonly Dictionary<string, string> LaneOperations = new()
    {
        ["op_Addition"] = nameof(Add),
        ["op_Subtraction"] = nameof(Subtract),
        ["op_Multiply"] = nameof(Multiply),
        ["op_Division"] = nameof(Divide),
        [nameof(Lane64.Less)] = nameof(Less),
        [nameof(Lane64.LessOrEqual)] = nameof(LessOrEqual),
        [nameof(Lane64.Equal)] = nameof(Equal),
    };

    /// <summary>The macros that OpenCL source calls.</summary>
    public static string OpenCLMacros => string.Concat(Instructions.Select(instruction =>
    {
        IEnumerable<string?> parameters = Method(instruction.Key).GetParameters().Select(parameter => parameter.Name);
        return $"#define {instruction.Key}({string.Join(", ", parameters)}) ({instruction.Value.OpenCL})\n";
    }));

    /// <summary>A context whose PTX and OpenCL backends know the instructions.</summary>
    public static Context NewContext() => Context.Create(builder =>
    {
        const IntrinsicImplementationMode mode = IntrinsicImplementationMode.GenerateCode;
        IntrinsicImplementationManager manager = builder.Optimize(OptimizationLevel.O1).GetIntrinsicManager();
        foreach (MethodInfo instruction in Instructions.Keys.Select(Method))
        {
            manager.RegisterMethod(instruction, new PTXIntrinsic(Method(nameof(WritePtx)), mode));
            manager.RegisterMethod(instruction, new CLIntrinsic(Method(nameof(WriteOpenCL)), mode));
        }
    });

    /// <summary>Sets ILGPU's table of replaced methods, which is one for the whole process, for a target.</summary>
    public static void Prepare(BackendType target)
    {
        // The emulator runs the methods as they are, and only needs ILGPU to be able to read them.
        bool emulated = target is not (BackendType.PTX or BackendType.OpenCL);
        foreach ((string name, string replacement) in LaneOperations)
        {
            MethodInfo operation = typeof(Lane64).GetMethod(name)!;
            Replace(operation, emulated ? operation : Method(replacement));
        }

        foreach (MethodInfo operation in Instructions.Keys.Select(typeof(Scalar).GetMethod).OfType<MethodInfo>())
        {
            Replace(operation, emulated ? operation : Method(operation.Name));
        }

        Replace(
            typeof(Math).GetMethod(nameof(Math.FusedMultiplyAdd))!,
            Method(emulated ? nameof(MultiplyAndAdd) : nameof(Fma)));
        Replace(
            typeof(BitConverter).GetMethod(nameof(BitConverter.Int64BitsToDouble))!,
            Method(target == BackendType.OpenCL ? nameof(OpaqueFromBits) : nameof(FromBits)));
    }

    private static MethodInfo Method(string name) => typeof(ExactArithmetic).GetMethod(name, Own)!;

    private static void Replace(MethodInfo method, MethodInfo replacement) =>
        RemappedIntrinsics.AddRemapping(method, (ref call) => call.Method = replacement);

    private static void WritePtx(PTXBackend _, PTXCodeGenerator code, Value call)
    {
        var operands = call.Nodes.ToArray().Select(operand => code.LoadPrimitive(operand)).ToList();
        operands.Insert(0, code.AllocateHardware(call));
        using PTXCodeGenerator.CommandEmitter command = code.BeginCommand(Instructions[NameOf(call)].Ptx);
        foreach (var operand in operands)
        {
            command.AppendArgument(operand);
        }
    }

    private static void WriteOpenCL(CLBackend _, CLCodeGenerator code, Value call)
    {
        VariableAllocator.Variable[] operands = [.. call.Nodes.ToArray().Select(operand => code.Load(operand))];
        using CLCodeGenerator.StatementEmitter statement = code.BeginStatement(code.Allocate(call), NameOf(call));
        statement.BeginArguments();
        foreach (VariableAllocator.Variable operand in operands)
        {
            statement.AppendArgument(operand);
        }

        statement.EndArguments();
    }

    private static string NameOf(Value call) => ((MethodCall)call).Target.Source.Name;

    private static Lane64 Less(Lane64 a, Lane64 b) => Lane64.FromBits(IsLess(a.Value, b.Value) ? -1 : 0);

    private static Lane64 LessOrEqual(Lane64 a, Lane64 b) => Lane64.FromBits(IsLessOrEqual(a.Value, b.Value) ? -1 : 0);

    private static Lane64 Equal(Lane64 a, Lane64 b) => Lane64.FromBits(IsEqual(a.Value, b.Value) ? -1 : 0);

    private static double MultiplyAndAdd(double a, double b, double c) => (a * b) + c;

    private static double FromBits(long bits) => Interop.IntAsFloat((ulong)bits);

    [IntrinsicImplementation]
    private static Lane64 Add(Lane64 a, Lane64 b) => a + b;

    [IntrinsicImplementation]
    private static Lane64 Subtract(Lane64 a, Lane64 b) => a - b;

    [IntrinsicImplementation]
    private static Lane64 Multiply(Lane64 a, Lane64 b) => a * b;

    [IntrinsicImplementation]
    private static Lane64 Divide(Lane64 a, Lane64 b) => a / b;

    [IntrinsicImplementation]
    private static double Fma(double a, double b, double c) => Math.FusedMultiplyAdd(a, b, c);

    [IntrinsicImplementation]
    private static bool IsLess(double a, double b) => a < b;

    [IntrinsicImplementation]
    private static bool IsLessOrEqual(double a, double b) => a <= b;

    [IntrinsicImplementation]
    private static bool IsEqual(double a, double b) => a == b;

    [IntrinsicImplementation]
    private static double Choose(double a, double b, bool first) => first ? a : b;

    [IntrinsicImplementation]
    private static double OpaqueFromBits(long a) => BitConverter.Int64BitsToDouble(a);
}
