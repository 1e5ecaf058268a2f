// A lookup's tables, for the host, the passes and a model's kernels alike. A table is its length, then its values.
#pragma once

#ifdef __CUDACC__
#define TABLE_FUNCTION static __device__ inline
#else
#define TABLE_FUNCTION static inline
#endif

// Cell 0 lies under the first knot, and the last cell over the last. Returns x's cell, plus a fraction of it.
TABLE_FUNCTION double table_place(const double *table, double x) {
    const double *knots = table + 1;
    int low = 0;
    for (int high = (int)table[0] - 1; high - low > 1;) {
        int middle = (low + high) / 2;
        if (x < knots[middle])
            high = middle;
        else
            low = middle;
    }
    double place = 1 + low + (x - knots[low]) / (knots[low + 1] - knots[low]), last = table[0] + 0.5;
    return place < 0.5 ? 0.5 : place > last ? last : place;
}

TABLE_FUNCTION double table_entry(const double *table, double row) {
    return table[row > 0 && row < table[0] ? 1 + (int)row : 1];
}
