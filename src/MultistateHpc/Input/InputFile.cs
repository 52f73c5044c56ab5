using System.IO.Compression;
using System.Security.Cryptography;
using System.Text;

namespace MultistateHpc.Input;

/// <summary>A file that a user gave us, whose content can be read from the start any number of times.</summary>
internal sealed class InputFile : IDisposable
{
    private const int HeadLength = 1024;
    private const int BufferLength = 1 << 16;

    private readonly Stream stream;
    private byte[] head = [];

    private InputFile(Stream stream, string path) => (this.stream, Place) = (stream, new(path));

    public Place Place { get; }

    public bool IsCompressed { get; private set; }

    /// <summary>The first bytes of the content, after any gzip is undone.</summary>
    public ReadOnlySpan<byte> Head => head;

    /// <summary>Gives a file to a reader, and turns what the system may throw into errors for the user.</summary>
    /// <param name="path">The file.</param>
    /// <param name="named">Where the user named it.</param>
    /// <param name="limit">The most bytes that it may have, compressed or not.</param>
    /// <param name="read">The reader.</param>
    public static T Read<T>(string path, Place named, long limit, Func<InputFile, T> read)
    {
        if (!File.Exists(path))
        {
            throw named.Error(Absence(path));
        }

        try
        {
            using var file = new InputFile(OpenSeekable(path, limit), path);
            file.Inspect(limit);
            return read(file);
        }
        catch (InvalidDataException)
        {
            throw new Place(path).Error("the compressed file is damaged or cut short.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new Place(path).Error($"the file cannot be read: {error.Message}");
        }
    }

    /// <summary>The SHA-256 of the file as it is on disk.</summary>
    public string Hash() => Convert.ToHexStringLower(SHA256.HashData(Rewind()));

    /// <summary>The file as it is on disk, from its start. It stays this object's to close.</summary>
    public Stream Rewind()
    {
        stream.Position = 0;
        return stream;
    }

    /// <summary>
    /// Gives a reader a way to open the content as text. Its encoding is the one that it marks, else the one given,
    /// else UTF-8 or Windows-1252. The name of that encoding comes back too.
    /// </summary>
    public (T Result, string Encoding) ReadText<T>(Encoding? given, Func<Func<TextReader>, T> read)
    {
        var western = new WesternFallback();
        Encoding encoding = Encodings.Detect(Head)
            ?? (Head.StartsWith(Encoding.UTF8.Preamble) ? null : given)
            ?? Encoding.GetEncoding("utf-8", EncoderFallback.ExceptionFallback, western);
        if (encoding is not (UnicodeEncoding or UTF32Encoding) && Head.Contains((byte)0))
        {
            throw Place.Error("the file holds zero bytes, so it is damaged or is not a text file.");
        }

        try
        {
            T result = read(() => new StreamReader(Content(), encoding, false, BufferLength, leaveOpen: !IsCompressed));
            return (result, western.WasUsed ? "windows-1252" : encoding.WebName);
        }
        catch (DecoderFallbackException)
        {
            throw Place.Error($"the file has bytes that are not valid {encoding.WebName}.");
        }
    }

    public void Dispose() => stream.Dispose();

    private static string Absence(string path)
    {
        if (Directory.Exists(path))
        {
            return $"'{path}' is a folder, not a file.";
        }

        string folder = Path.GetDirectoryName(path) is { Length: > 0 } parent ? parent : ".";
        IEnumerable<string> others = Directory.Exists(folder)
            ? Directory.EnumerateFiles(folder, "*", new EnumerationOptions()).Take(1000)
            : [];
        string? near = others
            .Select(other => Path.GetFileName(other))
            .Order(StringComparer.Ordinal)
            .FirstOrDefault(other => Suggestion.IsNear(Path.GetFileName(path), other));
        return $"there is no file '{path}'." + (near is null ? "" : $" Did you mean '{near}'?");
    }

    /// <summary>Opens a file even while a spreadsheet has it open. A pipe is held in memory.</summary>
    private static Stream OpenSeekable(string path, long limit)
    {
        var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 0);
        if (file.CanSeek)
        {
            return file;
        }

        using (file)
        {
            var copy = new MemoryStream();
            Copy(file, copy, limit);
            return copy;
        }
    }

    /// <summary>Copies until the end, or until just past a limit, and gives the count of bytes.</summary>
    private static long Copy(Stream from, Stream to, long limit)
    {
        byte[] buffer = new byte[BufferLength];
        long total = 0;
        while (total <= limit && from.Read(buffer) is > 0 and int count)
        {
            to.Write(buffer, 0, count);
            total += count;
        }

        return total;
    }

    private void Inspect(long limit)
    {
        head = ReadHead(Rewind());
        IsCompressed = Head is [0x1F, 0x8B, ..];
        long length = stream.Length;
        if (IsCompressed && length <= limit)
        {
            limit = Math.Min(limit, Math.Max(Limits.GzipBytesAtAnyRatio, Limits.GzipRatio * length));

            // Without this switch, a gzip file that was cut short reads as if it were whole.
            AppContext.SetSwitch("System.IO.Compression.UseStrictValidation", true);
            using Stream content = Content();
            head = ReadHead(content);
            length = head.Length + Copy(content, Stream.Null, limit);
        }

        if (length > limit)
        {
            throw Place.Error($"the file holds more than {limit / 1_000_000} MB, which is the limit"
                + (IsCompressed ? " for a gzip file of this size." : "."));
        }

        if (length == 0)
        {
            throw Place.Error("the file is empty.");
        }
    }

    private static byte[] ReadHead(Stream content)
    {
        byte[] bytes = new byte[HeadLength];
        return bytes[..content.ReadAtLeast(bytes, HeadLength, throwOnEndOfStream: false)];
    }

    private Stream Content() => IsCompressed ? Inflate(Rewind()) : Rewind();

    private static GZipStream Inflate(Stream packed) => new(packed, CompressionMode.Decompress, leaveOpen: true);
}
