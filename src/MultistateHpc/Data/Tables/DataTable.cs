using System.Collections.Concurrent;
using MultistateHpc.Input;

namespace MultistateHpc.Data.Tables;

/// <summary>
/// The file of a sample or a life table, as its entry in the experiment describes it. A reader asks for columns by
/// role, such as time, adds the faults that it finds in rows, and throws them all at once.
/// </summary>
internal sealed class DataTable
{
    private const string Subject = "subject";
    private const string Id = "id";
    private const int ListedLines = 5;

    private readonly string[] roles;
    private readonly Dictionary<string, Setting> renamed = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<CellColumn, Setting> factors = [];
    private readonly ConcurrentDictionary<CellColumn, ColumnReading> readings = new();
    private readonly WarningList warnings = new();
    private readonly Faults faults = new();
    private readonly List<(int Rows, string Why)> leftOut = [];
    private readonly string[] missing;
    private readonly NumberFormat? numbers;
    private SubjectColumn? subjects;
    private int faultCount;

    private DataTable(Setting setting, DataSheet sheet, string[] roles)
    {
        (Setting, Sheet, this.roles) = (setting, sheet, roles);
        foreach (Setting entry in setting.Optional("columns")?.Entries() ?? [])
        {
            renamed[entry.Name] = entry;
        }

        missing = [.. setting.Optional("missing")?.Items().Select(item => item.Text()) ?? []];
        numbers = setting.Optional("decimal")?.Choice("point", "comma") is { } mark
            ? new(mark == "point" ? '.' : ',', Grouped: true)
            : null;
        Dates = new(this, Sheet, setting.Optional(DateScale.Key.Name));
    }

    public Setting Setting { get; }

    public DataSheet Sheet { get; }

    public DateScale Dates { get; }

    public Place Place => new(Sheet.Header.File);

    public int Rows => Sheet.Lines.Length;

    public int[] Lines => Sheet.Lines;

    /// <summary>What looked doubtful. Later warnings, from covariates that are read on demand, appear in it.</summary>
    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>How many rows the reader left out, for each reason.</summary>
    public IReadOnlyList<(int Rows, string Why)> LeftOut => leftOut;

    /// <summary>The subjects that a reader found, or else the rows.</summary>
    public int SubjectCount => subjects?.Count ?? Rows;

    /// <summary>Whether rows without labels must be sorted, so that resamples do not follow the file.</summary>
    public bool IsResampled { get; private init; }

    private IEnumerable<string> Names => Sheet.Columns.Select(column => column.Name);

    /// <summary>The column with a role, under that name or the one that 'columns' gives.</summary>
    public TableColumn this[string role] => new(this, Find(role) ?? throw Absent(role), faults);

    /// <summary>The column that a key names.</summary>
    public TableColumn this[Setting name] => new(this, Find(name.Text()) ?? throw Unknown(name, name.Text()), faults);

    /// <summary>The keys of an entry that reads a file with these roles.</summary>
    public static Key[] Keys(params string[] roles) =>
    [
        new("file", "The data: CSV or other delimited text, gzipped or not, or an Excel workbook."),
        new("columns", $"A map from {string.Join(", ", roles)} or a covariate to its column in the file."),
        new("factors", "A map from columns to their levels, the reference first, or a list of columns."),
        new("missing", "Further codes that mean a missing value, such as -99."),
        new("decimal", "The decimal mark, if the file does not make it plain.") { Choices = ["point", "comma"] },
        DateScale.Key,
        .. SheetReader.Keys,
    ];

    /// <summary>Reads the file of an entry. Columns that are named as one of the roles are no covariates.</summary>
    public static DataTable Open(Setting entry, DataFiles files, params string[] roles) =>
        Open(entry, files, roles, sheet => sheet);

    /// <summary>The same, for a file whose cells may first have to be laid out anew.</summary>
    public static DataTable Open(Setting entry, DataFiles files, string[] roles, Func<DataSheet, DataSheet> reshape)
    {
        IEnumerable<string> named = entry.Optional("columns")?.Entries().Select(column => column.Text()) ?? [];
        var table = new DataTable(entry, reshape(files.Sheet(entry, [.. roles, .. named])), roles)
        {
            IsResampled = files.AreResampled,
        };
        files.Record(table);
        table.CheckNames();
        foreach ((Place place, string cause) in table.Sheet.Faults)
        {
            table.faults.Add(place, cause);
        }

        foreach (string warning in table.Sheet.Warnings)
        {
            table.warnings.Add(warning);
        }

        return table;
    }

    public Place PlaceOf(int row) => Place with { Line = Lines[row] };

    public bool Has(string role) => Find(role) is not null;

