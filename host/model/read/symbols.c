// The names that a model declares, and reading an expression in their scope.
#include "model/read/builder.h"
#include "model/read/lexer.h"
#include <string.h>

enum { MAX_NAME_BYTES = 128, MAX_NAMES = 20000 };
static const char *const KIND_NAMES[] = {"a parameter", "a definition",     "a state", "an algebraic variable",
                                         "a density",   "a forcing series", "a noise", "a lookup",
                                         "an index",    "a result"};

Symbol *name_find(const Builder *b, const char *name) {
    EACH (i, b->symbols.count)
        if (same(b->symbols.at[i]->name, name)) return b->symbols.at[i];
    return NULL;
}

void name_check(Builder *b, const char *name, Place place) {
    static const char *const reserved[] = {"t", "age", "pi", "and", "or", "not", "if"};
    if (!is_name(name))
        FAIL_AT(b->cx, place, "'%s' is not a name: use letters, digits and '_', and start with a letter%s", name,
                strpbrk(name, "'/") ? " (for a derivative, write the state's name alone)" : "");
    if (strlen(name) > MAX_NAME_BYTES)
        FAIL_AT(b->cx, place, "this name is longer than the limit of %d bytes", MAX_NAME_BYTES);
    if (find_word(reserved, LENGTH(reserved), name) >= 0)
        FAIL_AT(b->cx, place, "'%s' is built in; choose another name", name);
}

Symbol *name_declare(Builder *b, const Entries *entries, NameKind kind, int index) {
    name_check(b, entries->name, entries->place);
    const Symbol *twin = name_find(b, entries->name);
    if (twin)
        FAIL_AT(b->cx, entries->place, "duplicate name: '%s' is both %s and %s", entries->name, KIND_NAMES[twin->kind],
                KIND_NAMES[kind]);
    if (b->symbols.count >= MAX_NAMES) FAIL_AT(b->cx, entries->place, "more names than the limit of %d", MAX_NAMES);
    Symbol *symbol = NEW(b->cx, Symbol, 1);
    *symbol = (Symbol){.name = entries->name, .kind = kind, .index = index, .entries = entries};
    PUSH(b->cx, b->symbols, symbol);
    return symbol;
}

Strings names_of(Builder *b, unsigned kinds, Strings names) {
    EACH (i, b->symbols.count)
        if (kinds >> b->symbols.at[i]->kind & 1) PUSH(b->cx, names, b->symbols.at[i]->name);
    return names;
}

Symbol *name_expect(Builder *b, const char *name, Place place, unsigned kinds, const char *what) {
    Symbol *symbol = name_find(b, name);
    if (symbol && (kinds >> symbol->kind & 1)) return symbol;
    if (symbol) FAIL_AT(b->cx, place, "'%s' is %s, not %s", name, KIND_NAMES[symbol->kind], what);
    Strings names = names_of(b, kinds, (Strings){0});
    FAIL_AT(b->cx, place, "unknown name '%s', where %s is expected%s", name, what,
            did_you_mean(b->cx, name, names.at, names.count));
}

Expr name_allowed(Builder *b, Expr e, unsigned allowed, const char *name, Spot spot) {
    unsigned misplaced = e->uses & ~(allowed | USES_PARAMETER);
    if (!misplaced) return e;
    const char *verb = e->arg[0] ? "depends on" : "is";
    if (misplaced & USES_NOISE)
        FAIL_AT(b->cx, spot_place(spot),
                "'%s' %s white noise, which has no value at a time and can stand only in an equation; let it drive a "
                "state, and use that",
                name, verb);
    if (misplaced & USES_DENSITY)
        FAIL_AT(b->cx, spot_place(spot), "'%s' %s a density, which has a value only inside integral(...)", name, verb);
    if (misplaced & USES_AGE)
        FAIL_AT(b->cx, spot_place(spot),
                "%s has no meaning here: only in a density's mortality and initial, and inside integral(...)",
                e->op == OP_AGE ? "'age'" : format(b->cx, "'%s' depends on age, which", name));
    if (allowed & USES_INPUT)
        FAIL_AT(b->cx, spot_place(spot),
                "'%s' changes during the run, but 'require' judges a finished member; use a summary, such as %s_min or "
                "%s_final, or an event's time",
                name, name, name);
    FAIL_AT(b->cx, spot_place(spot), "'%s' changes during the run, but this value may depend only on %sparameters",
            name,
            allowed & USES_TIME  ? "t and "
            : allowed & USES_AGE ? "age and "
                                 : "");
}

