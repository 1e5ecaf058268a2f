// Parameters: computed, drawn, swept or read from the table.
#include "model/read/builder.h"
#include "model/read/lexer.h"
#include <math.h>
#include <string.h>

enum { CHOICE = DRAW_BERNOULLI + 1, LINSPACE, GEOMSPACE };
const char *const VARIATIONS[VARIATION_COUNT] = {"uniform",    "loguniform", "normal", "truncnormal", "lognormal",
                                                 "triangular", "gamma",      "beta",   "exponential", "weibull",
                                                 "poisson",    "bernoulli",  "choice", "linspace",    "geomspace"};
static const struct {
    int count;
    const char *arguments, *rule;
} SIGNATURES[] = {{2, "lo, hi", "lo <= hi"},
                  {2, "lo, hi", "0 < lo <= hi"},
                  {2, "mean, sd", "sd >= 0"},
                  {4, "mean, sd, lo, hi", "sd > 0 and lo < hi"},
                  {2, "meanlog, sdlog", "sdlog >= 0"},
                  {3, "lo, mode, hi", "lo <= mode <= hi and lo < hi"},
                  {2, "shape, scale", "shape > 0 and scale > 0"},
                  {2, "a, b", "a > 0 and b > 0"},
                  {1, "rate", "rate > 0"},
                  {2, "shape, scale", "shape > 0 and scale > 0"},
                  {1, "mean", "mean >= 0"},
                  {1, "p", "0 <= p <= 1"},
                  {0, "a, b, ...", ""},
                  {3, "from, to, n", ""},
                  {3, "from, to, n", ""}};

static double fixed_value(Builder *b, Expr e, Place place) {
    if (e->free) FAIL_AT(b->cx, place, "this value must be the same for every element, but it uses an index");
    if (model_varies(b->model, e))
        FAIL_AT(b->cx, place, "this value must be the same for every member, but it uses a parameter that varies");
    double value = NAN;
    model_fixed_values(b->cx, b->model, &e, 1, &value);
    if (!isfinite(value))
        FAIL_AT(b->cx, place, "this value is not a finite number (it comes to %g)", isnan(value) ? fabs(value) : value);
    return value;
}

double read_number(Builder *b, const Value *value) {
    return fixed_value(b, read_expression(b, value, 0), value->place);
}

static int64_t whole_number(Builder *b, double value, Place place, const char *what, double least, double most) {
    if (value > most) FAIL_AT(b->cx, place, "%s is past the limit of %.0f", what, most);
    if (value != floor(value) || value < least)
        FAIL_AT(b->cx, place, "%s must be a whole number, at least %.0f", what, least);
    return (int64_t)value;
}

int64_t read_count(Builder *b, const Value *value, double least, double most) {
    return whole_number(b, read_number(b, value), value->place, value->key, least, most);
}

bool is_varied_value(Builder *b, const Value *value) {
    if (value->kind != VALUE_TEXT) return value->kind == VALUE_LIST;
    const Token *token = tokenize(b->cx, value);
    int variation = find_word(VARIATIONS, VARIATION_COUNT, token->text);
    if (variation < 0 || !same(token[1].text, "(")) return false;
    // A history may be the past of a definition that has a newer distribution's name.
    bool hidden = variation > DRAW_BETA && variation <= CHOICE && name_find(b, token->text);
    for (; hidden && token->kind != TOKEN_END; token++)
        if (same(token->text, "t")) return false;
    return true;
}

bool is_spaced_value(Builder *b, const Value *value) {
    return value->kind == VALUE_TEXT && is_varied_value(b, value) &&
           find_word(VARIATIONS, VARIATION_COUNT, tokenize(b->cx, value)->text) >= LINSPACE;
}

// An array gets its elements when it is read, and only if they vary.
Symbol *parameter_declare(Builder *b, const Entries *entries) {
    if (entries->shape.rank) return name_declare(b, entries, NAME_PARAMETER, -1);
    PUSH(b->cx, b->model->parameters, (Parameter){.name = entries->name, .place = entries->place});
    return name_declare(b, entries, NAME_PARAMETER, b->model->parameters.count - 1);
}

static Expr is_possible(Graph *g, Distribution distribution, const Expr *a) {
    Expr zero = number(g, 0);
    switch (distribution) {
    case DRAW_UNIFORM: return at_most(g, a[0], a[1]);
    case DRAW_LOGUNIFORM: return binary(g, OP_AND, less(g, zero, a[0]), at_most(g, a[0], a[1]));
    case DRAW_NORMAL:
    case DRAW_LOGNORMAL: return at_most(g, zero, a[1]);
    case DRAW_TRUNCNORMAL: return binary(g, OP_AND, less(g, zero, a[1]), less(g, a[2], a[3]));
    case DRAW_TRIANGULAR:
        return binary(g, OP_AND, binary(g, OP_AND, at_most(g, a[0], a[1]), at_most(g, a[1], a[2])),
                      less(g, a[0], a[2]));
    case DRAW_EXPONENTIAL: return less(g, zero, a[0]);
    case DRAW_POISSON: return at_most(g, zero, a[0]);
    case DRAW_BERNOULLI: return binary(g, OP_AND, at_most(g, zero, a[0]), at_most(g, a[0], number(g, 1)));
    default: return binary(g, OP_AND, less(g, zero, a[0]), less(g, zero, a[1]));
    }
}

static void check_count(Builder *b, const Call *call, int variation, Place place) {
    int count = SIGNATURES[variation].count;
    if (call->count != count)
        FAIL_AT(b->cx, place, "%s takes %d argument%s (%s), not %d%s", call->name, count, count > 1 ? "s" : "",
                SIGNATURES[variation].arguments, call->count,
                call->count > count ? "; write decimals with a point" : "");
}

