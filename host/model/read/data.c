// The section `data`: each set's rows and its likelihood.
#include "model/read/data_file.h"
#include "model/read/lexer.h"
#include "support/hash.h"
#include <stdlib.h>

enum { MOST_SETS = 256, MOST_SET_ELEMENTS = 1000, MOST_CELLS = 1 << 22, CHECKED_ROWS = 256 };

static const char *const LIKELIHOODS[LIKELIHOOD_KINDS] = {"normal",  "lognormal", "student",
                                                          "poisson", "negbin",    "binomial"};
static const struct {
    const char *arguments;
    int count, roles[DATUM_ARGUMENTS];
} SIGNATURES[LIKELIHOOD_KINDS] = {{"mean, sd", 2, {DATUM_CENTRE, DATUM_SPREAD}},
                                  {"meanlog, sdlog", 2, {DATUM_CENTRE, DATUM_SPREAD}},
                                  {"df, mean, sd", 3, {DATUM_FREEDOM, DATUM_CENTRE, DATUM_SPREAD}},
                                  {"mean", 1, {DATUM_CENTRE}},
                                  {"mean, size", 2, {DATUM_CENTRE, DATUM_SPREAD}},
                                  {"n, p", 2, {DATUM_SPREAD, DATUM_CENTRE}}};

typedef struct {
    Builder *b;
    const Entries *entries;
    int size;
    DataFile *files;           // by entry
    LIST(const Datum *) cells; // [row][element], with NULL in a gap
    DataSet set;
} Gathering;

static _Noreturn void refuse_datum(const Gathering *s, const Datum *datum, const char *cause) {
    Context *cx = s->b->cx;
    fail(cx, LAGSWARM_BAD_INPUT, "%s:%lld: row %d, %s = %.15g: %s", s->files[s->entries->owners[datum->element]].path,
         (long long)datum->line, datum->row, element_name(cx, s->set.name, s->set.shape, datum->element), datum->value,
         cause);
}

static void check_time(const Gathering *s, Datum *datum) {
    const TimeSettings *run = &s->b->model->time;
    double slack = 1e-12 * (run->end - run->start);
    if (datum->time < run->start - slack || datum->time > run->end + slack)
        refuse_datum(
            s, datum,
            format(s->b->cx, "its time (%g) lies outside the run, from %g to %g", datum->time, run->start, run->end));
    datum->time = fmin(fmax(datum->time, run->start), run->end);
}

static int by_time(const void *first, const void *second) {
    const Datum *a = *(const Datum *const *)first, *b = *(const Datum *const *)second;
    return a->time != b->time ? (a->time > b->time) - (a->time < b->time) : a->row - b->row;
}

// A datum takes the first row of its time in which its element is still free.
static void make_rows(Gathering *s) {
    Context *cx = s->b->cx;
    LIST(const Datum *) all = {0};
    EACH (entry, s->entries->list.count)
        EACH (i, s->files[entry].data.count) {
            check_time(s, &s->files[entry].data.at[i]);
            PUSH(cx, all, &s->files[entry].data.at[i]);
        }
    if (all.count) qsort(all.at, (size_t)all.count, sizeof(const Datum *), by_time);
    int *free_rows = NEW(cx, int, s->size), first_row = 0, earlier_cells = data_cells(&s->b->model->data);
    EACH (i, all.count) {
        const Datum *datum = all.at[i];
        if (i && datum->time != all.at[i - 1]->time) first_row = s->set.times.count;
        int row = MAX(free_rows[datum->element], first_row);
        free_rows[datum->element] = row + 1;
        if (row == s->set.times.count) PUSH(cx, s->set.times, datum->time);
        while (!s->cells.at || s->cells.count < s->set.times.count * s->size) PUSH(cx, s->cells, NULL);
        if (earlier_cells + s->cells.count > MOST_CELLS)
            FAIL_AT(cx, s->set.place, "the data's times by their elements pass the limit of %d", MOST_CELLS);
        s->cells.at[row * s->size + datum->element] = datum;
    }
}

static void fingerprint(Builder *b, const double *values, int count) {
    b->model->data_hash = hash_bytes(values, sizeof(double) * (size_t)count, b->model->data_hash);
}

