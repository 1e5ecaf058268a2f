// Adaptive integration over age, for initial densities. Bounds on the integrand guard against a narrow cohort that
// lies between a panel's nodes.
#pragma once
#include "draw/tape.h"

enum { MOST_HALVINGS = 60, MOST_PANELS = 20000, MOST_DOUBLINGS = 80 };
// The search for narrow cohorts has limits of its own, since bounds never settle at a pole.
enum { SEARCH_DEPTH = 30, MOST_SEARCHED = 2000, FAR_AHEAD = 1024 };
enum { RESOLVED_VARIATION = 4 }; // a panel has some four times the nodes of a step
#define NEGLIGIBLE_SHARE 1e-12
#define UNDERFLOWING 1e-280 // no halving settles a tail that has lost its digits

// The 15-point Kronrod extension of 7-point Gauss–Legendre (Kronrod 1965), from the edge to the middle.
PORTABLE_TABLE double KRONROD_NODES[] = {
    0.991455371120812639, 0.949107912342758525, 0.864864423359769073, 0.741531185599394440,
    0.586087235467691130, 0.405845151377397167, 0.207784955007898468, 0};
PORTABLE_TABLE double KRONROD_WEIGHTS[] = {0.022935322010529225, 0.063092092629978553, 0.104790010322250184,
                                           0.140653259715525919, 0.169004726639267903, 0.190350578064785410,
                                           0.204432940075298892, 0.209482141084727828};
PORTABLE_TABLE double EMBEDDED_WEIGHTS[] = {0, 0.129484966168869693, 0, 0.279705391489276668,
                                            0, 0.381830050505118945, 0, 0.417959183673469388};

typedef struct {
    Interpreter in;
    const AgeSum *sum;
    double total;
    int panels, searched;
} Quadrature;

PORTABLE void routine_run(Interpreter in, const Routine *r, int columns) {
    steps_run(in, in.inner + r->body, r->end - r->body, columns, 0);
}

// Whether the span may hold a feature narrower than a panel's nodes would show, and high enough to matter.
PORTABLE bool may_hide(Quadrature *q, double from, double to, double seen) {
    const Routine *bounds = &q->sum->bounds;
    if (q->searched >= MOST_SEARCHED) return false;
    *value_at(&q->in, bounds->ages[0]) = from;
    *value_at(&q->in, bounds->ages[1]) = to;
    routine_run(q->in, bounds, 1);
    double negligible = NEGLIGIBLE_SHARE * (fabs(seen) + fabs(q->total)) / (to - from);
    bool hides = *value_at(&q->in, bounds->roots[SPAN_VARIATION]) > RESOLVED_VARIATION &&
                 !(*value_at(&q->in, bounds->roots[SPAN_SIZE]) <= negligible);
    q->searched += hides;
    return hides;
}

// Returns false if the panel must be halved.
PORTABLE bool add_panel(Quadrature *q, double from, double to, int depth) {
    const Routine *integrand = &q->sum->integrand;
    double middle = (from + to) / 2, half = (to - from) / 2, fine = 0, coarse = 0;
    EACH (i, QUADRATURE_POINTS)
        *value_at(&q->in, integrand->ages[0] + i) = middle + (i < 8 ? -half : half) * KRONROD_NODES[fewer(i, 14 - i)];
    routine_run(q->in, integrand, QUADRATURE_POINTS);
    EACH (i, QUADRATURE_POINTS) {
        double value = *value_at(&q->in, integrand->roots[0] + i);
        fine += half * KRONROD_WEIGHTS[fewer(i, 14 - i)] * value;
        coarse += half * EMBEDDED_WEIGHTS[fewer(i, 14 - i)] * value;
    }
    double error = fabs(fine - coarse), scale = fabs(fine) + fabs(q->total) + UNDERFLOWING;
    bool settled = !(error > 1e-10 * scale) && !(depth < SEARCH_DEPTH && may_hide(q, from, to, fine));
    if (!settled && depth < MOST_HALVINGS && ++q->panels <= MOST_PANELS) return false;
    q->total += settled || error < 1e-3 * scale || fabs(fine) < 1e-6 ? fine : INFINITY; // a pole, unless it died away
    return true;
}

// Walks the tree of halvings from left to right. The panel in hand is number `index` of the 2^depth.
PORTABLE void add_span(Quadrature *q, double from, double to) {
    int depth = 0;
    int64_t index = 0;
    do {
        double width = (to - from) * power_of_two(-depth);
        bool is_last = index + 1 == (int64_t)1 << depth;
        if (add_panel(q, from + (double)index * width, is_last ? to : from + (double)(index + 1) * width, depth))
            for (index++; depth && index % 2 == 0; depth--) index /= 2;
        else
            index *= 2, depth++;
    } while (depth);
}

// `to` may be infinite. An integral that does not converge is infinite.
PORTABLE_CALL double quadrature(Interpreter in, const AgeSum *sum, double from, double to) {
    Quadrature q = {in, sum, 0, 0, 0};
    if (!(from < to)) return from >= to ? 0 : NAN;
    double width = from > 0 ? from : 1, last = 0, ratio = 0;
    EACH (doubling, MOST_DOUBLINGS) {
        double before = q.total;
        add_span(&q, from, is_bounded(to) ? to : from + width);
        if (is_bounded(to) || !is_bounded(q.total)) return q.total;
        ratio = (q.total - before) / last;
        last = q.total - before;
        from += width;
        bool faded = doubling >= (q.total != 0 ? 3 : 12) && fabs(last) <= NEGLIGIBLE_SHARE * fabs(q.total);
        if (faded && (doubling > SEARCH_DEPTH || !may_hide(&q, from, FAR_AHEAD * from, 0))) return q.total;
        width *= 2;
    }
    return fabs(ratio) < 0.99 ? q.total + last * ratio / (1 - ratio) : INFINITY; // a power law's geometric rest
}

PORTABLE bool repeats_column(const Interpreter *in, int row, int column) {
    return *value_at(in, row + column) == *value_at(in, row + column - 1);
}

PORTABLE void age_sum_run(const Interpreter *in, const Step *step, int columns) {
    const AgeSum *sum = &in->sums[step->index];
    const Routine *integrand = &sum->integrand, *bounds = &sum->bounds;
    const int *ends = step->arguments + 1;
    EACH (j, columns) {
        bool as_before = j && repeats_column(in, ends[0], j) && repeats_column(in, ends[1], j);
        for (int i = integrand->first; as_before && i < integrand->body; i++)
            as_before = repeats_column(in, in->inner[i].arguments[0], j);
        if (as_before) {
            *value_at(in, step->result + j) = *value_at(in, step->result + j - 1);
            continue;
        }
        steps_run(*in, in->inner + integrand->first, integrand->body - integrand->first, 0, j);
        steps_run(*in, in->inner + bounds->first, bounds->body - bounds->first, 0, j);
        *value_at(in, step->result + j) = quadrature(*in, sum, *value_at(in, ends[0] + j), *value_at(in, ends[1] + j));
    }
}

// A step of the outer tape. Returns how many steps to go back.
PORTABLE int outer_step_run(const Interpreter *in, const Step *step, int columns) {
    if (step->op == STEP_REPEAT) return step_repeat(in, step, columns);
    if (step->op == OP_AGE_SUM)
        age_sum_run(in, step, columns);
    else
        step_run(in, step, columns, 0);
    return 0;
}
