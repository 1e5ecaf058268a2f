#include "support/text.h"
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *reserve(Text *text, size_t more) {
    if (text->size + more + 1 > text->capacity) {
        text->capacity = 2 * text->size + more + 1;
        char *grown = NEW(text->cx, char, text->capacity);
        if (text->size) memcpy(grown, text->data, text->size);
        text->data = grown;
    }
    char *end = text->data + text->size;
    text->size += more;
    text->data[text->size] = 0;
    return end;
}

void text_append(Text *text, const void *bytes, size_t size) {
    char *end = reserve(text, size);
    if (size) memcpy(end, bytes, size);
}

static void add_formatted(Text *text, const char *pattern, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    size_t size = (size_t)vsnprintf(NULL, 0, pattern, again);
    va_end(again);
    vsnprintf(reserve(text, size), size + 1, pattern, arguments);
}

void text_add(Text *text, const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    add_formatted(text, pattern, arguments);
    va_end(arguments);
}

char *format(Context *cx, const char *pattern, ...) {
    Text text = {.cx = cx};
    va_list arguments;
    va_start(arguments, pattern);
    add_formatted(&text, pattern, arguments);
    va_end(arguments);
    return text.data;
}

void text_add_shown(Text *text, const char *users_text, int width) {
    while (*users_text) {
        uint32_t character = 0;
        int size = utf8_read(users_text, &character);
        bool control = character < 0x20 || (character >= 0x7f && character < 0xa0);
        if (size && !control)
            text_append(text, users_text, (size_t)size);
        else
            text_append(text, character == '\t' || character == '\n' ? " " : "?", 1);
        users_text += MAX(size, 1);
        width--;
    }
    text_add(text, "%*s", MAX(width, 0), "");
}

const char *text_string(const Text *text) { return text->data ? text->data : ""; }

const char *shown(Context *cx, const char *users_text) {
    Text text = {.cx = cx};
    text_add_shown(&text, users_text, 0);
    return text.data;
}

const char *format_bytes(Context *cx, double bytes) {
    static const char *const units[] = {"kB", "MB", "GB", "TB", "PB"};
    int unit = 0;
    for (bytes /= 1e3; bytes >= 999.5 && unit < LENGTH(units) - 1; unit++) bytes /= 1e3;
    return format(cx, "%.3g %s", bytes, units[unit]);
}

const char *format_duration(Context *cx, double seconds) {
    if (seconds < 120) return format(cx, seconds < 10 ? "%.2g s" : "%.0f s", seconds);
    if (seconds < 7200) return format(cx, "%.0f min", seconds / 60);
    return seconds < 172800 ? format(cx, "%.1f h", seconds / 3600) : format(cx, "%.1f days", seconds / 86400);
}

const char *join(Context *cx, const char *const *words, int count, const char *separator) {
    Text text = {.cx = cx};
    EACH (i, count) text_add(&text, "%s%s", i ? separator : "", words[i]);
    return text_string(&text);
}

Strings split_words(Context *cx, const char *text, const char *separators) {
    Strings words = {0};
    char *rest = NULL;
    for (char *word = strtok_r(format(cx, "%s", text), separators, &rest); word;
         word = strtok_r(NULL, separators, &rest))
        PUSH(cx, words, word);
    return words;
}

const char *environment(const char *name) {
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

bool same(const char *a, const char *b) { return strcmp(a, b) == 0; }

int find_word(const char *const *words, int count, const char *word) {
    EACH (i, count)
        if (same(words[i], word)) return i;
    return -1;
}

int utf8_read(const char *bytes, uint32_t *character) {
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *at = (const unsigned char *)bytes;
    int size = at[0] < 0x80 ? 1 : at[0] < 0xc0 ? 0 : at[0] < 0xe0 ? 2 : at[0] < 0xf0 ? 3 : at[0] < 0xf8 ? 4 : 0;
    *character = size > 1 ? at[0] & (0x7fU >> size) : at[0];
    for (int i = 1; i < size; i++) {
        if ((at[i] & 0xc0) != 0x80) return 0;
        *character = *character << 6 | (at[i] & 0x3fU);
    }
    return *character >= smallest[size] && *character <= 0x10ffff && *character >> 11 != 0x1b ? size : 0;
}

int utf8_width(const char *string) {
    int width = 0;
    for (; *string; string++) width += (*string & 0xc0) != 0x80;
    return width;
}

enum { LONGEST_COMPARED = 64 };

// Insertions, deletions, substitutions and swaps of neighbours; letter case is free.
static int edit_distance(const char *a, const char *b) {
    int rows = (int)strnlen(a, LONGEST_COMPARED), columns = (int)strnlen(b, LONGEST_COMPARED);
    int cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1];
    cost[rows][columns] = 0;
    EACH (i, rows + 1)
        EACH (j, columns + 1) {
            int best = i + j;
            if (i && j) {
                best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
                bool differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
                best = MIN(best, cost[i - 1][j - 1] + differ);
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                    best = MIN(best, cost[i - 2][j - 2] + 1);
            }
            cost[i][j] = best;
        }
    return cost[rows][columns];
}

const char *did_you_mean(Context *cx, const char *word, const char *const *words, int count) {
    int length = utf8_width(word), limit = length < 2 ? 0 : length < 6 ? 1 : 2, nearest = -1;
    EACH (i, count) {
        int distance = edit_distance(word, words[i]);
        if (distance <= limit) {
            nearest = i;
            limit = distance - 1;
        }
    }
    return nearest < 0 ? "" : format(cx, "; did you mean '%s'?", words[nearest]);
}
