#include "config/csv.h"
#include "config/lines.h"
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { HEADER_SEARCH_LINES = 200, MAX_RECORD_BYTES = 16 << 20 };
static const char DELIMITERS[] = ",;\t| ";

typedef LIST(char *) Cells;

typedef struct {
    const char *text;
    int64_t number;
} Line;

typedef struct {
    int64_t line; // 0 until one is seen
    int column;
} Sighting;

struct Csv {
    Context *cx;
    const char *path;
    Lines *lines;
    LIST(Line) ahead; // read while looking for the header
    int replayed;
    int64_t line, row;
    char delimiter;
    bool is_plain;                       // it has no header, and leaves no row out
    bool passed_units, has_total_labels; // the second on rows of data, so that they mean something else
    Strings header;
    int *columns;
    Cells cells;
    Text record, scratch;
    Sighting point, comma, clear_comma, clear_point; // decimal marks; a clear one can't be a thousands separator
};

static int blank_at(const char *text) {
    if (*text == ' ' || *text == '\t') return 1;
    if ((unsigned char)*text < 0x80) return 0;
    return !strncmp(text, "\xc2\xa0", 2)                                            ? 2
           : !strncmp(text, "\xe2\x80\x8b", 3) || !strncmp(text, "\xe2\x80\xaf", 3) ? 3
                                                                                    : 0;
}

static char *trim(char *text) {
    while (blank_at(text)) text += blank_at(text);
    char *end = text;
    for (char *at = text; *at;) {
        int blank = blank_at(at);
        at += MAX(blank, 1);
        end = blank ? end : at;
    }
    *end = 0;
    return text;
}

// Splits into csv->cells. Returns false if a quote is still open at the end.
static bool split(Csv *csv, const char *line, char delimiter) {
    csv->scratch.size = 0;
    text_append(&csv->scratch, line, strlen(line));
    csv->cells.count = 0;
    char *in = delimiter == ' ' ? trim(csv->scratch.data) : csv->scratch.data;
    for (bool more = true; more; in++) {
        while (*in == ' ') in++;
        char *cell = in, *out = in;
        bool quoted = *in == '"';
        const char *bracket_end = in; // a heading such as c[1,2] is one cell, quoted or not
        for (in += quoted; *in && (quoted || *in != delimiter || in < bracket_end); in++) {
            if (*in == '[' && out > cell && isalnum((unsigned char)out[-1]) && in[1 + strcspn(in + 1, "[]\"")] == ']')
                bracket_end = strchr(in, ']');
            if (quoted && *in == '"' && in[1] != '"')
                quoted = false;
            else {
                in += quoted && *in == '"';
                *out++ = *in;
            }
        }
        if (quoted) return false;
        more = *in != 0;
        *out = 0;
        PUSH(csv->cx, csv->cells, trim(cell));
    }
    return true;
}

