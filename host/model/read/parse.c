#include "model/read/parse.h"
#include "model/arrays.h"
#include "model/read/functions.h"
#include "model/read/lexer.h"
#include <math.h>
#include <string.h>

enum { MAX_NESTING = 500 };

typedef struct {
    Scope *scope;
    Graph *g;
    const Value *value;
    const Token *token;
} Parser;

static Spot here(const Parser *p) { return (Spot){p->value, p->token->offset}; }
#define REFUSE(p, spot, ...) FAIL_AT((p)->g->cx, spot_place(spot), __VA_ARGS__)

static bool accept(Parser *p, const char *text) {
    bool found = p->token->kind != TOKEN_LABEL && same(p->token->text, text);
    p->token += found;
    return found;
}

static _Noreturn void refuse_token(const Parser *p, const char *expected) {
    const Token *token = p->token;
    if (token->kind == TOKEN_END) REFUSE(p, here(p), "the expression ends where %s should follow", expected);
    if (same(token->text, ",") && token->offset && token[-1].kind == TOKEN_NUMBER && token[1].kind == TOKEN_NUMBER)
        REFUSE(p, here(p), "a comma in a number; write decimals with a point, as in 0.5, and no thousands separators");
    if (same(token->text, "["))
        REFUSE(p, here(p), "square brackets hold a name's subscripts; group with round brackets");
    bool operand = token->kind != TOKEN_SIGN || same(token->text, "(");
    REFUSE(p, here(p), "expected %s, not '%s'%s", expected, token->text, operand ? "; is a '*' missing?" : "");
}

static Expr expression(Parser *p);

static Call call_begin(Parser *p) {
    Call call = {.name = p->token->text, .spot = here(p)};
    p->token++;
    return call;
}

// Whether the tokens in hand are a call, and then the end of the arguments.
static bool is_last_call(const Parser *p) {
    if (p->token->kind != TOKEN_NAME || !same(p->token[1].text, "(")) return false;
    const Token *token = p->token + 2;
    for (int depth = 1; depth && token->kind != TOKEN_END; token++)
        depth += same(token->text, "(") - same(token->text, ")");
    return same(token->text, ")");
}

// arguments = "(" (expression ("," expression)*)? ")"
static void arguments(Parser *p, Call *call) {
    p->token++;
    if (accept(p, ")")) return;
    Scope outer = *p->scope;
    Exprs list = {0};
    do {
        Guard branch = {.outer = outer.guards};
        if (!call->count && same(call->name, "integral")) p->scope->allowed |= USES_AGE | USES_DENSITY;
        if (call->count == 1 && is_last_call(p) && outer.takes_distribution &&
            outer.takes_distribution(p->scope, call->name, p->token->text)) {
            Call *distribution = NEW(p->g->cx, Call, 1);
            *distribution = call_begin(p);
            arguments(p, distribution);
            call->distribution = distribution;
            break;
        }
        if (call->count == 1 && same(call->name, "convolve")) p->scope->allowed |= USES_AGE;
        if (list.count && same(call->name, "if")) {
            Expr condition = truth(p->g, list.at[0]);
            branch.holds = call->count == 1 ? condition : unary(p->g, OP_NOT, condition);
            p->scope->guards = &branch;
        }
        PUSH(p->g->cx, list, expression(p));
        call->arguments = list.at, call->count = list.count;
        *p->scope = outer;
    } while (accept(p, ","));
    if (!accept(p, ")")) refuse_token(p, "',' or ')'");
}

// The token that ends the subscript in hand.
static const Token *subscript_end(const Parser *p) {
    const Token *token = p->token;
    for (int depth = 0; token->kind != TOKEN_END; token++) {
        if (token->kind != TOKEN_SIGN) continue;
        if (!depth && strchr(",]", *token->text)) break;
        depth += (strchr("([", *token->text) != NULL) - (strchr(")]", *token->text) != NULL);
    }
    return token;
}

