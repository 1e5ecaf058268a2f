#include "codegen/emitter.h"
#include <stdarg.h>
#include <stdio.h>

void emit_line(Emitter *e, const char *pattern, ...) {
    char line[4096];
    va_list arguments;
    va_start(arguments, pattern);
    int length = vsnprintf(line, sizeof line, pattern, arguments);
    va_end(arguments);
    if (length >= (int)sizeof line)
        fail(e->text->cx, LAGSWARM_BAD_INPUT, "a subscript is too long; give it a name under 'parameters'");
    text_add(e->text, "%*s%s\n", 4 * (e->depth + 1), "", line);
}

const char *emit_variable(Emitter *e, const char *type, const char *value) {
    const char *name = format(e->text->cx, "v%d", e->variables++);
    emit_line(e, "%s %s = %s;", type, name, value);
    return name;
}

const char *emit_temporary(Emitter *e, Type type, int size) {
    const char *name = format(e->text->cx, "a%d", e->variables++);
    emit_line(e, "ARRAY_OF(%s, %s, %d);", type_name(type), name, size);
    e->temporaries += size;
    e->tables->temporaries = MAX(e->tables->temporaries, e->temporaries);
    return name;
}

const char *known_name(const Emitter *e, Expr node) {
    const NodeEntry *entry = map_find(&e->names, node);
    return entry ? entry->text : NULL;
}

void name_as(Emitter *e, Expr node, const char *name) {
    PUSH(e->text->cx, e->namings, (Naming){node, known_name(e, node)});
    map_add(e->text->cx, &e->names, node)->text = name;
}

Mark block_mark(const Emitter *e) { return (Mark){e->namings.count, e->depth, e->bound}; }

void block_open(Emitter *e, const char *header) {
    emit_line(e, "%s {", header);
    e->depth++;
}

// A loop may hide an outer one over the same index, and then hides what was computed from that too.
void block_open_loop(Emitter *e, Expr index, bool is_innermost) {
    for (int i = e->bound & index->free ? e->namings.count : 0; i--;)
        if (e->namings.at[i].node->free & index->free) name_as(e, e->namings.at[i].node, NULL);
    e->bound |= index->free;
    e->tables->longest_loop = fmax(e->tables->longest_loop, indices_size(emitter_graph(e), e->bound));
    block_open(e, format(e->text->cx, "%s (%s, %d)", is_innermost ? "EACH_TERM" : "EACH_UNROLLED",
                         index_name(e->text->cx, index), (int)index->value));
}

void block_close(Emitter *e, Mark mark, const char *footer) {
    while (e->namings.count > mark.namings) {
        Naming naming = e->namings.at[--e->namings.count];
        map_add(e->text->cx, &e->names, naming.node)->text = naming.before;
    }
    while (e->depth > mark.depth) {
        e->depth--;
        emit_line(e, "}%s", e->depth == mark.depth ? footer : "");
    }
    e->bound = mark.bound;
}