    /// <summary>Whether 'columns' names the column of a role.</summary>
    public bool IsRenamed(string role) => renamed.ContainsKey(role);

    /// <summary>Throws unless the file has all of these columns. A row that ends before one is a fault.</summary>
    public void Require(params string[] wanted)
    {
        foreach (string role in wanted)
        {
            faults.Try(() => _ = this[role]);
            if (Find(role) is { } column && Sheet.CutShort.TryGetValue(column, out int line))
            {
                faults.Add(Place with { Line = line }, $"this row ends before the column '{column.Name}'.");
            }
        }

        if (!wanted.All(Has))
        {
            faults.ThrowIfAny();
        }
    }

    /// <summary>Whose each row is. A last row of totals would pass for one more person, so it is a fault.</summary>
    public SubjectColumn Subjects()
    {
        if (subjects is null && Rows > 1 && Sheet.Columns.Take(2).Any(column => CellText.IsTotal(column[Rows - 1])
            && column.ToArray().Count(cell => CellText.IsTotal(cell)) == 1))
        {
            faults.Add(PlaceOf(Rows - 1), "this row seems to sum up the others. Remove it.");
        }

        return subjects ??= new(this, Find(Subject));
    }

    /// <summary>Every column but the roles, each read when it is first used.</summary>
    public Covariates Covariates()
    {
        string[] reserved = [Data.Covariates.Time, Data.Covariates.EntryTime];
        string[] names = [.. renamed.Keys
            .Concat(Sheet.Columns.Select(column => column.Name))
            .Distinct()
            .Where(name => !reserved.Contains(name, StringComparer.OrdinalIgnoreCase))
            .Where(name => !roles.Any(role => HeaderRow.IsAlike(name, role)))];
        return new(Rows, names, name => ReadCovariate(Find(name)!, name, factors.GetValueOrDefault(Find(name)!)));
    }

    /// <summary>Adds a fault of a row, with its line and subject. Reading stops after very many.</summary>
    public void Fault(int row, string cause)
    {
        faults.Add(PlaceOf(row), About(row) + cause);
        if (++faultCount == Limits.Faults)
        {
            faults.ThrowIfAny();
        }
    }

    /// <summary>Throws the faults so far. A reader calls it only after it has read its times.</summary>
    public void ThrowIfFaulty()
    {
        faults.ThrowIfAny();
        Dates.RefuseIfUnused();
    }

    public void Warn(string doubt) => Warn(Place, doubt);

    public void Warn(Place place, string doubt) => warnings.Add($"{place}: {doubt}");

    /// <summary>Warns of some rows, such as those "with no state", by count and line.</summary>
    public void Warn(IReadOnlyList<int> rows, string which, string advice = "")
    {
        if (rows.Count > 0)
        {
            Warn($"{Count(rows.Count)} {which} ({Where(rows)}).{advice}");
        }
    }

    /// <summary>Counts rows as left out, such as "for a missing state", and warns unless advice is null.</summary>
    public void LeaveOut(IReadOnlyList<int> rows, string why, string? advice = "")
    {
        leftOut.Add((rows.Count, why));
        Warn(advice is null ? [] : rows, $"left out {why}", advice ?? "");
    }

    /// <summary>Some number of rows in words.</summary>
    public string Count(int rows) => Numerals.Count(rows, Sheet.RowName);

    /// <summary>The first lines of some rows, such as "lines 3, 8".</summary>
    public string Where(IEnumerable<int> rows)
    {
        int[] lines = [.. rows.Select(row => Lines[row]).Order().Distinct().Take(ListedLines + 1)];
        return lines.Length == 1
            ? $"line {lines[0]}"
            : $"lines {string.Join(", ", lines.Take(ListedLines))}{(lines.Length > ListedLines ? ", ..." : "")}";
    }

    /// <summary>What a message about a row starts with: its subject, if it has one.</summary>
    public string About(int row) =>
        Find(Subject)?[row] is { } id && !CellText.IsMissing(id) ? $"subject {Suggestion.Quote(id)[1..^1]}: " : "";

    public bool IsMissing(ReadOnlySpan<char> cell)
    {
        foreach (string code in missing)
        {
            if (cell.Equals(code, StringComparison.OrdinalIgnoreCase)
                || (Numerals.Parse(code) is { } number && (numbers ?? NumberFormat.Plain).Parse(cell) == number))
            {
                return true;
            }
        }

        return CellText.IsMissing(cell);
    }

    /// <summary>How a column writes its numbers; null if that is in doubt.</summary>
    public NumberFormat? NumberFormatOf(CellColumn column) => numbers ?? NumberFormat.Detect(column, Sheet);

    /// <summary>Notes how a column was read, for 'check'.</summary>
    public void Describe(CellColumn column, ColumnReading reading) => readings[column] = reading;