// subscript = label | expression
static Expr subscript(Parser *p, const Call *use) {
    const Token *end = subscript_end(p);
    Spot spot = here(p);
    int length = (int)(end->offset - spot.offset);
    while (length && p->value->text[spot.offset + (size_t)length - 1] == ' ') length--;
    const char *text =
        end == p->token + 1 ? p->token->text : format(p->g->cx, "%.*s", length, p->value->text + spot.offset);
    Expr known = p->token->kind == TOKEN_NUMBER && end == p->token + 1
                     ? NULL
                     : p->scope->subscript(p->scope, use, text, NULL, spot);
    if (!known && p->token->kind == TOKEN_LABEL)
        REFUSE(p, spot, "'%s' has no label '%s' here", use->name, p->token->text);
    if (known) p->token = end;
    return known ? known : p->scope->subscript(p->scope, use, text, expression(p), spot);
}

// subscripts = "[" subscript ("," subscript)* "]"
static void subscripts(Parser *p, Call *use) {
    do {
        if (use->rank == MOST_SUBSCRIPTS) REFUSE(p, here(p), "more subscripts than the limit of %d", MOST_SUBSCRIPTS);
        Expr position = subscript(p, use);
        use->subscripts[use->rank++] = position;
    } while (accept(p, ","));
    if (!accept(p, "]")) refuse_token(p, "',' or ']'");
}

// The counter of an index that a comma follows, or NULL.
static Expr counter_at(const Parser *p, const Token *token) {
    if (token->kind != TOKEN_NAME || !same(token[1].text, ",") || !p->scope->counter) return NULL;
    return p->scope->counter(p->scope, token->text, (Spot){p->value, token->offset});
}

// terms = (index ",")+ expression
static Expr terms(Parser *p, Op op, Expr counter) {
    Binding binding = {p->token->text, counter, p->scope->bindings};
    p->scope->bindings = &binding;
    p->token += 2;
    Expr inner = counter_at(p, p->token), term = inner ? terms(p, op, inner) : expression(p);
    p->scope->bindings = binding.outer;
    // The treatments of age need to see each density and each threshold on its own.
    return (term->uses & (USES_AGE | USES_DENSITY) ? reduction_written_out : reduction)(p->g, op, counter, term);
}

// use = ("sum" | "product") "(" terms ")" | name subscripts? "'"? arguments?
static Expr use(Parser *p) {
    Call call = call_begin(p);
    bool reduces = (same(call.name, "sum") || same(call.name, "product")) && same(p->token->text, "(");
    Expr counter = reduces ? counter_at(p, p->token + 1) : NULL;
    if (counter) {
        p->token++;
        Expr result = terms(p, same(call.name, "sum") ? OP_SUM : OP_PRODUCT, counter);
        if (!accept(p, ")")) refuse_token(p, "an operator or ')'");
        return result;
    }
    call.is_primed = accept(p, "'");
    if (p->scope->subscript && accept(p, "[")) subscripts(p, &call);
    call.is_primed = call.is_primed || accept(p, "'");
    if (call.is_primed && !same(p->token->text, "("))
        REFUSE(
            p, call.spot,
            "a derivative needs an earlier time, as in %s'(t - tau); for the present one, define its rate under a name",
            call.name);
    if (!same(p->token->text, "("))
        return !call.rank && same(call.name, "pi") ? number(p->g, M_PI) : p->scope->name(p->scope, &call);
    arguments(p, &call);
    Expr result = p->scope->call(p->scope, &call, call.rank > 0 || call.is_primed);
    if (!result) result = function_apply(p->g, &call);
    return result ? result : p->scope->call(p->scope, &call, true);
}

// primary = number | use | "(" expression ")"
static Expr primary(Parser *p) {
    const Token *token = p->token;
    Spot spot = here(p);
    if (token->kind == TOKEN_NUMBER) return number(p->g, p->token++->number);
    if (token->kind == TOKEN_NAME) return use(p);
    if (!accept(p, "(")) refuse_token(p, "a number, a name or '('");
    Expr inner = expression(p);
    if (p->token->kind == TOKEN_END) REFUSE(p, spot, "this '(' is never closed");
    if (!accept(p, ")")) refuse_token(p, "an operator or ')'");
    return inner;
}

static Expr nested(Parser *p, Expr (*rule)(Parser *)) {
    if (++p->scope->depth > MAX_NESTING)
        REFUSE(p, here(p), "expressions and definitions nest deeper than the limit of %d", MAX_NESTING);
    Expr e = rule(p);
    p->scope->depth--;
    return e;
}

