// Fits a family of kernels on [0, 1] by one set of damped waves, each kernel with its own coefficients.
//
// What is fitted is a kernel's mass beyond each age, in the mean square. That is the response to a step, so it bounds
// the error for a rough past too, and it stays finite where the kernel does not. A member's coefficients are linear in
// its kernel's values at a few nodes (empirical interpolation), and so is the error of its fit.
#pragma once
#include "support/context.h"

// A kernel is given by its features: its masses at the nodes of a quadrature rule, and last its total.
enum {
    KERNEL_CELLS = 388,
    CELL_NODES = 3,
    KERNEL_NODES = KERNEL_CELLS * CELL_NODES,
    KERNEL_FEATURES = KERNEL_NODES + 1
};
enum { MOST_INPUTS = 96 };
extern const double CELL_PLACES[CELL_NODES], CELL_WEIGHTS[CELL_NODES]; // Gauss's rule on [0, 1]
void kernel_node(int node, double *place, double *weight);

typedef struct {
    bool fades;          // then the waves go on past 1, where they must cancel; otherwise they are cut off there
    bool is_smooth;      // the past is, so the very youngest ages count for less
    double decay;        // the least that a wave may have
    double tolerance;    // relative
    double largest_gain; // of the coefficients, which multiplies rounding errors
    int most_modes;
} Demand;

// Mode n is size * exp(decay * x) * cos(frequency * x), or with sin if its frequency is positive. Its slope is
// decay times itself, plus frequency times its partner. The first is the slowest.
typedef struct {
    int modes, inputs, shaping_inputs; // the rest only check
    double tolerance;
    double *decay, *frequency, *size, *partner;
    // An input is a feature less what the earlier inputs make of it. The later ones are then small, and so are their
    // large coefficients' rounding errors.
    int *features;
    double *earlier;      // [input][MOST_INPUTS]
    bool needs_total;     // or else the total is the sum of the masses
    double *coefficients; // [mode][input]
    double *error, *norm; // [input][input]: times the inputs, vectors as long as the fit's error and as what is fitted
} Exponentials;

// `kernels` is [kernel][feature], and is overwritten. Returns NULL if the demand cannot be met.
Exponentials *exponentials_fit(Context *cx, double *kernels, int count, Demand demand);
