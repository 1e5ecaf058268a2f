// A YAML document as a tree whose nodes remember where they were written.
#pragma once
#include "config/source.h"

typedef enum { VALUE_NULL, VALUE_TEXT, VALUE_LIST, VALUE_MAP } ValueKind;

typedef struct Value Value;
struct Value {
    ValueKind kind;
    const char *key; // in a mapping
    Place key_place, place;
    const char *text;
    bool quoted, is_path;
    LIST(Value *) items;
};

Value *document_parse(Context *cx, const Source *source);
// Without paths, the text is the same wherever the study's folder is.
const char *document_emit(Context *cx, const Value *root, bool with_paths);

// These take NULL for a missing value.
Value *value_find(const Value *map, const char *key);
static inline int value_count(const Value *collection) { return collection ? collection->items.count : 0; }
const Value *value_map(Context *cx, const Value *parent, const char *key);
void value_allow_keys(Context *cx, const Value *map, const char *const *keys, int count);

const char *value_text(Context *cx, const Value *value);
int value_choice(Context *cx, const Value *value, const char *const *choices, int count);
// The place in the file of one byte of a scalar's text.
Place value_place(const Value *value, size_t offset);
