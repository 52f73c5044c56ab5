using System.Runtime.InteropServices;
using MultistateHpc.Compute;
using MultistateHpc.Results;

namespace MultistateHpc.Studies.Tables;

/// <summary>A table as CSV. Turning numbers into digits costs as much as a quick fit, so threads share it.</summary>
internal sealed class CsvTable : TableWriter
{
    private const int CellsForThread = 1 << 13;
    private const int RowsPerSlice = 256;

    private readonly Stream stream;
    private readonly ComputeContext compute;
    private readonly List<MemoryStream> slices = [];

    public CsvTable(Stream stream, IReadOnlyList<OutputColumn> columns, ComputeContext compute)
        : base(columns, CellsForThread * Math.Min(compute.Threads, 16))
    {
        (this.stream, this.compute) = (stream, compute);
        new CsvWriter(stream, columns.Select(column => column.Name)).Flush();
    }

    protected override void Write(List<Cell> cells, int rows)
    {
        int count = (rows + RowsPerSlice - 1) / RowsPerSlice;
        slices.AddRange(Enumerable.Range(0, Math.Max(0, count - slices.Count)).Select(_ => new MemoryStream()));
        compute.For(count, slice =>
        {
            slices[slice].SetLength(0);
            var writer = new CsvWriter(slices[slice]);
            for (int row = slice * RowsPerSlice; row < Math.Min(rows, (slice + 1) * RowsPerSlice); row++)
            {
                writer.Write(CollectionsMarshal.AsSpan(cells).Slice(row * Columns.Count, Columns.Count));
            }

            writer.Flush();
        });
        foreach (MemoryStream slice in slices.Take(count))
        {
            slice.WriteTo(stream);
        }
    }
}
