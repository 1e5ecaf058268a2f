// The section `jumps`: when each one comes.
#include "model/lower/age.h"
#include "model/read/series_file.h"
#include "support/sort.h"
#include <stdlib.h>

enum { MOST_JUMPS = 256, MOST_JUMP_ELEMENTS = 200000, MOST_VARYING_TIMES = 64 };
static const double WITHIN_ROUNDING = 1e-9; // of a period

static Expr turn(Graph *g) { return leaf(g, OP_TURN, 0); }

// The value for the turn, from the first row on, and `beyond` after the last.
static Expr by_turn(Graph *g, Numbers values, int first, double beyond) {
    int rows = values.count - first, table = graph_add_table(g, &(double){rows + 1}, 1);
    if (rows) graph_add_table(g, values.at + first, rows);
    graph_add_table(g, &beyond, 1);
    return graph_node(g, OP_ENTRY, table, turn(g), NULL, NULL);
}

static Expr read_time(Builder *b, const Value *value) {
    Expr time = read_time_expression(b, value);
    require(b, at_most(b->g, time, time), value->place, "this time is not a number");
    return time;
}

static Expr listed_times(Builder *b, const Value *at) {
    Graph *g = b->g;
    Exprs times = {0};
    bool vary = false;
    EACH (i, at->kind == VALUE_LIST ? at->items.count : 1) {
        PUSH(b->cx, times, read_time(b, at->kind == VALUE_LIST ? at->items.at[i] : at));
        vary = vary || times.at[i]->free || model_varies(b->model, times.at[i]);
    }
    if (!vary) {
        Numbers fixed = {NEW(b->cx, double, times.count), times.count, times.count};
        model_fixed_values(b->cx, b->model, times.at, times.count, fixed.at);
        qsort(fixed.at, (size_t)fixed.count, sizeof(double), compare_doubles);
        return by_turn(g, fixed, 0, INFINITY);
    }
    if (times.count > MOST_VARYING_TIMES)
        FAIL_AT(b->cx, at->place, "a list whose times vary has a limit of %d; use 'every', or several jumps",
                MOST_VARYING_TIMES);
    age_sort(g, &times);
    PUSH(b->cx, times, number(g, INFINITY));
    return one_of(g, turn(g), times.at, times.count);
}

static Expr periodic_times(Builder *b, const Value *entry) {
    Graph *g = b->g;
    const Value *every = value_find(entry, "every"), *from = value_find(entry, "from"),
                *until = value_find(entry, "until");
    double rounding = 1e-13 * (fabs(b->model->time.start) + fabs(b->model->time.end));
    Expr start = leaf(g, OP_PARAMETER, START_PARAMETER), period = read_expression(b, every, 0),
         first = from ? read_time(b, from) : start;
    require(b, binary(g, OP_AND, less(g, number(g, rounding), period), is_finite(g, period)), every->place,
            "'every' must be greater than zero, and than the rounding of the time");
    Expr before_start = unary(g, OP_NONNEGATIVE, unary(g, OP_FLOOR, over(g, minus(g, start, first), period))),
         time = plus(g, first, times(g, plus(g, before_start, turn(g)), period));
    if (!until) return time;
    Expr last = plus(g, read_time(b, until), times(g, number(g, WITHIN_ROUNDING), period));
    return when(g, at_most(g, time, last), time, number(g, INFINITY));
}

static Strings names_in_values(Builder *b, const Value *set, bool own) {
    Strings names = {0};
    EACH (i, value_count(set)) names = names_used(b, set->items.at[i], own, names);
    return names;
}

// Also brings the table's columns into scope.
static Expr tabulated_times(Builder *b, const Value *entry, const Value *set) {
    Strings names = names_in_values(b, set, false), own = names_in_values(b, set, true);
    Timetable table = timetable_read(b, entry, names);
    EACH (i, own.count)
        if (find_word(table.header.at, table.header.count, own.at[i]) >= 0)
            FAIL_AT(b->cx, set->place, "'%s' is both a name of the model and a column of this jump's file; rename one",
                    own.at[i]);
    const TimeSettings *run = &b->model->time;
    int first = 0;
    while (first < table.times.count && table.times.at[first] < run->start - WITHIN_ROUNDING * (run->end - run->start))
        first++;
    EACH (i, names.count)
        if (table.columns[i].count)
            PUSH(b->cx, b->columns, (Named){.name = names.at[i], .expr = by_turn(b->g, table.columns[i], first, 0)});
    return by_turn(b->g, table.times, first, INFINITY);
}

