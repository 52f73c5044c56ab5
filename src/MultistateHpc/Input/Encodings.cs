using System.Text;

namespace MultistateHpc.Input;

/// <summary>The encodings of text files. Those of Unicode throw on invalid bytes, and skip a leading mark.</summary>
internal static class Encodings
{
    /// <summary>UTF-16 or UTF-32, if a file's first bytes show one; otherwise null.</summary>
    public static Encoding? Detect(ReadOnlySpan<byte> head) => head switch
    {
        [0xFF, 0xFE, 0, 0, ..] => new UTF32Encoding(bigEndian: false, true, true),
        [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, true, true),
        [0xFF, 0xFE, ..] => new UnicodeEncoding(bigEndian: false, true, true),
        [0xFE, 0xFF, ..] => new UnicodeEncoding(bigEndian: true, true, true),
        _ when IsMostlyAsciiPairs(head, zero: 1) => new UnicodeEncoding(bigEndian: false, true, true),
        _ when IsMostlyAsciiPairs(head, zero: 0) => new UnicodeEncoding(bigEndian: true, true, true),
        _ => null,
    };

    /// <summary>The encoding that a setting names, such as windows-1250.</summary>
    public static Encoding Read(Setting name)
    {
        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(name.Text()) ?? Encoding.GetEncoding(
                name.Text(), EncoderFallback.ExceptionFallback, DecoderFallback.ExceptionFallback);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw name.Error($"'{name.Text()}' is not an encoding, such as utf-8, windows-1250 or shift_jis.");
        }
    }

    /// <summary>UTF-16 with no mark shows itself by a zero on one side of most pairs of bytes.</summary>
    private static bool IsMostlyAsciiPairs(ReadOnlySpan<byte> head, int zero)
    {
        int pairs = 0;
        for (int i = 0; i + 1 < head.Length; i += 2)
        {
            pairs += head[i + zero] == 0 && head[i + 1 - zero] != 0 ? 1 : 0;
        }

        return pairs > 1 && pairs * 4 > head.Length;
    }
}
