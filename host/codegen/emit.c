#include "codegen/emit.h"
#include "codegen/newton_system.h"
#include "launch.h"

enum {
    LARGEST_TEMPORARY = 1 << 20,
    LONGEST_NARROW_SUM = 256 // in single precision, a longer one is added up in double
};

static const char *const BOUND_NAMES[] = {"low", "high", "speed"};
static const char *name_of(Emitter *e, Expr node);
static const char *solved_array(Emitter *e, int unknown);
static Context *context(const Emitter *e) { return e->text->cx; }
static const System *system_of(const Emitter *e) { return e->tables->lowering->system; }

const char *emit_value(Emitter *e, Expr value, Type type) {
    if (constant_is_stored(&e->tables->constants, value)) return constant_text(&e->tables->constants, value, type);
    return converted(context(e), name_of(e, value), type_of(value), type);
}

// A node that stands for a lookup at this time. The equations' lookups have cursors of their own.
static Expr lookup_key(const Emitter *e, Expr time) {
    return graph_node(emitter_graph(e), OP_PAST, e->in_stage ? -1 : -2, time, NULL, NULL);
}
static bool is_lookup(Expr node) { return node->op == OP_PAST && node->index < 0; }
static bool is_fetched(const Emitter *e, Expr past) {
    return e->fetches_ahead && !past->free && uses_only(past->arg[0], USES_TIME);
}

// Loops

// What a loop changes: its index, or else these variables.
typedef struct {
    Indices index;
    Exprs variables;
    NodeMap changing, seen;
} Turn;

static bool changes(Emitter *e, Turn *turn, Expr node) {
    if (turn->index || is_constant(node)) return (node->free & turn->index) != 0;
    const NodeEntry *known = map_find(&turn->changing, node);
    if (known) return known->number;
    bool result = exprs_find(&turn->variables, node) >= 0;
    EACH (i, 3) result = result || (node->arg[i] && changes(e, turn, node->arg[i]));
    map_add(context(e), &turn->changing, node)->number = result;
    return result;
}

// The values that a node's statement reads.
static void find_operands(const Emitter *e, Expr node, Expr *operands) {
    Graph *g = emitter_graph(e);
    MultiplyAdd sum = node->op == OP_ADD || node->op == OP_SUBTRACT ? as_multiply_add(g, node) : (MultiplyAdd){0};
    if (node->op == OP_SUM) sum.product = as_product(g, node->arg[0], type_of(node));
    EACH (i, 3)
        operands[i] = !sum.product.a ? node->arg[i] : i == 0 ? sum.product.a : i == 1 ? sum.product.b : sum.addend;
    if (reads_ring(node) && !is_lookup(node)) operands[0] = is_fetched(e, node) ? NULL : lookup_key(e, node->arg[0]);
}

static Mark open_loops(Emitter *e, Expr at, const Exprs *roots);

// Computes a value for every combination of the indices that are not bound yet.
static void store_elements(Emitter *e, Expr node) {
    Graph *g = emitter_graph(e);
    Expr at = dense_position(g, node->free & ~e->bound);
    const char *array = emit_temporary(e, type_of(node), (int)indices_size(g, at->free)),
               *element = format(g->cx, "%s[%s]", array, emitter_position(e, 0, at));
    Mark mark = open_loops(e, at, &(Exprs){&node, 1, 1});
    emit_line(e, "%s = %s;", element, name_of(e, node));
    block_close(e, mark, "");
    name_as(e, node, element);
}

// Emits the parts of a value that the coming loop does not change.
static void hoist(Emitter *e, Turn *turn, Expr node) {
    if (!node || constant_is_stored(&e->tables->constants, node) || known_name(e, node) || map_find(&turn->seen, node))
        return;
    map_add(context(e), &turn->seen, node);
    if (node->op == OP_UNKNOWN && node->at) solved_array(e, node->index);
    Indices unbound = node->free & ~e->bound;
    bool is_storable = node->arg[0] && !node->boolean && !is_lookup(node) &&
                       indices_size(emitter_graph(e), unbound) <= LARGEST_TEMPORARY;
    if (changes(e, turn, node) || (unbound && !is_storable)) {
        Expr operands[3];
        find_operands(e, node, operands);
        EACH (i, 3) hoist(e, turn, operands[i]);
    } else if (unbound) {
        store_elements(e, node);
    } else {
        name_of(e, node);
    }
}

