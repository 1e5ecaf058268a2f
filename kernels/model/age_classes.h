// Age transport along the characteristics. A class is the cohort born during one base step, so it moves up by
// exactly one class a step, with no numerical diffusion. It holds its members as masses at three Gauss nodes.
//
// Nodes: the class being born, the full classes from young to old, then the pool. The model is evaluated on a list:
// those nodes, then for each threshold the two parts of the class it cuts and that class's own nodes negated.
#pragma once
#include "model/sizes.h"
#include "step/tsitouras.h"

enum {
    CLASS_NODES = 3,
    CUT_NODES = 3 * CLASS_NODES // the extra entries for one threshold
};

TABLE double GAUSS_NODE[CLASS_NODES] = {0.1127016653792583, 0.5, 0.8872983346207417};
TABLE double GAUSS_WEIGHT[CLASS_NODES] = {5.0 / 18, 8.0 / 18, 5.0 / 18};

typedef Stored(real) * Column;

typedef struct {
    Stored(Column) mass, rates;        // [node][density] and [stage][node][density]
    Stored(Column) ages, held, losses; // the list: [entry] and [entry][density]
    Stored(int) count, nodes, entries;
    Stored(real) width;
    Stored(wide) born;    // when the youngest class opened
    Stored(whole) number; // classes born so far
    Stored(whole) cut_class[SOME(AGE_CUTS)];
    Stored(real) cut_place[SOME(AGE_CUTS)][2 * CLASS_NODES];
    Stored(wide) step_start; // of the latest attempt
    Stored(real) step, births[SOME(ALL_DENSITIES)][STAGES];
    // The error of the classes' width: in the initial totals, and in each integral beside its largest size. The
    // last two are shares of the population.
    Stored(real) initial_error, integral_error[SOME(INTEGRALS)], integral_size[SOME(INTEGRALS)];
    Stored(real) step_integral_error[SOME(INTEGRALS)];
} Classes;

#define AT(column, index) ((Column)(column))[index]
#define NODE(column, node, density) AT(column, (node)*ALL_DENSITIES + (density))
INLINE Column class_rates(const Classes *c, int stage) { return &NODE(c->rates, stage * c->nodes, 0); }

// The parabola that is 1 at node q and 0 at the others, and its slope.
#define OTHER_NODE(q, k) GAUSS_NODE[((q) + (k)) % CLASS_NODES]
#define BASIS_SCALE(q) (1 / ((GAUSS_NODE[q] - OTHER_NODE(q, 1)) * (GAUSS_NODE[q] - OTHER_NODE(q, 2))))
INLINE real basis(int q, real x) { return (x - R(OTHER_NODE(q, 1))) * (x - R(OTHER_NODE(q, 2))) * R(BASIS_SCALE(q)); }
INLINE real basis_slope(int q, double x) { return R((2 * x - OTHER_NODE(q, 1) - OTHER_NODE(q, 2)) * BASIS_SCALE(q)); }

INLINE whole first_value_of(whole class_index) { return class_index * WHOLE(CLASS_NODES * ALL_DENSITIES); }

// Mass per class width, at a place within a class.
INLINE real class_profile(const Classes *c, whole class_index, int density, real place) {
    real sum = R(0);
    EACH_FIXED (q, CLASS_NODES)
        sum = fused(basis(q, place) * R(1 / GAUSS_WEIGHT[q]),
                    gather(&NODE(c->held, q, density), first_value_of(class_index)), sum);
    return sum;
}

