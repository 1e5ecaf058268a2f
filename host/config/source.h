// A model file's text, and messages that point into it.
#pragma once
#include "support/text.h"

typedef struct {
    const char *name, *folder, *text;
} Source;

typedef struct {
    const Source *source;
    size_t offset;
} Place;

// "file:line:column: message", then the line and a caret.
const char *place_describe(Context *cx, Place place, const char *message);
#define FAIL_AT(cx, place, ...) fail(cx, LAGSWARM_BAD_INPUT, "%s", place_describe(cx, place, format(cx, __VA_ARGS__)))
#define WARN_AT(cx, place, ...) note(cx, "warning: %s", place_describe(cx, place, format(cx, __VA_ARGS__)))
