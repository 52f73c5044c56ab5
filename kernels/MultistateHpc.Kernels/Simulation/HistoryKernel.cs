using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Simulates people by <see cref="Lives{T, TMemory}"/> and reports each of them. <see cref="SimulationHeader"/> has the
/// layout of the program. The outputs are columns with a slot for each row of the workspace: first the reported ones,
/// then, for each turn of a live state in a sweep, the time at which it was left, or NaN.
/// </summary>
internal readonly struct HistoryKernel : IKernel
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Run<T, TMemory>(TMemory memory, int task)
        where T : unmanaged, ILane<T>
        where TMemory : struct, IMemory<T>
    {
        var workspace = new Workspace<T, TMemory>(memory, task);
        int moves = workspace.Program(SimulationHeader.Moves);
        int turns = moves < 0 ? 0 : workspace.Program(SimulationHeader.Sweeps) * workspace.Program(
            workspace.Program(SimulationHeader.States));
        for (int slot = moves * workspace.Rows; slot < (moves + turns) * workspace.Rows; slot++)
        {
            memory.Output(slot, T.FromBits(-1));
        }

        Lives<T, TMemory>.Run(workspace);
        int list = workspace.Program(SimulationHeader.Report);
        for (int k = 0; k < workspace.Program(list); k++)
        {
            int column = workspace.Program(list + 1 + k);
            for (int row = 0; row < workspace.Rows; row++)
            {
                workspace.Output(k, row, workspace[column, row]);
            }
        }
    }
}
