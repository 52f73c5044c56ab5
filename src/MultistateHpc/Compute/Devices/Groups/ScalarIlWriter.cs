using System.Reflection;
using System.Reflection.Emit;
using ILGPU;
using MultistateHpc.Compute.Graphs;

namespace MultistateHpc.Compute.Devices.Groups;

/// <summary>
/// Writes a piece of a routine as a method of <see cref="RoutineSpaces"/> and a number of rounds, on plain doubles, for
/// ILGPU to translate. A loop holds the slots that stay in place in locals, while registers last.
/// </summary>
internal sealed class ScalarIlWriter(Routine routine, RoutineCuts cuts, int piece, int threads, ILGenerator il)
{
    private const int Spill = (int)Space.Totals + 1;

    /// <summary>A thread has registers for 127 doubles, some of which the loop's own values need.</summary>
    private const int MaxHeld = 56;

    private static readonly Type View = typeof(ArrayView<double>);
    private static readonly MethodInfo Element = View.GetMethod("get_Item", [typeof(int)])!;
    private static readonly MethodInfo ToBits = typeof(BitConverter).GetMethod(nameof(BitConverter.DoubleToInt64Bits))!;
    private static readonly MethodInfo FromBits =
        typeof(BitConverter).GetMethod(nameof(BitConverter.Int64BitsToDouble))!;
    private static readonly MethodInfo Fma = typeof(Math).GetMethod(nameof(Math.FusedMultiplyAdd))!;

    private readonly Instruction[] code = routine.Instructions;
    private readonly LocalBuilder?[] values = new LocalBuilder[routine.Instructions.Length];
    private readonly Dictionary<int, (LocalBuilder Start, LocalBuilder View)> spaces = [];
    private readonly Dictionary<(int Space, int Slot), LocalBuilder> held = [];

    public static ArrayView<double> From(RoutineSpaces spaces, int start) => spaces.Memory.SubView(start);

    public void Write()
    {
        if (routine.Strides is { } strides)
        {
            WriteLoop(strides);
        }
        else
        {
            WriteInstructions();
        }

        il.Emit(OpCodes.Ret);
    }

    private static IEnumerable<(int Space, int Slot)> Places(Instruction[] code, Operation operation) => code
        .Where(instruction => instruction.Operation == operation)
        .Select(one => operation == Operation.Store ? (one.B, one.C) : (one.A, one.B));

    private void WriteLoop(int[] strides)
    {
        (int Space, int Slot)[] changed = [.. Places(code, Operation.Store)];
        foreach ((int space, int slot) in changed.Union(Places(code, Operation.Load)))
        {
            Declare(space);
            if (strides[space] == 0 && held.Count < MaxHeld)
            {
                PushSlot(space, slot);
                held[(space, slot)] = Keep(typeof(double));
            }
        }

        il.Emit(OpCodes.Ldarg_1);
        LocalBuilder left = Keep(typeof(int));
        Label nextRound = il.DefineLabel();
        il.MarkLabel(nextRound);
        int[] moving = [.. spaces.Keys.Where(space => strides[space] != 0)];
        Array.ForEach(moving, Point);
        WriteInstructions();
        Array.ForEach(moving, space => Increase(spaces[space].Start, strides[space] * Stride(space)));
        Increase(left, -1);
        il.Emit(OpCodes.Ldloc, left);
        il.Emit(OpCodes.Ldc_I4_0);
        il.Emit(OpCodes.Bgt, nextRound);
        foreach ((int space, int slot) in changed.Where(held.ContainsKey))
        {
            PushAddress(space, slot);
            il.Emit(OpCodes.Ldloc, held[(space, slot)]);
            il.Emit(OpCodes.Stind_R8);
        }
    }

    private void WriteInstructions()
    {
        for (int i = cuts.Starts[piece]; i < cuts.Starts[piece + 1]; i++)
        {
            Instruction instruction = code[i];
            for (int k = 0; k < instruction.Arity; k++)
            {
                Fetch(instruction[k]);
            }

            if (instruction.Operation == Operation.Store)
            {
                Store(instruction.B, instruction.C, instruction.A);
            }
            else if (instruction.Arity > 0)
            {
                Compute(instruction);
                values[i] = Keep(typeof(double));
                if (cuts.SpillSlots[i] > 0)
                {
                    Store(Spill, cuts.SpillSlots[i], i);
                }
            }
        }
    }

    /// <summary>Loads a slot, or what an earlier piece left, when this piece first needs it.</summary>
    private void Fetch(int i)
    {
        if (values[i] is null && code[i].Operation != Operation.Constant)
        {
            bool isLoad = code[i].Operation == Operation.Load;
            PushSlot(isLoad ? code[i].A : Spill, isLoad ? code[i].B : cuts.SpillSlots[i]);
            values[i] = Keep(typeof(double));
        }
    }

