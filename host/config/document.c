#include "config/document.h"
#include <ctype.h>
#include <string.h>

Value *value_find(const Value *map, const char *key) {
    if (map && map->kind == VALUE_MAP)
        EACH (i, map->items.count)
            if (same(map->items.at[i]->key, key)) return map->items.at[i];
    return NULL;
}

const Value *value_map(Context *cx, const Value *parent, const char *key) {
    const Value *map = value_find(parent, key);
    if (map && map->kind != VALUE_MAP)
        FAIL_AT(cx, map->place, "'%s' must hold 'name: value' entries (with a space after each colon)", key);
    return map;
}

void value_allow_keys(Context *cx, const Value *map, const char *const *keys, int count) {
    EACH (i, value_count(map)) {
        const Value *entry = map->items.at[i];
        if (find_word(keys, count, entry->key) >= 0) continue;
        const char *hint = did_you_mean(cx, entry->key, keys, count);
        FAIL_AT(cx, entry->key_place, "unknown key '%s'%s", entry->key,
                *hint ? hint : format(cx, "; the keys here are %s", join(cx, keys, count, ", ")));
    }
}

const char *value_text(Context *cx, const Value *value) {
    if (value->kind != VALUE_TEXT)
        FAIL_AT(cx, value->place, "expected a single value here, not %s",
                value->kind == VALUE_NULL   ? "nothing"
                : value->kind == VALUE_LIST ? "a list"
                                            : "a mapping");
    return value->text;
}

int value_choice(Context *cx, const Value *value, const char *const *choices, int count) {
    int choice = find_word(choices, count, value_text(cx, value));
    if (choice < 0)
        FAIL_AT(cx, value->place, "'%s' is not one of %s%s", value->text, join(cx, choices, count, ", "),
                did_you_mean(cx, value->text, choices, count));
    return choice;
}

// Quotes and folded lines shift the text against the file, so walk both and match what is not white space.
Place value_place(const Value *value, size_t offset) {
    if (!value->place.source || value->kind != VALUE_TEXT) return value->place;
    const char *file = value->place.source->text, *at = file + value->place.offset;
    for (size_t i = 0; i <= offset && value->text[i]; i++) {
        if (isspace((unsigned char)value->text[i])) continue;
        at = strchr(at, value->text[i]);
        if (!at) return value->place;
        at += i < offset;
    }
    return (Place){value->place.source, (size_t)(at - file)};
}
