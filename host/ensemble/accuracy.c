#include "ensemble/accuracy.h"
#include "ensemble/change.h"
#include "ensemble/settings.h"

enum { ALWAYS_CHECKED = 32, CHECKED_ONE_IN = 256 };

// The first checked member from this number on. After the first few there is one in each stretch, at a place that
// varies so that no sweep's period is matched.
static int64_t next_spot_checked(int64_t number) {
    if (number < ALWAYS_CHECKED) return number;
    for (uint64_t stretch = (uint64_t)(number - ALWAYS_CHECKED) / CHECKED_ONE_IN;; stretch++) {
        uint64_t own =
            ALWAYS_CHECKED + stretch * CHECKED_ONE_IN + (stretch * 0x9e3779b97f4a7c15U >> 40) % CHECKED_ONE_IN;
        if ((int64_t)own >= number) return (int64_t)own;
    }
}

static const Model *model_of(const Checker *c) { return c->simulator->program->system->model; }

static Outcomes outcomes_new(const Checker *c) {
    Device *d = c->simulator->members->device;
    return (Outcomes){verdict_mover(d, c->most), mover_new(d, c->most, c->simulator->program->result_columns, false)};
}

Checker *checker_new(Simulator *simulator) {
    Context *cx = simulator->members->device->cx;
    int capacity = simulator->members->table.capacity;
    Checker *c = NEW(cx, Checker, 1);
    *c = (Checker){.simulator = simulator, .estimates = NEW(cx, Estimate, capacity)};
    c->most = model_of(c)->time.accuracy ? capacity : MIN(capacity, ALWAYS_CHECKED + capacity / CHECKED_ONE_IN + 2);
    c->checked = NEW(cx, int, c->most);
    c->chosen = NEW(cx, int, c->most);
    c->retried = NEW(cx, int, c->most);
    c->is_sound = NEW(cx, bool, c->most);
    c->coarse = outcomes_new(c);
    c->fine = outcomes_new(c);
    return c;
}

static const Verdict *fetch(const Checker *c, const Outcomes *into, int count) {
    mover_fetch(&into->results, (Selection){c->simulator->results, .members = c->chosen}, count);
    return verdicts_fetch(c->simulator, &into->verdicts, c->chosen, count);
}

// A finer run that only ran out of steps or memory says nothing about the coarser one.
static bool ran_short(const Verdict *verdict) {
    return verdict->code == VERDICT_STEP_LIMIT || FALLBACK_FOR(verdict->code) >= 0;
}

static Estimate estimate_of(const Checker *c, int place, const Verdict *finer, bool with_observed) {
    if (finer->code > VERDICT_STOPPED) return (Estimate){1, -1};
    size_t row = (size_t)place * (size_t)c->fine.results.width;
    Estimate estimate;
    estimate.error =
        largest_change(model_of(c), mover_values(&c->coarse.results) + row, mover_values(&c->fine.results) + row,
                       finer->code == VERDICT_STOPPED, with_observed, &estimate.column);
    return estimate;
}

static void spot_check(Checker *c, int count) {
    Simulator *s = c->simulator;
    fetch(c, &c->coarse, count);
    simulate_again(s, c->chosen, count, (Rerun){.refinement = 1});
    const Verdict *verdicts = fetch(c, &c->fine, count);
    int retries = 0;
    EACH (k, count)
        if (ran_short(&verdicts[k])) c->retried[retries++] = c->chosen[k];
    if (retries) {
        simulate_again(s, c->retried, retries, (Rerun){.refinement = 1.0 / 3});
        fetch(c, &c->fine, count);
    }
    c->spot_checked = count;
    EACH (k, count) c->is_sound[k] = verdicts[k].code <= VERDICT_STOPPED;
    EACH (k, model_has_random_transitions(model_of(c)) ? 0 : count) // those take another path
        if (!ran_short(&verdicts[k])) c->estimates[c->chosen[k]] = estimate_of(c, k, &verdicts[k], true);
    mover_store(&c->coarse.results, (Selection){s->results, .members = c->chosen}, count);
    mover_store(&c->coarse.verdicts, (Selection){s->verdicts, .members = c->chosen}, count);
}

// Returns how many members need a further turn, and leaves them as the chosen ones.
static int refine_once(Checker *c, int count, int refinement) {
    fetch(c, &c->coarse, count);
    simulate_again(c->simulator, c->chosen, count, (Rerun){refinement, true});
    const Verdict *verdicts = fetch(c, &c->fine, count);
    int left = 0, retries = 0;
    EACH (k, count) {
        int member = c->chosen[k];
        if (ran_short(&verdicts[k])) {
            c->retried[retries++] = member;
        } else if (verdicts[k].code > VERDICT_STOPPED) {
            c->estimates[member] = (Estimate){NAN, -1}; // the finer run is the better witness, so the member has failed
        } else {
            c->estimates[member] = estimate_of(c, k, &verdicts[k], true);
            if (estimate_of(c, k, &verdicts[k], false).error > model_of(c)->time.accuracy) c->chosen[left++] = member;
        }
    }
    if (retries) simulate_again(c->simulator, c->retried, retries, (Rerun){refinement - 1, true});
    return left;
}

static int list_candidates(Checker *c) {
    const Members *m = c->simulator->members;
    const TimeSettings *time = &model_of(c)->time;
    int count = 0;
    if ((!time->accuracy && !time->spot_check) || (time->dynamics == DYNAMICS_EXACT && !time->step)) return 0;
    for (int member = 0; member < m->count && count < c->most;) {
        int64_t number = members_number(m, member), ahead = time->accuracy ? 0 : next_spot_checked(number) - number;
        if (!ahead) c->chosen[count++] = member;
        member += ahead && !m->making.listed ? (int)ahead : 1;
    }
    return count;
}

void check_accuracy(Checker *c) {
    int candidates = list_candidates(c);
    const Verdict *verdicts = verdicts_fetch(c->simulator, &c->fine.verdicts, c->chosen, candidates);
    c->count = c->spot_checked = 0;
    EACH (k, candidates)
        if (verdicts[k].code <= VERDICT_STOPPED) c->checked[c->count++] = c->chosen[k];
    EACH (k, c->count) c->estimates[c->chosen[k] = c->checked[k]] = (Estimate){NAN, -1};
    int left = c->count;
    if (left && !model_of(c)->time.accuracy) spot_check(c, left);
    for (int refinement = 1;
         model_of(c)->time.accuracy && left && refinement <= finest_refinement(c->simulator->program); refinement++)
        left = refine_once(c, left, refinement);
}
