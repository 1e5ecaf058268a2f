// ensemble.table, as an earlier output: the drawn parameters of its members, less any that `require` rejected.
#include "model/read/table.h"
#include "output/storage/outline.h"
#include <stdio.h>
#include <sys/stat.h>

enum { BLOCK_VALUES = 1 << 18 };

// One variable of the output, and the table's column for each of its elements, or -1.
typedef struct {
    Field field;
    int *columns;
} Origin;
typedef LIST(Origin) Origins;

bool is_netcdf(const char *path) {
    char magic[5] = {0};
    struct stat status;
    FILE *file = !stat(path, &status) && S_ISREG(status.st_mode) ? fopen(path, "rbe") : NULL; // a pipe reads only once
    bool matches = file && fread(magic, 1, sizeof magic - 1, file) && same(magic, "\x89HDF");
    if (file) fclose(file);
    return matches;
}

// Elements are matched by their labels, which are mostly in the same order.
static int position_named(Context *cx, const Symbol *symbol, const char *element, int likely) {
    int size = shape_size(symbol->entries->shape);
    EACH (k, size)
        if (same(element_name(cx, symbol->name, symbol->entries->shape, (likely + k) % size), element))
            return (likely + k) % size;
    return -1;
}

// The array's drawn elements are the factors from `*next` on, in their order.
static Origin match_variable(Builder *b, Dataset *d, Symbol *symbol, Strings factors, int *next, Place place) {
    Origin origin = {dataset_field(d, symbol->name), NULL};
    Shape shape = field_shape(d, &origin.field, 1);
    origin.columns = NEW(b->cx, int, origin.field.row_size);
    int first = *next;
    EACH (k, (int)origin.field.row_size) {
        origin.columns[k] = -1;
        if (*next == factors.count || !same(element_name(b->cx, symbol->name, shape, k), factors.at[*next])) continue;
        int position = position_named(b->cx, symbol, factors.at[*next], k);
        if (position < 0)
            FAIL_AT(b->cx, place, "%s has %s, which this model's '%s' lacks", d->name, shown(b->cx, factors.at[*next]),
                    symbol->name);
        origin.columns[k] = table_add_column(b, symbol, position);
        ++*next;
    }
    if (*next == first || !field_is_along(&origin.field, "member"))
        FAIL_AT(b->cx, place, "%s: '%s' is not as lagswarm wrote it", d->name, symbol->name);
    return origin;
}

static Origins match_factors(Builder *b, Dataset *d, Strings factors, Place place) {
    Origins origins = {0};
    Strings ignored = {0};
    for (int next = 0; next < factors.count;) {
        Symbol *symbol = name_find(b, subscripted(b->cx, factors.at[next]).name);
        if (symbol && symbol->kind == NAME_PARAMETER)
            PUSH(b->cx, origins, match_variable(b, d, symbol, factors, &next, place));
        else
            PUSH(b->cx, ignored, shown(b->cx, factors.at[next++]));
    }
    if (!origins.count)
        FAIL_AT(b->cx, place, "none of the parameters that were drawn in %s is one of this model's", d->name);
    if (ignored.count)
        note(b->cx, "warning: %s: ignored what is no parameter of this model: %.400s", d->name,
             join(b->cx, ignored.at, ignored.count, ", "));
    return origins;
}

static void copy_rows(Builder *b, Dataset *d, Origins origins) {
    size_t width = (size_t)b->model->ensemble.table_columns, widest = width;
    EACH (i, origins.count) widest = MAX(widest, origins.at[i].field.row_size);
    int64_t rows = dataset_length(d, "member"), block = BLOCK_VALUES / (int64_t)widest + 1;
    double *table = NEW(b->cx, double, (size_t)block *width), *values = NEW(b->cx, double, (size_t)block *widest);
    Field accepted;
    bool is_screened = dataset_find_role(d, "accepted", &accepted);
    for (int64_t first = 0; first < rows; first += block) {
        size_t count = (size_t)MIN(block, rows - first), kept = 0;
        for (const Origin *o = origins.at; o < origins.at + origins.count; o++) {
            field_read(d, &o->field, first, (int64_t)count, values);
            for (size_t i = 0, size = o->field.row_size; i < count * size; i++)
                if (o->columns[i % size] >= 0) table[i / size * width + (size_t)o->columns[i % size]] = values[i];
        }
        if (is_screened) field_read(d, &accepted, first, (int64_t)count, values);
        for (size_t i = 0; i < count; i++)
            if (!is_screened || values[i] != 0)
                memmove(table + width * kept++, table + width * i, sizeof(double) * width);
        if (kept) table_add_rows(b, table, kept * width);
    }
}

void table_read_output(Builder *b, const Value *path) {
    Dataset *d = dataset_open(b->cx, path->text);
    Outline outline = outline_read(d);
    if (outline.members > outline.per_point || outline_is_saltelli(&outline))
        FAIL_AT(b->cx, path->place, "%s repeats its samples, for %s; a table needs each once", d->name,
                outline_is_saltelli(&outline) ? "the saltelli design" : "sweeps or scenarios");
    if (!dataset_length(d, "member"))
        FAIL_AT(b->cx, path->place, "%s keeps no rows, since its output.members was 0", d->name);
    copy_rows(b, d, match_factors(b, d, outline.factors, path->place));
    if (!b->model->ensemble.samples) FAIL_AT(b->cx, path->place, "%s has no accepted member", d->name);
    dataset_close(d);
}
