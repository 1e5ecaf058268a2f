#include "fit/predictions.h"
#include "fit/random.h"
#include "support/sort.h"

enum { MOST_DRAWS = 2000, LEAST_DRAWS = 32, MOST_REPLICATES = 1 << 25, BATCH_VALUES = 1 << 21 };
static const double BAND_TAIL = 0.025;

double sorted_quantile(const double *sorted, int count, double level) {
    double place = level * (count - 1);
    int below = (int)place;
    return place > below ? sorted[below] + (place - below) * (sorted[below + 1] - sorted[below]) : sorted[below];
}

// NaN if the arguments are impossible, as they may be in a gap.
static double replicate(Random *r, int kind, const double *a) {
    double centre = a[DATUM_CENTRE], spread = a[DATUM_SPREAD], freedom = fmin(a[DATUM_FREEDOM], 1e18);
    if (!isfinite(centre) || !(spread >= 0) || !(freedom > 0) || (kind >= LIKELIHOOD_POISSON && centre < 0)) return NAN;
    switch (kind) {
    case LIKELIHOOD_NORMAL: return centre + spread * random_normal(r);
    case LIKELIHOOD_LOGNORMAL: return exp(centre + spread * random_normal(r));
    case LIKELIHOOD_STUDENT:
        spread *= sqrt(freedom / 2 / random_gamma(r, freedom / 2));
        return centre + spread * random_normal(r);
    case LIKELIHOOD_POISSON: return random_poisson(r, centre);
    case LIKELIHOOD_NEGBIN:
        spread = fmin(spread, 1e18);
        return spread > 0 ? random_poisson(r, centre * random_gamma(r, spread) / spread) : NAN;
    default: return centre <= 1 && isfinite(spread) ? random_binomial(r, spread, centre) : NAN;
    }
}

typedef struct {
    const Population *p;
    Target *target;
    int draws, cells;
    double *replicates; // [cell][draw]
} Replication;

static void add_replicates(const Replication *s, int draw, const double *arguments) {
    const DataSets *data = &s->target->study->model->data;
    Random r = random_stream(s->p->seed, FOR_PREDICTIONS, 0, draw);
    double *to = s->replicates + draw;
    EACH (i, data->count)
        for (int cell = 0, size = shape_size(data->at[i].shape); cell < data_set_cells(&data->at[i]); cell++) {
            *to = replicate(&r, data->at[i].kinds[cell % size], arguments);
            to += s->draws, arguments += DATUM_ARGUMENTS;
        }
}

static void make_replicates(Context *cx, void *data) {
    const Replication *s = data;
    const Population *p = s->p;
    Target *t = s->target;
    size_t width = DATUM_ARGUMENTS * (size_t)s->cells, d = (size_t)p->dimension;
    int batch = MIN(BATCH_VALUES / (int)width + 1, s->draws);
    double *scores = NEW(cx, double, (size_t)batch *d), *arguments = NEW(cx, double, (size_t)batch *width);
    Machine *machine = NEW(cx, Machine, 1);
    *machine = t->machine;
    machine->capacity = MIN(machine->capacity, (batch - 1) / machine->workers + 1);
    Pool *pool = pool_start(cx, t->study, machine, (Wanted){.trace = TRACE_PREDICTIONS}, &t->cancelled);
    for (int first = 0; first < s->draws; first += batch) {
        int count = MIN(batch, s->draws - first);
        EACH (k, count)
            memcpy(scores + (size_t)k * d,
                   particle_scores(p, (int)spread_member((Spread){s->draws, p->count}, first + k)), sizeof(double) * d);
        pool_run(cx, pool, target_request(t, scores, count, p->course.refinement, arguments));
        EACH (k, count) add_replicates(s, first + k, arguments + (size_t)k * width);
    }
}

// Returns how many are numbers, which then come first.
static int sort_replicates(double *values, int count, Keyed *keys, double *spare) {
    int kept = 0;
    EACH (i, count)
        if (!isnan(values[i])) spare[kept] = values[i], keys[kept] = (Keyed){key_of_double(values[i]), kept}, kept++;
    const Keyed *order = sort_keyed(keys, keys + count, kept);
    EACH (i, kept) values[i] = spare[order[i].index];
    return kept;
}

// A count may miss a narrow band by one without lying far out.
static void judge_datum(Prediction *own, const DataSet *set, int cell, const double *sorted, int count) {
    double value = set->values[cell], low = sorted_quantile(sorted, count, BAND_TAIL),
           median = sorted_quantile(sorted, count, 0.5), high = sorted_quantile(sorted, count, 1 - BAND_TAIL),
           side = value > median ? high - median : median - low;
    bool counts = set->kinds[cell % shape_size(set->shape)] >= LIKELIHOOD_POISSON;
    own->count++;
    own->outside += value < low || value > high;
    double distance = value < sorted[0] || value > sorted[count - 1] ? fabs(value - median) / (side + counts) : 0;
    if (distance > own->distance) own->worst = cell, own->distance = distance, own->low = low, own->high = high;
}

Prediction *predictions_make(Context *cx, const Population *p, Target *target) {
    const Model *model = target->study->model;
    Prediction *all = NEW(cx, Prediction, model->data.count);
    Replication s = {p, target, .cells = data_cells(&model->data)};
    if (!s.cells) return all;
    s.draws = MIN(MIN(MAX(MOST_REPLICATES / s.cells, LEAST_DRAWS), MOST_DRAWS), p->count);
    double *values = s.replicates = NEW(cx, double, (size_t)s.cells *(size_t)s.draws),
           *spare = NEW(cx, double, s.draws);
    Keyed *keys = NEW(cx, Keyed, 2 * s.draws);
    context_apart(cx, make_replicates, &s);
    EACH (i, model->data.count) {
        const DataSet *set = &model->data.at[i];
        size_t cells = (size_t)data_set_cells(set);
        all[i].quantiles = NEW(cx, double, cells *(size_t)model->output.quantiles.count);
        for (size_t cell = 0; cell < cells; cell++, values += s.draws) {
            int count = sort_replicates(values, s.draws, keys, spare);
            EACH (k, model->output.quantiles.count)
                all[i].quantiles[(size_t)k * cells + cell] =
                    count ? sorted_quantile(values, count, model->output.quantiles.at[k]) : NAN;
            if (count && !isnan(set->values[cell])) judge_datum(&all[i], set, (int)cell, values, count);
        }
    }
    return all;
}
