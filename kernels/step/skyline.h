// The implicit method's linear systems: two complex matrices of one pattern, each an eigenvalue less the step times
// the Jacobian. Algebraic variables have rows too, with no eigenvalue.
//
// The host has ordered the rows so that the entries lie near the diagonal, or in a few last rows and columns. Row i is
// stored from its first entry to the diagonal, and column i likewise, so elimination fills in nothing else. There is no
// pivoting: a poor pivot makes Newton's method fail, and a shorter step has a better one.
#pragma once
#include "model/functions.h"

#if HAS_IMPLICIT
#include "generated/jacobian.h"

// The real and imaginary parts of a value in the first system, then in the second.
enum { PARTS = 4 };
typedef struct {
    real of[PARTS];
} Parts;

// The host's tables: each equation's row; each row's first column; where its diagonal lies, with its own entries
// before that and its column's after; and the entry that each partial derivative adds to.
#define SKYLINE_ROW(launch, i) ((int)(launch)->forcing[SKYLINE_TABLES + (i)])
#define SKYLINE_FIRST(launch, row) ((int)(launch)->forcing[SKYLINE_TABLES + SKYLINE_ROWS + (row)])
#define SKYLINE_DIAGONAL(launch, row) ((int)(launch)->forcing[SKYLINE_TABLES + 2 * SKYLINE_ROWS + (row)])
#define SKYLINE_ENTRY(launch, partial) ((int)(launch)->forcing[SKYLINE_TABLES + 3 * SKYLINE_ROWS + (partial)])

INLINE Parts parts_at(const Stored(real) * column, int i) {
    Parts x;
    EACH_FIXED (k, PARTS) x.of[k] = column[PARTS * i + k];
    return x;
}

INLINE void parts_put(Column column, int i, Parts x) {
    EACH_FIXED (k, PARTS) column[PARTS * i + k] = x.of[k];
}

INLINE Parts parts_less_product(Parts sum, Parts a, Parts b) {
    FOR_UNROLLED (int k = 0; k < PARTS; k += 2) {
        sum.of[k] = fused(a.of[k + 1], b.of[k + 1], fused(-a.of[k], b.of[k], sum.of[k]));
        sum.of[k + 1] = fused(-a.of[k + 1], b.of[k], fused(-a.of[k], b.of[k + 1], sum.of[k + 1]));
    }
    return sum;
}

INLINE Parts parts_product(Parts a, Parts b) {
    Parts x;
    FOR_UNROLLED (int k = 0; k < PARTS; k += 2) {
        x.of[k] = fused(-a.of[k + 1], b.of[k + 1], a.of[k] * b.of[k]);
        x.of[k + 1] = fused(a.of[k + 1], b.of[k], a.of[k] * b.of[k + 1]);
    }
    return x;
}

// Scaled first, so that no square overflows.
INLINE Parts parts_inverse(Parts x) {
    real sizes[2] = {magnitude(x.of[0]) + magnitude(x.of[1]), magnitude(x.of[2]) + magnitude(x.of[3])},
         scale = R(1) / maximum(sizes[0], sizes[1]);
    FOR_UNROLLED (int k = 0; k < PARTS; k += 2) {
        real a = scale * x.of[k], b = scale * x.of[k + 1], factor = scale / fused(a, a, b * b);
        x.of[k] = a * factor;
        x.of[k + 1] = -b * factor;
    }
    return x;
}

// A derivative that is not finite, such as a root's at zero, is left out.
INLINE void skyline_assemble(const Launch *launch, Column entries, const Stored(real) * partials, real h,
                             const double *eigenvalues) {
    EACH (i, PARTS * SKYLINE_ENTRIES) entries[i] = R(0);
    EACH (i, TRACKED)
        EACH_FIXED (k, PARTS) entries[PARTS * SKYLINE_DIAGONAL(launch, SKYLINE_ROW(launch, i)) + k] = R(eigenvalues[k]);
    EACH (p, PARTIALS) {
        Column entry = entries + PARTS * SKYLINE_ENTRY(launch, p);
        real term = choose(is_finite(partials[p]), -h * partials[p], R(0));
        entry[0] += term;
        entry[2] += term;
    }
}

// Leaves the lower factor without its unit diagonal, and the upper one with its diagonal inverted.
APART void skyline_factorise(const Launch *launch, Column entries) {
    EACH (i, SKYLINE_ROWS) {
        int first = SKYLINE_FIRST(launch, i), own = SKYLINE_DIAGONAL(launch, i);
        Parts pivot = parts_at(entries, own);
        FOR_ROLLED (int j = first; j < i; j++) {
            int other = SKYLINE_DIAGONAL(launch, j), shared = SKYLINE_FIRST(launch, j);
            Parts lower = parts_at(entries, own - (i - j)), upper = parts_at(entries, own + (i - j));
            FOR_ROLLED (int k = shared > first ? shared : first; k < j; k++) {
                lower = parts_less_product(lower, parts_at(entries, own - (i - k)), parts_at(entries, other + (j - k)));
                upper = parts_less_product(upper, parts_at(entries, other - (j - k)), parts_at(entries, own + (i - k)));
            }
            lower = parts_product(lower, parts_at(entries, other));
            parts_put(entries, own - (i - j), lower);
            parts_put(entries, own + (i - j), upper);
            pivot = parts_less_product(pivot, lower, upper);
        }
        parts_put(entries, own, parts_inverse(pivot));
    }
}

// `x` is by row, and is replaced by the solution.
APART void skyline_solve(const Launch *launch, const Stored(real) * entries, Column x) {
    EACH (i, SKYLINE_ROWS) {
        int own = SKYLINE_DIAGONAL(launch, i);
        Parts sum = parts_at(x, i);
        FOR_ROLLED (int j = SKYLINE_FIRST(launch, i); j < i; j++)
            sum = parts_less_product(sum, parts_at(entries, own - (i - j)), parts_at(x, j));
        parts_put(x, i, sum);
    }
    FOR_ROLLED (int i = SKYLINE_ROWS - 1; i >= 0; i--) {
        int own = SKYLINE_DIAGONAL(launch, i);
        Parts value = parts_product(parts_at(x, i), parts_at(entries, own));
        parts_put(x, i, value);
        FOR_ROLLED (int j = SKYLINE_FIRST(launch, i); j < i; j++)
            parts_put(x, j, parts_less_product(parts_at(x, j), parts_at(entries, own + (i - j)), value));
    }
}
#endif
