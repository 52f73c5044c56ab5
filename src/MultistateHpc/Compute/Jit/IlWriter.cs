using System.Reflection.Emit;
using MultistateHpc.Compute.Graphs;
using MultistateHpc.Kernels;

namespace MultistateHpc.Compute.Jit;

/// <summary>
/// Writes a stretch of a routine as a dynamic method over vectors:
/// <code>
/// for each vector's worth of the block's items:
///     load the pointers, and the slots that a loop holds in registers
///     for each round: the instructions; move the pointers on
///     store the slots that the loop changed
/// </code>
/// </summary>
internal sealed class IlWriter
{
    /// <summary>What the names of emitted methods start with.</summary>
    public const string Prefix = "Emitted_";

    private const int Spill = (int)Space.Totals + 1;

    /// <summary>The registers that are left for intermediate values in a loop.</summary>
    private const int FreeRegisters = 6;

    /// <summary>A loop with more instructions needs all the registers for those.</summary>
    private const int LongestToHold = 200;

    private readonly Instruction[] code;
    private readonly VectorMethods vectors;
    private readonly DynamicMethod method;
    private readonly ILGenerator il;
    private readonly (int Start, int End) range;
    private readonly int[] spillSlots;
    private readonly int[] lastUses;
    private readonly LocalBuilder?[] pointers = new LocalBuilder[Spill + 1];
    private readonly LocalBuilder?[] values;
    private readonly Stack<LocalBuilder> free = [];

    /// <summary>The slots that a loop holds in registers, by <see cref="Address"/>.</summary>
    private readonly Dictionary<int, LocalBuilder> held = [];

    private IlWriter(Routine routine, VectorMethods vectors, int start, int end, int[] spillSlots)
    {
        (code, this.vectors, range, this.spillSlots) = (routine.Instructions, vectors, (start, end), spillSlots);
        method = new(
            Prefix + routine.Name, null, [typeof(object), typeof(RoutineMemory*), typeof(int)], typeof(IlWriter).Module)
        {
            InitLocals = false,
        };
        il = method.GetILGenerator();
        (values, lastUses) = (new LocalBuilder[code.Length], new int[code.Length]);
        for (int i = start; i < end; i++)
        {
            Declare(code[i].Operation == Operation.Store ? code[i].B : spillSlots[i] > 0 ? Spill : -1);
            for (int k = 0; k < code[i].Arity; k++)
            {
                int operand = code[i][k];
                lastUses[operand] = i;
                Declare(code[operand].Operation == Operation.Load ? code[operand].A
                    : spillSlots[operand] > 0 ? Spill
                    : -1);
            }
        }
    }

    public static int SlotBytes(int space) => space <= (int)Space.Table ? sizeof(double) : sizeof(double) * Block.Size;

    /// <summary>
    /// The methods of a routine, with at most so many operations in each, and the slots for the values that cross
    /// between them. Only a routine that is one method has its loop within it.
    /// </summary>
    public static (RoutinePiece[] Pieces, int SpillSlots) Write(Routine routine, VectorMethods vectors, int most)
    {
        var cuts = RoutineCuts.Of(routine, most);
        var pieces = new RoutinePiece[cuts.Pieces];
        for (int piece = 0; piece < pieces.Length; piece++)
        {
            pieces[piece] = new IlWriter(routine, vectors, cuts.Starts[piece], cuts.Starts[piece + 1], cuts.SpillSlots)
                .WriteMethod(pieces.Length == 1 ? routine.Strides : null);
        }

        return (pieces, cuts.Slots);
    }

    private static int Address(int space, int slot) => (slot * 16) + space;

