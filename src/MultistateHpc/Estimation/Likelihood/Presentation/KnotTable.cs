using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Presentation;

/// <summary>The knots that a fit placed for itself, without which its coefficients mean nothing.</summary>
internal static class KnotTable
{
    /// <summary>One table, or none if the stated model left no knots open.</summary>
    public static IEnumerable<ResultTable> Of(Model stated, Model fitted)
    {
        Cell[][] rows =
        [
            .. from one in stated.Graph.Transitions.Zip(stated.Hazards)
               where one.Second.Curve >= 0 && stated.Curves[one.Second.Curve].Unplaced is not null
               from piece in fitted.Curves[one.Second.Curve].Pieces.Skip(1)
               select new Cell[] { one.First.Label, piece.Start },
        ];
        return rows.Length == 0 ? [] : [new("knots", "Knots of the splines", ["target", "time"], rows)];
    }
}
