#include "config/load.h"
#include "config/lines.h"
#include "support/embedded.h"
#include "support/files.h"
#include "support/shape.h"
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_FILE_BYTES = 16 << 20, MAX_EXTENDS = 32 };
#define BUNDLED_FOLDER "configs/models/"

typedef struct Chain {
    const char *identity;
    const struct Chain *child;
    int length;
} Chain;

Strings config_bundled_names(Context *cx) {
    Strings names = {0};
    for (const Embedded *file = embedded_files; file->name; file++) {
        if (strncmp(file->name, BUNDLED_FOLDER, strlen(BUNDLED_FOLDER)) != 0) continue;
        const char *name = file->name + strlen(BUNDLED_FOLDER);
        PUSH(cx, names, format(cx, "%.*s", (int)strcspn(name, "."), name));
    }
    return names;
}

static const char *absolute_path(Context *cx, const char *path) {
    char *resolved = realpath(path, NULL);
    if (!resolved) return path;
    context_defer(cx, free, resolved);
    return format(cx, "%s", resolved);
}

static void anchor_path(Context *cx, Value *value) {
    if (!value || value->kind != VALUE_TEXT || value->is_path) return;
    value->text = absolute_path(cx, path_from(cx, value->place.source->folder, value->text));
    value->is_path = true;
}

static void anchor_files(Context *cx, const Value *section) {
    EACH (i, value_count(section)) anchor_path(cx, value_find(section->items.at[i], "file"));
}

static void anchor_paths(Context *cx, Value *root) {
    anchor_path(cx, value_find(value_find(root, "ensemble"), "table"));
    static const char *const sections[] = {"forcing", "lookups",   "parameters", "define", "history",
                                           "initial", "equations", "jumps",      "data"};
    const Value *scenarios = value_find(root, "scenarios");
    EACH (k, LENGTH(sections)) anchor_files(cx, value_find(root, sections[k]));
    EACH (i, value_count(scenarios)) anchor_files(cx, scenarios->items.at[i]);
    anchor_files(cx, value_find(value_find(root, "analysis"), "equilibrium"));
}

static bool is_sweep(const Value *value) {
    return value->kind == VALUE_LIST ||
           (value->kind == VALUE_TEXT && (strstr(value->text, "linspace") || strstr(value->text, "geomspace")));
}

static void remove_item(Value *map, const Value *item) {
    int kept = 0;
    EACH (i, map->items.count)
        if (map->items.at[i] != item) map->items.at[kept++] = map->items.at[i];
    map->items.count = kept;
}

static Value *empty_map(Context *cx, const Value *like) {
    Value *map = NEW(cx, Value, 1);
    *map = (Value){.kind = VALUE_MAP, .key = like->key, .key_place = like->key_place, .place = like->place};
    return map;
}

// Spaces among subscripts do not count.
static Value *find_same_key(Context *cx, const Value *map, const char *key) {
    Subscripted wanted = subscripted(cx, key);
    EACH (i, wanted.subscripts.count ? map->items.count : 0) {
        if (!has_base_name(map->items.at[i]->key, wanted.name)) continue;
        Strings own = subscripted(cx, map->items.at[i]->key).subscripts;
        if (same(join(cx, own.at, own.count, ","), join(cx, wanted.subscripts.at, wanted.subscripts.count, ",")))
            return map->items.at[i];
    }
    return value_find(map, key);
}

static void merge(Context *cx, Value *base, const Value *changes) {
    EACH (i, changes->items.count) {
        Value *change = changes->items.at[i], *old = find_same_key(cx, base, change->key);
        if (change->kind == VALUE_NULL && !*change->text && base->key)
            FAIL_AT(cx, change->key_place, "'%s' has no value; write null to remove it", change->key);
        if (change->kind == VALUE_MAP && old && old->kind == VALUE_MAP) {
            merge(cx, old, change);
            continue;
        }
        if (change->kind == VALUE_MAP) { // merged into an empty mapping, to drop its nulls
            Value *fresh = empty_map(cx, change);
            merge(cx, fresh, change);
            change = fresh;
        }
        // A new sweep moves to the end, so that sweeps keep the order in which they were written.
        if (old && change->kind != VALUE_NULL && (is_sweep(old) || !is_sweep(change))) {
            *old = *change;
            continue;
        }
        remove_item(base, old);
        if (change->kind != VALUE_NULL) PUSH(cx, base->items, change);
    }
}

static Value *load_named(Context *cx, const char *name, const char *folder, Place place, const Chain *child);