    private RoutinePiece WriteMethod(int[]? strides)
    {
        LocalBuilder offset = il.DeclareLocal(typeof(nint));
        Label nextVector = il.DefineLabel();
        il.Emit(OpCodes.Ldc_I4_0);
        il.Emit(OpCodes.Conv_I);
        il.Emit(OpCodes.Stloc, offset);
        il.MarkLabel(nextVector);
        LoadPointers(offset);
        if (strides is null)
        {
            WriteInstructions();
        }
        else
        {
            WriteLoop(strides);
        }

        if (vectors.Width < Block.Size)
        {
            Increase(offset, vectors.Width * sizeof(double));
            il.Emit(OpCodes.Ldloc, offset);
            il.Emit(OpCodes.Ldc_I4, Block.Size * sizeof(double));
            il.Emit(OpCodes.Blt, nextVector);
        }

        il.Emit(OpCodes.Ret);
        return method.CreateDelegate<RoutinePiece>(null);
    }

    private void Declare(int space)
    {
        if (space >= 0)
        {
            pointers[space] ??= il.DeclareLocal(typeof(nint));
        }
    }

    private void LoadPointers(LocalBuilder offset)
    {
        for (int space = 0; space < pointers.Length; space++)
        {
            if (pointers[space] is { } pointer)
            {
                il.Emit(OpCodes.Ldarg_1);
                il.Emit(OpCodes.Ldc_I4, space * nint.Size);
                il.Emit(OpCodes.Add);
                il.Emit(OpCodes.Ldind_I);
                if (space > (int)Space.Table)
                {
                    il.Emit(OpCodes.Ldloc, offset);
                    il.Emit(OpCodes.Add);
                }

                il.Emit(OpCodes.Stloc, pointer);
            }
        }
    }

    private void WriteLoop(int[] strides)
    {
        List<int> changed = HoldSlots(strides);
        LocalBuilder left = il.DeclareLocal(typeof(int));
        Label nextRound = il.DefineLabel();
        il.Emit(OpCodes.Ldarg_2);
        il.Emit(OpCodes.Stloc, left);
        il.MarkLabel(nextRound);
        WriteInstructions();
        for (int space = 0; space < strides.Length; space++)
        {
            if (strides[space] != 0 && pointers[space] is { } pointer)
            {
                Increase(pointer, strides[space] * SlotBytes(space));
            }
        }

        Increase(left, -1);
        il.Emit(OpCodes.Ldloc, left);
        il.Emit(OpCodes.Ldc_I4_0);
        il.Emit(OpCodes.Bgt, nextRound);
        foreach (int i in changed)
        {
            PushAddress(code[i].B, code[i].C);
            il.Emit(OpCodes.Ldloc, held[Address(code[i].B, code[i].C)]);
            il.Emit(OpCodes.Stobj, vectors.Type);
        }
    }

    /// <summary>
    /// Loads into locals the slots that a loop carries and then, while registers last, those that it only reads. Gives
    /// the stores of the former.
    /// </summary>
    private List<int> HoldSlots(int[] strides)
    {
        List<int> changed = [];
        int room = code.Length <= LongestToHold ? VectorMethods.Registers - FreeRegisters : 0;
        for (int i = 0; i < code.Length; i++)
        {
            if (code[i].Operation == Operation.Store && Hold(code[i].B, code[i].C))
            {
                changed.Add(i);
            }
        }

        foreach (Instruction instruction in code)
        {
            _ = instruction.Operation == Operation.Load && Hold(instruction.A, instruction.B);
        }

        return changed;

        bool Hold(int space, int slot)
        {
            if (strides[space] != 0 || held.Count >= room || held.ContainsKey(Address(space, slot)))
            {
                return false;
            }

            PushSlot(space, slot);
            il.Emit(OpCodes.Stloc, held[Address(space, slot)] = il.DeclareLocal(vectors.Type));
            return true;
        }
    }

    private void WriteInstructions()
    {
        for (int i = range.Start; i < range.End; i++)
        {
            Instruction instruction = code[i];
            if (instruction.Operation == Operation.Store)
            {
                Store(instruction.B, instruction.C, instruction.A);
                Release(i);
            }
            else if (instruction.Arity > 0)
            {
                Compute(instruction);
                Release(i);
                il.Emit(OpCodes.Stloc, values[i] = free.Count > 0 ? free.Pop() : il.DeclareLocal(vectors.Type));
                if (spillSlots[i] > 0)
                {
                    Store(Spill, spillSlots[i], i);
                }
            }
        }
    }