static void hoist_all(Emitter *e, Turn turn, const Exprs *roots) {
    EACH (i, roots->count) hoist(e, &turn, roots->at[i]);
}

static Mark open_loops(Emitter *e, Expr at, const Exprs *roots) {
    Loops loops = position_loops(emitter_graph(e), at);
    Mark mark = {0};
    EACH (k, loops.count) {
        hoist_all(e, (Turn){.index = loops.at[k].index->free}, roots);
        if (!k) mark = block_mark(e);
        block_open_loop(e, loops.at[k].index, false);
    }
    return mark;
}

static const char *reduction_name(Emitter *e, Expr node) {
    bool is_long = node->op == OP_SUM && node->at->value > LONGEST_NARROW_SUM && system_of(e)->model->time.single;
    Type type = is_long ? AS_WIDE : type_of(node);
    const char *prefix = type == AS_WIDE ? "wide_" : "", *first = node->op == OP_SUM       ? "0"
                                                                  : node->op == OP_PRODUCT ? "1"
                                                                                           : "-UNBOUNDED";
    Expr term = node->arg[0], operands[3];
    find_operands(e, node, operands);
    hoist_all(e, (Turn){.index = node->at->free}, &(Exprs){operands, 3, 3});
    const char *total =
        emit_variable(e, type_name(type), format(context(e), "%c(%s)", type == AS_WIDE ? 'W' : 'R', first));
    Product product = node->op == OP_SUM ? as_product(emitter_graph(e), term, type) : (Product){0};
    Mark mark = block_mark(e);
    block_open_loop(e, node->at, !term->bound);
    const char *value = emit_value(e, product.a ? product.a : term, type);
    if (product.a)
        emit_line(e, "%s = %sfused(%s%s, %s, %s);", total, prefix, product.negated ? "-" : "", value,
                  emit_value(e, product.b, type), total);
    else if (node->op == OP_GREATEST)
        emit_line(e, "%s = %smaximum(%s, %s);", total, prefix, value, total);
    else
        emit_line(e, "%s %c= %s;", total, node->op == OP_SUM ? '+' : '*', value);
    block_close(e, mark, "");
    return type == type_of(node) ? total : emit_variable(e, "real", converted(context(e), total, type, AS_REAL));
}

static Mark open_age_loop(Emitter *e, const Exprs *roots) {
    Graph *g = emitter_graph(e);
    Turn turn = {0};
    PUSH(g->cx, turn.variables, leaf(g, OP_AGE, 0));
    EACH (d, system_of(e)->densities.count) PUSH(g->cx, turn.variables, leaf(g, OP_DENSITY, d));
    hoist_all(e, turn, roots);
    Mark mark = block_mark(e);
    block_open(e, "EACH (entry, m->classes.entries)");
    return mark;
}

void emit_losses(Emitter *e, const Exprs *values) {
    Mark mark = open_age_loop(e, values);
    EACH (d, values->count)
        emit_line(e, "NODE(m->classes.losses, entry, %d) = %s;", d, emit_value(e, values->at[d], AS_REAL));
    block_close(e, mark, "");
}

static const char *integral_name(Emitter *e, Expr integrand) {
    const char *sum = emit_variable(e, "wide", "W(0)");
    Mark mark = open_age_loop(e, &(Exprs){&integrand, 1, 1});
    emit_line(e, "%s += %s;", sum, emit_value(e, integrand, AS_WIDE));
    block_close(e, mark, "");
    return emit_variable(e, "real", format(context(e), "narrow(%s)", sum));
}

// Constraints

static Expr whole_unknown(const Emitter *e, int unknown) {
    return whole_variable(emitter_graph(e), OP_UNKNOWN, unknown, system_of(e)->unknowns.at[unknown].residual);
}

static NewtonSystem block_system(Emitter *e, int first) {
    const SystemUnknown *block = &system_of(e)->unknowns.at[first];
    Exprs variables = {0}, residuals = {0};
    EACH (i, block->count) {
        PUSH(context(e), variables, array_element(whole_unknown(e, first + i)));
        PUSH(context(e), residuals, array_element(e->lower(e->tables->lowering, block[i].residual)));
    }
    return newton_system(emitter_graph(e), variables, residuals);
}

