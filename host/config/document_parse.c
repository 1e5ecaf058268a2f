// libyaml's events to a tree, within limits.
#include "config/document.h"
#include <ctype.h>
#include <string.h>
#include <yaml.h>

enum { MAX_NESTING = 32, MAX_ALIASES = 1000, MAX_VALUES = 2000000, MAX_KEYS = 10000 };

typedef struct {
    const char *name;
    const Value *value;
} Anchor;

typedef struct {
    Context *cx;
    const Source *source;
    yaml_parser_t parser;
    yaml_event_t event;
    bool is_masked;
    Value *root;
    LIST(Anchor) anchors;
    int aliases, values;
    size_t line, column, offset; // the last mark, from which the next is found
} Reader;

// YAML takes the brackets of {S[i]: 1} for a list. So a text that it refuses is tried again, with private characters in
// place of the subscripts' signs. Each takes one column, so places still hold.
static const char SIGNS[] = "[,]", MASK[] = "\xee\x80"; // then 0x80 plus the sign's number

static const char *masked(Context *cx, const char *text) {
    Text out = {.cx = cx};
    int depth = 0;
    for (const char *c = text; *c; c++) {
        bool follows_name = c > text && (isalnum((unsigned char)c[-1]) || c[-1] == '_' || c[-1] & 0x80);
        depth = *c == '\n' ? 0 : depth + (*c == '[' && follows_name && c[strcspn(c, "]\n")] == ']');
        if (depth && strchr(SIGNS, *c))
            text_add(&out, "%s%c", MASK, (char)(0x80 + (strchr(SIGNS, *c) - SIGNS)));
        else
            text_append(&out, c, 1);
        depth -= depth && *c == ']';
    }
    return text_string(&out);
}

static void unmask(char *text) {
    char *out = text;
    for (const char *c = text; *c; c++) {
        bool is_mask = !strncmp(c, MASK, 2) && (unsigned char)c[2] >= 0x80 && (unsigned char)c[2] < 0x83;
        *out++ = *(is_mask ? &SIGNS[(unsigned char)c[2] - 0x80] : c);
        c += is_mask ? 2 : 0;
    }
    *out = 0;
}

static void close_reader(void *data) {
    Reader *reader = data;
    yaml_event_delete(&reader->event);
    yaml_parser_delete(&reader->parser);
}

static Place place_of(Reader *reader, yaml_mark_t mark) {
    const char *text = reader->source->text;
    if (mark.line < reader->line || (mark.line == reader->line && mark.column < reader->column))
        reader->line = reader->column = reader->offset = 0;
    while (text[reader->offset] && (reader->line < mark.line || reader->column < mark.column)) {
        bool line_ends = text[reader->offset] == '\n';
        if (line_ends && reader->line == mark.line) break;
        reader->line += line_ends;
        reader->column = line_ends ? 0 : reader->column + 1;
        do reader->offset++;
        while ((text[reader->offset] & 0xc0) == 0x80);
    }
    return (Place){reader->source, reader->offset};
}

static void advance(Reader *reader) {
    yaml_parser_t *parser = &reader->parser;
    yaml_event_delete(&reader->event);
    if (yaml_parser_parse(parser, &reader->event)) return;
    Place place = parser->error == YAML_READER_ERROR ? (Place){reader->source, parser->problem_offset}
                                                     : place_of(reader, parser->problem_mark);
    const char *hint = reader->source->text[place.offset] == '\t' ? "; indent with spaces, not tabs"
                       : reader->source->text[place.offset] == ':'
                           ? "; check the indentation, and quote text that holds ': '"
                           : "";
    FAIL_AT(reader->cx, place, "not valid YAML: %s%s%s%s", parser->problem ? parser->problem : "out of memory",
            parser->context ? " " : "", parser->context ? parser->context : "", hint);
}

static Value *new_value(Reader *reader, Place place, int depth) {
    if (depth > MAX_NESTING) FAIL_AT(reader->cx, place, "nested deeper than the limit of %d levels", MAX_NESTING);
    if (++reader->values > MAX_VALUES)
        FAIL_AT(reader->cx, place, "more values than the limit of %d, with aliases expanded", MAX_VALUES);
    Value *value = NEW(reader->cx, Value, 1);
    value->place = place;
    return value;
}

static Value *copy_value(Reader *reader, const Value *original, Place alias, int depth) {
    Value *copy = new_value(reader, alias, depth);
    *copy = *original;
    memset(&copy->items, 0, sizeof copy->items);
    EACH (i, original->items.count)
        PUSH(reader->cx, copy->items, copy_value(reader, original->items.at[i], alias, depth + 1));
    return copy;
}

static Value *expand_alias(Reader *reader, Place place, int depth) {
    const char *name = (const char *)reader->event.data.alias.anchor;
    if (++reader->aliases > MAX_ALIASES) FAIL_AT(reader->cx, place, "more aliases than the limit of %d", MAX_ALIASES);
    for (int i = reader->anchors.count; i--;)
        if (same(reader->anchors.at[i].name, name))
            return copy_value(reader, reader->anchors.at[i].value, place, depth);
    FAIL_AT(reader->cx, place, "the alias '*%s' has no finished anchor before it", name);
}

