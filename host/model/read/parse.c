#include "model/read/parse.h"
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
    bool found = same(p->token->text, text);
    p->token += found;
    return found;
}

static _Noreturn void refuse_token(const Parser *p, const char *expected) {
    const Token *token = p->token;
    if (token->kind == TOKEN_END) REFUSE(p, here(p), "the expression ends where %s should follow", expected);
    if (same(token->text, ",") && token->offset && token[-1].kind == TOKEN_NUMBER && token[1].kind == TOKEN_NUMBER)
        REFUSE(p, here(p), "a comma in a number; write decimals with a point, as in 0.5, and no thousands separators");
    bool operand = token->kind != TOKEN_SIGN || same(token->text, "(");
    REFUSE(p, here(p), "expected %s, not '%s'%s", expected, token->text, operand ? "; is a '*' missing?" : "");
}

static Expr expression(Parser *p);

// arguments = "(" (expression ("," expression)*)? ")"
static void arguments(Parser *p, Call *call) {
    *call = (Call){.name = p->token->text, .spot = here(p)};
    p->token += 2;
    if (accept(p, ")")) return;
    unsigned allowed = p->scope->allowed;
    Exprs list = {0};
    do {
        if (!call->count && same(call->name, "integral")) p->scope->allowed |= USES_AGE | USES_DENSITY;
        PUSH(p->g->cx, list, expression(p));
        call->arguments = list.at, call->count = list.count;
        p->scope->allowed = allowed;
    } while (accept(p, ","));
    if (!accept(p, ")")) refuse_token(p, "',' or ')'");
}

// call = name arguments
static Expr function_call(Parser *p) {
    Call call;
    arguments(p, &call);
    Expr result = p->scope->call(p->scope, &call, false);
    if (!result) result = function_apply(p->g, &call);
    return result ? result : p->scope->call(p->scope, &call, true);
}

// primary = number | call | name | "(" expression ")"
static Expr primary(Parser *p) {
    const Token *token = p->token;
    Spot spot = here(p);
    if (token->kind == TOKEN_NAME && same(token[1].text, "(")) return function_call(p);
    if (token->kind == TOKEN_NUMBER) return number(p->g, p->token++->number);
    if (accept(p, "pi")) return number(p->g, M_PI);
    if (token->kind == TOKEN_NAME) return p->scope->name(p->scope, p->token++->text, spot);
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
    arguments(&p, call);
    if (p.token->kind != TOKEN_END)
        REFUSE(&p, here(&p), "%s(...) must stand as a whole value; give it a parameter of its own and use that here",
               call->name);
    return index;
}
