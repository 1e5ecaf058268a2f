// An array's values from a table, as R, pandas, NumPy and spreadsheets save them. A matrix may be wide, with or without
// labels on its rows and columns. A long table has a row for each element: its subscripts, then its value.
#include "config/csv.h"
#include "model/read/builder.h"
#include "support/hash.h"
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef struct {
    int64_t line;
    Strings cells;
} Row;

typedef struct {
    Builder *b;
    const char *name, *path;
    const Value *file, *column;
    Shape shape;
    Csv *csv;
    Row *rows; // below the header
    int count, width;
    Strings header; // empty if there is none
    double *values;
} Matrix;

#define REFUSE(m, pattern, ...)                                                                                        \
    FAIL_AT((m)->b->cx, (m)->file->place, "%s " pattern, shown((m)->b->cx, (m)->path), __VA_ARGS__)

static const char *cell_of(Strings cells, int column) { return column < cells.count ? cells.at[column] : ""; }

static double value_in(const Matrix *m, int row, int column) {
    return csv_number_at(m->csv, m->rows[row].line, column, cell_of(m->rows[row].cells, column));
}

// Letters and digits alone count, and R puts an X before a heading that starts with a digit.
static bool is_mangled(const char *heading, const char *label) {
    if (*heading == 'X' && !isalpha((unsigned char)*label)) heading++;
    for (;; heading++, label++) {
        bool is_plain = isalnum((unsigned char)*label) || *label & 0x80;
        if (!*heading || !*label) return !*heading && !*label;
        if (is_plain ? tolower((unsigned char)*heading) != tolower((unsigned char)*label)
                     : *heading != *label && !strchr("._", *heading))
            return false;
    }
}

static int label_place(const char *const *labels, int count, const char *text) {
    int exact = find_word(labels, count, text), near = -1;
    EACH (i, exact < 0 ? count : 0)
        if (is_mangled(text, labels[i])) near = near == -1 ? i : -2;
    return exact >= 0 ? exact : MAX(near, -1);
}

// The number in a default name such as 3, V3 or X3, or -1.
static int default_number(const char *text) {
    text += *text == 'V' || *text == 'X';
    return *text && strlen(text) < 10 && !text[strspn(text, "0123456789")] ? (int)strtol(text, NULL, 10) : -1;
}

static bool is_counting(const char *const *texts, int count) {
    int first = default_number(texts[0]);
    EACH (i, count)
        if (first < 0 || first > 1 || default_number(texts[i]) != first + i) return false;
    return true;
}

static _Noreturn void refuse_label(const Matrix *m, const Dimension *d, const char *text) {
    REFUSE(m, "has the label '%s', which the dimension '%s' lacks%s", shown(m->b->cx, text), d->name,
           did_you_mean(m->b->cx, text, d->labels, d->labels ? d->length : 0));
}

// The element that each of a whole side's labels stands for. A dimension without labels takes those of `like`, if that
// side has the same ones, and otherwise the file's order.
static int *places_of(const Matrix *m, const Dimension *d, const char *const *texts, const char *const *like) {
    int *places = NEW(m->b->cx, int, d->length), *seen = NEW(m->b->cx, int, d->length), known = 0, numbered = 0;
    const char *const *labels = d->labels ? d->labels : like;
    EACH (i, d->length) {
        places[i] = texts && labels ? label_place(labels, d->length, texts[i]) : -1;
        known += places[i] >= 0;
        numbered += texts && default_number(texts[i]) >= 1 && default_number(texts[i]) <= d->length;
    }
    bool by_label = known == d->length, in_order = !by_label && (!texts || is_counting(texts, d->length));
    EACH (i, d->length) {
        if (!by_label && !in_order && d->labels && places[i] < 0) refuse_label(m, d, texts[i]);
        if (!by_label && (in_order || !d->labels))
            places[i] = !in_order && numbered == d->length ? default_number(texts[i]) - 1 : i;
        if (places[i] >= 0 && seen[places[i]]++) REFUSE(m, "has the label '%s' twice", shown(m->b->cx, texts[i]));
    }
    return places;
}