    /// <summary>Says more exactly what a column that has been read holds.</summary>
    public void Describe(CellColumn column, string kind) => Describe(column, readings[column] with { Kind = kind });

    /// <summary>How a column has been read; null if nothing has used it.</summary>
    public ColumnReading? ReadingOf(CellColumn column) => readings.GetValueOrDefault(column);

    /// <summary>How each column's first rows would be read as a covariate. It throws, but leaves no warning.</summary>
    public Func<CellColumn, ColumnReading> Previews(int rows)
    {
        Dictionary<CellColumn, CellColumn> heads = Sheet.Columns.ToDictionary(all => all, all => all.Head(rows));
        var trial = new DataTable(Setting, Sheet with { Columns = [.. heads.Values] }, roles);
        return column =>
        {
            trial.ReadCovariate(heads[column], column.Name, factors.GetValueOrDefault(column));
            return trial.readings[heads[column]];
        };
    }

    /// <summary>The role or new name that a column has; null if it has none.</summary>
    public string? RoleOf(CellColumn column) => roles.Concat(renamed.Keys).FirstOrDefault(role =>
        HeaderRow.IsAlike(column.Name, renamed.GetValueOrDefault(role)?.Text() ?? role));

    private Covariate ReadCovariate(CellColumn cells, string name, Setting? factor)
    {
        var own = new Faults();
        Covariate covariate = CovariateColumn.Read(this, new(this, cells, own), name, factor);
        subjects?.CheckPersonal(covariate, new(this, cells, own));
        own.ThrowIfAny();
        if (covariate.Levels is { } levels)
        {
            string listed = string.Join(", ", levels.Take(8)) + (levels.Count > 8 ? ", ..." : "");
            Describe(cells, $"a factor with {Numerals.Count(levels.Count, "level")}: {listed}");
        }

        return covariate;
    }

    private void CheckNames()
    {
        foreach (Setting entry in renamed.Values)
        {
            string? meant = roles.Contains(entry.Name, StringComparer.OrdinalIgnoreCase)
                ? null
                : roles.FirstOrDefault(role => role.Length > 3 && Suggestion.IsNear(entry.Name, role) && !Has(role));
            faults.Try(() => _ = meant is not null
                ? throw entry.Error($"unknown key '{entry.Name}' in 'columns'. Did you mean '{meant}'?")
                : Named(entry.Text()) ?? throw (Named(entry.Name) is not null && roles.Contains(entry.Text())
                    ? entry.Error($"in 'columns', the file's name comes second: '{entry.Text()}: {entry.Name}'.")
                    : Unknown(entry, entry.Text())));
        }

        Setting? listed = Setting.Optional("factors");
        foreach (Setting entry in listed is { IsMap: true } ? listed.Entries() : listed?.Items() ?? [])
        {
            string name = listed!.IsMap ? entry.Name : entry.Text();
            Setting levels = listed.IsMap ? entry : new(new Node(entry.Place), new Dictionary<string, double>(), name);
            faults.Try(() => factors[Find(name) ?? throw Unknown(entry, name)] = levels);
        }

        faults.ThrowIfAny();
    }

    private CellColumn? Find(string role) => renamed.TryGetValue(role, out Setting? name)
        ? Named(name.Text())
        : Named(role) ?? (role == Subject && !IsTaken(Id) ? Named(Id) : null);

    private bool IsTaken(string column) =>
        renamed.Values.Any(name => name.Text().Equals(column, StringComparison.OrdinalIgnoreCase));

    /// <summary>The column of that name. Letter case, and the marks between words, matter only in a tie.</summary>
    private CellColumn? Named(string name)
    {
        CellColumn[] found =
            [.. Sheet.Columns.Where(column => column.Name.Equals(name, StringComparison.OrdinalIgnoreCase))];
        found = found.Length > 0 ? found : [.. Sheet.Columns.Where(column => HeaderRow.IsAlike(column.Name, name))];
        CellColumn[] exact = Array.FindAll(found, column => column.Name == name);
        return found.Length <= 1 ? found.FirstOrDefault()
            : exact.Length == 1 ? exact[0]
            : throw Sheet.Header.Error($"{found.Length} columns are named '{name}'. Rename all but one.");
    }

    private InputException Absent(string role) => Sheet.Header.Error(
        $"there is no column '{role}' among {string.Join(", ", Names.Take(30).Select(n => Suggestion.Quote(n)))}. "
        + $"Name the right one with 'columns: {{{role}: NAME}}'. (The file was read as {Sheet.Format}.)");

    private InputException Unknown(Setting where, string name) =>
        where.Error($"{Place} has no column '{name}'. {Suggestion.For(name, Names)}");
}
