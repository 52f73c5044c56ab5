using System.Text;
using System.Text.RegularExpressions;
using MultistateHpc.Data;
using MultistateHpc.Experiments;
using MultistateHpc.Input;
using MultistateHpc.Tests.Data;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Input;

/// <summary>Seeded damage to valid input. Each case must give a result or an error that names its place.</summary>
public sealed partial class MutationTests
{
    private static readonly int Effort =
        int.TryParse(Environment.GetEnvironmentVariable("MULTISTATE_MUTATIONS"), out int times) ? times : 1;

    private static readonly string[] Marks =
    [
        "\n", "\r", "\t", " ", ",", ";", ".", ":", ": ", "-", "- ", "\"", "'", "[", "]", "{", "}", "(", ")",
        "&a ", "*a", "<<: ", "#", "!", "|", "?", "%", "\\", "^", "e", "0", "9", "\0", "é", "\uFEFF", "1e999",
        "NA", "+", "2020-02-30",
    ];

    private static readonly string[] Values =
    [
        "", "0", "-1", "0.5", "2", "1e300", "1e-300", "99999999999", "x", "time", "all", "true", "[]", "{}", "[1, 1]",
        "[[1]]", "{a: b}", "1->1", "1->2", "{by: x}", "log(x)", "''",
    ];

    [Fact]
    public void Expressions() => Survive(
        3000,
        random => Mutate("-log(n / 2.5e-1) ^ 2 + sqrt(exp(1) * 3)", random),
        text => ExpressionParser.Parse(text, new Dictionary<string, double> { ["n"] = 3 }, new("e.yaml")).Value);

    [Fact]
    public void Yaml()
    {
        const string Text =
            "a: &a {b: [1, 'two', \"3\\t\"]}\nc:\n  <<: *a # note\n  d:\n    - |\n      e\n    - f: ~\n";
        Survive(3000, random => Mutate(Text, random), text => YamlParser.Parse(text, "e.yaml"));
    }

    [Theory]
    [InlineData("design: panel, exact: [3], dates: {from: born, unit: years}",
        "Title\nsubject;time;state;born;x;g\n1;31/01/2020 10:30;1;1jan1950;1.000,5;\"a\"\n"
        + "1;2021-03-01;3;19500101;yes;b")]
    [InlineData("design: prevalent, state: 2", "subject,entry,followup,upper,died,cause\n1,60,1,2,1,3\n2,61,3,,0,")]
    [InlineData("design: survey, onsets: {2: o}", "time state count o x\n40 1 7 . a\n41 2 1 30 \"b c\"")]
    [InlineData("design: registry, state: 2, onsets: {2: o}",
        "subject,o,entry,exit,died,state\n1,3,4,5,1,2\n2,,4,6,0,2")]
    [InlineData("design: registry, state: 2, onsets: {2: o}", "subject,o,time,state\n1,3,4,2\n1,3,5,3\n2,,4,2")]
    [InlineData("design: follow_up", "subject,from,to,start,stop\n1,1,2,0,1\n1,2,3,1,2\n2,1,,0,3")]
    public void Samples(string keys, string csv) => Survive(250, random => Mutate(csv, random), text =>
    {
        Covariates covariates = Reading.Sample(keys, Encoding.UTF8.GetBytes(text)).Covariates;
        return covariates.Names.Select(covariates.Find).ToList();
    });

    [Theory]
    [InlineData("x,year_from,year_to,age_from,age_to,rate\n0,1,2,0,5,0.1\n0,1,2,5,,0.2\n1,1,2,0,Inf,0.3")]
    [InlineData("Death rates\n\nYear Age Female Male Total\n1990 0-4 0.1 0.2 0.1\n1990 5+ . 0.4 0.3")]
    public void Life_tables(string table) => Survive(250, random => Mutate(table, random), text =>
        Reading.Table(Encoding.UTF8.GetBytes(text), "", new Covariate("x", [0, 1])));

    [Fact]
    public void Workbooks_and_gzip_files()
    {
        const string Csv = "subject,time,state\n1,0,1\n1,1,2";
        byte[][] files = [Saved.Workbook(("a", Csv)), Saved.Gzip(Saved.Bytes(Csv))];
        Survive(
            200,
            random => Mutate(Encoding.Latin1.GetString(files[random.Next(2)]), random),
            text => Reading.Sample("design: panel", Encoding.Latin1.GetBytes(text)));
    }

    [Fact]
    public void Whole_experiments()
    {
        var files = new DataFiles();
        foreach (string path in Directory.GetFiles(Path.Combine(Repository.Root, "configs"), "*.yaml"))
        {
            string yaml = File.ReadAllText(path);
            Match[] words = [.. Word().Matches(yaml).Where(word => !IsComment(yaml, word.Index))];
            Survive(
                20,
                random => Replace(yaml, words, random),
                text => new Experiment(text, path, null, files).Scenario());
        }
    }

    private static bool IsComment(string text, int index) =>
        text.LastIndexOf('#', index) > text.LastIndexOf('\n', index);

    private static string Replace(string text, Match[] words, Random random)
    {
        Match word = words[random.Next(words.Length)];
        string value =
            random.Next(4) == 0 ? words[random.Next(words.Length)].Value : Values[random.Next(Values.Length)];
        return text[..word.Index] + value + text[(word.Index + word.Length)..];
    }

    private static string Mutate(string text, Random random)
    {
        for (int edits = 1 + random.Next(3); edits > 0 && text.Length > 0; edits--)
        {
            int start = random.Next(text.Length);
            int end = Math.Min(text.Length, start + random.Next(random.Next(8) == 0 ? 40 : 3));
            text = text[..start] + random.Next(4) switch
            {
                0 => "",
                1 => text[start..end] + text[start..end],
                _ => Marks[random.Next(Marks.Length)],
            } + text[end..];
        }

        return text;
    }

    private static void Survive<T>(int cases, Func<Random, string> damage, Func<string, T> read)
    {
        var random = new Random(1);
        for (int i = 0; i < cases * Effort; i++)
        {
            string text = damage(random);
            Exception error = Record.Exception(() => read(text));
            bool clear = error is null || (error is InputException && NamesAFile().IsMatch(error.Message));
            Assert.True(clear, $"{error}\nfrom:\n{text}");
        }
    }

    /// <summary>A key, a value, or a whole list or map with nothing nested in it.</summary>
    [GeneratedRegex(@"[\w.>-]+|(?<=: )\[[^\[\]{}]*\]|(?<=: )\{[^{}]*\}(?=\s*[,}])")]
    private static partial Regex Word();

    [GeneratedRegex(@"\.(yaml|csv)|^experiment")]
    private static partial Regex NamesAFile();
}
