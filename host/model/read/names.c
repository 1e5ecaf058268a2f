// What names and calls mean in a model's expressions.
#include "model/read/builder.h"
#include "model/read/functions.h"

static Expr symbol_read(Builder *b, const Symbol *symbol) {
    const Entries *entries = symbol->entries;
    entries_require_all(b, entries, "value");
    if (symbol->kind == NAME_PARAMETER) return (entries->shape.rank ? array_parameter_read : parameter_read)(b, symbol);
    return symbol->kind == NAME_FORCING ? forcing_read(b, entries)
                                        : entries_value(b, entries, ALLOW_ALL | USES_NOISE, NULL);
}

Expr name_resolve(Builder *b, Symbol *symbol, Place used_at) {
    if (symbol->expr || symbol->kind >= NAME_LOOKUP) return symbol->expr;
    if (symbol->resolving) {
        int first = find_word(b->resolving.at, b->resolving.count, symbol->name);
        FAIL_AT(
            b->cx, used_at, "a cycle: %s -> %s%s",
            join(b->cx, b->resolving.at + first, b->resolving.count - first, " -> "), symbol->name,
            symbol->entries->shape.rank
                ? "; an array cannot be made from its own elements, but a running total is sum(j, if(j <= i, x[j], 0))"
                : "");
    }
    Scope outer = b->scope;
    b->scope.bindings = NULL;
    b->scope.guards = NULL;
    symbol->resolving = true;
    PUSH(b->cx, b->resolving, symbol->name);
    symbol->expr = symbol_read(b, symbol);
    b->resolving.count--;
    b->scope = outer;
    return symbol->expr;
}

static Expr if_allowed(Builder *b, Expr e, const char *name, Spot spot) {
    return name_allowed(b, e, b->scope.allowed, name, spot);
}

static Symbol *symbol_used(Builder *b, const Call *use) {
    Symbol *symbol = name_find(b, use->name);
    if (!symbol && b->scope.allowed & USES_INPUT) symbol = result_declare(b, use->name, use->spot);
    if (symbol) return symbol;
    Strings names = names_of(b, ~0U, (Strings){0});
    PUSH(b->cx, names, "t");
    PUSH(b->cx, names, "pi");
    FAIL_AT(b->cx, spot_place(use->spot), "unknown name '%s'%s", use->name,
            did_you_mean(b->cx, use->name, names.at, names.count));
}

static const Binding *binding_of(const Builder *b, const char *name) {
    const Binding *binding = b->scope.bindings;
    while (binding && !same(binding->name, name)) binding = binding->outer;
    return binding;
}

static Expr index_value(Builder *b, const Call *use) {
    const Binding *binding = binding_of(b, use->name);
    if (!binding)
        FAIL_AT(b->cx, spot_place(use->spot),
                "the index '%s' is free here: put it among the key's subscripts, or inside sum(%s, ...)", use->name,
                use->name);
    return plus(b->g, binding->value, number(b->g, 1));
}

static const Named *column_named(const Builder *b, const char *name) {
    EACH (i, b->columns.count)
        if (same(b->columns.at[i].name, name)) return &b->columns.at[i];
    return NULL;
}

static Expr scope_name(Scope *scope, const Call *use) {
    Builder *b = (Builder *)scope;
    const char *name = use->name;
    if (same(name, "t") || same(name, "age"))
        return if_allowed(b, leaf(b->g, same(name, "t") ? OP_TIME : OP_AGE, 0), name, use->spot);
    if (column_named(b, name)) return column_named(b, name)->expr;
    Symbol *symbol = symbol_used(b, use);
    if (symbol->kind == NAME_INDEX) return index_value(b, use);
    if (symbol->kind == NAME_LOOKUP)
        FAIL_AT(b->cx, spot_place(use->spot), "'%s' is a lookup, so it needs an argument, as in %s(x)", name, name);
    if (!symbol->expr) name_resolve(b, symbol, spot_place(use->spot));
    return if_allowed(b, subscripted_value(b, symbol, use), name, use->spot);
}

static Expr scope_subscript(Scope *scope, const Call *use, const char *text, Expr value, Spot spot) {
    Builder *b = (Builder *)scope;
    const Named *column = column_named(b, use->name);
    if (!column) return subscript_read(b, symbol_used(b, use), use, text, value, spot);
    const Binding *binding = binding_of(b, text);
    if (!binding || !(binding->value->free & column->expr->free))
        FAIL_AT(b->cx, spot_place(spot), "the column '%s' holds this element's own value, and needs no subscript",
                use->name);
    return binding->value;
}

static Expr scope_counter(Scope *scope, const char *name, Spot spot) {
    Builder *b = (Builder *)scope;
    const Symbol *symbol = name_find(b, name);
    if (!symbol || symbol->kind != NAME_INDEX) return NULL;
    if (binding_of(b, name))
        FAIL_AT(b->cx, spot_place(spot), "the index '%s' is already in use here; sum over another index of '%s'", name,
                symbol->dimension->name);
    Indices taken = 0;
    for (const Binding *binding = scope->bindings; binding; binding = binding->outer) taken |= binding->value->free;
    for (const Guard *guard = scope->guards; guard; guard = guard->outer) taken |= guard->holds->free;
    return graph_index(b->g, symbol->dimension->length, false, taken);
}