static int open_parentheses(const Value *value) {
    int open = 0;
    if (value && value->kind == VALUE_TEXT && !value->quoted)
        for (const char *c = value->text; *c; c++) open += (*c == '(') - (*c == ')');
    return open;
}

static Value *read_value(Reader *reader, int depth);

static void read_items(Reader *reader, Value *parent, bool flow, int depth) {
    Context *cx = reader->cx;
    Value *last = NULL;
    for (advance(reader); reader->event.type != YAML_MAPPING_END_EVENT && reader->event.type != YAML_SEQUENCE_END_EVENT;
         advance(reader)) {
        Value *first = read_value(reader, depth + 1), *item = first;
        if (parent->kind == VALUE_MAP) {
            if (!first->text) FAIL_AT(cx, first->place, "a key must be a name");
            advance(reader);
            item = read_value(reader, depth + 1);
            item->key = first->text;
            item->key_place = first->place;
        }
        bool bare = flow && first->text && (item == first || (item->kind == VALUE_NULL && !*item->text));
        if (bare && last && open_parentheses(last) > 0) { // YAML split {S: uniform(1, 2)} at its comma
            last->text = format(cx, "%s, %s", last->text, first->text);
            continue;
        }
        if (bare && item != first && isdigit((unsigned char)*first->text))
            FAIL_AT(cx, first->place, "a comma splits this number; write decimals with a point, as in 0.5");
        if (bare && item != first && strchr(first->text, ':'))
            FAIL_AT(cx, first->place, "a colon needs a space after it");
        if (item != first && value_find(parent, item->key))
            FAIL_AT(cx, item->key_place, "duplicate key '%s'", item->key);
        if (item != first && parent->items.count >= MAX_KEYS)
            FAIL_AT(cx, item->key_place, "more keys than the limit of %d", MAX_KEYS);
        PUSH(cx, parent->items, item);
        last = item;
    }
}

static Value *read_value(Reader *reader, int depth) {
    static const char *const nulls[] = {"", "~", "null", "Null", "NULL"};
    Context *cx = reader->cx;
    const yaml_event_t *event = &reader->event;
    Place place = place_of(reader, event->start_mark);
    if (event->type == YAML_ALIAS_EVENT) return expand_alias(reader, place, depth);
    Value *value = new_value(reader, place, depth);
    bool scalar = event->type == YAML_SCALAR_EVENT, map = event->type == YAML_MAPPING_START_EVENT;
    const yaml_char_t *label = scalar ? event->data.scalar.anchor
                               : map  ? event->data.mapping_start.anchor
                                      : event->data.sequence_start.anchor;
    const char *anchor = label ? format(cx, "%s", (const char *)label) : NULL;
    if (scalar) {
        char *text = format(cx, "%s", (const char *)event->data.scalar.value);
        if (strlen(text) != event->data.scalar.length) FAIL_AT(cx, place, "text cannot hold a zero byte");
        if (reader->is_masked) unmask(text);
        value->text = text;
        value->quoted = event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE;
        value->kind = !value->quoted && find_word(nulls, LENGTH(nulls), value->text) >= 0 ? VALUE_NULL : VALUE_TEXT;
    } else {
        value->kind = map ? VALUE_MAP : VALUE_LIST;
        read_items(reader, value,
                   map ? event->data.mapping_start.style == YAML_FLOW_MAPPING_STYLE
                       : event->data.sequence_start.style == YAML_FLOW_SEQUENCE_STYLE,
                   depth);
    }
    if (anchor) PUSH(cx, reader->anchors, (Anchor){anchor, value});
    return value;
}

static void read_document(Context *cx, void *data) {
    Reader *reader = data;
    const Source *source = reader->source;
    const char *text = reader->is_masked ? masked(cx, source->text) : source->text;
    if (!yaml_parser_initialize(&reader->parser)) fail(cx, LAGSWARM_FAILED, "out of memory");
    context_defer(cx, close_reader, reader);
    yaml_parser_set_input_string(&reader->parser, (const unsigned char *)text, strlen(text));
    Value *root = new_value(reader, (Place){source, 0}, 0);
    for (advance(reader); reader->event.type != YAML_STREAM_END_EVENT; advance(reader)) {
        if (reader->event.type != YAML_DOCUMENT_START_EVENT) continue;
        advance(reader);
        Value *document = read_value(reader, 0);
        if (document->kind == VALUE_NULL) continue;
        if (root->kind != VALUE_NULL)
            FAIL_AT(cx, document->place, "a second document starts here; a file holds one model");
        root = document;
    }
    reader->root = root;
}

Value *document_parse(Context *cx, const Source *source) {
    Reader *readers = NEW(cx, Reader, 2);
    EACH (i, 2) readers[i] = (Reader){.cx = cx, .source = source, .is_masked = i};
    if (context_try(cx, read_document, readers)) return readers[0].root;
    if (readers[0].parser.error != YAML_PARSER_ERROR && readers[0].parser.error != YAML_SCANNER_ERROR) fail_again(cx);
    cx->status = LAGSWARM_OK;
    read_document(cx, &readers[1]);
    return readers[1].root;
}
