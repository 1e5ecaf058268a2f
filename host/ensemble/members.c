#include "ensemble/members.h"
#include "ensemble/directions.h"
#include "ensemble/shared_tape.h"
#include "support/files.h"
#include "support/hash.h"

enum { SEARCHED_MEMBERS = 1 << 20, SEARCH_BLOCK = 256, AFFORDABLE_VALUES = 1 << 20 };

static Variation variation_of(Device *device, const Model *model, const Parameter *p, int factor) {
    const char *name = parameter_name(device->cx, p);
    uint64_t stream = hash_bytes(name, strlen(name), 0), seed = model->ensemble.seed;
    Variation v = {stream,
                   {hash_bytes(&stream, sizeof stream, seed), hash_bytes(&stream, sizeof stream, ~seed)},
                   p->distribution,
                   factor,
                   p->sweep};
    if (p->sweep.listed)
        v.sweep.listed = device_share(device, p->sweep.listed, sizeof(double) * (size_t)p->sweep.count);
    return v;
}

// `drawn` is uniform from 0 to the number of choices.
static int add_choice(Tape *tape, Exprs choices, int drawn) {
    int chosen = tape_add(tape, choices.at[0]);
    for (int k = 1; k < choices.count; k++) {
        int earlier = tape_add_step(tape, (Step){.op = OP_LESS, .arguments = {drawn, tape_add_number(tape, k)}});
        chosen =
            tape_add_step(tape, (Step){.op = OP_IF, .arguments = {earlier, chosen, tape_add(tape, choices.at[k])}});
    }
    return chosen;
}

typedef LIST(Variation) Variations;

static int add_value(Members *m, Tape *tape, Variations *variations, const Parameter *p, int factor) {
    static const int steps[] = {[PARAMETER_DRAWN] = STEP_DRAW,
                                [PARAMETER_SWEPT] = STEP_SWEEP,
                                [PARAMETER_TABLE] = STEP_TABLE,
                                [PARAMETER_GIVEN] = STEP_GIVEN};
    if (p->kind == PARAMETER_COMPUTED) return tape_add(tape, p->arguments[0]);
    Step step = {.op = steps[p->kind]};
    if (p->kind == PARAMETER_GIVEN) step.arguments[0] = add_value(m, tape, variations, p->own, 0);
    step.index = variations->count;
    EACH (j, p->kind == PARAMETER_DRAWN ? LENGTH(step.arguments) : 0)
        step.arguments[j] = tape_add(tape, p->arguments[j]);
    PUSH(tape->cx, *variations, variation_of(m->device, m->system->model, p, factor));
    int place = tape_add_step(tape, step);
    return p->choices.count ? add_choice(tape, p->choices, place) : place;
}

static void add_parameters(Members *m, Tape *tape, Keepings *kept) {
    const Model *model = m->system->model;
    Graph *g = NEW(tape->cx, Graph, 1); // the model's own is shared between threads
    g->cx = tape->cx;
    int *places = NEW(tape->cx, int, model->parameters.count);
    Variations variations = {0};
    tape->parameter_places = places;
    EACH (i, model->parameters.count)
        if (!model->parameters.at[i].varies) places[i] = tape_add_number(tape, model->parameters.at[i].fixed);
    EACH (k, model->parameter_order.count) {
        int i = model->parameter_order.at[k];
        const Parameter *p = &model->parameters.at[i];
        if (p->varies) places[i] = add_value(m, tape, &variations, p, p->factor);
        EACH (s, p->overrides ? model->scenarios.count : 0) {
            if (!p->overrides[s]) continue;
            int own = add_value(m, tape, &variations, p->overrides[s], p->factor);
            places[i] = tape_add_step(
                tape, (Step){.op = OP_IF, .arguments = {tape_add(tape, in_scenario(g, s)), own, places[i]}});
        }
    }
    EACH (i, model->parameters.count)
        if (model->parameters.at[i].varies) PUSH(tape->cx, *kept, (Keeping){places[i], m->varying++});
    m->making.tape.in.parameter_rows = device_share(m->device, places, sizeof(int) * (size_t)model->parameters.count);
    m->making.variations = SHARED_LIST(m->device, variations);
}

