using System.Runtime.CompilerServices;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Simulates people and keeps only sums. For each live state they are the people who were ever in it, their time in
/// it, and the squares of those times. Then come the people in each absorbing state, and those who reached the horizon.
/// </summary>
internal readonly struct TallyKernel : IKernel
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Run<T, TMemory>(TMemory memory, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        var sheet = new Sheet<T, TMemory>(memory, task);
        int live = sheet.Program(sheet.Program(Header.States));
        int stays = sheet.Program(Header.Stays);
        for (int k = 0; k < live; k++)
        {
            sheet.Fill(stays + k, 0.0);
        }

        Lives<T, TMemory>.Run(sheet);
        for (int k = 0; k < live; k++)
        {
            AddStays(sheet, stays + k, 3 * k);
        }

        int list = sheet.Program(Header.Report);
        for (int k = 0; k < sheet.Program(list); k++)
        {
            int state = sheet.Program(list + 1 + k);
            Count(sheet, state, state, (3 * live) + k);
        }

        Count(sheet, Sheet.Stopped, 2 * Sheet.Stopped, (3 * live) + sheet.Program(list));
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void AddStays<T, TMemory>(Sheet<T, TMemory> sheet, int column, int slot)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        T people = 0.0;
        T time = 0.0;
        T squares = 0.0;
        for (int row = 0; row < sheet.Rows; row++)
        {
            T stay = sheet[column, row];
            people += T.Less(0.0, stay) & 1.0;
            time += stay;
            squares = T.Fma(stay, stay, squares);
        }

        sheet.Memory.Output(slot, people);
        sheet.Memory.Output(slot + 1, time);
        sheet.Memory.Output(slot + 2, squares);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Count<T, TMemory>(Sheet<T, TMemory> sheet, double least, double most, int slot)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        T people = 0.0;
        for (int row = 0; row < sheet.Rows; row++)
        {
            T state = sheet[Column.State, row];
            people += T.LessOrEqual(least, state) & T.LessOrEqual(state, most) & 1.0;
        }

        sheet.Memory.Output(slot, people);
    }
}