static Expr column_value(const Gathering *s, int entry, int column) {
    Graph *g = s->b->g;
    double *values = NEW(g->cx, double, s->cells.count + 1);
    values[0] = s->cells.count;
    EACH (i, s->cells.count)
        values[1 + i] =
            s->cells.at[i] && s->entries->owners[i % s->size] == entry ? s->cells.at[i]->columns[column] : NAN;
    fingerprint(s->b, values, s->cells.count + 1);
    Expr cell = times(g, leaf(g, OP_TURN, 0), number(g, s->size));
    return graph_node(g, OP_ENTRY, graph_add_table(g, values, s->cells.count + 1),
                      s->entries->at ? plus(g, cell, s->entries->at) : cell, NULL, NULL);
}

// Returns its kind. `arguments` is [role][entry].
static int read_likelihood(const Gathering *s, int entry, Expr *arguments) {
    Builder *b = s->b;
    const Value *value = value_find(s->entries->list.at[entry].value, "likelihood");
    Scope outer = entry_enter(b, s->entries, entry, -1);
    EACH (k, s->files[entry].columns.count)
        PUSH(b->cx, b->columns, (Named){s->files[entry].columns.at[k], .expr = column_value(s, entry, k)});
    b->scope.allowed = ALLOW_DYNAMICS;
    Call call;
    int kind = parse_whole_call(&b->scope, value, LIKELIHOODS, LIKELIHOOD_KINDS, &call);
    if (kind < 0)
        FAIL_AT(b->cx, value->place, "expected a likelihood, as in poisson(N): one of %s%s",
                join(b->cx, LIKELIHOODS, LIKELIHOOD_KINDS, ", "),
                value->kind == VALUE_TEXT
                    ? did_you_mean(b->cx, tokenize(b->cx, value)->text, LIKELIHOODS, LIKELIHOOD_KINDS)
                    : "");
    if (call.count != SIGNATURES[kind].count)
        FAIL_AT(b->cx, value->place, "this likelihood is %s(%s), with %d argument%s, not %d", call.name,
                SIGNATURES[kind].arguments, SIGNATURES[kind].count, SIGNATURES[kind].count > 1 ? "s" : "", call.count);
    int keys = s->entries->list.count;
    EACH (role, DATUM_ARGUMENTS) arguments[role * keys + entry] = number(b->g, 1);
    EACH (k, call.count) arguments[SIGNATURES[kind].roles[k] * keys + entry] = call.arguments[k];
    b->columns.count = 0;
    b->scope = outer;
    return kind;
}

// Why no member could explain the value, or NULL. An argument that differs between members is NaN.
static const char *objection(Context *cx, int kind, double value, const double *a) {
    bool counts = kind >= LIKELIHOOD_POISSON;
    if (counts && (value < 0 || value != floor(value)))
        return format(cx, "%s needs a whole number, zero or more", LIKELIHOODS[kind]);
    if (kind == LIKELIHOOD_LOGNORMAL && value <= 0) return "lognormal needs a value greater than zero";
    if (kind == LIKELIHOOD_BINOMIAL && a[DATUM_SPREAD] < value)
        return format(cx, "that is more than n = %g", a[DATUM_SPREAD]);
    if (kind == LIKELIHOOD_BINOMIAL && (a[DATUM_CENTRE] > 1 || (a[DATUM_CENTRE] == 1 && a[DATUM_SPREAD] > value)))
        return format(cx, "that cannot happen with p = %g", a[DATUM_CENTRE]);
    if (counts && (a[DATUM_CENTRE] < 0 || (a[DATUM_CENTRE] == 0 && value > 0)))
        return format(cx, "that cannot happen with %s = %g", kind == LIKELIHOOD_BINOMIAL ? "p" : "mean",
                      a[DATUM_CENTRE]);
    if (kind != LIKELIHOOD_BINOMIAL && a[DATUM_SPREAD] <= 0)
        return format(cx, "its %s is %g, but must be greater than zero", counts ? "size" : "sd", a[DATUM_SPREAD]);
    return a[DATUM_FREEDOM] <= 0 ? format(cx, "its df is %g, but must be greater than zero", a[DATUM_FREEDOM]) : NULL;
}