// "#N/A" and "#DIV/0!" are a spreadsheet's missing values: skipping one as a comment would lose a row unnoticed.
static bool is_comment(const char *line) {
    line += strspn(line, " \t\"");
    if (*line != '#') return false;
    size_t length = strspn(line + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return length < 2 || !(line[length + 1] == '!' || line[length + 1] == '?' || memchr(line, '/', length + 1));
}

static int count_cells(const Csv *csv, const char *name, int (*compare)(const char *, const char *), int *last) {
    int count = 0;
    EACH (i, csv->cells.count)
        if (!compare(csv->cells.at[i], name)) {
            count++;
            *last = i;
        }
    return count;
}

// Zero if the cell is the name, or an element of it where the name ends in [].
static int compare_heading(const char *cell, const char *name) {
    size_t length = strlen(name) - 2;
    if (strlen(name) < 3 || !same(name + length, "[]")) return strcasecmp(cell, name);
    return strncmp(cell, name, length) != 0 || (cell[length] && cell[length] != '[' && cell[length] != '.');
}

static int count_matches(const Csv *csv, const char *const *wanted, int count) {
    int matches = 0, ignored = 0;
    EACH (i, count) matches += count_cells(csv, wanted[i], compare_heading, &ignored) > 0;
    return matches;
}

bool csv_is_number(const char *cell) {
    if (!strncmp(cell, "\xe2\x88\x92", 3) || !strncmp(cell, "\xe2\x80\x93", 3)) cell += 3; // a typeset minus
    return strpbrk(cell, "0123456789") && !cell[strspn(cell, "0123456789.,eE+-")];
}

static bool is_missing(const char *cell) {
    static const char *const marks[] = {"", "NA", "NaN", "N/A", "#N/A", "null", "<NA>"};
    EACH (i, LENGTH(marks))
        if (!strcasecmp(cell, marks[i])) return true;
    return false;
}

static int count_numbers(const Csv *csv) {
    int numbers = 0;
    EACH (i, csv->cells.count) numbers += csv_is_number(csv->cells.at[i]);
    return numbers;
}

// Returns the header's place among the lines read ahead, or -1, and sets the delimiter. Of lines that match
// equally well the last wins, since titles stand above. NumPy writes its header as a comment.
static int find_header(Csv *csv, const char *const *wanted, int count) {
    int header = -1, best = 1;
    for (const char *line; csv->ahead.count < HEADER_SEARCH_LINES && (line = lines_next(csv->lines));) {
        bool comment = is_comment(line);
        const char *text = format(csv->cx, "%s", line), *names = text + (comment ? strspn(text, " #") : 0);
        int score = 0;
        char delimiter = 0;
        for (const char *candidate = DELIMITERS; *candidate; candidate++) {
            int matches = split(csv, names, *candidate) ? count_matches(csv, wanted, count) : 0;
            bool prose = comment || *candidate == ' '; // which can mention a name without being the header
            int merit = prose ? matches : 1000 * matches;
            if (merit > score && !(prose && count_numbers(csv))) {
                score = merit;
                delimiter = *candidate;
            }
        }
        bool repeated = header >= 0 && same(csv->ahead.at[header].text, names);
        if (score >= best && !repeated) {
            best = score;
            header = csv->ahead.count;
            csv->delimiter = delimiter;
            text = names;
        }
        if (!comment || header == csv->ahead.count) PUSH(csv->cx, csv->ahead, (Line){text, lines_number(csv->lines)});
    }
    return header;
}

static void match_columns(Csv *csv, const char *const *wanted, int count) {
    csv->columns = NEW(csv->cx, int, count);
    EACH (i, count) {
        csv->columns[i] = -1;
        if (count_cells(csv, wanted[i], strcmp, &csv->columns[i]) > 1)
            csv_fail(csv, csv->columns[i], "two columns have this name");
    }
    EACH (column, csv->cells.count) {
        const char *name = csv->cells.at[column];
        if (find_word(wanted, count, name) >= 0) continue;
        int match = -1, ignored = 0;
        EACH (i, count) {
            if (strcasecmp(name, wanted[i]) != 0 || count_cells(csv, wanted[i], strcmp, &ignored)) continue;
            if ((match >= 0 && !same(wanted[match], wanted[i])) || csv->columns[i] >= 0)
                csv_fail(csv, column,
                         format(csv->cx, "ambiguous letter case; write the name exactly, as in '%s'", wanted[i]));
            match = i;
            csv->columns[i] = column;
        }
    }
}

static _Noreturn void fail_no_header(Csv *csv, const char *const *wanted, int count) {
    Context *cx = csv->cx;
    if (!csv->ahead.count) fail(cx, LAGSWARM_BAD_INPUT, "%s: the table is empty", csv->path);
    const char *first = csv->ahead.at[0].text, *hint = "";
    for (const char *delimiter = DELIMITERS; *delimiter; delimiter++)
        if (split(csv, first, *delimiter))
            EACH (i, csv->cells.count) hint = *hint ? hint : did_you_mean(cx, csv->cells.at[i], wanted, count);
    fail(cx, LAGSWARM_BAD_INPUT, "%s:%lld:1: no column matches any of the names %s; the first row is '%.200s'%s",
         csv->path, (long long)csv->ahead.at[0].number, join(cx, wanted, MIN(count, 40), ", "), shown(cx, first), hint);
}

// R's write.table leaves out the header cell above the row names.
static bool lacks_corner_cell(Csv *csv) {
    int width = csv->cells.count;
    if (csv->replayed >= csv->ahead.count) return false;
    const char *row = csv->ahead.at[csv->replayed].text;
    return split(csv, row, csv->delimiter) && csv->cells.count == width + 1 && *csv->cells.at[width] &&
           (row[0] == '"' || (csv->delimiter != ',' && same(csv->cells.at[0], "1")));
}

static Csv *csv_new(Context *cx, const char *path, Place place) {
    Csv *csv = NEW(cx, Csv, 1);
    *csv = (Csv){.cx = cx, .path = path, .record.cx = cx, .scratch.cx = cx, .lines = lines_open(cx, path)};
    if (!csv->lines) FAIL_AT(cx, place, "cannot open %s: %s", path, strerror(errno));
    return csv;
}

static void keep_header(Csv *csv, const char *line, bool lacks_corner) {
    split(csv, lacks_corner ? format(csv->cx, "\"\"%c%s", csv->delimiter, line) : line, csv->delimiter);
    EACH (i, csv->cells.count) PUSH(csv->cx, csv->header, format(csv->cx, "%s", csv->cells.at[i]));
}

Csv *csv_open(Context *cx, const char *path, Place place, const char *const *wanted, int count) {
    Csv *csv = csv_new(cx, path, place);
    int position = find_header(csv, wanted, count);
    if (position < 0) fail_no_header(csv, wanted, count);
    Line header = csv->ahead.at[position];
    csv->replayed = position + 1;
    csv->line = header.number;
    split(csv, header.text, csv->delimiter);
    if (csv->cells.count == 1 && csv->replayed < csv->ahead.count && csv->ahead.at[csv->replayed].text[0] != '"')
        csv->delimiter = ';'; // with one column, a comma can only be a decimal mark
    keep_header(csv, header.text, lacks_corner_cell(csv));
    match_columns(csv, wanted, count);
    return csv;
}

// The nth line that is yet to come, or NULL.
static const char *peek(Csv *csv, int n) {
    for (const char *line; csv->replayed + n >= csv->ahead.count;) {
        if (!(line = lines_next(csv->lines))) return NULL;
        if (!is_comment(line)) PUSH(csv->cx, csv->ahead, (Line){format(csv->cx, "%s", line), lines_number(csv->lines)});
    }
    return csv->ahead.at[csv->replayed + n].text;
}

static int count_filled(const Csv *csv) {
    int filled = 0;
    EACH (i, csv->cells.count) filled += *csv->cells.at[i] != 0;
    return filled;
}

// From the last line of numbers. A comma comes late, since it may be a decimal mark.
static void find_grid_delimiter(Csv *csv) {
    for (int n = 0; n < HEADER_SEARCH_LINES && peek(csv, n); n++)
        for (const char *candidate = ";\t|, "; *candidate; candidate++)
            if (split(csv, peek(csv, n), *candidate) && count_numbers(csv) >= MAX(count_filled(csv), 2)) {
                csv->delimiter = *candidate;
                break;
            }
}

// That of the widest line of numbers. A matrix's header is one, apart from its corner.
static int find_grid_width(Csv *csv) {
    int width = 0;
    for (int n = 0; csv->delimiter && n < HEADER_SEARCH_LINES && peek(csv, n); n++)
        if (split(csv, peek(csv, n), csv->delimiter) && count_numbers(csv) >= MAX(count_filled(csv) - 1, 2))
            width = MAX(width, count_filled(csv) + !*csv->cells.at[0]);
    return width;
}

// It leaves the line's cells.
static bool is_title(Csv *csv, const char *line, int width) {
    if (!split(csv, line, csv->delimiter)) return true;
    int filled = count_filled(csv);
    return filled > width || filled < width - 1 || (filled < 2 && !count_numbers(csv));
}

Csv *csv_open_grid(Context *cx, const char *path, Place place) {
    Csv *csv = csv_new(cx, path, place);
    find_grid_delimiter(csv);
    int width = find_grid_width(csv);
    if (!width) fail(cx, LAGSWARM_BAD_INPUT, "%s: no row holds two or more numbers and nothing else", path);
    while (is_title(csv, peek(csv, 0), width)) csv->replayed++; // the widest line is none
    csv->line = csv->ahead.at[csv->replayed].number;
    bool is_row = width == 2 && count_numbers(csv);
    keep_header(csv, is_row ? format(cx, "1%c2", csv->delimiter) : csv->ahead.at[csv->replayed++].text,
                !is_row && csv->cells.count < width);
    csv->header.count = width;
    return csv;
}

// The first that gives the last line ahead more than one cell. A comma comes late, since it may be a decimal mark, and
// the last line is data, whatever stands above.
static char plain_delimiter(Csv *csv) {
    int count = 0;
    while (count < HEADER_SEARCH_LINES && peek(csv, count)) count++;
    while (count && !strpbrk(peek(csv, count - 1), "0123456789")) count--;
    for (const char *candidate = ";\t|, "; count && *candidate; candidate++)
        if (split(csv, peek(csv, count - 1), *candidate) && csv->cells.count > 1 && count_numbers(csv))
            return *candidate;
    return ',';
}

Csv *csv_open_plain(Context *cx, const char *path, Place place) {
    Csv *csv = csv_new(cx, path, place);
    csv->is_plain = true;
    csv->delimiter = plain_delimiter(csv);
    return csv;
}

int csv_cell_count(const Csv *csv) { return csv->cells.count; }

int64_t csv_line(const Csv *csv) { return csv->line; }

int csv_column_of(const Csv *csv, int wanted) { return csv->columns[wanted]; }

Strings csv_header(const Csv *csv) { return csv->header; }

bool csv_has_row_names(const Csv *csv) { return !*csv->header.at[0]; }

void csv_fail(const Csv *csv, int column, const char *cause) {
    if (csv->is_plain)
        fail(csv->cx, LAGSWARM_BAD_INPUT, "%s:%lld:%d: %s", csv->path, (long long)csv->line, column + 1,
             shown(csv->cx, cause));
    const char *row = csv->row ? format(csv->cx, "row %lld", (long long)csv->row) : "header";
    fail(csv->cx, LAGSWARM_BAD_INPUT, "%s:%lld:%d: %s, column '%s': %s", csv->path, (long long)csv->line, column + 1,
         row, shown(csv->cx, csv->header.at[column]), shown(csv->cx, cause));
}

static const char *next_line(Csv *csv) {
    if (csv->replayed < csv->ahead.count) {
        csv->line = csv->ahead.at[csv->replayed].number;
        return csv->ahead.at[csv->replayed++].text;
    }
    const char *line = lines_next(csv->lines);
    csv->line = lines_number(csv->lines);
    return line;
}

static void split_record(Csv *csv, const char *line) {
    if (split(csv, line, csv->delimiter)) return;
    int64_t first = csv->line;
    csv->record.size = 0;
    text_add(&csv->record, "%s", line);
    do { // a quoted cell may span lines
        line = next_line(csv);
        if (!line || csv->line - first > 1000 || csv->record.size > MAX_RECORD_BYTES)
            fail(csv->cx, LAGSWARM_BAD_INPUT, "%s:%lld: a quote opens here and never closes", csv->path,
                 (long long)first);
        text_add(&csv->record, " %s", line);
    } while (!split(csv, csv->record.data, csv->delimiter));
}

// Units have a digit at most, as in m2 or 1/day. A row with nothing but missing values is a row.
static bool is_units_row(const Csv *csv) {
    bool has_unit = false;
    EACH (i, csv->cells.count) {
        const char *cell = csv->cells.at[i], *digit = strpbrk(cell, "0123456789");
        if (csv_is_number(cell) || (digit && isdigit((unsigned char)digit[1])) || (digit && digit[1] == '.') ||
            *cell == '#' || !strcasecmp(cell, "inf") || (*cell && is_missing(cell)))
            return false;
        has_unit = has_unit || *cell;
    }
    return has_unit;
}

static const char *total_label(const Csv *csv) {
    static const char *const labels[] = {"Total", "Totals", "Grand total", "Sum", "Mean", "Average"};
    EACH (i, csv->cells.count) {
        const char *cell = csv->cells.at[i];
        if (!isalpha((unsigned char)*cell)) continue;
        EACH (k, LENGTH(labels))
            if (!strncasecmp(cell, labels[k], strlen(labels[k])) &&
                !cell[strlen(labels[k]) + strspn(cell + strlen(labels[k]), ": ")])
                return labels[k];
    }
    return NULL;
}

// Whether only blank rows and more totals follow. It leaves the cells as they were.
static bool ends_with_totals(Csv *csv) {
    enum { MOST_TOTALS = 8 };
    Csv other = {.cx = csv->cx, .scratch.cx = csv->cx};
    for (int n = 0, totals = 1; peek(csv, n); n++) {
        if (!split(&other, peek(csv, n), csv->delimiter)) return false;
        if (count_filled(&other) && (!total_label(&other) || ++totals > MOST_TOTALS)) return false;
    }
    return true;
}

// A row of units under the header, or of totals at the end, is no data.
static bool is_left_out(Csv *csv) {
    const char *label = total_label(csv);
    bool is_units = !csv->row && !csv->passed_units && is_units_row(csv) && peek(csv, 0),
         is_total = label && csv->row && !csv->has_total_labels && ends_with_totals(csv);
    csv->passed_units = true;
    csv->has_total_labels = csv->has_total_labels || (label && !is_total && !is_units);
    if (is_units || is_total)
        note(csv->cx, "warning: %s:%lld: left out this row, %s", csv->path, (long long)csv->line,
             is_units ? "which seems to hold units" : format(csv->cx, "which is labelled %s", label));
    return is_units || is_total;
}

bool csv_next_row(Csv *csv) {
    for (const char *line; (line = next_line(csv));) {
        if (is_comment(line)) continue;
        split_record(csv, line);
        while (csv->cells.count && !*csv->cells.at[csv->cells.count - 1]) csv->cells.count--;
        if (csv->is_plain && csv->cells.count) {
            csv->header.count = MAX(csv->header.count, csv->cells.count);
            return ++csv->row;
        }
        if (csv->is_plain) continue;
        bool repeats_header = csv->cells.count > 0; // files joined end to end
        EACH (i, csv->cells.count)
            repeats_header = repeats_header && i < csv->header.count && same(csv->cells.at[i], csv->header.at[i]);
        bool lone_missing_value = csv->header.count == 1 && same(line, "\"\""); // as pandas writes it
        if ((!csv->cells.count && !lone_missing_value) || repeats_header || is_left_out(csv)) continue;
        csv->row++;
        if (csv->cells.count > csv->header.count)
            csv_fail(csv, csv->header.count - 1,
                     format(csv->cx, "the row has %d cells but the header has %d (is a decimal comma unquoted?)",
                            csv->cells.count, csv->header.count));
        return true;
    }
    return false;
}

static void sight(const Csv *csv, Sighting *sighting, int column) {
    if (!sighting->line) *sighting = (Sighting){csv->line, column};
}

static void track_decimal_mark(Csv *csv, int column, const char *number, const char *mark) {
    const char *digits = number + strspn(number, "+-");
    bool could_group = *digits != '0' && mark > digits && mark - digits <= 3 && strlen(mark) == 4 &&
                       strspn(mark + 1, "0123456789") == 3;
    sight(csv, *mark == ',' ? &csv->comma : &csv->point, column);
    if (!could_group) sight(csv, *mark == ',' ? &csv->clear_comma : &csv->clear_point, column);
    if (csv->comma.line && csv->point.line)
        csv_fail(csv, column,
                 format(csv->cx,
                        "line %lld has a point in a number and line %lld a comma; use one decimal mark and no "
                        "thousands separators",
                        (long long)csv->point.line, (long long)csv->comma.line));
}

const char *csv_cell(const Csv *csv, int column) { return column < csv->cells.count ? csv->cells.at[column] : ""; }

bool csv_is_missing(const Csv *csv, int column) { return is_missing(csv_cell(csv, column)); }

static double number_in(Csv *csv, int column, const char *cell) {
    if (!*cell) csv_fail(csv, column, "the cell is empty");
    char number[128], *end = number;
    for (const char *at = cell; *at && end < number + sizeof number - 1; at++) {
        bool minus = *at == '\xe2' && (!strncmp(at, "\xe2\x88\x92", 3) || !strncmp(at, "\xe2\x80\x93", 3));
        *end++ = (char)(minus ? '-' : *at);
        at += minus ? 2 : 0;
    }
    *end = 0;
    char *mark = strpbrk(number, ".,"), original = (char)(mark ? *mark : 0), *parsed = NULL;
    if (mark) *mark = '.';
    double value = strtod(number, &parsed);
    if (parsed != end || end == number + sizeof number - 1 || !isfinite(value) || strpbrk(number, "xX")) {
        csv_fail(csv, column,
                 format(csv->cx,
                        is_missing(cell)
                            ? "the value is missing ('%.60s')"
                            : "'%.60s' is not a plain finite number (leave out units, dates and thousands separators)",
                        cell));
    }
    if (mark) {
        *mark = original;
        track_decimal_mark(csv, column, number, mark);
    }
    return value;
}

double csv_number(Csv *csv, int column) { return number_in(csv, column, csv_cell(csv, column)); }

double csv_number_at(Csv *csv, int64_t line, int column, const char *cell) {
    csv->line = line;
    return number_in(csv, column, cell);
}

double csv_header_number(Csv *csv, int column) {
    if (!csv_is_number(csv->header.at[column]))
        csv_fail(csv, column, "with more than two columns this is a matrix, whose columns are headed by numbers");
    return number_in(csv, column, csv->header.at[column]);
}

void csv_finish(const Csv *csv) {
    if (!csv->row) fail(csv->cx, LAGSWARM_BAD_INPUT, "%s: the table has a header but no rows", csv->path);
    bool european = csv->delimiter == ';' && csv->header.count > 1;
    const Sighting *unclear =
        european ? (csv->clear_point.line ? NULL : &csv->point) : (csv->clear_comma.line ? NULL : &csv->comma);
    if (unclear && unclear->line)
        fail(csv->cx, LAGSWARM_BAD_INPUT,
             "%s:%lld:%d: the %s in this number could be a decimal mark or a thousands separator; save the table with "
             "commas between cells, decimal points and no thousands separators",
             csv->path, (long long)unclear->line, unclear->column + 1, european ? "point" : "comma");
}