static const char **column_texts(const Matrix *m, int column) {
    const char **texts = NEW(m->b->cx, const char *, m->count);
    EACH (row, m->count) texts[row] = cell_of(m->rows[row].cells, column);
    return texts;
}

// A header may lack its corner. One that is all numbers shows only as one row too many.
static bool read_wide(Matrix *m) {
    const Dimension *down = m->shape.dimensions[0], *across = m->shape.dimensions[1];
    Matrix wide = *m;
    if (!m->header.count && m->count == down->length + 1) wide.header = wide.rows++->cells, wide.count--;
    int labels = m->width - across->length;
    if (wide.count != down->length || labels < 0 || labels > 2 ||
        (wide.header.count && wide.header.count < across->length))
        return false;
    if (labels == 2 && !is_counting(column_texts(&wide, 0), wide.count)) return false;
    const char *const *row_labels = labels ? column_texts(&wide, labels - 1) : NULL;
    const char *const *headings = wide.header.count ? wide.header.at + wide.header.count - across->length : NULL;
    // Numbers in a spare row or column may as well be data, unless the corner is empty or they are labels.
    bool has_corner =
        wide.header.at && wide.header.count == m->width && labels && !csv_is_number(wide.header.at[labels - 1]);
    const char *const *sides[] = {row_labels, headings};
    EACH (k, 2) {
        const Dimension *d = m->shape.dimensions[k];
        if (!sides[k] || has_corner || dimension_find(d, sides[k][0]) >= 0 || !csv_is_number(sides[k][0]) ||
            (d->length > 1 && is_counting(sides[k], d->length)))
            continue;
        return false;
    }
    const int *rows = places_of(m, down, row_labels, NULL), *columns = places_of(m, across, headings, NULL);
    if (down == across && !down->labels && row_labels && headings) {
        const char **in_place = NEW(m->b->cx, const char *, down->length);
        EACH (i, down->length) in_place[rows[i]] = row_labels[i];
        if (!is_counting(headings, across->length)) columns = places_of(m, across, headings, in_place);
    }
    EACH (i, down->length)
        EACH (j, across->length) m->values[rows[i] * across->length + columns[j]] = value_in(&wide, i, labels + j);
    return true;
}

static int find_heading(const Matrix *m, const char *name) {
    int offset = m->width - m->header.count; // R's write.table leaves out the corner
    EACH (i, m->header.count)
        if (same(m->header.at[i], name)) return offset + i;
    EACH (i, m->header.count)
        if (!strcasecmp(m->header.at[i], name)) return offset + i;
    return -1;
}

static bool has_row_names(const Matrix *m) {
    return m->header.count && (m->header.count < m->width || !*m->header.at[0]);
}

// The one that `column` names, or that has the array's name, or else the last if it is the only one left.
static int value_column(const Matrix *m) {
    const char *wanted = m->column ? value_text(m->b->cx, m->column) : m->name;
    int column = find_heading(m, wanted);
    if (column < 0 && m->column)
        FAIL_AT(m->b->cx, m->column->place, "%s has no column '%s'%s", m->path, shown(m->b->cx, wanted),
                did_you_mean(m->b->cx, wanted, m->header.at, m->header.count));
    return column >= 0 ? column : m->width - has_row_names(m) <= m->shape.rank + 1 ? m->width - 1 : -1;
}

static bool holds_labels(const Matrix *m, int column, const Dimension *d) {
    return d->labels && label_place(d->labels, d->length, cell_of(m->rows[0].cells, column)) >= 0;
}

// The columns of a long table's subscripts: those headed by the dimensions' names, or else those before the values.
static void find_subscripts(const Matrix *m, int values, int *columns) {
    int rank = m->shape.rank, first = has_row_names(m) && m->width > rank + 1;
    bool named = true;
    EACH (k, rank) {
        columns[k] = find_heading(m, m->shape.dimensions[k]->name);
        EACH (j, k) named = named && columns[j] != columns[k];
        named = named && columns[k] >= 0;
    }
    EACH (k, named ? 0 : rank) columns[k] = first + k + (first + k >= values);
    if (rank > 1 || named) return;
    EACH (column, m->width)
        if (column != values && !holds_labels(m, columns[0], m->shape.dimensions[0]) &&
            holds_labels(m, column, m->shape.dimensions[0]))
            columns[0] = column;
}

