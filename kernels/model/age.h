// Age classes over a run: setting them up, evaluating the model on them, and moving them on after a step.
#pragma once
#include "model/functions.h"

#if DENSITIES
enum { AGE_ERROR_STAGE = 2 }; // any inner stage would do; at the ends, a class boundary hides part of the error

INLINE int age_nodes(int classes) { return CLASS_NODES * (classes + 1) + 1; }
INLINE int age_entries(int classes) { return age_nodes(classes) + CUT_NODES * AGE_CUTS; }
// The values that age_start lays out.
INLINE int age_values(int classes) {
    return (1 + STAGES) * age_nodes(classes) * ALL_DENSITIES + age_entries(classes) * (1 + 2 * ALL_DENSITIES);
}

// The initial density's masses are its losses at a density of one.
APART void age_start(const Launch *launch, Model *m, Column room, int count) {
    Classes *c = &m->classes;
    int nodes = age_nodes(count), entries = age_entries(count);
    c->count = count;
    c->nodes = nodes;
    c->mass = room;
    c->rates = room += nodes * ALL_DENSITIES;
    c->ages = room += STAGES * nodes * ALL_DENSITIES;
    c->held = room += entries;
    c->losses = room + entries * ALL_DENSITIES;
    real oldest, cuts[SOME(AGE_CUTS)], tails[ALL_DENSITIES], totals[ALL_DENSITIES];
    model_age_limits(launch, m, &oldest, cuts, tails, totals);
    c->width = oldest / R(count);
    c->born = c->step_start = W(launch->start);
    c->number = WHOLE(0);
    c->step = c->initial_error = R(0);
    EACH (i, INTEGRALS) c->integral_error[i] = c->integral_size[i] = R(0);
    EACH (node, nodes)
        EACH (d, ALL_DENSITIES) NODE(c->held, node, d) = R(GAUSS_WEIGHT[node % CLASS_NODES]) * c->width;
    classes_list(c, count, c->width, R(0), cuts, AGE_CUTS);
    model_initial_densities(launch, m);
    classes_collect(c, AGE_CUTS);
    EACH (d, ALL_DENSITIES) {
        real total = R(0);
        EACH (node, nodes) {
            real mass = node < CLASS_NODES ? R(0) : node == nodes - 1 ? tails[d] : (real)NODE(c->losses, node, d);
            NODE(c->mass, node, d) = mass;
            total += mass;
        }
        if (d < DENSITIES) c->initial_error = maximum(magnitude(total / totals[d] - R(1)), c->initial_error);
    }
}

// On the held masses, with `joined` classes taken as one.
APART void age_rates(const Launch *launch, Model *m, const Point *point, Rates *rates, int joined) {
    Classes *c = &m->classes;
    real cuts[SOME(AGE_CUTS)];
    model_age_cuts(launch, m, point->time, point->y, cuts);
    classes_list(c, c->count / joined, R(joined) * c->width, narrow(point->time - c->born), cuts, AGE_CUTS);
    model_rates(launch, m, point, 1, rates);
}

INLINE void age_begin_attempt(Model *m, wide start, real step) {
    m->classes.step_start = start;
    m->classes.step = step;
}

// The classes' masses go through the same Runge–Kutta stages as the states.
INLINE void age_evaluate(const Launch *launch, Model *m, const Point *point, int stage, Rates *rates) {
    Classes *c = &m->classes;
    classes_hold_stage(c, stage);
    age_rates(launch, m, point, rates, 1);
    classes_set_rates(c, stage, rates->birth);
    EACH (d, ALL_DENSITIES) c->births[d][stage] = rates->birth[d];
    if (stage != AGE_ERROR_STAGE) return;
    Rates coarse;
    classes_coarsen(c);
    age_rates(launch, m, point, &coarse, 2);
    EACH (i, INTEGRALS) c->step_integral_error[i] = magnitude(coarse.rate[STATES + i] - rates->rate[STATES + i]);
}

