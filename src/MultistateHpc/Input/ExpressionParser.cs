using System.Globalization;

namespace MultistateHpc.Input;

/// <summary>
/// Parses arithmetic in named parameters: + - * / ^, brackets, log, exp and sqrt. As in R, ^ groups to the right
/// and binds more tightly than a sign.
/// </summary>
internal sealed class ExpressionParser
{
    private readonly string text;
    private readonly IReadOnlyDictionary<string, double> parameters;
    private readonly Place place;
    private readonly List<Expression.Token> steps = new(1);
    private int position;
    private int depth;

    private ExpressionParser(string text, IReadOnlyDictionary<string, double> parameters, Place place) =>
        (this.text, this.parameters, this.place) = (text, parameters, place);

    /// <summary>The expression, and its value at some parameters, which must be finite.</summary>
    public static (Expression Expression, double Value) Parse(
        string text, IReadOnlyDictionary<string, double> parameters, Place place)
    {
        var parser = new ExpressionParser(text.Replace('\u2212', '-'), parameters, place);
        parser.Sum();
        if (parser.Peek() != '\0' || parser.position < text.Length)
        {
            throw parser.Fault(text[parser.position] switch
            {
                ',' => "write numbers with a decimal point and no commas, and lists in [brackets]",
                '%' => "write a share as a fraction, such as 0.05",
                char letter => $"{Suggestion.Quote([letter])} was not expected",
            });
        }

        var expression = new Expression(parser.steps);
        return expression.At(parameters) is var value && double.IsFinite(value)
            ? (expression, value)
            : throw parser.Fault($"it comes to {value}, not a finite number");
    }

    private void Sum()
    {
        Product();
        while (Peek() is '+' or '-')
        {
            bool adds = text[position++] == '+';
            Product();
            steps.Add(new(Binary: adds ? (x, y) => x + y : (x, y) => x - y));
        }
    }

    private void Product()
    {
        Signed();
        while (Peek() is '*' or '/')
        {
            bool multiplies = text[position++] == '*';
            Signed();
            steps.Add(new(Binary: multiplies ? (x, y) => x * y : (x, y) => x / y));
        }
    }

    private void Signed()
    {
        if (++depth > Limits.ExpressionDepth)
        {
            throw Fault($"it is nested more than {Limits.ExpressionDepth} deep");
        }

        if (Peek() is '-' or '+')
        {
            bool negates = text[position++] == '-';
            Signed();
            steps.Add(new(Unary: negates ? x => -x : x => x));
        }
        else
        {
            Power();
        }

        depth--;
    }

    private void Power()
    {
        Atom();
        if (Take('^'))
        {
            Signed();
            steps.Add(new(Binary: Math.Pow));
        }
    }

    private void Atom()
    {
        if (Take('('))
        {
            Sum();
            if (!Take(')'))
            {
                throw Fault("a ')' is missing");
            }

            return;
        }

        char first = Peek();
        Expression.Token step = char.IsAsciiDigit(first) || first == '.' ? new(Number())
            : char.IsLetter(first) || first == '_' ? Name()
            : first == '*' ? throw Fault("a number is missing before '*' (a power is written with ^)")
            : throw Fault("a number, a parameter or '(' is missing");
        steps.Add(step);
    }

    private double Number()
    {
        int start = position;
        Skip(letter => char.IsAsciiDigit(letter) || letter is '.' or '_');
        if (position + 1 < text.Length && text[position] is 'e' or 'E')
        {
            position += text[position + 1] is '+' or '-' ? 2 : 1;
            Skip(char.IsAsciiDigit);
        }

        string digits = text[start..position].Replace("_", "", StringComparison.Ordinal);
        return double.TryParse(digits, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? value
            : throw Fault($"{Suggestion.Quote(digits)} is not a number");
    }

    /// <summary>A parameter, or a function after the steps of its argument.</summary>
    private Expression.Token Name()
    {
        int start = position;
        Skip(letter => char.IsLetterOrDigit(letter) || letter is '_' or '.');
        string name = text[start..position];
        if (Peek() == '(')
        {
            Func<double, double> function = name switch
            {
                "log" => Math.Log,
                "exp" => Math.Exp,
                "sqrt" => Math.Sqrt,
                _ => throw place.Error($"'{name}' is not a function. {Suggestion.For(name, ["log", "exp", "sqrt"])}"),
            };
            Atom();
            return new(Unary: function);
        }

        string advice = parameters.Count == 0 ? "Define it under 'parameters'." : "";
        return parameters.ContainsKey(name) ? new(Name: name) : throw place.Error(
            $"{Suggestion.Quote(name)} is neither a number nor a parameter. "
            + (advice.Length > 0 ? advice : Suggestion.For(name, parameters.Keys)));
    }

    private void Skip(Func<char, bool> wanted)
    {
        while (position < text.Length && wanted(text[position]))
        {
            position++;
        }
    }

    private char Peek()
    {
        Skip(char.IsWhiteSpace);
        return position < text.Length ? text[position] : '\0';
    }

    private bool Take(char symbol)
    {
        bool found = Peek() == symbol;
        position += found ? 1 : 0;
        return found;
    }

    private InputException Fault(string cause) =>
        place.Error($"cannot work out {Suggestion.Quote(text)}: {cause}.");
}
