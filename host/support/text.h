// Strings: a growing buffer, UTF-8, and near misses.
#pragma once
#include "support/context.h"

typedef struct {
    Context *cx;
    char *data; // ends in a zero byte once anything was added
    size_t size, capacity;
} Text;
typedef LIST(const char *) Strings;

void text_append(Text *text, const void *bytes, size_t size);
void text_add(Text *text, const char *pattern, ...) PRINTF_LIKE(2);
// Adds a user's text with its control characters made harmless, padded to `width` characters.
void text_add_shown(Text *text, const char *shown, int width);
const char *text_string(const Text *text);

char *format(Context *cx, const char *pattern, ...) PRINTF_LIKE(2);
const char *shown(Context *cx, const char *users_text);
const char *format_bytes(Context *cx, double bytes);
const char *format_duration(Context *cx, double seconds);
const char *join(Context *cx, const char *const *words, int count, const char *separator);
Strings split_words(Context *cx, const char *text, const char *separators);
const char *environment(const char *name); // NULL if it is unset or empty
bool same(const char *a, const char *b);
int find_word(const char *const *words, int count, const char *word);

// Returns the length of the character at `bytes`, or 0 if it is not UTF-8.
int utf8_read(const char *bytes, uint32_t *character);
int utf8_width(const char *string);

// "; did you mean 'x'?" for the nearest of the words, or "" if none is near.
const char *did_you_mean(Context *cx, const char *word, const char *const *words, int count);
