#include "model/read/table.h"
#include "support/files.h"
#include "support/hash.h"
#include <errno.h>

int table_add_column(Builder *b, Symbol *parameter, int position) {
    int column = b->model->ensemble.table_columns++;
    if (parameter->entries->shape.rank) {
        PUSH(b->cx, parameter->columns, (TableColumn){position, column});
    } else {
        b->model->parameters.at[parameter->index].kind = PARAMETER_TABLE;
        b->model->parameters.at[parameter->index].factor = column;
    }
    return column;
}

void table_add_rows(Builder *b, const double *values, size_t count) {
    EnsembleSettings *ensemble = &b->model->ensemble;
    if (!ensemble->samples) ensemble->table = file_anonymous(b->cx);
    ensemble->samples += (int64_t)count / ensemble->table_columns;
    b->model->data_hash = hash_bytes(values, count * sizeof(double), b->model->data_hash);
    if (!file_write_all(ensemble->table, values, count * sizeof(double)))
        fail(b->cx, LAGSWARM_FAILED, "cannot keep the table in a temporary file: %s (set TMPDIR)", strerror(errno));
}
