// Damped Newton's method for a block of constraints. A lane that has converged is left alone.
#pragma once
#include "model/sizes.h"

#define NEWTON_SIZE SOME(LARGEST_BLOCK)
#if SMALL_MODEL
#define NEWTON_LOOP
#else
#define NEWTON_LOOP ROLLED // elimination takes the cube of the size, which is too long to unroll
#endif
enum { NEWTON_ITERATIONS = 100 };
#define CONTRACTION 0.3 // of the residual in one turn; on the way to a fold, Newton's method manages a quarter
#define ROUGH_RESIDUAL (SINGLE ? 1e-3 : 1e-8) // of its terms: below this, a slow turn is rounding

typedef struct {
    real z[NEWTON_SIZE], change[NEWTON_SIZE];
    real residual[NEWTON_SIZE], terms[NEWTON_SIZE]; // terms: the size of what was added to make the residual
    real jacobian[NEWTON_SIZE][NEWTON_SIZE];
    real side, first_side; // a code for the signs of the divisors: z must not jump a pole, where another root may lie
    real best, determinant;
    mask going;
    mask remote; // the iteration did not contract, so its root may be on another branch than the guess
    int iteration;
} Newton;

INLINE void newton_begin(Newton *n, int size) {
    EACH_UNROLLED (i, size) n->change[i] = R(0);
    n->best = R(UNBOUNDED);
    n->determinant = R(NOT_A_NUMBER);
    n->going = ALL;
    n->remote = NONE;
    n->iteration = 0;
}

INLINE void swap_if(mask m, real *a, real *b) {
    real first = *a;
    SET(*a, m, *b);
    SET(*b, m, first);
}

// Gaussian elimination with each lane's own pivots. Leaves the solution in `residual`; returns the determinant.
INLINE real newton_solve(Newton *n, int size) {
    real determinant = R(1);
    EACH_UNROLLED (i, size) {
        NEWTON_LOOP for (int row = i + 1; row < size; row++) {
            mask larger = magnitude(n->jacobian[row][i]) > magnitude(n->jacobian[i][i]);
            NEWTON_LOOP for (int j = i; j < size; j++) swap_if(larger, &n->jacobian[i][j], &n->jacobian[row][j]);
            swap_if(larger, &n->residual[i], &n->residual[row]);
            SET(determinant, larger, -determinant);
        }
        determinant *= n->jacobian[i][i];
        NEWTON_LOOP for (int row = i + 1; row < size; row++) {
            real factor = -n->jacobian[row][i] / n->jacobian[i][i];
            NEWTON_LOOP for (int j = i + 1; j < size; j++) n->jacobian[row][j] =
                fused(factor, n->jacobian[i][j], n->jacobian[row][j]);
            n->residual[row] = fused(factor, n->residual[i], n->residual[row]);
        }
    }
    NEWTON_LOOP for (int i = size - 1; i >= 0; i--) {
        NEWTON_LOOP for (int j = i + 1; j < size; j++) n->residual[i] =
            fused(-n->jacobian[i][j], n->residual[j], n->residual[i]);
        n->residual[i] /= n->jacobian[i][i];
    }
    return determinant;
}

// Takes the residuals and Jacobian at z, and moves z. Returns true while some lane needs another turn.
// Where there is no solution, z and the determinant end as NaN.
INLINE int newton_step(Newton *n, int size) {
    real norm = R(0), terms = R(0);
    mask exact = ALL, small = ALL;
    EACH_UNROLLED (i, size) {
        norm += magnitude(n->residual[i]);
        terms += n->terms[i];
        exact &= magnitude(n->residual[i]) <= R(4 * EPSILON) * n->terms[i];
    }
    real determinant = newton_solve(n, size);
    EACH_UNROLLED (i, size) small &= magnitude(n->residual[i]) <= R(SINGLE ? 1e-5 : 1e-10) * magnitude(n->z[i]);
    if (!n->iteration) n->first_side = n->side;
    mask same_side = n->side == n->first_side;
    n->remote |= n->going & no(same_side & (norm <= maximum(R(CONTRACTION) * n->best, R(ROUGH_RESIDUAL) * terms)));
    exact &= same_side;
    small &= same_side;
    mask improved = n->going & same_side & ((norm < n->best) | small) & no(exact),
         worse = n->going & no(improved | exact);
    EACH_UNROLLED (i, size) {
        n->change[i] = choose(improved, n->residual[i], R(0.5) * n->change[i]);
        n->z[i] = choose(improved, n->z[i] - n->change[i], choose(worse, n->z[i] + n->change[i], n->z[i]));
    }
    SET(n->best, improved, norm);
    SET(n->determinant, n->going & (exact | small), determinant);
    n->going &= no(exact | small);
    mask hopeless = n->going & (++n->iteration < NEWTON_ITERATIONS ? no(is_finite(n->best)) : ALL);
    EACH_UNROLLED (i, size) SET(n->z[i], hopeless, R(NOT_A_NUMBER));
    n->going &= no(hopeless);
    return any(n->going);
}
