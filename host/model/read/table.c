// ensemble.table: checked once, and kept as a file of doubles that any thread can read rows from.
#include "config/csv.h"
#include "model/read/builder.h"
#include "support/files.h"
#include "support/hash.h"
#include <errno.h>
#include <string.h>

enum { BUFFERED_ROWS = 4096, NAMES_SHOWN = 20 };

static void report_ignored(Builder *b, const char *path, const Csv *csv, const int *columns, Strings parameters) {
    Strings header = csv_header(csv), ignored = {0};
    EACH (column, header.count) {
        bool used = false;
        EACH (i, b->model->ensemble.table_columns) used = used || columns[i] == column;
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

void table_read(Builder *b, const Value *path) {
    Model *model = b->model;
    EnsembleSettings *ensemble = &model->ensemble;
    Strings names = {0};
    int first = 1 + (model->scenarios.count ? SCENARIO_PARAMETER : START_PARAMETER);
    for (int i = first; i < model->parameters.count; i++) PUSH(b->cx, names, model->parameters.at[i].name);
    if (!names.count) FAIL_AT(b->cx, path->place, "a table fills in parameters, and this model has none");
    Csv *csv = csv_open(b->cx, value_text(b->cx, path), path->place, names.at, names.count);
    int *columns = NEW(b->cx, int, names.count);
    EACH (i, names.count) {
        if (csv_column_of(csv, i) < 0) continue;
        Parameter *parameter = &model->parameters.at[first + i];
        parameter->kind = PARAMETER_TABLE;
        parameter->factor = ensemble->table_columns++;
        columns[parameter->factor] = csv_column_of(csv, i);
    }
    ensemble->table = file_anonymous(b->cx);
    double *buffer = NEW(b->cx, double, (size_t)BUFFERED_ROWS *(size_t)ensemble->table_columns);
    for (bool more = true; more;) {
        size_t values = 0;
        for (int row = 0; row < BUFFERED_ROWS && (more = csv_next_row(csv)); row++, ensemble->samples++)
            EACH (i, ensemble->table_columns) buffer[values++] = csv_number(csv, columns[i]);
        model->data_hash = hash_bytes(buffer, values * sizeof(double), model->data_hash);
        if (!file_write_all(ensemble->table, buffer, values * sizeof(double)))
            fail(b->cx, LAGSWARM_FAILED, "cannot keep the table in a temporary file: %s (set TMPDIR)", strerror(errno));
    }
    csv_finish(csv);
    model->data_hash = hash_bytes(columns, (size_t)ensemble->table_columns * sizeof(int), model->data_hash);
    report_ignored(b, path->text, csv, columns, names);
}
