using System.Runtime.InteropServices;
using System.Text;
using MultistateHpc.Results;

namespace MultistateHpc.Studies.Checkpoints;

/// <summary>
/// Reads what <see cref="RecordWriter"/> wrote, now or in an earlier format, from a body whose checksum is verified.
/// </summary>
internal sealed partial class RecordReader(byte[] record, int start, int format = RecordWriter.Format)
{
    private readonly List<string?> texts = [null];
    private int position = start;

    public ScenarioSetup Setup() => new(
        List(Number),
        List(() => new SampleOutline(Text(), Text(), OptionalText(), Fixed<long>(), List(Text))),
        List(() => new AnalysisOutline(Text(), Text(), Number(), Flag(), List(Text))
        {
            Description = format > 1 ? Text() : "",
        }),
        List(() => Flag() ? Result() : null),
        List(() => List(Fact)),
        List(Text));

    public FirstReplicate First() => new(Fits(), List(() => List(Fact)), format > 1 ? List(Table) : []);

    public AnalysisResult[] Fits() => List(Result);

    private RowFact Fact()
    {
        (Estimand of, double truth) = (Estimand(), Number());
        return new(of with { Meaning = format > 1 ? Meaning() : Format1Meaning(of, OptionalText()) }, truth);
    }

    private Meaning Meaning() => new((EstimandKind)Fixed<byte>(), (EstimandScale)Fixed<byte>())
    {
        Transition = OptionalText(),
        Prefix = Text(),
        Category = OptionalText(),
        Group = Text(),
        Title = OptionalText(),
        TiedTo = OptionalText(),
        Covariates = List(Text),
    };

    private AnalysisResult Result()
    {
        var result = new AnalysisResult
        {
            Status = (FitStatus)Fixed<byte>(),
            LogLikelihood = Number(),
            Subjects = Whole(),
            Iterations = (int)Whole(),
            Message = Text(),
            Estimates = List(Estimate),
            Warnings = List(Text),
        };
        return Flag() ? WithDetail(result) : result;
    }

    private Estimate Estimate() =>
        new(Estimand(), Number(), Number(), Number(), Number(), Number(), (FitStatus)Fixed<byte>());

    private AnalysisResult WithDetail(AnalysisResult result) => result with
    {
        Limits = List(() => new Limit(Estimand(), Number(), Number()) { Mcse = format > 1 ? Number() : double.NaN }),
        Predictions = List(Prediction),
        Contrasts =
            format > 1 ? List(() => new PredictedContrast(Prediction(), (ContrastScale)Fixed<byte>(), Number())) : [],
        Plan = format > 1 && Flag() ? new(Text(), Number(), Estimand(), Number(), Number(), Flag(), Text()) : null,
        Notes = List(Text),
        Tables = List(Table),
        Curves = format > 1 ? List(CurveSet) : Format1Curves(),
        Files = List(() => (Text(), Text())),
    };

    private PredictedValue Prediction() =>
        new(List(() => (Text(), Text())), Text(), Text(), Number(), Number(), Number(), Number(), Number())
        {
            S = format > 1 ? Number() : double.NaN,
            From = format > 1 ? Text() : "",
        };

    private ResultTable Table() => new(Text(), Text(), List(Text), List(() => List(Cell)));

    private CurveSet CurveSet() => new((CurveKind)Fixed<byte>(), List(Curve))
    {
        Facts = List(() => (Text(), Text())).ToDictionary(),
        Categories = Flag() ? List(Text) : null,
    };

    private CurveValues Curve() => new(Text(), (CurveRole)Fixed<byte>(), OptionalNumbers()!, OptionalNumbers()!)
    {
        Low = OptionalNumbers(),
        High = OptionalNumbers(),
        IsStep = Flag(),
    };

    private Cell Cell() => OptionalText() is { } text ? (Cell)text : Number();

    private Estimand Estimand() => new(Text(), Text(), Number());

    private double[]? OptionalNumbers() => Flag() ? List(Number) : null;

    private string Text() => OptionalText()!;

    private string? OptionalText()
    {
        int number = (int)Whole();
        if (number == texts.Count)
        {
            int length = (int)Whole();
            texts.Add(Encoding.UTF8.GetString(record, position, length));
            position += length;
        }

        return texts[number];
    }

    private T[] List<T>(Func<T> read)
    {
        int count = (int)Whole();
        T[] items = count == 0 ? [] : new T[count];
        for (int i = 0; i < count; i++)
        {
            items[i] = read();
        }

        return items;
    }

    /// <summary>Seven bits from each byte, lowest first, for as long as the eighth is set.</summary>
    private long Whole()
    {
        long value = 0;
        for (int shift = 0; ; shift += 7)
        {
            byte next = record[position++];
            value |= (long)(next & 0x7F) << shift;
            if (next < 0x80)
            {
                return value;
            }
        }
    }

    private double Number() => Fixed<double>();

    private bool Flag() => Fixed<byte>() != 0;

    private unsafe T Fixed<T>()
        where T : unmanaged
    {
        position += sizeof(T);
        return MemoryMarshal.Read<T>(record.AsSpan(position - sizeof(T)));
    }
}
