#include "model/read/data_file.h"
#include "model/read/series_file.h"

// The headings that one value may have, as a stretch of those that the file is asked for.
typedef struct {
    int first, end;
    const char *heading; // the first of them
} Choice;

typedef struct {
    Builder *b;
    const Entries *entries;
    int entry;
    const Value *options;
    Strings wanted, names; // the second are the likelihood's that the model lacks
    Csv *csv;
    Choice labels[MOST_SUBSCRIPTS];
    Choice shared;   // the one column of a long table
    Choice *choices; // [element][the datum, then each name]
    DataFile file;
    int *present, present_count; // those of the names that are columns
} Reader;

static Choice want(Reader *r, Strings headings, const char *last) {
    Choice choice = {r->wanted.count, 0, headings.count ? headings.at[0] : last};
    EACH (i, headings.count) PUSH(r->b->cx, r->wanted, headings.at[i]);
    if (last) PUSH(r->b->cx, r->wanted, last);
    choice.end = r->wanted.count;
    return choice;
}

static int column_of(const Reader *r, Choice choice) {
    for (int i = choice.first; i < choice.end; i++)
        if (csv_column_of(r->csv, i) >= 0) return csv_column_of(r->csv, i);
    return -1;
}

static Choice *choices_of(const Reader *r, int element) {
    return r->choices + (size_t)element * (size_t)(1 + r->names.count);
}
static bool owns(const Reader *r, int element) { return r->entries->owners[element] == r->entry; }

static void list_headings(Reader *r) {
    Builder *b = r->b;
    const Entries *entries = r->entries;
    const Value *column = value_find(r->options, "column");
    Shape shape = entries->shape, axes = with_distinct_axes(b->cx, shape);
    r->shared = want(r, (Strings){0}, column && column->kind == VALUE_TEXT ? column->text : entries->name);
    EACH (k, shape.rank) r->labels[k] = want(r, (Strings){0}, axes.dimensions[k]->name);
    r->choices = NEW(b->cx, Choice, shape_size(shape) * (1 + r->names.count));
    EACH (element, shape_size(shape)) {
        if (!owns(r, element)) continue;
        choices_of(r, element)[0] = want(r, entry_headings(b, entries, element), NULL);
        EACH (k, r->names.count)
            choices_of(r, element)[1 + k] =
                want(r, element_headings(b, r->names.at[k], shape, element, false), r->names.at[k]);
    }
}

static bool is_long(const Reader *r) {
    EACH (k, r->entries->shape.rank)
        if (column_of(r, r->labels[k]) < 0) return false;
    return r->entries->shape.rank && column_of(r, r->shared) >= 0;
}

// A name is a column if any element has one for it, and then each must.
static void find_columns(Reader *r) {
    int size = shape_size(r->entries->shape), owned = 0;
    r->present = NEW(r->b->cx, int, r->names.count);
    EACH (k, r->names.count) {
        bool is_column = false;
        EACH (element, size) is_column = is_column || column_of(r, choices_of(r, element)[1 + k]) >= 0;
        if (is_column) r->present[r->present_count++] = 1 + k;
        if (is_column) PUSH(r->b->cx, r->file.columns, r->names.at[k]);
    }
    EACH (element, size)
        EACH (k, owns(r, element) ? 1 + r->present_count : 0) {
            Choice *choice = &choices_of(r, element)[k ? r->present[k - 1] : 0];
            if (!k && is_long(r)) *choice = r->shared;
            if (column_of(r, *choice) < 0)
                timed_table_refuse(r->b, r->csv, r->options, r->options->key_place, choice->heading);
            owned += !k && column_of(r, *choice) == column_of(r, r->shared);
        }
    if (owned > 1 && !is_long(r))
        FAIL_AT(
            r->b->cx, r->options->key_place,
            "several elements of '%s' would read one column; list a column for each, or give the file a column '%s' "
            "with each row's label",
            r->entries->name, r->entries->shape.dimensions[0]->name);
}

// A column that is named like a state is that state's data, but one named like a parameter could mean either.
static void refuse_double_meanings(const Reader *r, const Value *likelihood) {
    Strings own = names_used(r->b, likelihood, true, (Strings){0}), header = csv_header(r->csv);
    EACH (i, own.count)
        if (name_find(r->b, own.at[i])->kind == NAME_PARAMETER && !same(own.at[i], r->shared.heading) &&
            find_word(header.at, header.count, own.at[i]) >= 0)
            FAIL_AT(r->b->cx, likelihood->place, "'%s' is both a parameter and a column of %s; rename one", own.at[i],
                    r->file.path);
}

static int labelled_element(const Reader *r) {
    Shape shape = r->entries->shape;
    int position = 0;
    EACH (k, shape.rank) {
        int column = column_of(r, r->labels[k]);
        const char *label = csv_cell(r->csv, column);
        int element = dimension_find(shape.dimensions[k], label);
        if (element < 0)
            element = dimension_element(r->b, shape.dimensions[k], label, r->entries->name, r->options->key_place);
        if (element < 0)
            csv_fail(r->csv, column,
                     format(r->b->cx, "the dimension '%s' has no label '%.60s'", shape.dimensions[k]->name, label));
        position = position * shape.dimensions[k]->length + element;
    }
    return position;
}

// Its time is still to come, so it holds the number of its reading.
static void add_datum(Reader *r, int element, int row, int reading) {
    const Choice *choices = choices_of(r, element);
    if (!owns(r, element) || csv_is_missing(r->csv, column_of(r, choices[0]))) return;
    double *columns = r->present_count ? NEW(r->b->cx, double, r->present_count) : NULL;
    EACH (k, r->present_count) columns[k] = csv_number(r->csv, column_of(r, choices[r->present[k]]));
    PUSH(r->b->cx, r->file.data,
         (Datum){reading, csv_number(r->csv, column_of(r, choices[0])), columns, element, row, csv_line(r->csv)});
}

DataFile data_file_read(Builder *b, const Entries *entries, int entry) {
    const Value *options = entries->list.at[entry].value, *likelihood = value_find(options, "likelihood");
    Reader reader = {b, entries, entry, options, .names = names_used(b, likelihood, false, (Strings){0})}, *r = &reader;
    r->file.path = value_text(b->cx, value_find(options, "file"));
    list_headings(r);
    r->csv = timed_table_open(b, options, r->wanted);
    find_columns(r);
    refuse_double_meanings(r, likelihood);
    TimeColumn *times = time_column_new(b, r->csv, options, r->wanted.count);
    bool by_labels = is_long(r);
    for (int row = 1, readings = 0; csv_next_row(r->csv); row++) {
        int before = r->file.data.count;
        if (by_labels) add_datum(r, labelled_element(r), row, readings);
        EACH (element, by_labels ? 0 : shape_size(entries->shape)) add_datum(r, element, row, readings);
        if (r->file.data.count > before) time_column_add(times, 0), readings++;
    }
    Readings readings = time_column_finish(times, options);
    if (!readings.count) FAIL_AT(b->cx, options->key_place, "%s has no value for '%s'", r->file.path, options->key);
    EACH (i, r->file.data.count) r->file.data.at[i].time = readings.at[(int)r->file.data.at[i].time].time;
    return r->file;
}