static void read_trigger(Builder *b, const Value *entry, Jump *jump) {
    static const char *const moments[] = {"at_jump", "at_trigger"};
    Graph *g = b->g;
    const Value *delay = value_find(entry, "delay"), *values = value_find(entry, "values");
    Expr wait = delay ? read_expression(b, delay, ALLOW_DYNAMICS) : number(g, 0);
    if (delay && is_constant(wait))
        require(b, at_most(g, number(g, 0), wait), delay->place, "a jump's delay cannot be negative");
    jump->condition = read_condition(b, value_find(entry, "when"));
    jump->time = plus(g, time_now(g), wait);
    jump->at_start = read_yes(b, value_find(entry, "at_start"), false);
    jump->keeps_values = values && value_choice(b->cx, values, moments, LENGTH(moments));
}

typedef enum { LISTED, PERIODIC, TRIGGERED, TABULATED, TIMINGS } Timing;

static Timing timing_of(Builder *b, const Value *entry) {
    static const char *const keys[] = {"at",    "every",    "when",   "file", "from",  "until",
                                       "delay", "at_start", "values", "time", "dates", "set"};
    static const Timing owners[] = {LISTED,    PERIODIC,  TRIGGERED, TABULATED, PERIODIC, PERIODIC,
                                    TRIGGERED, TRIGGERED, TRIGGERED, TABULATED, TABULATED};
    if (entry->kind == VALUE_MAP) value_allow_keys(b->cx, entry, keys, LENGTH(keys));
    Timing timing = LISTED;
    while (timing < TIMINGS && !value_find(entry, keys[timing])) timing++;
    if (timing == TIMINGS || !value_find(entry, "set"))
        FAIL_AT(
            b->cx, entry->key_place,
            "the jump '%s' needs 'set' and one of 'at', 'every', 'when' and 'file', as in {at: [12], set: {x: x + 1}}",
            entry->key);
    EACH (k, LENGTH(owners))
        if (value_find(entry, keys[k]) && owners[k] != timing)
            FAIL_AT(b->cx, value_find(entry, keys[k])->key_place, "'%s' does not go with '%s'%s", keys[k], keys[timing],
                    k < TIMINGS ? "; write two jumps" : format(b->cx, ", only with '%s'", keys[owners[k]]));
    return timing;
}

// The jump's indices must differ from those of whatever it sets, so that a key may have both kinds.
static Expr bind_indices(Builder *b, const Entries *entries) {
    Graph *g = b->g;
    const Entry *entry = entries->list.at;
    if (entries->list.count > 1 || entry_shape(entries, entry).rank < entries->shape.rank)
        FAIL_AT(b->cx, entry->value->key_place,
                "a jump has one key, and its subscripts are different indices; give '%s' another name",
                entry->value->key);
    Indices taken = 0;
    EACH (i, b->symbols.count)
        if (b->symbols.at[i]->kind == NAME_STATE && b->symbols.at[i]->entries->at)
            taken |= b->symbols.at[i]->entries->at->free;
    Expr at = NULL;
    EACH (k, entries->shape.rank) {
        Expr index = graph_index(g, entries->shape.dimensions[k]->length, false, taken);
        Binding *binding = NEW(b->cx, Binding, 1);
        *binding = (Binding){entry->indices[k], index, b->scope.bindings};
        b->scope.bindings = binding;
        at = at ? plus(g, times(g, at, number(g, index->value)), index) : index;
        taken |= index->free;
    }
    return at;
}

static Jump read_jump(Builder *b, const Entries *entries) {
    const Value *entry = entries_first(entries);
    Scope outer = b->scope;
    name_check(b, entries->name, entries->place);
    Timing timing = timing_of(b, entry);
    const Value *set = value_map(b->cx, entry, "set");
    Jump jump = {
        .name = entries->name, .place = entries->place, .shape = entries->shape, .at = bind_indices(b, entries)};
    if (timing == TRIGGERED)
        read_trigger(b, entry, &jump);
    else
        jump.time = timing == LISTED     ? listed_times(b, value_find(entry, "at"))
                    : timing == PERIODIC ? periodic_times(b, entry)
                                         : tabulated_times(b, entry, set);
    assignments_read(b, set, &jump);
    if (jump.keeps_values && jump.densities.count)
        FAIL_AT(b->cx, value_find(entry, "values")->place,
                "a jump that sets a density cannot take its values at the trigger");
    b->columns.count = 0;
    b->scope = outer;
    return jump;
}

void jumps_read(Builder *b) {
    Model *model = b->model;
    Section section = section_read(b, value_map(b->cx, model->document, "jumps"));
    EACH (i, section.count) {
        PUSH(b->cx, model->jumps, read_jump(b, section.at[i]));
        if (i == MOST_JUMPS || jumps_size(&model->jumps) > MOST_JUMP_ELEMENTS)
            FAIL_AT(b->cx, section.at[i]->place, "more jumps than the limit of %d, or of %d in arrays", MOST_JUMPS,
                    MOST_JUMP_ELEMENTS);
    }
}