static int subscript_in(const Matrix *m, int row, int column, const Dimension *d) {
    const char *text = cell_of(m->rows[row].cells, column);
    int label = d->labels ? label_place(d->labels, d->length, text) : -1, number = default_number(text);
    if (label >= 0) return label;
    if (number < 0) refuse_label(m, d, text);
    if (number < 1 || number > d->length)
        REFUSE(m, "has the subscript %d on line %lld, but the dimension '%s' counts from 1 to %d", number,
               (long long)m->rows[row].line, d->name, d->length);
    return number - 1;
}

static bool read_long(Matrix *m, double missing) {
    int values = value_column(m), columns[MOST_SUBSCRIPTS] = {0};
    if (values < 0 || m->width <= m->shape.rank) return false;
    find_subscripts(m, values, columns);
    EACH (row, m->count) {
        int position = 0;
        EACH (k, m->shape.rank)
            position =
                position * m->shape.dimensions[k]->length + subscript_in(m, row, columns[k], m->shape.dimensions[k]);
        if (!isnan(m->values[position]))
            REFUSE(m, "gives %s twice, again on line %lld", element_name(m->b->cx, m->name, m->shape, position),
                   (long long)m->rows[row].line);
        m->values[position] = value_in(m, row, values);
    }
    EACH (position, shape_size(m->shape)) {
        if (isnan(m->values[position])) m->values[position] = missing;
        if (isnan(m->values[position]))
            REFUSE(m, "has no row for %s; 'missing: 0' gives such elements a value",
                   element_name(m->b->cx, m->name, m->shape, position));
    }
    return true;
}

// One column of a table with a row for each element, or one row.
static bool read_vector(Matrix *m) {
    const Dimension *d = m->shape.dimensions[0];
    Matrix own = *m;
    if (!m->header.count && (m->count == d->length + 1 || (m->count == 2 && m->width >= d->length)) &&
        is_counting(m->rows->cells.at + m->rows->cells.count - 1, 1) + (m->count == 2))
        own.header = own.rows++->cells, own.count--;
    int skipped = own.width - d->length, values = value_column(&own), labels = 0;
    if (own.count == 1 && d->length > 1 && (!skipped || (skipped == 1 && has_row_names(&own)))) {
        const int *places =
            places_of(m, d, own.header.count >= d->length ? own.header.at + own.header.count - d->length : NULL, NULL);
        EACH (i, d->length) m->values[places[i]] = value_in(&own, 0, skipped + i);
        return true;
    }
    if (own.count != d->length) return false;
    if (values < 0) REFUSE(m, "has several columns, and none is headed '%s'; name one with 'column'", m->name);
    find_subscripts(&own, values, &labels);
    // Another column of numbers is taken for labels only if it is the only other one.
    bool is_labelled =
        own.width > 1 && labels < own.width &&
        (!csv_is_number(cell_of(own.rows->cells, labels)) || holds_labels(&own, labels, d) ||
         find_heading(&own, d->name) == labels || find_heading(&own, m->column ? m->column->text : m->name) < 0);
    if (is_labelled && !own.header.count && !d->labels && csv_is_number(cell_of(own.rows->cells, labels)) &&
        !is_counting(column_texts(&own, labels), own.count))
        return false;
    const int *places = places_of(m, d, is_labelled ? column_texts(&own, labels) : NULL, NULL);
    EACH (i, d->length) m->values[places[i]] = value_in(&own, i, values);
    return true;
}

static bool is_total(const char *cell) {
    return !strncasecmp(cell, "total", strlen("total")) || !strcasecmp(cell, "sum") ||
           !strcasecmp(cell, "grand total") || !strcasecmp(cell, "all");
}

static bool is_label(const Matrix *m, const char *cell) {
    EACH (k, m->shape.rank)
        if (dimension_find(m->shape.dimensions[k], cell) >= 0) return true;
    return false;
}