// Going backward leaves each member with the first requirement that it breaks.
static void add_requirements(Members *m, Tape *tape, Keepings *kept) {
    int zero = tape_add_number(tape, 0), broken = tape_add_number(tape, -1), fatal = zero;
    for (int r = m->system->requirements.count; r--;) {
        const Requirement *requirement = &m->system->requirements.at[r];
        if (is_number(requirement->holds, 1)) continue;
        int holds = tape_add(tape, requirement->holds), own = tape_add_number(tape, r);
        broken = tape_add_step(tape, (Step){.op = OP_IF, .arguments = {holds, broken, own}});
        if (!requirement->fatal && fatal == zero) continue;
        int stops = requirement->fatal ? tape_add_number(tape, 1) : zero;
        fatal = tape_add_step(tape, (Step){.op = OP_IF, .arguments = {holds, fatal, stops}});
    }
    PUSH(tape->cx, *kept, (Keeping){broken, m->broken_row});
    m->making.fatal_place = fatal;
}

Members *members_new(Device *device, const System *system, Exprs constants, int reserved, int capacity) {
    Context *cx = device->cx;
    const EnsembleSettings *ensemble = &system->model->ensemble;
    Members *m = NEW(cx, Members, 1);
    *m = (Members){.device = device, .system = system, .first_fatal = BUFFER(device, int, 1)};
    m->listed = BUFFER(device, int64_t, capacity);
    int columns = model_given_columns(system->model);
    m->given = BUFFER(device, double, (size_t)capacity *(size_t)columns);
    Tape *tape = shared_tape_new(device, capacity);
    m->making = (Making){.sample_row = tape_add_row(tape),
                         .width = tape->width,
                         .design = ensemble->design,
                         .seed = ensemble->seed,
                         .samples = ensemble->samples,
                         .per_sample = ensemble->per_point / ensemble->samples,
                         // A fit and a caller may make more members than the ensemble has.
                         .per_point = system->model->purpose >= PURPOSE_FIT ? INT64_MAX : ensemble->per_point,
                         .given = m->given.at,
                         .given_columns = columns,
                         .capacity = capacity,
                         .first_fatal = m->first_fatal.at};
    EACH (following, 2) tape_add_row(tape);
    if (ensemble->design >= DESIGN_SOBOL)
        m->making.directions = device_share(device, sobol_directions(cx, 2 * ensemble->factors),
                                            sizeof(Directions) * 2 * (size_t)ensemble->factors);
    Keepings kept = {0};
    add_parameters(m, tape, &kept);
    m->broken_row = MAX(reserved, m->varying);
    m->constants_row = m->broken_row + 1;
    add_requirements(m, tape, &kept);
    EACH (i, constants.count)
        PUSH(cx, kept,
             (Keeping){constants.at[i]->op == OP_SAMPLE ? m->making.sample_row : tape_add(tape, constants.at[i]),
                       m->constants_row + i});
    m->making.table = DEVICE_ARRAY(device, double, (size_t)(m->constants_row + constants.count) * (size_t)capacity);
    m->table = (Sheet){m->making.table, capacity, 1};
    m->making.kept = SHARED_LIST(device, kept), m->making.kept_count = kept.count;
    m->most_threads = tape_share(device, tape, capacity, &m->making.tape);
    return m;
}

int64_t members_number(const Members *m, int member) {
    return m->making.listed ? ((const int64_t *)m->listed.host)[member] : m->making.first_number + member;
}

