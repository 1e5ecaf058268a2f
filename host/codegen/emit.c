#include "codegen/emit.h"
#include "launch.h"
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

static const char *const TYPE_NAMES[] = {"real", "wide", "mask"}, *const BOUND_NAMES[] = {"low", "high", "speed"};
static const char *name_of(Emitter *e, Expr node);
static Context *context(const Emitter *e) { return e->text->cx; }

void emit_line(Emitter *e, const char *pattern, ...) {
    char line[1024];
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(line, sizeof line, pattern, arguments);
    va_end(arguments);
    text_add(e->text, "%*s%s\n", 4 * (e->depth + 1), "", line);
}

static bool is_timelike(Expr node) {
    if (!(node->uses & USES_TIME)) return false;
    return node->op == OP_TIME || node->op == OP_UNTIL ||
           ((node->op == OP_ADD || node->op == OP_SUBTRACT) &&
            (node->arg[1]->op == OP_TIME || is_timelike(node->arg[0])));
}

// What depends on time alone, and a time minus a lag, stay in double precision.
static Type type_of(Expr node) {
    if (node->boolean) return AS_MASK;
    if (node->op >= OP_POSITION && node->op <= OP_ENTRY) return AS_WIDE;
    return node->uses & (USES_SOLUTION | USES_AGE) && !is_timelike(node) ? AS_REAL : AS_WIDE;
}

static const char *constant_text(Emitter *e, Expr node, Type type) {
    Context *cx = context(e);
    Tables *t = e->tables;
    if (type == AS_MASK)
        return node->op == OP_NUMBER ? (node->value != 0 ? "ALL" : "NONE")
                                     : format(cx, "(%s != R(0))", constant_text(e, node, AS_REAL));
    if (node->op == OP_NUMBER) {
        const char *digits = isnan(node->value)   ? "NOT_A_NUMBER"
                             : isinf(node->value) ? (node->value > 0 ? "UNBOUNDED" : "-UNBOUNDED")
                                                  : format(cx, "%.17e", node->value);
        return format(cx, "%c(%s)", type == AS_WIDE ? 'W' : 'R', digits);
    }
    if (!map_find(&t->constants, node)) {
        bool shared = t->shared.count < MAX_SHARED_CONSTANTS && !model_varies(t->lowering->system->model, node);
        map_add(cx, &t->constants, node)->number = t->places.count;
        PUSH(cx, t->places, shared ? ~t->shared.count : t->varying.count);
        PUSH(cx, *(shared ? &t->shared : &t->varying), node);
    }
    return format(cx, "%sCONSTANT(launch, m, %d)", type == AS_WIDE ? "WIDE_" : "",
                  map_find(&t->constants, node)->number);
}

const char *emit_value(Emitter *e, Expr value, Type type) {
    static const char *const conversions[3][3] = {{"%s", "widen(%s)", "(%s != R(0))"},
                                                  {"narrow(%s)", "%s", "(narrow(%s) != R(0))"},
                                                  {"choose(%s, R(1), R(0))", "wide_choose(%s, W(1), W(0))", "%s"}};
    if (is_constant(value)) return constant_text(e, value, type);
    return format(context(e), conversions[type_of(value)][type], name_of(e, value));
}

static void remember(Emitter *e, Expr node, const char *name) {
    map_add(context(e), &e->names, node)->text = name;
    PUSH(context(e), e->named, node);
}

static const char *known_name(const Emitter *e, Expr node) {
    const NodeEntry *entry = map_find(&e->names, node);
    return entry ? entry->text : NULL;
}

static const char *declare(Emitter *e, const char *type, const char *value) {
    const char *name = format(context(e), "v%d", e->temporaries++);
    emit_line(e, "%s %s = %s;", type, name, value);
    return name;
}

