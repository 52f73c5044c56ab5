using System.Collections.Concurrent;
using System.Reflection;
using System.Reflection.Emit;
using ILGPU;
using MultistateHpc.Compute.Graphs;

namespace MultistateHpc.Compute.Devices.Groups;

/// <summary>
/// Where each <see cref="Space"/> starts in a group's memory for one thread, and where values cross a cut. Beyond the
/// first two spaces, the slots of a thread are as far apart as the group has threads.
/// </summary>
internal readonly record struct RoutineSpaces(
    ArrayView<double> Memory, int Uniform, int Table, int Item, int State, int Field, int Weight, int Tape, int Totals,
        int Spill)
{
    public RoutineSpaces WithTable(int table) =>
        new(Memory, Uniform, table, Item, State, Field, Weight, Tape, Totals, Spill);

    public RoutineSpaces WithState(int state) =>
        new(Memory, Uniform, Table, Item, state, Field, Weight, Tape, Totals, Spill);

    public RoutineSpaces WithField(int field) =>
        new(Memory, Uniform, Table, Item, State, field, Weight, Tape, Totals, Spill);

    public RoutineSpaces WithTape(int tape) =>
        new(Memory, Uniform, Table, Item, State, Field, Weight, tape, Totals, Spill);
}

/// <summary>Routines as code for a device. The types that implement it are emitted.</summary>
internal interface IRoutines
{
    /// <summary>Runs the routine of some number for one item; a loop runs for one round or more.</summary>
    static abstract void Run(int number, RoutineSpaces spaces, int rounds);
}

/// <summary>Numbers the routines that a kernel needs, and emits them as one <see cref="IRoutines"/>.</summary>
internal sealed class DeviceRoutines
{
    /// <summary>The project's assemblies show their internals to one of this name.</summary>
    private const string AssemblyName = "MultistateHpc.Emitted";

    /// <summary>ILGPU's time grows faster than a method's length, and so do the registers that it needs.</summary>
    private const int MaxOperations = 400;

    private const MethodAttributes Static = MethodAttributes.Public | MethodAttributes.Static;

    private static readonly ConcurrentDictionary<string, Lazy<Type>> Emitted = new();

    private readonly List<(Routine Routine, RoutineCuts Cuts)> routines = [];
    private readonly Dictionary<string, int> firsts = [];

    public int Operations => routines.Sum(one => one.Routine.Operations);

    public int SpillSlots => routines.Select(one => one.Cuts.Slots).DefaultIfEmpty().Max();

    /// <summary>
    /// Adds the routines of a program, unless its key is known, and gives the number of the first. The key must hold
    /// all that they depend on.
    /// </summary>
    public int Add(string key, IEnumerable<Routine> program)
    {
        if (firsts.TryAdd(key, routines.Count))
        {
            // A loop stays whole, so that what it carries stays in registers.
            routines.AddRange(program.Select(routine => (routine, RoutineCuts.Of(
                routine, routine.Strides is null ? MaxOperations : Math.Max(1, routine.Operations)))));
        }

        return firsts[key];
    }

    /// <summary>
    /// The type for groups of some size. The same programs give the same type, which is compiled once.
    /// </summary>
    public Type Emit(int threads) => Emitted.GetOrAdd(
        $"{threads}\n{string.Join('\n', firsts.OrderBy(first => first.Value).Select(first => first.Key))}",
        _ => new(() => Write(threads))).Value;

    private Type Write(int threads)
    {
        TypeBuilder type = AssemblyBuilder.DefineDynamicAssembly(new(AssemblyName), AssemblyBuilderAccess.Run)
            .DefineDynamicModule(AssemblyName)
            .DefineType(
                "Routines", TypeAttributes.Public | TypeAttributes.Sealed, typeof(ValueType), [typeof(IRoutines)]);
        MethodBuilder run = Define(type, nameof(IRoutines.Run), typeof(int), typeof(RoutineSpaces), typeof(int));
        type.DefineMethodOverride(run, typeof(IRoutines).GetMethod(nameof(IRoutines.Run))!);
        ILGenerator il = run.GetILGenerator();
        Label[] cases = [.. routines.Select(_ => il.DefineLabel())];
        Label end = il.DefineLabel();
        il.Emit(OpCodes.Ldarg_0);
        il.Emit(OpCodes.Switch, cases);
        il.Emit(OpCodes.Br, end);
        foreach ((int number, (Routine routine, RoutineCuts cuts)) in routines.Index())
        {
            il.MarkLabel(cases[number]);
            for (int piece = 0; piece < cuts.Pieces; piece++)
            {
                MethodBuilder method =
                    Define(type, $"{routine.Name}{number}Piece{piece}", typeof(RoutineSpaces), typeof(int));
                new ScalarIlWriter(routine, cuts, piece, threads, method.GetILGenerator()).Write();
                il.Emit(OpCodes.Ldarg_1);
                il.Emit(OpCodes.Ldarg_2);
                il.Emit(OpCodes.Call, method);
            }

            il.Emit(OpCodes.Br, end);
        }

        il.MarkLabel(end);
        il.Emit(OpCodes.Ret);
        return type.CreateType();
    }

    private static MethodBuilder Define(TypeBuilder type, string name, params Type[] parameters)
    {
        MethodBuilder method = type.DefineMethod(name, Static, typeof(void), parameters);
        method.SetImplementationFlags(MethodImplAttributes.NoInlining);
        return method;
    }
}
