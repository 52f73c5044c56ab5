using System.Text;

namespace MultistateHpc.Input;

/// <summary>
/// Reads as Windows-1252 the bytes that are not valid UTF-8. Accented text in that code page is almost never valid
/// UTF-8 by chance, so one pass reads either kind of file, and one that was pasted together from both.
/// </summary>
internal sealed class WesternFallback : DecoderFallback
{
    public bool WasUsed { get; private set; }

    public override int MaxCharCount => 4;

    public override DecoderFallbackBuffer CreateFallbackBuffer() => new Letters(this);

    private sealed class Letters(WesternFallback owner) : DecoderFallbackBuffer
    {
        private string text = "";
        private int next;

        public override int Remaining => text.Length - next;

        public override bool Fallback(byte[] bytesUnknown, int index)
        {
            owner.WasUsed = true;
            (text, next) = (CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetString(bytesUnknown), 0);
            return true;
        }

        public override char GetNextChar() => next < text.Length ? text[next++] : '\0';

        public override bool MovePrevious()
        {
            bool moved = next > 0;
            next -= moved ? 1 : 0;
            return moved;
        }
    }
}