    /// <summary>Frees the locals of an instruction's operands that have no later use.</summary>
    private void Release(int i)
    {
        for (int k = 0; k < code[i].Arity; k++)
        {
            int operand = code[i][k];
            if (lastUses[operand] == i && values[operand] is { } local)
            {
                free.Push(local);
                values[operand] = null;
            }
        }
    }

    private void Compute(Instruction instruction)
    {
        (Operation operation, int a, int b, int c, _) = instruction;
        switch (operation)
        {
            case Operation.Copy:
                Push(a);
                break;
            case Operation.ShiftLeft or Operation.ShiftRight:
                Push(a);
                il.Emit(OpCodes.Ldc_I4, b);
                Call(operation);
                break;
            case Operation.AddBits:
                Push(a);
                il.Emit(OpCodes.Call, vectors.ToIntegers);
                Push(b);
                il.Emit(OpCodes.Call, vectors.ToIntegers);
                Call(operation);
                il.Emit(OpCodes.Call, vectors.ToDoubles);
                break;
            case Operation.Min or Operation.Max when vectors[operation] is null:
                Push(operation == Operation.Min ? a : b);
                Push(operation == Operation.Min ? b : a);
                Call(Operation.Less);
                Push(a);
                Push(b);
                Call(Operation.Select);
                break;
            case Operation.MultiplySubtract or Operation.SubtractProduct when vectors[operation] is null:
                Push(a, negated: operation == Operation.SubtractProduct);
                Push(b);
                Push(c, negated: operation == Operation.MultiplySubtract);
                Call(Operation.MultiplyAdd);
                break;
            default:
                for (int k = 0; k < instruction.Arity; k++)
                {
                    Push(instruction[k]);
                }

                Call(operation);
                break;
        }
    }

    private void Call(Operation operation) => il.Emit(OpCodes.Call, vectors[operation]!);

    private void Push(int i, bool negated = false)
    {
        if (code[i].Operation == Operation.Constant)
        {
            il.Emit(OpCodes.Ldc_R8, code[i].Value);
            il.Emit(OpCodes.Call, vectors.Broadcast);
        }
        else if (code[i].Operation == Operation.Load)
        {
            PushSlot(code[i].A, code[i].B);
        }
        else if (values[i] is { } local)
        {
            il.Emit(OpCodes.Ldloc, local);
        }
        else
        {
            PushSlot(Spill, spillSlots[i]);
        }

        if (negated)
        {
            Call(Operation.Negate);
        }
    }

    private void PushSlot(int space, int slot)
    {
        if (held.TryGetValue(Address(space, slot), out LocalBuilder? local))
        {
            il.Emit(OpCodes.Ldloc, local);
            return;
        }

        PushAddress(space, slot);
        if (space > (int)Space.Table)
        {
            il.Emit(OpCodes.Ldobj, vectors.Type);
            return;
        }

        il.Emit(OpCodes.Ldind_R8);
        il.Emit(OpCodes.Call, vectors.Broadcast);
    }

    private void Store(int space, int slot, int value)
    {
        if (held.TryGetValue(Address(space, slot), out LocalBuilder? local))
        {
            Push(value);
            il.Emit(OpCodes.Stloc, local);
            return;
        }

        PushAddress(space, slot);
        Push(value);
        il.Emit(OpCodes.Stobj, vectors.Type);
    }

    private void PushAddress(int space, int slot)
    {
        il.Emit(OpCodes.Ldloc, pointers[space]!);
        il.Emit(OpCodes.Ldc_I4, slot * SlotBytes(space));
        il.Emit(OpCodes.Add);
    }

    private void Increase(LocalBuilder local, int step)
    {
        il.Emit(OpCodes.Ldloc, local);
        il.Emit(OpCodes.Ldc_I4, step);
        il.Emit(OpCodes.Add);
        il.Emit(OpCodes.Stloc, local);
    }
}
