using System.Runtime.InteropServices;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>
/// A linear map A from one set of parameters to another, as a list of its entries. Dense matrices are stored row after
/// row. For one thread.
/// </summary>
internal sealed class SparseMatrix(int rows, int columns)
{
    private readonly List<(int Row, int Column, double Value)> entries = Recycled.List<(int, int, double)>(4 * rows);
    private double[]? product, transposed;

    public void Add(int row, int column, double value)
    {
        if (value != 0)
        {
            entries.Add((row, column, value));
        }
    }

    /// <summary>result += A x.</summary>
    public void AddProduct(ReadOnlySpan<double> x, Span<double> result)
    {
        foreach ((int row, int column, double value) in CollectionsMarshal.AsSpan(entries))
        {
            result[row] += value * x[column];
        }
    }

    /// <summary>result += A' x.</summary>
    public void AddTransposedProduct(ReadOnlySpan<double> x, Span<double> result)
    {
        foreach ((int row, int column, double value) in CollectionsMarshal.AsSpan(entries))
        {
            result[column] += value * x[row];
        }
    }

    /// <summary>result += A' H A, for a symmetric H.</summary>
    public void AddCongruence(ReadOnlySpan<double> h, Span<double> result)
    {
        double[] product = this.product ??= Recycled.Array<double>(rows * columns);
        double[] transposed = this.transposed ??= Recycled.Array<double>(rows * columns);
        Array.Clear(product);
        foreach ((int row, int column, double value) in CollectionsMarshal.AsSpan(entries))
        {
            Vectors.AddScaled(product.AsSpan(column * rows, rows), value, h.Slice(row * rows, rows));
        }

        // That was A' H, and the result is symmetric.
        for (int i = 0; i < columns; i++)
        {
            int place = i;
            foreach (double entry in product.AsSpan(i * rows, rows))
            {
                (transposed[place], place) = (entry, place + columns);
            }
        }

        foreach ((int row, int column, double value) in CollectionsMarshal.AsSpan(entries))
        {
            Vectors.AddScaled(
                result.Slice(column * columns, columns), value, transposed.AsSpan(row * columns, columns));
        }
    }
}