// factor = ("-" | "+") factor | primary (("^" | "**") factor)?
static Expr factor(Parser *p) {
    if (accept(p, "-")) return unary(p->g, OP_NEGATE, nested(p, factor));
    if (accept(p, "+")) return nested(p, factor);
    Expr base = primary(p);
    return accept(p, "^") || accept(p, "**") ? binary(p->g, OP_POWER, base, nested(p, factor)) : base;
}

// product = factor (("*" | "/") factor)*
static Expr product(Parser *p) {
    for (Expr e = factor(p);;) {
        if (accept(p, "*"))
            e = times(p->g, e, factor(p));
        else if (accept(p, "/"))
            e = over(p->g, e, factor(p));
        else
            return e;
    }
}

// sum = product (("+" | "-") product)*
static Expr sum(Parser *p) {
    for (Expr e = product(p);;) {
        if (accept(p, "+"))
            e = plus(p->g, e, product(p));
        else if (accept(p, "-"))
            e = minus(p->g, e, product(p));
        else
            return e;
    }
}

// comparison = sum (("<" | "<=" | ">" | ">=" | "==" | "!=") sum)*     a < b < c means a < b and b < c
static Expr comparison(Parser *p) {
    static const char *const signs[] = {"<", "<=", ">", ">=", "==", "!="};
    Graph *g = p->g;
    Expr left = sum(p), all = NULL;
    for (int sign; (sign = find_word(signs, LENGTH(signs), p->token->text)) >= 0;) {
        p->token++;
        Expr right = sum(p), low = sign < 2 ? left : right, high = sign < 2 ? right : left;
        Expr holds = sign >= 4 ? equal(g, left, right) : sign % 2 ? at_most(g, low, high) : less(g, low, high);
        holds = sign == 5 ? unary(g, OP_NOT, holds) : holds;
        all = all ? binary(g, OP_AND, all, holds) : holds;
        left = right;
    }
    return all ? all : left;
}

// negation = "not" negation | comparison
static Expr negation(Parser *p) {
    return accept(p, "not") ? unary(p->g, OP_NOT, truth(p->g, nested(p, negation))) : comparison(p);
}

// conjunction = negation ("and" negation)*
static Expr conjunction(Parser *p) {
    Expr e = negation(p);
    while (accept(p, "and")) e = binary(p->g, OP_AND, truth(p->g, e), truth(p->g, negation(p)));
    return e;
}

// disjunction = conjunction ("or" conjunction)*
static Expr disjunction(Parser *p) {
    Expr e = conjunction(p);
    while (accept(p, "or")) e = binary(p->g, OP_OR, truth(p->g, e), truth(p->g, conjunction(p)));
    return e;
}

static Expr expression(Parser *p) { return nested(p, disjunction); }

Expr parse_expression(Scope *scope, const Value *value) {
    Parser p = {scope, scope->graph, value, tokenize(scope->graph->cx, value)};
    Expr e = expression(&p);
    if (p.token->kind != TOKEN_END) refuse_token(&p, "an operator");
    return e;
}

Expr parse_condition(Scope *scope, const Value *value) {
    Expr e = parse_expression(scope, value);
    if (!e->boolean && !is_number(e, 0) && !is_number(e, 1))
        FAIL_AT(scope->graph->cx, value->place, "expected a condition, such as I < 0.01");
    return e;
}

int parse_whole_call(Scope *scope, const Value *value, const char *const *names, int count, Call *call) {
    if (value->kind != VALUE_TEXT) return -1;
    Parser p = {scope, scope->graph, value, tokenize(scope->graph->cx, value)};
    int index = p.token->kind == TOKEN_NAME && same(p.token[1].text, "(") ? find_word(names, count, p.token->text) : -1;
    if (index < 0) return -1;
    *call = call_begin(&p);
    arguments(&p, call);
    if (p.token->kind != TOKEN_END)
        REFUSE(&p, here(&p), "%s(...) must stand as a whole value; give it a parameter of its own and use that here",
               call->name);
    return index;
}
