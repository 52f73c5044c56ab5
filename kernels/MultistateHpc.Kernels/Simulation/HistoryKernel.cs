using System.Runtime.CompilerServices;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Simulates people and reports each of them. The outputs are columns with a slot for each row of the sheet: first
/// the reported ones, then, for each turn of a live state in a sweep, the time at which it was left, or NaN.
/// </summary>
internal readonly struct HistoryKernel : IKernel
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Run<T, TMemory>(TMemory memory, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        var sheet = new Sheet<T, TMemory>(memory, task);
        int moves = sheet.Program(Header.Moves);
        int turns = moves < 0 ? 0 : sheet.Program(Header.Sweeps) * sheet.Program(sheet.Program(Header.States));
        for (int slot = moves * sheet.Rows; slot < (moves + turns) * sheet.Rows; slot++)
        {
            memory.Output(slot, T.FromBits(-1));
        }

        Lives<T, TMemory>.Run(sheet);
        int list = sheet.Program(Header.Report);
        for (int k = 0; k < sheet.Program(list); k++)
        {
            int column = sheet.Program(list + 1 + k);
            for (int row = 0; row < sheet.Rows; row++)
            {
                sheet.Output(k, row, sheet[column, row]);
            }
        }
    }
}
