#include "ensemble/directions.h"
#include "support/embedded.h"
#include <stdlib.h>

Directions *sobol_directions(Context *cx, int dimensions) {
    Directions *all = NEW(cx, Directions, dimensions + 1);
    EACH (bit, SOBOL_BITS) all[0][bit] = 1U << (31 - bit);
    const char *text = embedded_find("configs/sobol_directions.txt")->data;
    while (*text == '#') text = strchr(text, '\n') + 1;
    for (int dimension = 1; dimension < dimensions; dimension++) {
        char *rest = NULL;
        uint32_t polynomial = (uint32_t)strtoul(text, &rest, 10), *v = all[dimension];
        int degree = 31 - __builtin_clz(polynomial);
        EACH (bit, SOBOL_BITS) {
            v[bit] = bit < degree ? (uint32_t)strtoul(rest, &rest, 10) << (31 - bit) : v[bit - degree] >> degree;
            for (int k = 1; k <= degree && bit >= degree; k++)
                v[bit] ^= polynomial >> (degree - k) & 1 ? v[bit - k] : 0;
        }
        text = rest;
    }
    return all;
}