// Completes the list for `count` classes of `width`, the first of which starts at the age `offset`.
// The held masses must be in place, and the cuts in rising order.
APART void classes_list(Classes *c, int count, real width, real offset, const real *cuts, int cut_count) {
    int pool = CLASS_NODES * (count + 1), entry = pool + 1;
    real pool_age = R(2 * count + 2) * width;
    EACH_FIXED (q, CLASS_NODES) AT(c->ages, q) = R(GAUSS_NODE[q]) * width;
    EACH (i, count)
        EACH_FIXED (q, CLASS_NODES) AT(c->ages, CLASS_NODES * (i + 1) + q) = fused(R(i + GAUSS_NODE[q]), width, offset);
    AT(c->ages, pool) = pool_age;
    EACH (k, cut_count) {
        real position = (cuts[k] - offset) / width;
        mask inside = (position > R(0)) & (position < R(count));
        real index = choose(inside, real_floor(position), R(0)), place = choose(inside, position - index, R(0));
        real from = k ? maximum((cuts[k - 1] - offset) / width - index, R(0)) : R(0);
        mask last_in_class = k + 1 < cut_count ? inside & no((cuts[k + 1] - offset) / width < index + R(1)) : inside;
        c->cut_class[k] = truncated(index) + WHOLE(1);
        EACH (j, CUT_NODES) {
            int q = j % CLASS_NODES, part = j / CLASS_NODES;
            real left = part == 0 ? from : part == 1 ? place : R(0), length = (part == 0 ? place : R(1)) - left;
            real at = fused(R(GAUSS_NODE[q]), length, left);
            mask used = (part == 0 ? inside : last_in_class) & (length > R(0));
            if (part < 2) c->cut_place[k][j] = at;
            real age = part < 2 ? fused(index + at, width, offset)
                                : gather(&AT(c->ages, q), c->cut_class[k] * WHOLE(CLASS_NODES));
            AT(c->ages, entry) = choose(used, age, pool_age);
            EACH (d, ALL_DENSITIES) {
                real mass = part < 2 ? R(GAUSS_WEIGHT[q]) * length * class_profile(c, c->cut_class[k], d, at)
                                     : -gather(&NODE(c->held, q, d), first_value_of(c->cut_class[k]));
                NODE(c->held, entry, d) = choose(used, mass, R(0));
            }
            entry++;
        }
    }
    c->entries = entry;
}

// Returns the extra entries' losses to the nodes of the classes they were cut from.
APART void classes_collect(Classes *c, int cut_count) {
    EACH (k, cut_count)
        EACH (d, ALL_DENSITIES)
            EACH_FIXED (q, CLASS_NODES) {
                int first = c->nodes + k * CUT_NODES;
                real sum = NODE(c->losses, first + 2 * CLASS_NODES + q, d);
                EACH (j, 2 * CLASS_NODES) sum = fused(basis(q, c->cut_place[k][j]), NODE(c->losses, first + j, d), sum);
                EACH_LANE (lane)
                    LANE(NODE(c->losses, CLASS_NODES * (int)LANE(c->cut_class[k], lane) + q, d), lane) +=
                        LANE(sum, lane);
            }
}

INLINE Slopes class_slopes(const Classes *c, int value, int count, real h) {
    Slopes s;
    EACH_FIXED (j, STAGES) s.k[j] = j < count ? h * AT(class_rates(c, j), value) : R(0);
    return s;
}

INLINE void classes_hold_stage(Classes *c, int stage) {
    EACH (value, c->nodes * ALL_DENSITIES) {
        Slopes s = class_slopes(c, value, stage, c->step);
        AT(c->held, value) = weighted_onto(AT(c->mass, value), STAGE_WEIGHT[stage], &s, 0, stage);
    }
}

// Holds the masses at a fraction of the latest attempt.
APART void classes_hold_at(Classes *c, real fraction) {
    EACH (value, c->nodes * ALL_DENSITIES) {
        Slopes s = class_slopes(c, value, STAGES, c->step);
        real mass = AT(c->mass, value), next = weighted_onto(mass, STAGE_WEIGHT[LAST_STAGE], &s, 0, LAST_STAGE);
        Quartic p = dense_output(mass, next, &s);
        AT(c->held, value) = choose(fraction < R(1), quartic_value(&p, fraction), next);
    }
}

