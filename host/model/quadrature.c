#include "model/quadrature.h"
#include "support/context.h"
#include <math.h>

enum { MAX_HALVINGS = 60, MAX_PANELS = 20000, MAX_DOUBLINGS = 80 };
// The search for narrow cohorts has limits of its own, since bounds never settle at a pole.
enum { SEARCH_DEPTH = 30, MAX_SEARCHED = 2000, FAR_AHEAD = 1024 };
static const double NEGLIGIBLE_SHARE = 1e-12;
static const double UNDERFLOWING = 1e-280; // no halving settles a tail that has lost its digits

// The 15-point Kronrod extension of 7-point Gauss–Legendre (Kronrod 1965), from the edge to the middle.
static const double NODES[] = {0.991455371120812639, 0.949107912342758525, 0.864864423359769073, 0.741531185599394440,
                               0.586087235467691130, 0.405845151377397167, 0.207784955007898468, 0};
static const double KRONROD[] = {0.022935322010529225, 0.063092092629978553, 0.104790010322250184,
                                 0.140653259715525919, 0.169004726639267903, 0.190350578064785410,
                                 0.204432940075298892, 0.209482141084727828};
static const double GAUSS[] = {0, 0.129484966168869693, 0, 0.279705391489276668,
                               0, 0.381830050505118945, 0, 0.417959183673469388};

typedef struct {
    const Integrand *integrand;
    double total;
    int panels, searched;
} Sum;

static bool may_hide(Sum *sum, double from, double to, double seen) {
    double negligible = NEGLIGIBLE_SHARE * (fabs(seen) + fabs(sum->total)) / (to - from);
    return sum->searched < MAX_SEARCHED && sum->integrand->may_hide(sum->integrand->data, from, to, negligible) &&
           ++sum->searched;
}

static void add_panel(Sum *sum, double from, double to, int depth) {
    double middle = (from + to) / 2, half = (to - from) / 2, ages[QUADRATURE_POINTS], fine = 0, coarse = 0;
    EACH (i, QUADRATURE_POINTS) ages[i] = i < 8 ? middle - half * NODES[i] : middle + half * NODES[14 - i];
    const double *values = sum->integrand->values(sum->integrand->data, ages);
    EACH (i, QUADRATURE_POINTS) {
        fine += half * KRONROD[MIN(i, 14 - i)] * values[i];
        coarse += half * GAUSS[MIN(i, 14 - i)] * values[i];
    }
    double error = fabs(fine - coarse), scale = fabs(fine) + fabs(sum->total) + UNDERFLOWING;
    if (!(error > 1e-10 * scale) && !(depth < SEARCH_DEPTH && may_hide(sum, from, to, fine))) {
        sum->total += fine;
    } else if (depth == MAX_HALVINGS || ++sum->panels > MAX_PANELS) {
        sum->total += error < 1e-3 * scale || fabs(fine) < 1e-6 ? fine : INFINITY; // a pole, unless it has died away
    } else {
        add_panel(sum, from, middle, depth + 1);
        add_panel(sum, middle, to, depth + 1);
    }
}

double quadrature(const Integrand *integrand, double from, double to) {
    Sum sum = {.integrand = integrand};
    if (!(from < to)) return from >= to ? 0 : NAN;
    if (isfinite(to)) {
        add_panel(&sum, from, to, 0);
        return sum.total;
    }
    double width = from > 0 ? from : 1, last = 0, ratio = 0;
    EACH (doubling, MAX_DOUBLINGS) {
        double before = sum.total;
        add_panel(&sum, from, from + width, 0);
        ratio = (sum.total - before) / last;
        last = sum.total - before;
        from += width;
        bool faded = doubling >= (sum.total != 0 ? 3 : 12) && fabs(last) <= NEGLIGIBLE_SHARE * fabs(sum.total);
        if (!isfinite(sum.total) || (faded && (doubling > SEARCH_DEPTH || !may_hide(&sum, from, FAR_AHEAD * from, 0))))
            return sum.total;
        width *= 2;
    }
    return fabs(ratio) < 0.99 ? sum.total + last * ratio / (1 - ratio) : INFINITY; // a power law's geometric rest
}
