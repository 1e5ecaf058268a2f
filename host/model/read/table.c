// ensemble.table, as text.
#include "model/read/table.h"
#include "config/csv.h"
#include "support/hash.h"
#include <string.h>

enum {
    BUFFERED_ROWS = 4096, // the fingerprint of a table depends on this
    BUFFERED_VALUES = 1 << 24,
    NAMES_SHOWN = 20
};

static void report_ignored(Builder *b, const char *path, const Csv *csv, const int *columns, Strings parameters) {
    Strings header = csv_header(csv), ignored = {0};
    bool *is_used = NEW(b->cx, bool, header.count);
    EACH (i, b->model->ensemble.table_columns) is_used[columns[i]] = true;
    EACH (column, header.count) {
        bool used = is_used[column];
        const char *name = header.at[column],
                   *hint = used ? "" : did_you_mean(b->cx, name, parameters.at, parameters.count);
        if (used || (column && !*name)) continue;
        PUSH(b->cx, ignored,
             !*name ? "the row names"
                    : format(b->cx, *hint ? "'%s' (%s)" : "'%s'%s", shown(b->cx, name), *hint ? hint + 2 : ""));
    }
    if (ignored.count)
        note(b->cx, "warning: %s: ignored columns that are not parameters: %s%s", path,
             join(b->cx, ignored.at, MIN(ignored.count, NAMES_SHOWN), ", "),
             ignored.count > NAMES_SHOWN ? format(b->cx, " and %d more", ignored.count - NAMES_SHOWN) : "");
}

// The element that a heading such as tau[adult], tau[2] or Stan's tau.2 names, or -1 if it is not about this array.
static int element_of_heading(Builder *b, const Csv *csv, int column, const Symbol *array, Place place) {
    const char *heading = csv_header(csv).at[column], *rest = heading + MIN(strlen(array->name), strlen(heading));
    Shape shape = array->entries->shape;
    if (strncmp(heading, array->name, strlen(array->name)) != 0 || (*rest && *rest != '[' && *rest != '.')) return -1;
    Subscripted parts = subscripted(b->cx, heading);
    Strings subscripts = *rest == '.' ? split_words(b->cx, rest, ".") : parts.subscripts;
    if (parts.is_malformed || subscripts.count != shape.rank)
        csv_fail(csv, column,
                 format(b->cx, "'%s' is an array, with a column for each element, as in %s", array->name,
                        element_name(b->cx, array->name, shape, 0)));
    int position = 0;
    EACH (k, shape.rank) {
        int element = dimension_element(b, shape.dimensions[k], subscripts.at[k], heading, place);
        if (element < 0)
            csv_fail(
                csv, column,
                format(b->cx, "the dimension '%s' has no label '%s'", shape.dimensions[k]->name, subscripts.at[k]));
        position = position * shape.dimensions[k]->length + element;
    }
    return position;
}

static void match_elements(Builder *b, const Csv *csv, Symbol *array, int *columns, Place place) {
    bool *is_given = NEW(b->cx, bool, shape_size(array->entries->shape));
    EACH (column, csv_header(csv).count) {
        int position = element_of_heading(b, csv, column, array, place);
        if (position < 0) continue;
        if (is_given[position]) csv_fail(csv, column, "two columns give this element");
        is_given[position] = true;
        columns[table_add_column(b, array, position)] = column;
    }
}

void table_read(Builder *b, const Value *path) {
    Model *model = b->model;
    EnsembleSettings *ensemble = &model->ensemble;
    Strings names = {0};
    LIST(Symbol *) parameters = {0};
    EACH (i, b->symbols.count) {
        Symbol *symbol = b->symbols.at[i];
        if (symbol->kind != NAME_PARAMETER) continue;
        PUSH(b->cx, parameters, symbol);
        PUSH(b->cx, names, symbol->entries->shape.rank ? format(b->cx, "%s[]", symbol->name) : symbol->name);
    }
    if (!names.count) FAIL_AT(b->cx, path->place, "a table fills in parameters, and this model has none");
    if (is_netcdf(value_text(b->cx, path))) {
        table_read_output(b, path);
        return;
    }
    Csv *csv = csv_open(b->cx, value_text(b->cx, path), path->place, names.at, names.count);
    int *columns = NEW(b->cx, int, csv_header(csv).count);
    EACH (i, parameters.count) {
        if (parameters.at[i]->entries->shape.rank) match_elements(b, csv, parameters.at[i], columns, path->place);
        if (csv_column_of(csv, i) >= 0) columns[table_add_column(b, parameters.at[i], 0)] = csv_column_of(csv, i);
    }
    if (!ensemble->table_columns)
        FAIL_AT(b->cx, path->place, "no column of this table is a parameter or an element of one");
    int buffered_rows = ensemble->table_columns <= BUFFERED_VALUES / BUFFERED_ROWS ? BUFFERED_ROWS : 1;
    double *buffer = NEW(b->cx, double, (size_t)buffered_rows *(size_t)ensemble->table_columns);
    for (bool more = true; more;) {
        size_t values = 0;
        for (int row = 0; row < buffered_rows && (more = csv_next_row(csv)); row++)
            EACH (i, ensemble->table_columns) buffer[values++] = csv_number(csv, columns[i]);
        table_add_rows(b, buffer, values);
    }
    csv_finish(csv);
    model->data_hash = hash_bytes(columns, (size_t)ensemble->table_columns * sizeof(int), model->data_hash);
    report_ignored(b, path->text, csv, columns, names);
}
