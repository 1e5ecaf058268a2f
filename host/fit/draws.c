#include "fit/posterior.h"
#include "support/sort.h"
#include <stdlib.h>

enum { BATCH = 1024 };

Draws draws_make(Context *cx, const Study *study, const double *scores, int count) {
    const Layout *layout = study->layout;
    Draws draws = {NEW(cx, double, (size_t)count *(size_t)layout->factors.count), count};
    const Resource *mark = cx->newest;
    Members *members = members_new(host_device(cx), study->system, (Exprs){0}, 0, BATCH);
    members_give(members, scores);
    for (int first = 0; first < count; first += BATCH) {
        members_make(members, first, MIN(BATCH, count - first));
        EACH (k, layout->factors.count)
            memcpy(draws.values + (size_t)k * (size_t)count + first, members_row(members, layout->factor_rows.at[k]),
                   sizeof(double) * (size_t)members->count);
    }
    context_release(cx, mark);
    return draws;
}

Marginal marginal_of(Context *cx, const double *values, int count, size_t spacing) {
    Marginal m = {NEW(cx, double, count), 0, 0, 0};
    EACH (i, count)
        if (isfinite(values[(size_t)i * spacing])) m.sorted[m.count++] = values[(size_t)i * spacing];
    qsort(m.sorted, (size_t)m.count, sizeof(double), compare_doubles);
    EACH (i, m.count) m.mean += m.sorted[i] / m.count;
    EACH (i, m.count) m.deviation = hypot(m.deviation, m.sorted[i] - m.mean);
    m.deviation /= sqrt(m.count - 1.0);
    m.count = MAX(m.count, 1);
    return m;
}
