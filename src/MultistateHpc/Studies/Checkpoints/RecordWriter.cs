using System.Text;
using MultistateHpc.Results;

namespace MultistateHpc.Studies.Checkpoints;

/// <summary>
/// Writes the body of a checkpoint record, which <see cref="RecordReader"/> reads in the same order. Numbers keep
/// their bits. A text is written once, and after that by its number. Any change here is a new folder format.
/// </summary>
internal sealed class RecordWriter() : BinaryWriter(new MemoryStream(), new UTF8Encoding())
{
    /// <summary>The version of the results folder's format.</summary>
    public const byte Format = 2;

    private readonly Dictionary<string, int> texts = [];

    public ReadOnlySpan<byte> Bytes => ((MemoryStream)OutStream).GetBuffer().AsSpan(0, (int)OutStream.Length);

    public void Clear()
    {
        OutStream.SetLength(0);
        texts.Clear();
    }

    public void WriteSetup(ScenarioSetup setup)
    {
        WriteList(setup.Values, Write);
        WriteList(setup.Samples, sample =>
        {
            WriteTexts(sample.Name, sample.Design, sample.File);
            Write(sample.Size);
            WriteList(sample.Warnings, WriteText);
        });
        WriteList(setup.Analyses, analysis =>
        {
            WriteTexts(analysis.Name, analysis.Method);
            Write(analysis.Level);
            Write(analysis.IsSimulated);
            WriteList(analysis.Citations, WriteText);
            WriteText(analysis.Description);
        });
        WriteList(setup.Theories, theory => WriteOptional(theory, WriteResult));
        WriteList(setup.LimitFacts, facts => WriteList(facts, WriteFact));
        WriteList(setup.DataWarnings, WriteText);
    }

    public void WriteFirst(FirstReplicate first)
    {
        WriteFits(first.Fits);
        WriteList(first.Facts, facts => WriteList(facts, WriteFact));
        WriteList(first.Counts, WriteTable);
    }

    public void WriteFits(IReadOnlyList<AnalysisResult> fits) => WriteList(fits, WriteResult);

    private void WriteFact(RowFact fact)
    {
        WriteEstimand(fact.Of);
        Write(fact.Truth);
        Meaning meaning = fact.Of.Meaning;
        Write((byte)meaning.Kind);
        Write((byte)meaning.Scale);
        WriteTexts(meaning.Transition, meaning.Prefix, meaning.Category, meaning.Group, meaning.Title, meaning.TiedTo);
        WriteList(meaning.Covariates, WriteText);
    }

    private void WriteResult(AnalysisResult result)
    {
        Write((byte)result.Status);
        Write(result.LogLikelihood);
        Write7BitEncodedInt64(result.Subjects);
        Write7BitEncodedInt(result.Iterations);
        WriteText(result.Message);
        WriteList(result.Estimates, estimate =>
        {
            WriteEstimand(estimate.Of);
            WriteNumbers(estimate.Value, estimate.StdError, estimate.Low, estimate.High, estimate.PValue);
            Write((byte)estimate.Status);
        });
        WriteList(result.Warnings, WriteText);

        bool hasMore = result.Limits.Count + result.Predictions.Count + result.Contrasts.Count + result.Notes.Count
            + result.Tables.Count + result.Curves.Count + result.Files.Count > 0;
        WriteOptional(hasMore || result.Plan is not null ? result : null, WriteDetail);
    }

    private void WriteDetail(AnalysisResult result)
    {
        WriteList(result.Limits, limit =>
        {
            WriteEstimand(limit.Of);
            WriteNumbers(limit.Value, limit.UnitSd, limit.Mcse);
        });
        WriteList(result.Predictions, WritePrediction);
        WriteList(result.Contrasts, contrast =>
        {
            WritePrediction(contrast.Row);
            Write((byte)contrast.Scale);
            Write(contrast.PValue);
        });
        WriteOptional(result.Plan, WritePlan);
        WriteList(result.Notes, WriteText);
        WriteList(result.Tables, WriteTable);
        WriteList(result.Curves, WriteCurves);
        WriteList(result.Files, file => WriteTexts(file.Ending, file.Text));
    }

    private void WritePrediction(PredictedValue row)
    {
        WriteList(row.At, at => WriteTexts(at.Covariate, at.Value));
        WriteTexts(row.Quantity, row.Target);
        WriteNumbers(row.Time, row.Value, row.StdError, row.Low, row.High, row.S);
        WriteText(row.From);
    }

    private void WritePlan(PlannedDesign plan)
    {
        WriteText(plan.Parameter);
        Write(plan.Value);
        WriteEstimand(plan.Of);
        WriteNumbers(plan.Power, plan.HalfWidth);
        Write(plan.Reached);
        WriteText(plan.Sentence);
    }

    private void WriteTable(ResultTable table)
    {
        WriteTexts(table.Name, table.Title);
        WriteList(table.Columns, WriteText);
        WriteList([.. table.Rows], row => WriteList(row, WriteCell));
    }

    private void WriteCurves(CurveSet set)
    {
        Write((byte)set.Kind);
        WriteList(set.Curves, curve =>
        {
            WriteText(curve.Name);
            Write((byte)curve.Role);
            foreach (double[]? values in (double[]?[])[curve.X, curve.Y, curve.Low, curve.High])
            {
                WriteOptional(values, present => WriteList(present, Write));
            }

            Write(curve.IsStep);
        });
        WriteList([.. set.Facts], fact => WriteTexts(fact.Key, fact.Value));
        WriteOptional(set.Categories, names => WriteList(names, WriteText));
    }

    private void WriteCell(Cell cell)
    {
        WriteText(cell.Text);
        if (cell.Text is null)
        {
            Write(cell.Number);
        }
    }

    private void WriteEstimand(Estimand of)
    {
        WriteTexts(of.Target, of.Term);
        Write(of.Time);
    }

    private void WriteNumbers(params ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            Write(value);
        }
    }

    private void WriteTexts(params ReadOnlySpan<string?> values)
    {
        foreach (string? value in values)
        {
            WriteText(value);
        }
    }

    /// <summary>Writes 0 for null, or else the text's number from 1, and with a new number the text itself.</summary>
    private void WriteText(string? text)
    {
        int number = 0;
        if (text is null || texts.TryGetValue(text, out number))
        {
            Write7BitEncodedInt(number);
            return;
        }

        texts.Add(text, texts.Count + 1);
        Write7BitEncodedInt(texts.Count);
        Write(text);
    }

    private void WriteList<T>(IReadOnlyList<T> items, Action<T> write)
    {
        Write7BitEncodedInt(items.Count);
        for (int i = 0; i < items.Count; i++)
        {
            write(items[i]);
        }
    }

    private void WriteOptional<T>(T? item, Action<T> write)
        where T : class
    {
        Write(item is not null);
        if (item is not null)
        {
            write(item);
        }
    }
}