// Where an element is ruled out, its lag need not be sound.
static void note_delay(Builder *b, const Call *call, Expr time, Expr lag) {
    Graph *g = b->g;
    Expr guard = scope_guard(b);
    time = lag ? minus(g, time_now(g), when(g, guard, lag, number(g, 0))) : when(g, guard, time, time_now(g));
    PUSH(b->cx, b->model->delays, (Named){.name = call->name, .place = spot_place(call->spot), .expr = time});
}

static Expr past_value(Builder *b, const Call *call) {
    Place place = spot_place(call->spot);
    if (call->count != 1) FAIL_AT(b->cx, place, "a past value takes one time, as in %s(t - tau)", call->name);
    Expr time = call->arguments[0], now = scope_name(&b->scope, call), lag = constant_lag(b->g, time);
    refuse_delayed_noise(b, now, place), refuse_delayed_noise(b, time, place);
    if ((now->uses | time->uses) & (USES_AGE | USES_DENSITY))
        FAIL_AT(b->cx, place, "a past value cannot vary with age; define the integral under a name, and delay that");
    if (!(time->uses & USES_TIME))
        WARN_AT(b->cx, place,
                "%s(...) is the value of %s at a time that has no 't' in it; if you meant a product, write %s*(...)",
                call->name, call->name, call->name);
    if (call->is_primed && lag && is_number(lag, 0))
        FAIL_AT(b->cx, place,
                "%s'(...) needs an earlier time than t; for the present derivative, define its rate under a name",
                call->name);
    if (call->is_primed) now = same_element(b->g, now, OP_SLOPE, now->index, NULL);
    if (is_constant(now) || (lag && is_number(lag, 0))) return now;
    time = lag ? minus(b->g, time_now(b->g), lag) : time;
    if (now->uses & USES_SOLUTION) note_delay(b, call, time, lag);
    return uses_only(now, USES_TIME | USES_FORCING) ? at_time(b->g, now, time) : binary(b->g, OP_DELAY, now, time);
}

static bool is_convolution(const Builder *b, const char *function) {
    return same(function, "convolve") && !name_find(b, function);
}

static bool scope_takes_distribution(Scope *scope, const char *function, const char *name) {
    return is_convolution((Builder *)scope, function) && find_word(VARIATIONS, VARIATION_COUNT, name) >= 0;
}

static Expr scope_call(Scope *scope, const Call *call, bool last) {
    Builder *b = (Builder *)scope;
    const Symbol *symbol = name_find(b, call->name);
    if (call->is_primed)
        name_expect(b, call->name, spot_place(call->spot), 1U << NAME_STATE, "a state, which alone has a derivative");
    bool holds_density = call->count && call->arguments[0]->uses & USES_DENSITY;
    if (same(call->name, "integral") && (holds_density || !symbol))
        return if_allowed(b, integral_of(b, call), call->name, call->spot);
    if (is_convolution(b, call->name)) return if_allowed(b, convolution_of(b, call), call->name, call->spot);
    if (symbol && symbol->kind == NAME_LOOKUP) return lookup_apply(b, symbol, call);
    last = last || (symbol && function_gives_way(call->name));
    // A variable may share an older function's name. It is then the variable only where the argument is a time.
    bool timed = call->count == 1 && constant_lag(b->g, call->arguments[0]);
    bool has_past = symbol && symbol->kind != NAME_PARAMETER && symbol->kind != NAME_INDEX;
    if (has_past && (last || timed)) return past_value(b, call);
    if (!last) return NULL;
    Place place = spot_place(call->spot);
    if (find_word(VARIATIONS, VARIATION_COUNT, call->name) >= 0 && (!symbol || call->count > 1))
        FAIL_AT(b->cx, place, "%s(...) must stand as a whole value, under parameters, history or initial", call->name);
    if (symbol || same(call->name, "t") || same(call->name, "pi") || same(call->name, "age"))
        FAIL_AT(b->cx, place, "'%s' is %s, and has no past value; for a product, write %s*(...)", call->name,
                !symbol                      ? "built in"
                : symbol->kind == NAME_INDEX ? "an index"
                                             : "a parameter",
                call->name);
    if (same(call->name, "sum") || same(call->name, "product"))
        FAIL_AT(b->cx, place, "%s takes an index and an expression, as in %s(j, x[j])", call->name, call->name);
    Strings names = names_of(b, ~(1U << NAME_PARAMETER), (Strings){0});
    PUSH(b->cx, names, "integral");
    PUSH(b->cx, names, "convolve");
    const char *hint = function_hint(b->cx, call->name);
    EACH (i, VARIATION_COUNT) PUSH(b->cx, names, VARIATIONS[i]);
    FAIL_AT(b->cx, place, "unknown function or variable '%s'%s", call->name,
            *hint ? hint : did_you_mean(b->cx, call->name, names.at, names.count));
}

void names_start(Builder *b) {
    b->scope = (Scope){.graph = b->g,
                       .name = scope_name,
                       .call = scope_call,
                       .subscript = scope_subscript,
                       .counter = scope_counter,
                       .takes_distribution = scope_takes_distribution};
}