static Value *load_source(Context *cx, Source text, const Chain *chain) {
    if (strlen(text.text) > MAX_FILE_BYTES)
        fail(cx, LAGSWARM_BAD_INPUT, "%s is larger than the limit of 16 MB", text.name);
    Source *source = NEW(cx, Source, 1);
    *source = text;
    Value *root = document_parse(cx, source);
    if (root->kind != VALUE_MAP)
        FAIL_AT(cx, root->place, "%s; a model file has keys such as 'equations', 'history' and 'time'",
                root->kind == VALUE_NULL ? "the file is empty" : "this is not a model");
    anchor_paths(cx, root);
    const Value *parent = value_find(root, "extends");
    Value *merged = parent && parent->kind != VALUE_NULL
                        ? load_named(cx, value_text(cx, parent), source->folder, parent->place, chain)
                        : empty_map(cx, root);
    remove_item(root, parent);
    merge(cx, merged, root);
    merged->place = root->place;
    return merged;
}

static const char *read_text(Context *cx, Lines *lines, const char *path) {
    Text text = {.cx = cx};
    for (const char *line; text.size <= MAX_FILE_BYTES && (line = lines_next(lines));) {
        for (; !strncmp(line, " ", 1) || !strncmp(line, "\xc2\xa0", 2); line += *line == ' ' ? 1 : 2)
            text_append(&text, " ", 1); // web pages put no-break spaces in indents and after keys
        for (const char *gap; (gap = strstr(line, ":\xc2\xa0")); line = gap + 3)
            text_add(&text, "%.*s: ", (int)(gap - line), line);
        text_add(&text, "%s\n", line);
    }
    if (lines_guessed_encoding(lines))
        note(cx, "warning: %s is not UTF-8 and was read as Windows-1252; save it as UTF-8 if its text looks wrong",
             path);
    return text_string(&text);
}

static Value *load_named(Context *cx, const char *name, const char *folder, Place place, const Chain *child) {
    const char *path = path_from(cx, folder, name);
    const Embedded *bundled = embedded_find(format(cx, BUNDLED_FOLDER "%s.yaml", name));
    Chain chain = {bundled ? bundled->name : absolute_path(cx, path), child, child ? child->length + 1 : 0};
    for (const Chain *link = child; link; link = link->child)
        if (same(link->identity, chain.identity)) FAIL_AT(cx, place, "'extends' forms a cycle through %s", name);
    if (chain.length > MAX_EXTENDS) FAIL_AT(cx, place, "'extends' goes deeper than the limit of %d files", MAX_EXTENDS);
    if (bundled) {
        if (access(path, F_OK) == 0 && !path_is_folder(path))
            note(cx, "warning: using the bundled model '%s'; write ./%s for the file of that name", name, name);
        return load_source(cx, (Source){format(cx, "%s (bundled)", name), ".", bundled->data}, &chain);
    }
    Lines *lines = lines_open(cx, path);
    if (!lines) {
        const char *cause = strerror(errno);
        Strings names = config_bundled_names(cx);
        FAIL_AT(cx, place, "cannot open %s (%s), and no bundled model has that name%s", path, cause,
                did_you_mean(cx, name, names.at, names.count));
    }
    return load_source(cx, (Source){path, path_folder(cx, path), read_text(cx, lines, path)}, &chain);
}

Value *config_load_file(Context *cx, const char *path_or_bundled_name) {
    return load_named(cx, format(cx, "%s", path_or_bundled_name), ".", (Place){0}, NULL);
}

Value *config_load_string(Context *cx, const char *text, const char *folder) {
    return load_source(cx, (Source){"model", format(cx, "%s", folder), format(cx, "%s", text)}, NULL);
}

static void move_places(Value *value, const Source *source, size_t shift) {
    value->place = (Place){source, value->place.offset + shift};
    value->key_place = (Place){source, value->key_place.offset + shift};
    EACH (i, value->items.count) move_places(value->items.at[i], source, shift);
}

void config_override(Context *cx, Value *root, const char *assignment) {
    Source *source = NEW(cx, Source, 2);
    source[0] = (Source){"--set", ".", format(cx, "%s", assignment)};
    const char *text = source->text, *equals = strchr(text, '=');
    if (!equals || !equals[1]) FAIL_AT(cx, ((Place){source, 0}), "expected key=value, as in parameters.tau=0.3");
    source[1] = (Source){"--set", ".", equals + 1};
    Value *value = document_parse(cx, &source[1]);
    move_places(value, source, (size_t)(equals + 1 - text));
    if (value->kind == VALUE_NULL) value->text = "null";
    for (const char *end = equals; end >= text;) {
        const char *start = end;
        while (start > text && start[-1] != '.') start--;
        value->key = format(cx, "%.*s", (int)(end - start), start);
        value->key_place = (Place){source, (size_t)(start - text)};
        Value *parent = empty_map(cx, value);
        PUSH(cx, parent->items, value);
        value = parent;
        if (start == text) break;
        end = start - 1;
    }
    if (value_find(value, "extends"))
        FAIL_AT(cx, value->key_place, "'extends' cannot be overridden; name the other file instead");
    anchor_paths(cx, value);
    merge(cx, root, value);
}