// Emits what a loop does not change, then opens it. Returns the mark for close_loop.
static int open_loop(Emitter *e, const Exprs *roots, const Exprs *variables, const char *header) {
    Exprs nodes = nodes_under(context(e), roots->at, roots->count, is_constant);
    NodeMap changing = {0};
    EACH (i, nodes.count) {
        Expr node = nodes.at[i];
        bool changes = exprs_find(variables, node) >= 0;
        EACH (j, 3) changes = changes || (node->arg[j] && map_find(&changing, node->arg[j]));
        if (changes)
            map_add(context(e), &changing, node);
        else if (!is_constant(node))
            name_of(e, node);
    }
    emit_line(e, "%s {", header);
    e->depth++;
    return e->named.count;
}

static void close_loop(Emitter *e, int mark, const char *footer) {
    while (e->named.count > mark) map_add(context(e), &e->names, e->named.at[--e->named.count])->text = NULL;
    e->depth--;
    emit_line(e, "}%s", footer);
}

static int open_age_loop(Emitter *e, const Exprs *roots) {
    Graph *g = e->tables->lowering->graph;
    Exprs variables = {0};
    PUSH(g->cx, variables, leaf(g, OP_AGE, 0));
    EACH (d, e->tables->lowering->system->densities.count) PUSH(g->cx, variables, leaf(g, OP_DENSITY, d));
    return open_loop(e, roots, &variables, "EACH (entry, m->classes.entries)");
}

void emit_losses(Emitter *e, const Exprs *values) {
    int mark = open_age_loop(e, values);
    EACH (d, values->count)
        emit_line(e, "NODE(m->classes.losses, entry, %d) = %s;", d, emit_value(e, values->at[d], AS_REAL));
    close_loop(e, mark, "");
}

static const char *integral_name(Emitter *e, Expr integrand) {
    const char *sum = declare(e, "wide", "W(0)");
    int mark = open_age_loop(e, &(Exprs){&integrand, 1, 1});
    emit_line(e, "%s += %s;", sum, emit_value(e, integrand, AS_WIDE));
    close_loop(e, mark, "");
    return declare(e, "real", format(context(e), "narrow(%s)", sum));
}

// A number that changes when any divisor that holds one of the variables changes its sign.
static Expr side_of_poles(Graph *g, const Exprs *residuals, const Exprs *variables) {
    Exprs nodes = nodes_under(g->cx, residuals->at, residuals->count, is_constant), divisors = {0};
    EACH (i, nodes.count) {
        Expr e = nodes.at[i];
        bool is_inverse = e->op == OP_POWER && e->arg[1]->op == OP_NUMBER && e->arg[1]->value < 0;
        Expr divisor = e->op == OP_DIVIDE ? e->arg[1] : is_inverse ? e->arg[0] : NULL;
        EACH (j, divisor ? variables->count : 0)
            if (contains(g->cx, divisor, variables->at[j])) exprs_intern(g->cx, &divisors, divisor);
    }
    Expr side = number(g, 0);
    EACH (i, divisors.count)
        side = plus(g, side, when(g, less(g, divisors.at[i], number(g, 0)), number(g, sqrt(i + 2)), number(g, 0)));
    return side;
}

static void solve_block(Emitter *e, int first) {
    Lowering *l = e->tables->lowering;
    Graph *g = l->graph;
    const SystemUnknown *block = &l->system->unknowns.at[first];
    int n = block->count;
    Exprs variables = {0}, residuals = {0}, roots = {0};
    EACH (i, n) PUSH(g->cx, variables, leaf(g, OP_UNKNOWN, first + i));
    EACH (i, n) {
        Expr residual = e->lower(l, block[i].residual);
        PUSH(g->cx, residuals, residual);
        PUSH(g->cx, roots, residual);
        PUSH(g->cx, roots, term_size(g, residual));
        EACH (j, n) PUSH(g->cx, roots, derivative(g, residual, variables.at[j]));
    }
    PUSH(g->cx, roots, side_of_poles(g, &residuals, &variables));
    emit_line(e, "Newton block%d;", first);
    emit_line(e, "newton_begin(&block%d, %d);", first, n);
    EACH (i, n) emit_line(e, "block%d.z[%d] = m->guess[%d];", first, i, block[i].origin);
    EACH (i, n) remember(e, variables.at[i], format(g->cx, "block%d.z[%d]", first, i));
    int mark = open_loop(e, &roots, &variables, "do");
    EACH (i, n) {
        const Expr *row = &roots.at[(size_t)i * (size_t)(n + 2)];
        emit_line(e, "block%d.residual[%d] = %s;", first, i, emit_value(e, row[0], AS_REAL));
        emit_line(e, "block%d.terms[%d] = %s;", first, i, emit_value(e, row[1], AS_REAL));
        EACH (j, n) emit_line(e, "block%d.jacobian[%d][%d] = %s;", first, i, j, emit_value(e, row[2 + j], AS_REAL));
    }
    emit_line(e, "block%d.side = %s;", first, emit_value(e, roots.at[roots.count - 1], AS_REAL));
    close_loop(e, mark, format(g->cx, " while (newton_step(&block%d, %d));", first, n));
}

