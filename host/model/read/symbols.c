// The names that a model declares, and reading an expression in their scope.
#include "model/read/builder.h"
#include "model/read/lexer.h"
#include <string.h>

enum { MAX_NAME_BYTES = 128, MAX_NAMES = 20000 };
static const char *const KIND_NAMES[] = {"a parameter", "a definition",     "a state", "an algebraic variable",
                                         "a density",   "a forcing series", "a lookup"};

Symbol *name_find(const Builder *b, const char *name) {
    EACH (i, b->symbols.count)
        if (same(b->symbols.at[i]->name, name)) return b->symbols.at[i];
    return NULL;
}

void name_check(Builder *b, const Value *entry) {
    static const char *const reserved[] = {"t", "age", "pi", "and", "or", "not", "if"};
    if (!is_name(entry->key))
        FAIL_AT(b->cx, entry->key_place, "'%s' is not a name: use letters, digits and '_', and start with a letter%s",
                entry->key, strpbrk(entry->key, "'/") ? " (for a derivative, write the state's name alone)" : "");
    if (strlen(entry->key) > MAX_NAME_BYTES)
        FAIL_AT(b->cx, entry->key_place, "this name is longer than the limit of %d bytes", MAX_NAME_BYTES);
    if (find_word(reserved, LENGTH(reserved), entry->key) >= 0)
        FAIL_AT(b->cx, entry->key_place, "'%s' is built in; choose another name", entry->key);
}

Symbol *name_declare(Builder *b, const Value *entry, NameKind kind, int index) {
    name_check(b, entry);
    const Symbol *twin = name_find(b, entry->key);
    if (twin)
        FAIL_AT(b->cx, entry->key_place, "duplicate name: '%s' is both %s and %s", entry->key, KIND_NAMES[twin->kind],
                KIND_NAMES[kind]);
    if (b->symbols.count >= MAX_NAMES) FAIL_AT(b->cx, entry->key_place, "more names than the limit of %d", MAX_NAMES);
    Symbol *symbol = NEW(b->cx, Symbol, 1);
    *symbol = (Symbol){.name = entry->key, .kind = kind, .index = index, .entry = entry};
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

Expr read_expression(Builder *b, const Value *value, unsigned allowed) {
    unsigned outer = b->scope.allowed;
    b->scope.allowed = allowed;
    Expr e = parse_expression(&b->scope, value);
    b->scope.allowed = outer;
    return e;
}

void require(Builder *b, Expr holds, Place place, const char *message) {
    PUSH(b->cx, b->model->requirements, (Requirement){.holds = holds, .place = place, .message = message});
}