static void emit_newton(Emitter *e, int first, NewtonSystem system) {
    Graph *g = emitter_graph(e);
    int n = system.variables.count;
    emit_line(e, "Newton block%d;", first);
    emit_line(e, "newton_begin(&block%d, %d);", first, n);
    EACH (i, n) {
        Expr variable = system.variables.at[i];
        emit_line(e, "block%d.z[%d] = %s;", first, i,
                  emit_value(e, same_element(g, variable, OP_GUESS, first + i, NULL), AS_REAL));
        name_as(e, variable, format(g->cx, "block%d.z[%d]", first, i));
    }
    hoist_all(e, (Turn){.variables = system.variables}, &system.values);
    Mark mark = block_mark(e);
    block_open(e, "do");
    const Expr *value = system.values.at;
    EACH (i, n) {
        emit_line(e, "block%d.residual[%d] = %s;", first, i, emit_value(e, *value++, AS_REAL));
        emit_line(e, "block%d.terms[%d] = %s;", first, i, emit_value(e, *value++, AS_REAL));
        EACH (j, n) emit_line(e, "block%d.jacobian[%d][%d] = %s;", first, i, j, emit_value(e, *value++, AS_REAL));
    }
    emit_line(e, "block%d.side = %s;", first, emit_value(e, *value, AS_REAL));
    block_close(e, mark, format(g->cx, " while (newton_step(&block%d, %d));", first, n));
}

// The name of a temporary with every element of an algebraic variable. Its block's determinants follow those.
static const char *solved_array(Emitter *e, int unknown) {
    Expr whole = whole_unknown(e, unknown);
    if (known_name(e, whole)) return known_name(e, whole);
    int first = system_of(e)->unknowns.at[unknown].first, size = array_size(emitter_graph(e), whole);
    NewtonSystem system = block_system(e, first);
    EACH (i, system.variables.count)
        name_as(e, whole_unknown(e, first + i), emit_temporary(e, AS_REAL, i ? size : 2 * size));
    emit_line(e, "mask remote%d = NONE;", first);
    Mark mark = open_loops(e, whole->at, &system.values);
    emit_newton(e, first, system);
    EACH (i, system.variables.count)
        emit_line(e, "%s[%s] = block%d.z[%d];", known_name(e, whole_unknown(e, first + i)),
                  emitter_position(e, 0, whole->at), first, i);
    emit_line(e, "%s[%s] = block%d.determinant;", known_name(e, whole_unknown(e, first)),
              emitter_position(e, size, whole->at), first);
    emit_line(e, "remote%d |= block%d.remote;", first, first);
    block_close(e, mark, "");
    return known_name(e, whole);
}

static const char *unknown_name(Emitter *e, Expr node) {
    if (node->at) return format(context(e), "%s[%s]", solved_array(e, node->index), emitter_position(e, 0, node->at));
    int first = system_of(e)->unknowns.at[node->index].first;
    emit_newton(e, first, block_system(e, first));
    return known_name(e, node);
}

void emit_guards(Emitter *e, int unknown, int guard) {
    Expr whole = whole_unknown(e, unknown);
    if (array_position(whole)) {
        int size = array_size(emitter_graph(e), whole);
        emit_line(e, "EACH_UNROLLED (k, %d) out->guard[%d + k] = %s[%d + k];", size, guard, solved_array(e, unknown),
                  size);
        emit_line(e, "out->remote |= remote%d;", unknown);
        return;
    }
    name_of(e, whole);
    emit_line(e, "out->guard[%d] = block%d.determinant;", guard, unknown);
    emit_line(e, "out->remote |= block%d.remote;", unknown);
}

// A copy that only an observed value needs keeps no guess of its own.
static const char *guess_name(Emitter *e, Expr node) {
    const SystemUnknown *unknown = &system_of(e)->unknowns.at[node->index];
    if (unknown->origin != node->index) return name_of(e, array_at(emitter_graph(e), unknown->start, node->at));
    return format(context(e), "m->guess[%s]", emitter_position(e, e->tables->guess_of[node->index], node->at));
}

// The past

// A state's place in a record of the dense ring.
static const char *remembered_place(Emitter *e, int state, Expr at) {
    Graph *g = emitter_graph(e);
    e->reads_history = true;
    Expr whole = whole_variable(g, OP_STATE, state, system_of(e)->states.at[state].initial);
    return emitter_position(e, numbering_add(g, &e->tables->remembered, whole), at);
}

static const char *cursor_for(Emitter *e, Expr time) {
    Closure all = closure_of(emitter_graph(e), lookup_key(e, time));
    return emitter_position(e, numbering_add(emitter_graph(e), &e->tables->lookups, all.array), all.at);
}