const char *emit_block(Emitter *e, int unknown) {
    name_of(e, leaf(e->tables->lowering->graph, OP_UNKNOWN, unknown));
    return format(context(e), "block%d", unknown);
}

// A state's place in a record of the dense ring.
static int remembered_place(Emitter *e, int state) {
    Tables *t = e->tables;
    int place = 0;
    while (place < t->remembered.count && t->remembered.at[place] != t->slot_of[state]) place++;
    if (place == t->remembered.count) PUSH(context(e), t->remembered, t->slot_of[state]);
    e->reads_history = true;
    return place;
}

// A node that stands for a lookup at this time. The equations' lookups have cursors of their own.
static Expr lookup_key(const Emitter *e, Expr time) {
    return graph_node(e->tables->lowering->graph, OP_PAST, e->in_stage ? -1 : -2, time, NULL, NULL);
}

static const char *past_value(Emitter *e, Expr past) {
    Tables *t = e->tables;
    Context *cx = context(e);
    if (e->fetches_ahead && uses_only(past->arg[0], USES_TIME))
        return format(cx, "point->past[%d]", exprs_intern(cx, &t->fetched, past));
    Expr key = lookup_key(e, past->arg[0]);
    if (!known_name(e, key)) {
        const char *time = emit_value(e, past->arg[0], AS_WIDE);
        remember(
            e, key,
            declare(e, "Lookup",
                    format(cx, "history_find(&m->history, launch, %d, %s)", exprs_intern(cx, &t->lookups, key), time)));
    }
    return format(cx, "history_value(%s, %d)", known_name(e, key), remembered_place(e, past->index));
}

static const char *past_bound(Emitter *e, Expr bound) {
    Context *cx = context(e);
    int state = bound->index / BOUND_KINDS;
    Expr key = graph_node(e->tables->lowering->graph, OP_PAST_BOUND, -1 - state, bound->arg[0], bound->arg[1], NULL);
    if (!known_name(e, key)) {
        const char *from = emit_value(e, bound->arg[0], AS_WIDE), *to = emit_value(e, bound->arg[1], AS_WIDE);
        int cursor = exprs_intern(cx, &e->tables->lookups, lookup_key(e, bound->arg[0]));
        remember(e, key,
                 declare(e, "Enclosure",
                         format(cx, "history_enclose(&m->history, launch, %d, %d, %s, %s)", cursor,
                                remembered_place(e, state), from, to)));
    }
    return format(cx, "%s.%s", known_name(e, key), BOUND_NAMES[bound->index % BOUND_KINDS]);
}

static const char *series_value(Emitter *e, Expr node) {
    const Forcing *forcing = &e->tables->lowering->system->model->forcings.at[node->index];
    const char *table =
                   format(context(e), "launch->forcing + %d, %d, %d", forcing->offset, forcing->rows, forcing->repeats),
               *first = emit_value(e, node->arg[0], AS_WIDE);
    if (node->op == OP_POSITION) return format(context(e), "forcing_position(%s, %s)", table, first);
    return format(context(e), "forcing_value(%s, %s, %s)", table, first, emit_value(e, node->arg[1], AS_WIDE));
}

