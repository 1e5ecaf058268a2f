#include "support/values.h"
#include <string.h>

double *values_resize(Context *cx, Values *v, size_t count) {
    if (count > v->capacity) {
        size_t capacity = MAX(count, 2 * v->capacity);
        double *grown = NEW(cx, double, capacity);
        if (v->count) memcpy(grown, v->at, sizeof(double) * MIN(v->count, count));
        v->at = grown;
        v->capacity = capacity;
    }
    v->count = count;
    return v->at;
}

void values_append(Context *cx, Values *v, const double *more, size_t count) {
    size_t before = v->count;
    if (count) memcpy(values_resize(cx, v, before + count) + before, more, sizeof(double) * count);
}

void pack_whole(Context *cx, Values *packed, int64_t number) {
    values_append(cx, packed, &(double){(double)number}, 1);
}

void pack_values(Context *cx, Values *packed, Values values) {
    pack_whole(cx, packed, (int64_t)values.count);
    values_append(cx, packed, values.at, values.count);
}

void pack_text(Context *cx, Values *packed, const char *text) {
    pack_whole(cx, packed, (int64_t)strlen(text));
    for (; *text; text++) pack_whole(cx, packed, (unsigned char)*text);
}

static Values take(Unpacker *u, size_t count) {
    u->failed = u->failed || count > u->left.count;
    if (u->failed || !count) return (Values){0};
    Values taken = values_view(u->left.at, count);
    u->left = values_view(u->left.at + count, u->left.count - count);
    return taken;
}

int64_t unpack_whole(Unpacker *u, int64_t least, int64_t most) {
    Values taken = take(u, 1);
    u->failed = !taken.count || !(*taken.at >= (double)least && *taken.at <= (double)most);
    return u->failed ? least : (int64_t)*taken.at;
}

Values unpack_values(Unpacker *u) { return take(u, (size_t)unpack_whole(u, 0, (int64_t)u->left.count)); }

void unpack_text(Unpacker *u, char *text, size_t room) {
    for (int64_t left = unpack_whole(u, 0, (int64_t)room - 1); left--;) *text++ = (char)unpack_whole(u, 1, UINT8_MAX);
    *text = 0;
}