// A spreadsheet's last row and column of totals.
static void drop_margins(Matrix *m) {
    const char *last_row = m->rows[m->count - 1].cells.at[0],
               *last_column = m->header.count ? m->header.at[m->header.count - 1] : "";
    bool row = m->count > 1 && is_total(last_row) && !is_label(m, last_row),
         column =
             m->shape.rank == 2 && m->width > 3 && !m->column && is_total(last_column) && !is_label(m, last_column);
    m->count -= row, m->width -= column, m->header.count -= column;
    if (row || column) note(m->b->cx, "warning: %s: left out the totals", m->path);
}

static bool has_number(Strings cells) {
    EACH (i, cells.count)
        if (csv_is_number(cells.at[i])) return true;
    return false;
}

// The data are the rows from the first that holds a number and is as wide as the last. Titles and notes are not.
static void read_rows(Matrix *m) {
    Context *cx = m->b->cx;
    LIST(Row) rows = {0};
    while (csv_next_row(m->csv)) {
        Row row = {csv_line(m->csv), {0}};
        EACH (i, csv_cell_count(m->csv)) PUSH(cx, row.cells, format(cx, "%s", csv_cell(m->csv, i)));
        PUSH(cx, rows, row);
    }
    while (rows.count && !has_number(rows.at[rows.count - 1].cells) && rows.at[rows.count - 1].cells.count == 1)
        rows.count--;
    if (!rows.count) REFUSE(m, "holds no %s", "numbers");
    int first = 0;
    m->width = rows.at[rows.count - 1].cells.count;
    EACH (i, rows.count)
        if (has_number(rows.at[i].cells)) m->width = MAX(m->width, rows.at[i].cells.count);
    while (first < rows.count - 1 && (!has_number(rows.at[first].cells) || rows.at[first].cells.count < m->width - 1))
        first++;
    if (rows.at[first].cells.count < m->width && first < rows.count - 1 && rows.at[first + 1].cells.count == m->width &&
        m->width > 2)
        m->header = rows.at[first++].cells;
    else if (first && rows.at[first - 1].cells.count >= m->width - 1 && rows.at[first - 1].cells.count <= m->width)
        m->header = rows.at[first - 1].cells;
    m->rows = rows.at + first, m->count = rows.count - first;
}

const double *matrix_read(Builder *b, const Value *options, const char *name, Shape shape) {
    static const char *const keys[] = {"file", "column", "missing"};
    value_allow_keys(b->cx, options, keys, LENGTH(keys));
    const Value *file = value_find(options, "file"), *missing = value_find(options, "missing");
    if (!file) FAIL_AT(b->cx, options->key_place, "the values of '%s' need a 'file', as in {file: contacts.csv}", name);
    int size = shape_size(shape);
    Matrix m = {b,
                name,
                value_text(b->cx, file),
                file,
                value_find(options, "column"),
                shape,
                .values = NEW(b->cx, double, size)};
    m.csv = csv_open_plain(b->cx, m.path, file->place);
    read_rows(&m);
    drop_margins(&m);
    EACH (i, size) m.values[i] = NAN;
    bool may_be_long = missing || m.column || m.count == size ||
                       (m.width <= shape.rank + 2 && !csv_is_number(cell_of(m.rows->cells, shape.rank - 1))),
         is_read = !missing && (shape.rank == 1 ? read_vector(&m) : shape.rank == 2 && !m.column && read_wide(&m));
    if (!is_read && !(may_be_long && read_long(&m, missing ? read_number(b, missing) : NAN))) {
        Strings lengths = {0};
        EACH (k, shape.rank) PUSH(b->cx, lengths, format(b->cx, "%d", shape.dimensions[k]->length));
        REFUSE(&m,
               "has %d row%s of %d cell%s, but %s needs %s values, or a row for each with its subscripts and its value",
               m.count, m.count == 1 ? "" : "s", m.width, m.width == 1 ? "" : "s", array_name(b->cx, name, shape),
               join(b->cx, lengths.at, lengths.count, " by "));
    }
    csv_finish(m.csv);
    b->model->data_hash = hash_bytes(m.values, sizeof(double) * (size_t)size, b->model->data_hash);
    return m.values;
}