static const char *lookup_name(Emitter *e, Expr key) {
    const char *time = emit_value(e, key->arg[0], AS_WIDE);
    return emit_variable(
        e, "Lookup", format(context(e), "history_find(&m->history, launch, %s, %s)", cursor_for(e, key->arg[0]), time));
}

static const char *past_value(Emitter *e, Expr past) {
    Context *cx = context(e);
    if (is_fetched(e, past)) return format(cx, "point->past[%d]", exprs_intern(cx, &e->tables->fetched, past));
    const char *lookup = name_of(e, lookup_key(e, past->arg[0]));
    return format(cx, "history_%s(%s, %s)", past->op == OP_PAST ? "value" : "slope", lookup,
                  remembered_place(e, past->index, past->at));
}

static const char *past_bound(Emitter *e, Expr bound) {
    Context *cx = context(e);
    int state = bound->index / BOUND_KINDS;
    Expr key = graph_element(emitter_graph(e), OP_PAST_BOUND, -1 - state, bound->at, bound->arg[0], bound->arg[1]);
    if (!known_name(e, key)) {
        const char *from = emit_value(e, bound->arg[0], AS_WIDE), *to = emit_value(e, bound->arg[1], AS_WIDE),
                   *cursor = cursor_for(e, bound->arg[0]);
        name_as(e, key,
                emit_variable(e, "Enclosure",
                              format(cx, "history_enclose(&m->history, launch, %s, %s, %s, %s)", cursor,
                                     remembered_place(e, state, bound->at), from, to)));
    }
    return format(cx, "%s.%s", known_name(e, key), BOUND_NAMES[bound->index % BOUND_KINDS]);
}

// Other values

static const char *series_value(Emitter *e, Expr node) {
    Graph *g = emitter_graph(e);
    const Forcing *forcing = &system_of(e)->model->forcings.at[node->index];
    const char *element = node->at ? format(g->cx, " + %d * (%s)", forcing->rows * SERIES_RECORD,
                                            emitter_position(e, 0, node->at))
                                   : "",
               *table = format(g->cx, "launch->forcing + %d%s, %d, %d", forcing->offset, element, forcing->rows,
                               forcing->repeats),
               *first = emit_value(e, node->arg[0], AS_WIDE);
    if (node->op == OP_POSITION) return format(g->cx, "forcing_position(%s, %s)", table, first);
    return format(g->cx, "forcing_value(%s, %s, %s)", table, first, emit_value(e, node->arg[1], AS_WIDE));
}

static const char *sum_value(Emitter *e, Expr node, Type type) {
    MultiplyAdd sum = as_multiply_add(emitter_graph(e), node);
    const char *addend = emit_value(e, sum.addend, type);
    if (!sum.product.a)
        return format(context(e), "%s %c %s", emit_value(e, node->arg[0], type), sum.subtracts ? '-' : '+', addend);
    const char *a = emit_value(e, sum.product.a, type), *b = emit_value(e, sum.product.b, type);
    return format(context(e), "%sfused(%s%s, %s, %s%s)", type == AS_WIDE ? "wide_" : "", sum.product.negated ? "-" : "",
                  a, b, sum.subtracts ? "-" : "", addend);
}

static const char *arithmetic(Emitter *e, Expr node, Type type) {
    if (node->op == OP_LESS || node->op == OP_LESS_EQUAL) {
        type = AS_WIDE;
        EACH (i, 2)
            if (!is_constant(node->arg[i]) && type_of(node->arg[i]) != AS_WIDE) type = AS_REAL;
    }
    Product product = node->op == OP_DIVIDE ? as_product(emitter_graph(e), node, type) : (Product){0};
    const char *a = emit_value(e, node->arg[0], type),
               *b = node->arg[1] ? emit_value(e, product.b ? product.b : node->arg[1], type) : NULL;
    return format(context(e), operation_pattern(product.b ? OP_MULTIPLY : node->op, type), a, b);
}

