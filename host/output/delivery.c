#include "output/delivery.h"
#include "output/coverage.h"

void delivery_pack(Context *cx, Values *packed, const Delivery *d) {
    packed->count = 0;
    pack_text(cx, packed, d->source);
    range_pack(cx, packed, d->written);
    const Values arrays[] = {d->rows, d->series, d->densities, d->figures};
    EACH (i, LENGTH(arrays)) pack_values(cx, packed, arrays[i]);
    range_pack(cx, packed, d->counted);
    tally_pack(cx, packed, &d->whole);
    tally_pack(cx, packed, &d->pool);
    pack_whole(cx, packed, d->has_pool);
}

Delivery delivery_unpack(Context *cx, Values packed) {
    Unpacker u = {.left = packed};
    Delivery d;
    unpack_text(&u, d.source, sizeof d.source);
    d.written = range_unpack(&u, (int64_t)1 << 53);
    Values *arrays[] = {&d.rows, &d.series, &d.densities, &d.figures};
    EACH (i, LENGTH(arrays)) *arrays[i] = unpack_values(&u);
    d.counted = range_unpack(&u, (int64_t)1 << 53);
    d.whole = tally_unpack(&u, NULL);
    d.pool = tally_unpack(&u, NULL);
    d.has_pool = unpack_whole(&u, 0, 1);
    if (u.failed || u.left.count)
        fail(cx, LAGSWARM_FAILED, "another rank's results cannot be read; all must run one build");
    return d;
}