typedef struct {
    Expr a, b; // NULL unless it is a product
    bool negated;
} Product;

// Dividing by a constant is multiplying by its reciprocal, which the host works out once. Time keeps its exact
// division, since seasons and floors sit on whole multiples.
static Product as_product(Emitter *e, Expr node, Type type) {
    Graph *g = e->tables->lowering->graph;
    if (is_constant(node) || type_of(node) != type) return (Product){0};
    if (node->op == OP_NEGATE) {
        Product inner = as_product(e, node->arg[0], type);
        inner.negated = !inner.negated;
        return inner;
    }
    if (node->op == OP_DIVIDE && type == AS_REAL && is_constant(node->arg[1]))
        return (Product){node->arg[0], over(g, number(g, 1), node->arg[1]), false};
    return node->op == OP_MULTIPLY ? (Product){node->arg[0], node->arg[1], false} : (Product){0};
}

// Whether a sum is fused depends on its own form alone, never on what else uses the product.
static const char *sum_value(Emitter *e, Expr node, Type type) {
    bool subtracts = node->op == OP_SUBTRACT;
    Product product = as_product(e, node->arg[1], type);
    int other = product.a ? 0 : 1;
    if (other) product = as_product(e, node->arg[0], type);
    const char *addend = emit_value(e, other ? node->arg[1] : node->arg[0], type);
    if (!product.a)
        return format(context(e), "%s %c %s", emit_value(e, node->arg[0], type), subtracts ? '-' : '+', addend);
    const char *a = emit_value(e, product.a, type), *b = emit_value(e, product.b, type);
    return format(context(e), "%sfused(%s%s, %s, %s%s)", type == AS_WIDE ? "wide_" : "",
                  product.negated != (subtracts && !other) ? "-" : "", a, b, subtracts && other ? "-" : "", addend);
}

static const char *arithmetic(Emitter *e, Expr node, Type type) {
    static const char *const forms[][2] = {[OP_MULTIPLY] = {"%s * %s"},
                                           [OP_DIVIDE] = {"%s / %s"},
                                           [OP_POWER] = {"real_pow(%s, %s)", "wide_pow(%s, %s)"},
                                           [OP_MIN] = {"minimum(%s, %s)", "wide_minimum(%s, %s)"},
                                           [OP_MAX] = {"maximum(%s, %s)", "wide_maximum(%s, %s)"},
                                           [OP_NEGATE] = {"-%s"},
                                           [OP_ABS] = {"magnitude(%s)", "wide_magnitude(%s)"},
                                           [OP_NONNEGATIVE] = {"maximum(R(0), %s)", "wide_maximum(W(0), %s)"},
                                           [OP_FLOOR] = {"real_floor(%s)", "wide_floor(%s)"},
                                           [OP_SQRT] = {"real_sqrt(%s)", "wide_sqrt(%s)"},
                                           [OP_EXP] = {"real_exp(%s)", "wide_exp(%s)"},
                                           [OP_LOG] = {"real_log(%s)", "wide_log(%s)"},
                                           [OP_LOG10] = {"real_log10(%s)", "wide_log10(%s)"},
                                           [OP_LOG2] = {"real_log2(%s)", "wide_log2(%s)"},
                                           [OP_LOG1P] = {"real_log1p(%s)", "wide_log1p(%s)"},
                                           [OP_EXPM1] = {"real_expm1(%s)", "wide_expm1(%s)"},
                                           [OP_ASINH] = {"real_asinh(%s)", "wide_asinh(%s)"},
                                           [OP_ERF] = {"real_erf(%s)", "wide_erf(%s)"},
                                           [OP_ERFC] = {"real_erfc(%s)", "wide_erfc(%s)"},
                                           [OP_LGAMMA] = {"real_lgamma(%s)", "wide_lgamma(%s)"},
                                           [OP_SIN] = {"real_sin(%s)", "wide_sin(%s)"},
                                           [OP_COS] = {"real_cos(%s)", "wide_cos(%s)"},
                                           [OP_TAN] = {"real_tan(%s)", "wide_tan(%s)"},
                                           [OP_ATAN] = {"real_atan(%s)", "wide_atan(%s)"},
                                           [OP_TANH] = {"real_tanh(%s)", "wide_tanh(%s)"},
                                           [OP_LESS] = {"%s < %s", "wide_less(%s, %s)"},
                                           [OP_LESS_EQUAL] = {"%s <= %s", "wide_at_most(%s, %s)"},
                                           [OP_AND] = {"%s & %s"},
                                           [OP_OR] = {"%s | %s"},
                                           [OP_NOT] = {"no(%s)"}};
    if (node->op == OP_LESS || node->op == OP_LESS_EQUAL) {
        type = AS_WIDE;
        EACH (i, 2)
            if (!is_constant(node->arg[i]) && type_of(node->arg[i]) != AS_WIDE) type = AS_REAL;
    }
    Product product = node->op == OP_DIVIDE ? as_product(e, node, type) : (Product){0};
    const char *const *form = forms[product.b ? OP_MULTIPLY : node->op];
    const char *a = emit_value(e, node->arg[0], type),
               *b = node->arg[1] ? emit_value(e, product.b ? product.b : node->arg[1], type) : NULL;
    return format(context(e), type == AS_WIDE && form[1] ? form[1] : form[0], a, b);
}

