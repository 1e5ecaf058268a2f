// The pass that makes members from their numbers: it draws their parameters, checks the requirements and works out the
// model's constants, all as one tape.
#pragma once
#include "draw/designs.h"
#include "draw/distributions.h"
#include "draw/philox.h"
#include "draw/quadrature.h"

// How one parameter varies.
typedef struct {
    uint64_t stream, keys[2]; // Philox's subsequence, and the keys of the design's permutations
    Distribution distribution;
    int factor; // its place among the drawn parameters, or its column in the user's table
    Sweep sweep;
} Variation;

typedef struct {
    SharedTape tape;
    const Variation *variations;
    const Keeping *kept;
    int kept_count;
    int sample_row; // of the tape; the sweep point's and the member's role in a Saltelli row follow, `width` apart
    int width;

    Design design;
    uint64_t seed;
    int64_t samples, per_sample, per_point;
    const Directions *directions;
    const double *given; // the user's table, or a caller's rows: [member][column]
    int given_columns;
    bool has_rows, given_scores; // they are the caller's; they are normal scores, which take the place of the draws

    const int64_t *listed; // the members' numbers, or NULL if they run from `first_number`
    int64_t first_number;
    double *table; // [row][member]
    int capacity;
    int fatal_place;  // a row that is not zero where a member must stop the run
    int *first_fatal; // is lowered to the first such member
} Making;

// The Philox draw places the point within its stratum. Saltelli's members of a row are A, B, then A with each factor
// in turn from B.
PORTABLE double design_point(const Making *m, const Variation *v, int64_t sample, int role) {
    double u = philox_uniform(m->seed, v->stream, (uint64_t)sample);
    if (m->design == DESIGN_RANDOM) return u;
    bool second = role == 1 || role == v->factor + 2;
    int dimension = m->design == DESIGN_SALTELLI ? 2 * v->factor + second : v->factor;
    u = m->design == DESIGN_LHS
            ? ((double)latin_stratum(v->keys[0], sample, m->samples) + u) / (double)m->samples
            : (owen_scramble(v->keys[second], sobol_point(m->directions[dimension], (uint32_t)sample)) + u) * 0x1p-32;
    return lesser(u, 1 - 0x1p-53);
}

PORTABLE void vary(const Making *m, const Interpreter *in, const Step *step, int first, int columns) {
    const Variation *v = &m->variations[step->index];
    EACH (j, columns) {
        double *result = value_at(in, step->result + j), arguments[4];
        int64_t cell = (int64_t)(first + j) * m->given_columns + v->factor;
        if (step->op >= STEP_TABLE) {
            *result = step->op == STEP_TABLE || m->has_rows ? m->given[cell] : *value_at(in, step->arguments[0] + j);
        } else if (step->op == STEP_SWEEP) {
            *result = sweep_value(&v->sweep, (int64_t)*value_at(in, m->sample_row + m->width + j));
        } else {
            FIXED_LOOP EACH (k, 4) arguments[k] = *value_at(in, step->arguments[k] + j);
            if (m->given_scores) {
                *result = distribution_at_score(v->distribution, arguments, m->given[cell]);
                continue;
            }
            double u = design_point(m, v, (int64_t)*value_at(in, m->sample_row + j),
                                    (int)*value_at(in, m->sample_row + 2 * m->width + j));
            *result = distribution_quantile(v->distribution, arguments, u);
        }
    }
}

PORTABLE void make_pass(const Making *m, int first, int end) {
    Interpreter in = shared_tape_begin(&m->tape, first);
    const Step *steps = m->tape.steps;
    int columns = ON_GPU ? 1 : end - first;
    first += m->tape.offset;
    EACH (j, columns) {
        int64_t number = m->listed ? m->listed[first + j] : m->first_number + first + j,
                point = number < m->per_point ? 0 : number / m->per_point, within = number - point * m->per_point,
                sample = m->per_sample > 1 ? within / m->per_sample : within;
        *value_at(&in, m->sample_row + j) = (double)sample;
        *value_at(&in, m->sample_row + m->width + j) = (double)point;
        *value_at(&in, m->sample_row + 2 * m->width + j) = (double)(within - sample * m->per_sample);
    }
    EACH (i, m->tape.step_count)
        if (steps[i].op >= STEP_DRAW)
            vary(m, &in, &steps[i], first, columns);
        else
            i -= outer_step_run(&in, &steps[i], columns);
    EACH (k, m->kept_count)
        EACH (j, columns)
            m->table[(int64_t)m->kept[k].row * m->capacity + first + j] = *value_at(&in, m->kept[k].place + j);
    EACH (j, columns)
        if (*value_at(&in, m->fatal_place + j) != 0) counter_lower(m->first_fatal, first + j);
}