    private void Compute(Instruction instruction)
    {
        (Operation operation, int a, int b, int c, _) = instruction;
        switch (operation)
        {
            case Operation.Copy or Operation.Negate:
                Push(a, negated: operation == Operation.Negate);
                break;
            case Operation.Sqrt:
                Push(a);
                il.Emit(OpCodes.Call, typeof(Math).GetMethod(nameof(Math.Sqrt))!);
                break;
            case Operation.ShiftLeft or Operation.ShiftRight:
                PushBits(a);
                il.Emit(OpCodes.Ldc_I4, b);
                il.Emit(operation == Operation.ShiftLeft ? OpCodes.Shl : OpCodes.Shr_Un);
                il.Emit(OpCodes.Call, FromBits);
                break;
            case Operation.And or Operation.Or or Operation.Xor or Operation.AddBits:
                PushBits(a);
                PushBits(b);
                il.Emit(operation == Operation.And ? OpCodes.And
                    : operation == Operation.Or ? OpCodes.Or
                    : operation == Operation.Xor ? OpCodes.Xor
                    : OpCodes.Add);
                il.Emit(OpCodes.Call, FromBits);
                break;
            case Operation.Less or Operation.LessOrEqual or Operation.Equal:
                PushConstant(BitConverter.Int64BitsToDouble(-1));
                PushConstant(0);
                Call($"Is{operation}", a, b);
                Call(nameof(Scalar.Choose));
                break;
            case Operation.Min or Operation.Max:
                Push(a);
                Push(b);
                Call(nameof(Scalar.IsLess), operation == Operation.Min ? [a, b] : [b, a]);
                Call(nameof(Scalar.Choose));
                break;
            case Operation.MultiplyAdd or Operation.MultiplySubtract or Operation.SubtractProduct:
                Push(a, negated: operation == Operation.SubtractProduct);
                Push(b);
                Push(c, negated: operation == Operation.MultiplySubtract);
                il.Emit(OpCodes.Call, Fma);
                break;
            default:
                Call($"{operation}", operation == Operation.Select ? [a, b, c] : [a, b]);
                break;
        }
    }

    private void Call(string name, params int[] operands)
    {
        Array.ForEach(operands, operand => Push(operand));
        il.Emit(OpCodes.Call, typeof(Scalar).GetMethod(name)!);
    }

    private void Push(int i, bool negated = false)
    {
        if (code[i].Operation == Operation.Constant)
        {
            PushConstant(negated ? -code[i].Value : code[i].Value);
            return;
        }

        il.Emit(OpCodes.Ldloc, values[i]!);
        if (negated)
        {
            il.Emit(OpCodes.Neg);
        }
    }

    private void PushBits(int i)
    {
        if (code[i].Operation == Operation.Constant)
        {
            il.Emit(OpCodes.Ldc_I8, BitConverter.DoubleToInt64Bits(code[i].Value));
            return;
        }

        Push(i);
        il.Emit(OpCodes.Call, ToBits);
    }

    /// <summary>As bits, which OpenCL source can spell for any double.</summary>
    private void PushConstant(double value)
    {
        if (double.IsNormal(value) && Math.Abs(value) < 1e15)
        {
            il.Emit(OpCodes.Ldc_R8, value);
            return;
        }

        il.Emit(OpCodes.Ldc_I8, BitConverter.DoubleToInt64Bits(value));
        il.Emit(OpCodes.Call, FromBits);
    }

    private void PushSlot(int space, int slot)
    {
        if (held.TryGetValue((space, slot), out LocalBuilder? local))
        {
            il.Emit(OpCodes.Ldloc, local);
            return;
        }

        PushAddress(space, slot);
        il.Emit(OpCodes.Ldind_R8);
    }

    private void Store(int space, int slot, int value)
    {
        if (held.TryGetValue((space, slot), out LocalBuilder? local))
        {
            Push(value);
            il.Emit(OpCodes.Stloc, local);
            return;
        }

        PushAddress(space, slot);
        Push(value);
        il.Emit(OpCodes.Stind_R8);
    }

    private void PushAddress(int space, int slot)
    {
        Declare(space);
        il.Emit(OpCodes.Ldloca, spaces[space].View);
        il.Emit(OpCodes.Ldc_I4, slot * Stride(space));
        il.Emit(OpCodes.Call, Element);
    }

    private int Stride(int space) => space <= (int)Space.Table ? 1 : threads;

    private void Declare(int space)
    {
        if (!spaces.ContainsKey(space))
        {
            string name = space == Spill ? nameof(RoutineSpaces.Spill) : $"{(Space)space}";
            il.Emit(OpCodes.Ldarga_S, (byte)0);
            il.Emit(OpCodes.Call, typeof(RoutineSpaces).GetProperty(name)!.GetMethod!);
            spaces[space] = (Keep(typeof(int)), il.DeclareLocal(View));
            Point(space);
        }
    }

    /// <summary>With a view from a space's start, each slot is at a fixed distance from one address.</summary>
    private void Point(int space)
    {
        il.Emit(OpCodes.Ldarg_0);
        il.Emit(OpCodes.Ldloc, spaces[space].Start);
        il.Emit(OpCodes.Call, typeof(ScalarIlWriter).GetMethod(nameof(From))!);
        il.Emit(OpCodes.Stloc, spaces[space].View);
    }

    private LocalBuilder Keep(Type type)
    {
        LocalBuilder local = il.DeclareLocal(type);
        il.Emit(OpCodes.Stloc, local);
        return local;
    }

    private void Increase(LocalBuilder local, int step)
    {
        il.Emit(OpCodes.Ldloc, local);
        il.Emit(OpCodes.Ldc_I4, step);
        il.Emit(OpCodes.Add);
        il.Emit(OpCodes.Stloc, local);
    }
}
