namespace MultistateHpc.Compute.Graphs;

/// <summary>A long routine as several pieces of equal length, which hand values on through slots of memory.</summary>
/// <param name="Starts">Each piece's first instruction, and then the number of instructions.</param>
/// <param name="SpillSlots">For each instruction, the slot in which a later piece finds its value; 0 for none.</param>
/// <param name="Slots">How many slots that takes.</param>
internal sealed record RoutineCuts(int[] Starts, int[] SpillSlots, int Slots)
{
    public int Pieces => Starts.Length - 1;

    /// <summary>The fewest pieces with at most so many operations in each.</summary>
    public static RoutineCuts Of(Routine routine, int most)
    {
        Instruction[] code = routine.Instructions;
        int count = Math.Max(1, (routine.Operations + most - 1) / most);
        int[] starts = new int[count + 1];
        int[] spillSlots = new int[code.Length];
        int spilled = 0;
        for (int i = 0, done = 0, piece = 0; i < code.Length; i++)
        {
            if (code[i].Arity > 0 && done++ * count >= (piece + 1) * routine.Operations)
            {
                starts[++piece] = i;
            }

            for (int k = 0; k < code[i].Arity; k++)
            {
                int operand = code[i][k];
                if (operand < starts[piece] && code[operand].Arity > 0 && spillSlots[operand] == 0)
                {
                    spillSlots[operand] = ++spilled;
                }
            }
        }

        starts[count] = code.Length;
        return new(starts, spillSlots, spilled + 1);
    }
}
