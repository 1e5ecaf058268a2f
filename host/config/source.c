#include "config/source.h"
#include <string.h>

enum { SHOWN_BYTES = 100, MESSAGE_BYTES = 2000 };

const char *place_describe(Context *cx, Place place, const char *message) {
    message = shown(cx, format(cx, "%.*s", MESSAGE_BYTES, message));
    if (!place.source) return message;
    const char *text = place.source->text, *start = text, *at = text + strnlen(text, place.offset);
    int line = 1;
    for (const char *c = text; c < at; c++)
        if (*c == '\n') {
            line++;
            start = c + 1;
        }
    int column = 1 + utf8_width(format(cx, "%.*s", (int)(at - start), start));
    if (at - start > SHOWN_BYTES)
        for (start = at - SHOWN_BYTES; (*start & 0xc0) == 0x80;) start++;
    const char *before = format(cx, "%.*s", (int)(at - start), start);
    int after = (int)MIN(strcspn(at, "\n"), (size_t)SHOWN_BYTES);
    return format(cx, "%s:%d:%d: %s\n  %s\n  %*s^", shown(cx, place.source->name), line, column, message,
                  shown(cx, format(cx, "%s%.*s", before, after, at)), utf8_width(before), "");
}