void model_observe(Builder *b, const Symbol *definition, Spot spot) {
    EACH (i, b->model->observed.count)
        if (same(b->model->observed.at[i].name, definition->name)) return;
    Expr e = name_allowed(b, definition->expr, ALLOW_DYNAMICS, definition->name, spot);
    PUSH(b->cx, b->model->observed, (Named){definition->name, spot_place(spot), e, definition->entries->shape, 0});
}

Expr read_expression(Builder *b, const Value *value, unsigned allowed) {
    unsigned outer = b->scope.allowed;
    b->scope.allowed = allowed;
    Expr e = parse_expression(&b->scope, value);
    b->scope.allowed = outer;
    return e;
}

static bool changes_by_counts_alone(Builder *b, Expr e) {
    Exprs nodes = nodes_under(b->cx, &e, 1, is_constant);
    EACH (i, nodes.count)
        if (nodes.at[i]->op == OP_STATE && !b->model->states.at[nodes.at[i]->index].is_count) return false;
    return model_has_random_transitions(b->model) && uses_only(e, USES_STATE) && !b->model->densities.count;
}

Expr read_condition(Builder *b, const Value *value) {
    unsigned outer = b->scope.allowed;
    b->scope.allowed = ALLOW_DYNAMICS;
    Expr condition = parse_condition(&b->scope, value);
    b->scope.allowed = outer;
    if (condition->op == OP_AND && condition->arg[0]->op == OP_LESS_EQUAL &&
        condition->arg[1] == at_most(b->g, condition->arg[0]->arg[1], condition->arg[0]->arg[0]) &&
        condition->arg[0]->arg[0]->op != OP_FLOOR && condition->arg[0]->arg[1]->op != OP_FLOOR &&
        !changes_by_counts_alone(b, condition))
        FAIL_AT(b->cx, value->place,
                "a changing value is equal to another for an instant only, which rounding can miss; write <= or >=");
    return condition;
}

Strings names_used(Builder *b, const Value *value, bool own, Strings names) {
    static const char *const built_in[] = {"t", "age", "pi", "and", "or", "not"};
    if (value->kind != VALUE_TEXT) return names;
    for (const Token *token = tokenize(b->cx, value); token->kind != TOKEN_END; token++)
        if (token->kind == TOKEN_NAME && !same(token[1].text, "(") && (name_find(b, token->text) != NULL) == own &&
            find_word(built_in, LENGTH(built_in), token->text) < 0 && find_word(names.at, names.count, token->text) < 0)
            PUSH(b->cx, names, token->text);
    return names;
}

bool read_yes(Builder *b, const Value *value, bool otherwise) {
    static const char *const answers[] = {"false", "true", "False", "True", "no", "yes", "FALSE", "TRUE"};
    return value ? value_choice(b->cx, value, answers, LENGTH(answers)) % 2 : otherwise;
}

static Expr freezing_rule(Rewriter *rewriter, Expr e) {
    const Model *model = rewriter->data;
    bool is_fixed = e->op == OP_PARAMETER && !model->parameters.at[e->index].varies;
    return is_fixed ? number(rewriter->graph, model->parameters.at[e->index].fixed) : NULL;
}

Expr frozen(Builder *b, Expr e) {
    return rewrite(&(Rewriter){.graph = b->g, .rule = freezing_rule, .data = b->model}, e);
}

// What indices alone can say of where a condition is true, or with `sense` false, of where it is not.
static Expr may_be(Builder *b, Expr condition, bool sense) {
    Graph *g = b->g;
    if (is_constant(condition) && !model_varies(b->model, condition))
        return frozen(b, sense ? condition : unary(g, OP_NOT, condition));
    if (condition->op == OP_NOT) return may_be(b, condition->arg[0], !sense);
    if (condition->op != OP_AND && condition->op != OP_OR) return number(g, 1);
    Expr first = may_be(b, condition->arg[0], sense);
    return binary(g, (condition->op == OP_AND) == sense ? OP_AND : OP_OR, first, may_be(b, condition->arg[1], sense));
}

Expr scope_guard(Builder *b) {
    Expr all = number(b->g, 1);
    for (const Guard *guard = b->scope.guards; guard && b->scope.bindings; guard = guard->outer)
        all = binary(b->g, OP_AND, all, may_be(b, guard->holds, true));
    return all;
}

void require(Builder *b, Expr holds, Place place, const char *message) {
    holds = holds_for_all(b->g, when(b->g, scope_guard(b), array_element(holds), number(b->g, 1)));
    PUSH(b->cx, b->model->requirements, (Requirement){.holds = holds, .place = place, .message = message});
}