// An argument on some rows from `first` on, as [row][element]; NULL if it differs between members.
static const double *shared_argument(const Gathering *s, Expr argument, int first) {
    Graph *g = s->b->g;
    Expr at = s->entries->at;
    if (!uses_only(argument, USES_MODE) || model_varies(s->b->model, argument)) return NULL;
    Expr row = graph_index(g, CHECKED_ROWS, false, (at ? at->free : 0) | argument->bound),
         on_row = substitute(g, argument, leaf(g, OP_TURN, 0), plus(g, number(g, first), row));
    return model_fixed_array(s->b->model,
                             array_of(g, on_row, at ? plus(g, times(g, row, number(g, s->size)), at) : row));
}

static void check_values(const Gathering *s, int entry, const Expr *arguments) {
    for (int first = 0; first < s->set.times.count; first += CHECKED_ROWS) {
        const double *shared[DATUM_ARGUMENTS];
        EACH (role, DATUM_ARGUMENTS)
            shared[role] = shared_argument(s, arguments[role * s->entries->list.count + entry], first);
        EACH (i, MIN(CHECKED_ROWS, s->set.times.count - first) * s->size) {
            const Datum *datum = s->cells.at[first * s->size + i];
            if (!datum || s->entries->owners[datum->element] != entry) continue;
            double own[DATUM_ARGUMENTS];
            EACH (role, DATUM_ARGUMENTS) own[role] = shared[role] ? shared[role][i] : NAN;
            const char *cause = objection(s->b->cx, s->set.kinds[datum->element], datum->value, own);
            if (cause) refuse_datum(s, datum, cause);
        }
    }
}

static void check_keys(Builder *b, const Value *options) {
    static const char *const keys[] = {"file", "likelihood", "column", "time", "dates"};
    if (options->kind == VALUE_MAP) value_allow_keys(b->cx, options, keys, LENGTH(keys));
    if (!value_find(options, "file") || !value_find(options, "likelihood"))
        FAIL_AT(b->cx, options->key_place,
                "the data '%s' need a 'file' and a 'likelihood', as in {file: counts.csv, likelihood: poisson(N)}",
                options->key);
}

static DataSet read_set(Builder *b, const Entries *entries) {
    int keys = entries->list.count, size = shape_size(entries->shape), *kinds = NEW(b->cx, int, size);
    name_check(b, entries->name, entries->place);
    entries_require_all(b, entries, "file");
    if (size > MOST_SET_ELEMENTS)
        FAIL_AT(b->cx, entries->place, "more series in one array than the limit of %d", MOST_SET_ELEMENTS);
    Gathering gathering = {b, entries, size, NEW(b->cx, DataFile, keys),
                           .set = {entries->name, entries->place, entries->shape, .kinds = kinds}},
              *s = &gathering;
    EACH (entry, keys) check_keys(b, entries->list.at[entry].value);
    EACH (entry, keys) s->files[entry] = data_file_read(b, entries, entry);
    make_rows(s);
    Expr *arguments = NEW(b->cx, Expr, DATUM_ARGUMENTS * keys);
    EACH (entry, keys) {
        int kind = read_likelihood(s, entry, arguments);
        EACH (element, size) kinds[element] = entries->owners[element] == entry ? kind : kinds[element];
        check_values(s, entry, arguments);
    }
    EACH (role, DATUM_ARGUMENTS) s->set.arguments[role] = entries_join(b, entries, arguments + role * keys, NULL);
    double *values = NEW(b->cx, double, s->cells.count);
    EACH (i, s->cells.count) values[i] = s->cells.at[i] ? s->cells.at[i]->value : NAN;
    fingerprint(b, values, s->cells.count);
    fingerprint(b, s->set.times.at, s->set.times.count);
    s->set.values = values;
    return s->set;
}

void data_read(Builder *b) {
    Section section = section_read(b, value_map(b->cx, b->model->document, "data"));
    EACH (i, b->model->time.given ? section.count : 0) {
        if (i == MOST_SETS) FAIL_AT(b->cx, section.at[i]->place, "more sets of data than the limit of %d", MOST_SETS);
        PUSH(b->cx, b->model->data, read_set(b, section.at[i]));
    }
}