static const char *value_of(Emitter *e, Expr node, Type type) {
    static const char *const choosers[] = {"choose", "wide_choose", "mask_choose"};
    switch (node->op) {
    case OP_PAST_SLOPE:
    case OP_PAST: return past_value(e, node);
    case OP_PAST_BOUND: return past_bound(e, node);
    case OP_POSITION:
    case OP_SERIES: return series_value(e, node);
    case OP_PLACE:
    case OP_ENTRY:
        return format(context(e), "lookup_%s(launch->forcing + %d, %s)", node->op == OP_PLACE ? "place" : "entry",
                      node->index, emit_value(e, node->arg[0], AS_WIDE));
    case OP_ADD:
    case OP_SUBTRACT: return sum_value(e, node, type);
    case OP_IF: {
        const char *condition = emit_value(e, node->arg[0], AS_MASK), *a = emit_value(e, node->arg[1], type);
        return format(context(e), "%s(%s, %s, %s)", choosers[type], condition, a, emit_value(e, node->arg[2], type));
    }
    default: return arithmetic(e, node, type);
    }
}

static const char *element_of(Emitter *e, const char *pattern, int first, Expr node) {
    return format(context(e), pattern, emitter_position(e, first, node->at));
}

static const char *new_name(Emitter *e, Expr node) {
    Context *cx = context(e);
    if (is_lookup(node)) return lookup_name(e, node);
    if (is_reduction(node)) return reduction_name(e, node);
    switch (node->op) {
    case OP_TIME: return "t";
    case OP_STEP_TIME: return "point->step_time";
    case OP_UNLOCKED: return "unlocked";
    case OP_TOLERANCE: return "W(launch->tolerance)";
    case OP_TURN: return "turn";
    case OP_NOISE: return element_of(e, "m->noise[%s]", node->index, node);
    case OP_UNTIL: return "until";
    case OP_GUESS: return guess_name(e, node);
    case OP_AGE: return "AT(m->classes.ages, entry)";
    case OP_DENSITY: return element_of(e, "NODE(m->classes.held, entry, %s)", node->index, node);
    case OP_MODE: return element_of(e, "widen(m->mode[%s])", node->index, node);
    case OP_CHANNEL: return element_of(e, "point->past[%s]", node->index, node);
    case OP_BOUND: {
        int state = node->index / BOUND_KINDS;
        e->tables->is_enclosed[state] = true;
        return format(cx, "%s.%s", element_of(e, "box[%s]", e->tables->slot_of[state], node),
                      BOUND_NAMES[node->index % BOUND_KINDS]);
    }
    case OP_STATE: {
        Expr integrand = e->in_stage ? system_of(e)->states.at[node->index].integrand : NULL;
        return integrand ? integral_name(e, e->lower(e->tables->lowering, integrand))
                         : element_of(e, "y[%s]", e->tables->slot_of[node->index], node);
    }
    case OP_UNKNOWN: return unknown_name(e, node);
    default: return emit_variable(e, type_name(type_of(node)), value_of(e, node, type_of(node)));
    }
}

static const char *name_of(Emitter *e, Expr node) {
    const char *name = known_name(e, node);
    if (!name) name_as(e, node, name = new_name(e, node));
    return name;
}

// Assignments

// Of the values at one position, which share a loop.
static void assign_together(Emitter *e, const char *target, const Exprs *values, const int *firsts, Expr at,
                            Type type) {
    enum { AT_ONCE = 16 }; // these are read before any is written, and more would not fit in registers
    Exprs elements = {0};
    LIST(int) places = {0};
    EACH (i, values->count) {
        if (array_position(values->at[i]) != at) continue;
        PUSH(context(e), elements, array_element(values->at[i]));
        PUSH(context(e), places, firsts[i]);
    }
    Mark mark = open_loops(e, at, &elements);
    for (int first = 0; first < places.count; first += AT_ONCE) {
        const char *texts[AT_ONCE];
        int count = MIN(AT_ONCE, places.count - first);
        EACH (i, count) texts[i] = emit_value(e, elements.at[first + i], type);
        EACH (i, count) emit_line(e, "%s[%s] = %s;", target, emitter_position(e, places.at[first + i], at), texts[i]);
    }
    if (at) block_close(e, mark, "");
}

void emit_array(Emitter *e, const char *target, const Exprs *values, Type type) {
    int *firsts = NEW(context(e), int, values->count + 1);
    Exprs positions = {0};
    EACH (i, values->count) {
        firsts[i + 1] = firsts[i] + array_size(emitter_graph(e), values->at[i]);
        exprs_intern(context(e), &positions, array_position(values->at[i]));
    }
    EACH (k, positions.count) assign_together(e, target, values, firsts, positions.at[k], type);
}