static const char *value_of(Emitter *e, Expr node, Type type) {
    static const char *const choosers[] = {"choose", "wide_choose", "mask_choose"};
    switch (node->op) {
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

static const char *new_name(Emitter *e, Expr node) {
    Context *cx = context(e);
    const System *system = e->tables->lowering->system;
    switch (node->op) {
    case OP_TIME: return "t";
    case OP_STEP_TIME: return "point->step_time";
    case OP_UNLOCKED: return "unlocked";
    case OP_UNTIL: return "until";
    case OP_GUESS: return format(cx, "m->guess[%d]", system->unknowns.at[node->index].origin);
    case OP_AGE: return "AT(m->classes.ages, entry)";
    case OP_DENSITY: return format(cx, "NODE(m->classes.held, entry, %d)", node->index);
    case OP_MODE: return format(cx, "widen(m->mode[%d])", node->index);
    case OP_BOUND: {
        int slot = e->tables->slot_of[node->index / BOUND_KINDS];
        e->tables->is_enclosed[slot] = true;
        return format(cx, "box[%d].%s", slot, BOUND_NAMES[node->index % BOUND_KINDS]);
    }
    case OP_CHANNEL: return format(cx, "point->past[%d]", node->index);
    case OP_STATE: {
        Expr integrand = e->in_stage ? system->states.at[node->index].integrand : NULL;
        return integrand ? integral_name(e, e->lower(e->tables->lowering, integrand))
                         : format(cx, "y[%d]", e->tables->slot_of[node->index]);
    }
    case OP_UNKNOWN: solve_block(e, system->unknowns.at[node->index].first); return known_name(e, node);
    default: return declare(e, TYPE_NAMES[type_of(node)], value_of(e, node, type_of(node)));
    }
}

static const char *name_of(Emitter *e, Expr node) {
    const char *name = known_name(e, node);
    if (name) return name;
    name = new_name(e, node);
    remember(e, node, name);
    return name;
}

void emit_array(Emitter *e, const char *target, const Exprs *values, Type type) {
    enum { AT_ONCE = 16 }; // these are read before any is written, and more would not fit in registers
    for (int first = 0; first < values->count; first += AT_ONCE) {
        const char *texts[AT_ONCE];
        int count = MIN(AT_ONCE, values->count - first);
        EACH (i, count) texts[i] = values->at[first + i] ? emit_value(e, values->at[first + i], type) : NULL;
        EACH (i, count)
            if (texts[i]) emit_line(e, "%s[%d] = %s;", target, first + i, texts[i]);
    }
}
