#include "ensemble/accuracy.h"
#include "ensemble/change.h"
#include <math.h>
#include <string.h>

enum { ALWAYS_CHECKED = 32, CHECKED_ONE_IN = 256 };

struct Checker {
    Simulator *simulator;
    Device *device;
    int *chosen, *retried;
    // What the chosen members had before their finer run.
    double *results;
    Verdict *verdicts;
};

// One from each stretch, at a place that varies so that no sweep's period is matched.
static bool is_spot_checked(int64_t number) {
    uint64_t stretch = (uint64_t)(number - ALWAYS_CHECKED) / CHECKED_ONE_IN;
    return number < ALWAYS_CHECKED || (uint64_t)(number - ALWAYS_CHECKED) % CHECKED_ONE_IN ==
                                          (stretch * 0x9e3779b97f4a7c15U >> 40) % CHECKED_ONE_IN;
}

static size_t columns_of(const Checker *c) { return (size_t)c->device->engine->program->result_columns; }
static double *latest_results(const Checker *c, int member) { return c->device->results + member * columns_of(c); }
static double *kept_results(const Checker *c, int place) { return c->results + place * columns_of(c); }

Checker *checker_new(Context *cx, Simulator *simulator, Device *device) {
    Checker *c = NEW(cx, Checker, 1);
    int most = device->capacity;
    *c = (Checker){simulator, device, NEW(cx, int, most), NEW(cx, int, most), NULL, NEW(cx, Verdict, most)};
    c->results = NEW(cx, double, columns_of(c) * (size_t)most);
    return c;
}

static void keep(Checker *c, int count, const Verdict *verdicts) {
    EACH (k, count) {
        memcpy(kept_results(c, k), latest_results(c, c->chosen[k]), columns_of(c) * sizeof(double));
        c->verdicts[k] = verdicts[c->chosen[k]];
    }
}

// A finer run that only ran out of steps or memory says nothing about the coarser one.
static bool ran_short(const Verdict *verdict) {
    return verdict->code == VERDICT_STEP_LIMIT || verdict->code == VERDICT_BAND_CANCELLED;
}

static Estimate estimate_of(const Checker *c, int place, const Verdict *finer, bool with_observed) {
    if (finer->code > VERDICT_STOPPED) return (Estimate){1, -1};
    Estimate estimate;
    estimate.error = largest_change(c->device->engine->program->system->model, kept_results(c, place),
                                    latest_results(c, c->chosen[place]), finer->code == VERDICT_STOPPED, with_observed,
                                    &estimate.column);
    return estimate;
}

static void spot_check(Checker *c, int count, Verdict *verdicts, Estimate *estimates) {
    keep(c, count, verdicts);
    simulate_again(c->simulator, c->chosen, count, (Rerun){.refinement = 1}, verdicts);
    int retries = 0;
    EACH (k, count)
        if (ran_short(&verdicts[c->chosen[k]])) c->retried[retries++] = c->chosen[k];
    if (retries) simulate_again(c->simulator, c->retried, retries, (Rerun){.refinement = 1.0 / 3}, verdicts);
    EACH (k, count) {
        int member = c->chosen[k];
        if (!ran_short(&verdicts[member])) estimates[member] = estimate_of(c, k, &verdicts[member], true);
        memcpy(latest_results(c, member), kept_results(c, k), columns_of(c) * sizeof(double));
        verdicts[member] = c->verdicts[k];
    }
}

// Returns how many members need a further turn, and leaves them as the chosen ones.
static int refine_once(Checker *c, int count, int refinement, Verdict *verdicts, Estimate *estimates) {
    double wanted = c->device->engine->program->system->model->time.accuracy;
    keep(c, count, verdicts);
    simulate_again(c->simulator, c->chosen, count, (Rerun){refinement, true}, verdicts);
    int left = 0, retries = 0;
    EACH (k, count) {
        int member = c->chosen[k];
        if (ran_short(&verdicts[member])) {
            c->retried[retries++] = member;
        } else if (verdicts[member].code > VERDICT_STOPPED) {
            estimates[member] = (Estimate){NAN, -1}; // the finer run is the better witness, so the member has failed
        } else {
            estimates[member] = estimate_of(c, k, &verdicts[member], true);
            if (estimate_of(c, k, &verdicts[member], false).error > wanted) c->chosen[left++] = member;
        }
    }
    if (retries) simulate_again(c->simulator, c->retried, retries, (Rerun){refinement - 1, true}, verdicts);
    return left;
}

void check_accuracy(Checker *c, const int64_t *numbers, int count, Verdict *verdicts, Estimate *estimates) {
    const Program *program = c->device->engine->program;
    const TimeSettings *time = &program->system->model->time;
    int chosen = 0;
    EACH (member, count) {
        estimates[member] = (Estimate){NAN, -1};
        bool wanted = time->accuracy || (time->spot_check && is_spot_checked(numbers[member]));
        if (wanted && verdicts[member].code <= VERDICT_STOPPED) c->chosen[chosen++] = member;
    }
    if (!time->accuracy && chosen) spot_check(c, chosen, verdicts, estimates);
    for (int refinement = 1; time->accuracy && chosen && refinement <= finest_refinement(program); refinement++)
        chosen = refine_once(c, chosen, refinement, verdicts, estimates);
}