// The youngest class keeps its nodes at fixed ages, so births enter and age through its first three moments.
APART void classes_set_rates(Classes *c, int stage, const real *births) {
    Column rates = class_rates(c, stage);
    classes_collect(c, AGE_CUTS);
    EACH (value, c->nodes * ALL_DENSITIES) AT(rates, value) = -AT(c->losses, value);
    EACH (d, ALL_DENSITIES)
        EACH_FIXED (q, CLASS_NODES) {
            real ageing = R(0);
            EACH_FIXED (r, CLASS_NODES) ageing = fused(basis_slope(q, GAUSS_NODE[r]), NODE(c->held, r, d), ageing);
            NODE(rates, q, d) += fused(basis(q, R(0)), births[d], ageing / c->width);
        }
}

// Joins the held classes in pairs. The model's integrals on those, against the fine ones, estimate the error in age.
APART void classes_coarsen(Classes *c) {
    EACH (pair, c->count / 2 + 1)
        EACH (d, ALL_DENSITIES) { // the youngest class has no partner
            real joined[CLASS_NODES] = {R(0), R(0), R(0)};
            EACH_FIXED (j, 2 * CLASS_NODES)
                EACH_FIXED (q, CLASS_NODES)
                    if (pair || j < CLASS_NODES)
                        joined[q] = fused(basis(q, R(((j >= CLASS_NODES) + GAUSS_NODE[j % CLASS_NODES]) / 2)),
                                          NODE(c->held, (pair ? CLASS_NODES * (2 * pair - 1) : 0) + j, d), joined[q]);
            EACH_FIXED (q, CLASS_NODES) NODE(c->held, CLASS_NODES * pair + q, d) = joined[q];
        }
    EACH (d, ALL_DENSITIES) NODE(c->held, CLASS_NODES * (c->count / 2 + 1), d) = NODE(c->held, c->nodes - 1, d);
}

// The step's error relative to each density's total. `population` gets the sum of the totals.
APART real classes_error(const Classes *c, real floor, real *population) {
    real worst = R(0);
    *population = R(TINIEST);
    EACH (d, ALL_DENSITIES) {
        real error = R(0), total = floor;
        EACH (node, c->nodes) {
            Slopes s = class_slopes(c, node * ALL_DENSITIES + d, STAGES, c->step);
            error += step_error(&s);
            total += magnitude(NODE(c->held, node, d));
        }
        worst = choose(error <= worst * total, worst, error / total);
        if (d < DENSITIES) *population += total - floor;
    }
    return worst;
}

// Keeps the held masses, and where a base step is `complete` moves every class up by one.
APART void classes_advance(Classes *c, mask accepted, mask complete) {
    int pool = c->nodes - 1;
    EACH (d, ALL_DENSITIES) {
        real pooled = NODE(c->held, pool, d);
        FOR_UNROLLED (int q = 1; q <= CLASS_NODES; q++) pooled += choose(complete, NODE(c->held, pool - q, d), R(0));
        SET(NODE(c->mass, pool, d), accepted, pooled);
        EACH (node, pool)
            SET(NODE(c->mass, node, d), accepted,
                choose(complete, node < CLASS_NODES ? R(0) : (real)NODE(c->held, node - CLASS_NODES, d),
                       NODE(c->held, node, d)));
    }
}

// The held density at one age. The youngest class is only partly filled: a line from the births gives its mean.
INLINE real classes_density(const Classes *c, int density, real age, real offset, real births) {
    real position = (age - offset) / c->width, index = clamp(real_floor(position), R(0), R(c->count - 1));
    real older = class_profile(c, truncated(index) + WHOLE(1), density, position - index) / c->width;
    real mean = (NODE(c->held, 0, density) + NODE(c->held, 1, density) + NODE(c->held, 2, density)) / offset;
    return maximum(choose(age < offset, fused(R(2) * age / offset, mean - births, births), older), R(0));
}