Expr require_possible(Builder *b, const Call *call, Distribution distribution, Place place) {
    check_count(b, call, (int)distribution, place);
    Expr holds = is_possible(b->g, distribution, call->arguments);
    require(b, holds, place,
            format(b->cx, "impossible distribution: %s(%s) needs %s", call->name, SIGNATURES[distribution].arguments,
                   SIGNATURES[distribution].rule));
    return holds;
}

static Sweep listed_sweep(Builder *b, const Value *list) {
    if (!list->items.count) FAIL_AT(b->cx, list->place, "a sweep needs at least one value");
    double *values = NEW(b->cx, double, list->items.count);
    EACH (i, list->items.count) values[i] = read_number(b, list->items.at[i]);
    return (Sweep){.count = list->items.count, .listed = values};
}

static Sweep spaced_sweep(Builder *b, const Call *call, Place place, bool geometric) {
    Sweep sweep = {.from = fixed_value(b, call->arguments[0], place), .geometric = geometric};
    sweep.to = fixed_value(b, call->arguments[1], place);
    sweep.count = whole_number(b, fixed_value(b, call->arguments[2], place), place,
                               "the number of members along this sweep, n,", 1, 1e12);
    if (geometric && (sweep.from == 0 || !(sweep.to / sweep.from > 0)))
        FAIL_AT(b->cx, place, "geomspace needs ends of one sign, and neither zero");
    return sweep;
}

static Parameter with_choices(Builder *b, const Call *call, Parameter p) {
    if (!call->count) FAIL_AT(b->cx, spot_place(call->spot), "choice needs at least one value");
    p.kind = PARAMETER_DRAWN;
    p.distribution = DRAW_UNIFORM;
    EACH (i, LENGTH(p.arguments)) p.arguments[i] = number(b->g, i == 1 ? call->count : 0);
    EACH (i, call->count) PUSH(b->cx, p.choices, call->arguments[i]);
    return p;
}

Parameter parameter_value(Builder *b, const Value *value, Parameter p) {
    Call call;
    unsigned outer = b->scope.allowed;
    b->scope.allowed = 0;
    int variation = parse_whole_call(&b->scope, value, VARIATIONS, VARIATION_COUNT, &call);
    b->scope.allowed = outer;
    if (variation == CHOICE) return with_choices(b, &call, p);
    if (variation >= 0) check_count(b, &call, variation, value->place);
    if (value->kind == VALUE_LIST || variation >= LINSPACE) {
        p.kind = PARAMETER_SWEPT;
        p.sweep = variation < 0 ? listed_sweep(b, value) : spaced_sweep(b, &call, value->place, variation == GEOMSPACE);
    } else if (variation >= 0) {
        p.kind = PARAMETER_DRAWN;
        p.distribution = (Distribution)variation;
        EACH (i, 4) p.arguments[i] = i < call.count ? call.arguments[i] : number(b->g, 0);
        require_possible(b, &call, p.distribution, value->place);
    } else {
        p.kind = PARAMETER_COMPUTED;
        p.arguments[0] = read_expression(b, value, 0);
    }
    return p;
}

static const Parameter **read_overrides(Builder *b, const Symbol *symbol) {
    const Parameter **overrides = NEW(b->cx, const Parameter *, b->model->scenarios.count);
    EACH (i, b->model->scenarios.count) {
        const Entries *entries = entries_about(b, scenario_section(b, i), symbol->entries);
        if (!entries) continue;
        Parameter *own = NEW(b->cx, Parameter, 1);
        *own = parameter_value(b, entries_first(entries),
                               (Parameter){.name = symbol->name, .place = entries_first(entries)->place});
        overrides[i] = own;
    }
    return overrides;
}

Parameter parameter_given(Builder *b, Parameter own, int column) {
    Parameter *kept = NEW(b->cx, Parameter, 1);
    *kept = own;
    kept->sweep.stride = 1;
    return (Parameter){own.name,    own.place,          PARAMETER_GIVEN,         .factor = column,
                       .own = kept, .shape = own.shape, .position = own.position};
}

Expr parameter_read(Builder *b, const Symbol *symbol) {
    const Value *value = entries_first(symbol->entries);
    Parameter declared = b->model->parameters.at[symbol->index], p = parameter_value(b, value, declared);
    if (declared.kind == PARAMETER_TABLE) {
        if (p.kind == PARAMETER_SWEPT)
            FAIL_AT(b->cx, p.place, "'%s' is both a sweep and a column of the table; remove one", p.name);
        if (p.kind == PARAMETER_COMPUTED && p.arguments[0]->uses)
            WARN_AT(b->cx, p.place, "the table's column '%s' replaces this expression", p.name);
        p = declared;
    }
    if (symbol->columns.count) p = parameter_given(b, p, symbol->columns.at[0].column);
    p = with_scenarios(b, p, read_overrides(b, symbol));
    p.varies = p.kind != PARAMETER_COMPUTED || model_varies(b->model, p.arguments[0]);
    if (!p.varies)
        p.fixed = fixed_value(b, p.arguments[0], value->place);
    else
        require(b, is_finite(b->g, leaf(b->g, OP_PARAMETER, symbol->index)), value->place,
                format(b->cx, "'%s' is not a finite number", p.name));
    b->model->parameters.at[symbol->index] = p;
    PUSH(b->cx, b->model->parameter_order, symbol->index);
    return leaf(b->g, OP_PARAMETER, symbol->index);
}
