// What names and calls mean in a model's expressions.
#include "model/read/builder.h"
#include "model/read/functions.h"

Expr name_resolve(Builder *b, Symbol *symbol, Place used_at) {
    if (symbol->expr || symbol->kind == NAME_LOOKUP) return symbol->expr;
    if (symbol->resolving) {
        int first = find_word(b->resolving.at, b->resolving.count, symbol->name);
        FAIL_AT(b->cx, used_at, "a cycle: %s -> %s",
                join(b->cx, b->resolving.at + first, b->resolving.count - first, " -> "), symbol->name);
    }
    symbol->resolving = true;
    PUSH(b->cx, b->resolving, symbol->name);
    if (symbol->kind == NAME_PARAMETER) {
        parameter_read(b, symbol);
        symbol->expr = leaf(b->g, OP_PARAMETER, symbol->index);
    } else {
        symbol->expr = symbol->kind == NAME_FORCING ? forcing_read(b, symbol->entry)
                                                    : read_expression(b, symbol->entry, ALLOW_ALL);
    }
    b->resolving.count--;
    return symbol->expr;
}

static Expr if_allowed(Builder *b, Expr e, const char *name, Spot spot) {
    unsigned allowed = b->scope.allowed, misplaced = e->uses & ~(allowed | USES_PARAMETER);
    if (!misplaced) return e;
    const char *verb = e->arg[0] ? "depends on" : "is";
    if (misplaced & USES_DENSITY)
        FAIL_AT(b->cx, spot_place(spot), "'%s' %s a density, which has a value only inside integral(...)", name, verb);
    if (misplaced & USES_AGE)
        FAIL_AT(b->cx, spot_place(spot),
                "%s has no meaning here: only in a density's mortality and initial, and inside integral(...)",
                e->op == OP_AGE ? "'age'" : format(b->cx, "'%s' depends on age, which", name));
    FAIL_AT(b->cx, spot_place(spot), "'%s' changes during the run, but this value may depend only on %sparameters",
            name,
            allowed & USES_TIME  ? "t and "
            : allowed & USES_AGE ? "age and "
                                 : "");
}

static Expr scope_name(Scope *scope, const char *name, Spot spot) {
    Builder *b = (Builder *)scope;
    if (same(name, "t") || same(name, "age"))
        return if_allowed(b, leaf(b->g, same(name, "t") ? OP_TIME : OP_AGE, 0), name, spot);
    Symbol *symbol = name_find(b, name);
    if (symbol && symbol->kind == NAME_LOOKUP)
        FAIL_AT(b->cx, spot_place(spot), "'%s' is a lookup, so it needs an argument, as in %s(x)", name, name);
    if (symbol)
        return if_allowed(b, symbol->expr ? symbol->expr : name_resolve(b, symbol, spot_place(spot)), name, spot);
    Strings names = names_of(b, ~0U, (Strings){0});
    PUSH(b->cx, names, "t");
    PUSH(b->cx, names, "pi");
    FAIL_AT(b->cx, spot_place(spot), "unknown name '%s'%s", name, did_you_mean(b->cx, name, names.at, names.count));
}

static Expr past_value(Builder *b, const Call *call) {
    Place place = spot_place(call->spot);
    if (call->count != 1) FAIL_AT(b->cx, place, "a past value takes one time, as in %s(t - tau)", call->name);
    Expr time = call->arguments[0], now = scope_name(&b->scope, call->name, call->spot), lag = constant_lag(b->g, time);
    if ((now->uses | time->uses) & (USES_AGE | USES_DENSITY))
        FAIL_AT(b->cx, place, "a past value cannot vary with age; define the integral under a name, and delay that");
    if (!(time->uses & USES_TIME))
        WARN_AT(b->cx, place,
                "%s(...) is the value of %s at a time that has no 't' in it; if you meant a product, write %s*(...)",
                call->name, call->name, call->name);
    if (is_constant(now) || (lag && is_number(lag, 0))) return now;
    time = lag ? minus(b->g, time_now(b->g), lag) : time;
    if (now->uses & USES_SOLUTION) PUSH(b->cx, b->model->delays, (Named){call->name, place, time});
    return uses_only(now, USES_TIME | USES_FORCING) ? substitute(b->g, now, time_now(b->g), time)
                                                    : binary(b->g, OP_DELAY, now, time);
}

static Expr scope_call(Scope *scope, const Call *call, bool last) {
    Builder *b = (Builder *)scope;
    const Symbol *symbol = name_find(b, call->name);
    bool holds_density = call->count && call->arguments[0]->uses & USES_DENSITY;
    if (same(call->name, "integral") && (holds_density || !symbol))
        return if_allowed(b, integral_of(b, call), call->name, call->spot);
    if (symbol && symbol->kind == NAME_LOOKUP) return lookup_apply(b, symbol, call);
    last = last || (symbol && function_gives_way(call->name));
    // A variable may share an older function's name. It is then the variable only where the argument is a time.
    bool timed = call->count == 1 && constant_lag(b->g, call->arguments[0]);
    if (symbol && symbol->kind != NAME_PARAMETER && (last || timed)) return past_value(b, call);
    if (!last) return NULL;
    Place place = spot_place(call->spot);
    if (find_word(VARIATIONS, VARIATION_COUNT, call->name) >= 0 && (!symbol || call->count > 1))
        FAIL_AT(b->cx, place, "%s(...) must stand as a whole value, under parameters, history or initial", call->name);
    if (symbol || same(call->name, "t") || same(call->name, "pi") || same(call->name, "age"))
        FAIL_AT(b->cx, place, "'%s' is %s, and has no past value; for a product, write %s*(...)", call->name,
                symbol ? "a parameter" : "built in", call->name);
    Strings names = names_of(b, ~(1U << NAME_PARAMETER), (Strings){0});
    PUSH(b->cx, names, "integral");
    const char *hint = function_hint(b->cx, call->name);
    EACH (i, VARIATION_COUNT) PUSH(b->cx, names, VARIATIONS[i]);
    FAIL_AT(b->cx, place, "unknown function or variable '%s'%s", call->name,
            *hint ? hint : did_you_mean(b->cx, call->name, names.at, names.count));
}

void names_start(Builder *b) { b->scope = (Scope){.graph = b->g, .name = scope_name, .call = scope_call}; }