// Reads the members' rows of the user's table, a run of consecutive ones at a time.
static void read_given(Members *m) {
    const EnsembleSettings *ensemble = &m->system->model->ensemble;
    int64_t row_bytes = ensemble->table_columns * (int64_t)sizeof(double);
    for (int done = 0, run; done < m->count; done += run) {
        int64_t sample = members_number(m, done) % ensemble->samples;
        run = m->making.listed ? 1 : (int)MIN(ensemble->samples - sample, m->count - done);
        if (!file_read_at(ensemble->table, (char *)m->given.host + done * row_bytes, (size_t)(run * row_bytes),
                          sample * row_bytes))
            fail(m->device->cx, LAGSWARM_FAILED, "cannot read the table's temporary copy");
    }
    buffer_put(m->device, m->given, (size_t)(m->count * row_bytes));
}

static void copy_given(Members *m) {
    size_t width = (size_t)m->making.given_columns;
    EACH (i, m->count)
        memcpy((double *)m->given.host + (size_t)i * width, m->rows + (size_t)members_number(m, i) * width,
               sizeof(double) * width);
    buffer_put(m->device, m->given, sizeof(double) * (size_t)m->count * width);
}

void members_give(Members *m, const double *rows) {
    m->rows = rows;
    m->making.has_rows = rows != NULL;
    m->making.given_scores = rows && m->system->model->purpose == PURPOSE_FIT;
}

static void refuse_member(Members *m, int member) {
    Buffer broken = BUFFER(m->device, double, 1);
    broken.at = members_row(m, m->broken_row) + member;
    const double *index = m->device->is_gpu ? buffer_get(m->device, broken, sizeof(double)) : broken.at;
    const Requirement *requirement = &m->system->requirements.at[(int)*index];
    FAIL_AT(m->device->cx, requirement->place, "%s (member %lld)", requirement->message,
            (long long)members_number(m, member));
}

static void make(Members *m, int count) {
    m->count = count;
    if (m->rows)
        copy_given(m);
    else if (m->system->model->ensemble.table_columns)
        read_given(m);
    *(int *)m->first_fatal.host = count;
    buffer_put(m->device, m->first_fatal, sizeof(int));
    shared_tape_pass(m->device, PASS_make, &m->making, &m->making.tape, m->most_threads, count);
    int fatal = *(int *)buffer_get(m->device, m->first_fatal, sizeof(int));
    if (fatal < count) refuse_member(m, fatal);
}

void members_make(Members *m, int64_t first, int count) {
    m->making.listed = NULL;
    m->making.first_number = first;
    make(m, count);
}

void members_make_listed(Members *m, const int64_t *numbers, int count) {
    memcpy(m->listed.host, numbers, sizeof *numbers * (size_t)count);
    buffer_put(m->device, m->listed, sizeof *numbers * (size_t)count);
    m->making.listed = m->listed.at;
    make(m, count);
}

void parameters_unpack(const Model *model, const double *varying, size_t spacing, double *parameters) {
    size_t row = 0;
    EACH (i, model->parameters.count)
        parameters[i] = model->parameters.at[i].varies ? varying[spacing * row++] : model->parameters.at[i].fixed;
}

int members_affordable(const Model *model, int wanted) {
    return MAX(MIN(AFFORDABLE_VALUES / model->parameters.count, wanted), 2);
}

void members_require_some(Context *cx, const System *system) {
    const Resource *mark = cx->newest;
    int64_t total = system->model->ensemble.members, block = members_affordable(system->model, SEARCH_BLOCK),
            stride = MAX(total / SEARCHED_MEMBERS, 1) * SEARCH_BLOCK;
    Members *m = members_new(host_device(cx), system, (Exprs){0}, 0, (int)MIN(block, total));
    const double *breaks = members_row(m, m->broken_row);
    members_make(m, total - 1, 1);
    const Requirement *broken = breaks[0] < 0 ? NULL : &system->requirements.at[(int)breaks[0]];
    for (int64_t first = 0; first < total && (broken || !first); first += stride) {
        members_make(m, first, (int)MIN(block, total - first));
        EACH (i, m->count) broken = breaks[i] < 0 ? NULL : broken;
    }
    context_release(cx, mark);
    if (broken) FAIL_AT(cx, broken->place, "%s%s", broken->message, total > 1 ? ", for every member" : "");
}