#if HAS_JUMPS
// What a jump adds to the class that is being born enters by its moments, over the ages that the class has so far.
APART void age_jump(const Launch *launch, Model *m, int which, wide time, wide turn, ConstRow y, mask lanes) {
    Classes *c = &m->classes;
    real cuts[SOME(AGE_CUTS)], pooled[ALL_DENSITIES], offset = narrow(time - c->born);
    model_age_cuts(launch, m, time, y, cuts);
    classes_hold_stage(c, 0);
    classes_list(c, c->count, c->width, offset, cuts, AGE_CUTS);
    model_jump_kept(launch, m, which, time, turn, y);
    classes_collect(c, AGE_CUTS);
    EACH (node, c->nodes)
        EACH (d, ALL_DENSITIES) {
            SET(NODE(c->mass, node, d), lanes, NODE(c->losses, node, d));
            NODE(c->held, node, d) =
                R(GAUSS_WEIGHT[node % CLASS_NODES]) * (node < CLASS_NODES ? offset : (real)c->width);
        }
    classes_list(c, c->count, c->width, offset, cuts, AGE_CUTS);
    EACH_FIXED (q, CLASS_NODES) AT(c->ages, q) = R(GAUSS_NODE[q]) * offset;
    model_jump_added(launch, m, which, time, turn, y, pooled);
    classes_collect(c, AGE_CUTS);
    EACH (node, c->nodes)
        EACH (d, ALL_DENSITIES) {
            real added = node == c->nodes - 1 ? pooled[d] : node < CLASS_NODES ? R(0) : (real)NODE(c->losses, node, d);
            EACH (q, node < CLASS_NODES ? CLASS_NODES : 0)
                added = fused(basis(node, R(GAUSS_NODE[q]) * offset / c->width), NODE(c->losses, q, d), added);
            SET(NODE(c->mass, node, d), lanes, NODE(c->mass, node, d) + added);
        }
}
#endif

// When the class that is being born is full. Steps land there.
INLINE wide age_next_edge(const Launch *launch, const Model *m) {
    return W(launch->start) + counted(m->classes.number + WHOLE(1)) * widen(m->classes.width);
}

// Keeps the latest attempt up to `end`. `integrals` are their values there.
INLINE void age_advance(const Launch *launch, Model *m, wide end, mask cut, ConstRow integrals, real population,
                        mask accepted) {
    Classes *c = &m->classes;
    EACH (i, INTEGRALS) {
        SET(c->integral_error[i], accepted, maximum(c->step_integral_error[i] / population, c->integral_error[i]));
        SET(c->integral_size[i], accepted, maximum(magnitude(integrals[i]) / population, c->integral_size[i]));
    }
    if (launch->ages || any(cut)) classes_hold_at(c, choose(cut, narrow(end - c->step_start) / c->step, R(1)));
    wide edge = age_next_edge(launch, m);
    mask complete = accepted & wide_at_most(edge, end + time_slack(launch, end));
    classes_advance(c, accepted, complete);
    c->number += one_if(complete);
    WIDE_SET(c->born, complete, edge);
}

// In tolerances. The tolerance is per step, and a cohort takes as many steps as there are classes.
INLINE real age_width_error(const Launch *launch, const Model *m) {
    const Classes *c = &m->classes;
    real error = c->initial_error, rounding = R(1e4 * EPSILON); // of sums over thousands of nodes
    EACH (i, INTEGRALS) error = maximum(c->integral_error[i] / (c->integral_size[i] + rounding), error);
    return error / R(launch->tolerance * c->count);
}

// Writes one output time's densities, for a time within the latest attempt.
APART void age_write_densities(const Launch *launch, Model *m, wide time, whole member, whole output, mask lanes) {
    Classes *c = &m->classes;
    real offset = narrow(time - c->born), fraction = narrow(time - c->step_start) / c->step;
    classes_hold_at(c, fraction);
    EACH (d, DENSITIES) {
        Slopes stages;
        EACH_FIXED (stage, STAGES) stages.k[stage] = c->births[d][stage];
        Quartic births = dense_from_stages(&stages);
        EACH (j, launch->ages) {
            real density = classes_density(c, d, R(j * launch->age_interval), offset, quartic_value(&births, fraction));
            EACH_LANE (lane) {
                long long row = (long long)LANE(member, lane) * launch->times + LANE(output, lane);
                if (LANE(lanes, lane))
                    launch->densities[(row * DENSITIES + d) * launch->ages + j] = LANE(density, lane);
            }
        }
    }
}
#endif
