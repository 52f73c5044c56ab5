using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Tests.Data;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Input;

public sealed class YamlTests
{
    [Theory]
    [InlineData("UTF-8 with a mark")]
    [InlineData("UTF-16")]
    [InlineData("UTF-16, big-endian")]
    [InlineData("UTF-16 with no mark")]
    [InlineData("Windows-1252")]
    [InlineData("CRLF")]
    [InlineData("CR")]
    public void An_experiment_reads_in_any_encoding(string form)
    {
        using var folder = new TempFolder();
        File.WriteAllBytes(folder["e.yaml"], Saved.Forms[form]("a:\n  b: décès\nc: [1, 2]"));
        Node root = YamlParser.ParseFile(folder["e.yaml"]);
        Assert.Equal("{a: {b: décès}, c: [1, 2]}", root.ToString());
        Assert.Equal(3, root.Entries[1].Key.Place.Line);
    }

    [Theory]
    [InlineData("a: &x [1, 2]\nb: *x", "{a: [1, 2], b: [1, 2]}")]
    [InlineData("a: &x {p: 1, q: 2}\nb: {<<: *x, p: 3}", "{a: {p: 1, q: 2}, b: {q: 2, p: 3}}")]
    [InlineData("a: &x {p: 1}\nb: {<<: [*x, {p: 2, q: 2}]}", "{a: {p: 1}, b: {p: 1, q: 2}}")]
    [InlineData("---\na:\t1\n\t# note\nb: [1,\n \t2]\n...\n", "{a: 1, b: [1, 2]}")]
    [InlineData("a:\n\u00A0\u00A0b:\u00A01", "{a: {b: 1}}")]
    public void Anchors_merges_and_harmless_spacing_are_read(string yaml, string expected) =>
        Assert.Equal(expected, YamlParser.Parse(yaml, "e.yaml").ToString());

    [Fact]
    public void A_transition_may_be_written_with_spaces_or_an_arrow() => Assert.Equal(
        ["1->2", "2->3", "1->3"],
        ModelReader.ReadGraph(Setting.Parse("transitions: [1 -> 2, 2→3, 1->3]")).Transitions.Select(t => t.Label));

    [Theory]
    [InlineData("# nothing", "no settings")]
    [InlineData("a: 1\nb: 2\na: 3", "line 3: the key 'a' is given twice, here and on line 1")]
    [InlineData("a:\n\tb: 1", "line 2: this line is indented with a tab")]
    [InlineData("a: [1, 2\nb: 3\nc: 4", "line 1: this is not valid YAML: a '[' on this line is not closed")]
    [InlineData("a: 1\nb: {c: [1}\nd: 2", "line 2: this is not valid YAML: a '['")]
    [InlineData("a:\n  b: 1\n   c: 2", "line 3: this is not valid YAML: check the indentation")]
    [InlineData("a: 1\nb:2\nc: 3", "line 2: this is not valid YAML: put a space after the colon")]
    [InlineData("a: 1\nfile: \"C:\\data\\x.csv\"", "line 2: this is not valid YAML: write a path with /")]
    [InlineData("a: &x [*x]", "no anchor")]
    [InlineData("a: {<<: 1}", "takes a map")]
    [InlineData("a: 1\n---\nb: 2", "line 2: a second document")]
    public void A_slip_is_named_with_its_line(string yaml, string fault) =>
        Reading.Refused(() => YamlParser.Parse(yaml, "e.yaml"), "e.yaml", fault);

    [Theory]
    [InlineData("-2^2", -4)]
    [InlineData("2^3^2", 512)]
    [InlineData("1 - 2 - 3", -4)]
    [InlineData("log(exp(n)) * sqrt(4) / 1e-1", 60)]
    [InlineData("1_000 \u2212 n", 997)]
    public void Expressions_follow_the_rules_of_R(string text, double value) => Assert.Equal(value, Work(text), 1e-12);

    [Theory]
    [InlineData("0,5", "decimal point")]
    [InlineData("5%", "fraction")]
    [InlineData("2**3", "^")]
    [InlineData("1/0", "not a finite number")]
    [InlineData("ln(2)", "not a function")]
    [InlineData("m", "Did you mean 'n'")]
    public void A_faulty_expression_says_why(string text, string fault) => Reading.Refused(() => Work(text), fault);

    private static double Work(string text) =>
        ExpressionParser.Parse(text, new Dictionary<string, double> { ["n"] = 3 }, new("e.yaml", 1)).Value;
}
