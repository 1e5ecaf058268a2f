#include "ensemble/members.h"
#include "ensemble/distributions.h"
#include "support/files.h"
#include "support/hash.h"
#include <math.h>
#include <string.h>

enum { SEARCHED_MEMBERS = 1 << 20, SEARCH_BLOCK = 256 };

static int argument_count(const Parameter *p) { return p->kind == PARAMETER_DRAWN ? 4 : p->kind == PARAMETER_COMPUTED; }

Members *members_new(Context *cx, const System *system, int capacity) {
    const Model *model = system->model;
    Members *m = NEW(cx, Members, 1);
    *m = (Members){.cx = cx, .system = system, .capacity = capacity};
    m->values = NEW(cx, double, (size_t)model->parameters.count *(size_t)capacity);
    m->broken = NEW(cx, int, capacity);
    m->samples = NEW(cx, int64_t, capacity);
    m->uniforms = NEW(cx, double, capacity);
    m->drawn = NEW(cx, double, capacity);
    m->rows = NEW(cx, double, (size_t)capacity *(size_t)model->ensemble.table_columns);
    m->tapes = NEW(cx, Tape *, model->parameters.count);
    EACH (i, model->parameters.count) {
        const Parameter *p = &model->parameters.at[i];
        if (p->varies)
            m->tapes[i] = tape_new(cx, p->arguments, argument_count(p), TAPE_WIDTH);
        else
            EACH (j, MIN(capacity, TAPE_WIDTH)) members_column(m, i)[j] = p->fixed;
    }
    Expr *conditions = NEW(cx, Expr, system->requirements.count);
    EACH (i, system->requirements.count) conditions[i] = system->requirements.at[i].holds;
    m->requirements = tape_new(cx, conditions, system->requirements.count, TAPE_WIDTH);
    if (model->ensemble.design >= DESIGN_SOBOL) m->directions = sobol_directions(cx, 2 * model->ensemble.factors);
    return m;
}

static const double *parameter_values(const Members *m, int parameter, int offset) {
    return members_column(m, parameter) + (m->system->model->parameters.at[parameter].varies ? offset : 0);
}

int members_evaluate(const Members *m, Tape *tape, int offset) {
    int count = MIN(TAPE_WIDTH, m->count - offset), parameter = 0;
    double *row;
    for (int i = 0; (row = tape_parameter(tape, i, &parameter)); i++)
        memcpy(row, parameter_values(m, parameter, offset), (size_t)count * sizeof(double));
    tape_run(tape, count);
    return count;
}

void members_get(const Members *m, int member, double *parameters) {
    EACH (i, m->system->model->parameters.count) parameters[i] = *parameter_values(m, i, member);
}

// The length of the run from `start` whose samples are consecutive or repeated; it breaks at a sweep point.
static int run_length(const Members *m, int start) {
    int end = start + 1;
    while (end < m->count && m->samples[end] >= m->samples[end - 1]) end++;
    return end - start;
}

// The runs between the first and the last all take the same samples, so one fetch serves them.
static bool is_fetched(const Members *m, int start, int length, int64_t *first, int *count) {
    int64_t from = m->samples[start];
    int wanted = (int)(m->samples[start + length - 1] - from) + 1;
    if (*count && from == *first && wanted <= *count) return true;
    *first = from;
    *count = wanted;
    return false;
}

static void draw_uniforms(Members *m, uint64_t stream) {
    uint64_t seed = m->system->model->ensemble.seed;
    int64_t first = 0;
    for (int start = 0, count = 0, length; start < m->count; start += length) {
        length = run_length(m, start);
        if (!is_fetched(m, start, length, &first, &count)) {
            if (m->drawer.draw)
                m->drawer.draw(m->drawer.data, seed, stream, first, count, m->drawn);
            else
                philox_uniforms(seed, stream, first, count, m->drawn);
        }
        for (int i = start; i < start + length; i++) m->uniforms[i] = m->drawn[m->samples[i] - first];
    }
}

static void read_table(Members *m) {
    const Model *model = m->system->model;
    size_t columns = (size_t)model->ensemble.table_columns, row_bytes = columns * sizeof(double);
    int64_t first = 0;
    for (int start = 0, count = 0, length; start < m->count; start += length) {
        length = run_length(m, start);
        if (!is_fetched(m, start, length, &first, &count) &&
            !file_read_at(model->ensemble.table, m->rows, (size_t)count * row_bytes, first * (int64_t)row_bytes))
            fail(m->cx, LAGSWARM_FAILED, "cannot read the table's temporary copy");
        EACH (p, model->parameters.count)
            if (model->parameters.at[p].kind == PARAMETER_TABLE)
                for (int i = start; i < start + length; i++)
                    members_column(m, p)[i] =
                        m->rows[(size_t)(m->samples[i] - first) * columns + (size_t)model->parameters.at[p].factor];
    }
}

// The Philox draw places the point within its stratum. Saltelli's members of a row are A, B, then A with each
// factor in turn from B.
static void stratify(Members *m, const Parameter *p, uint64_t stream, int64_t first) {
    const EnsembleSettings *ensemble = &m->system->model->ensemble;
    uint64_t keys[] = {hash_bytes(&stream, sizeof stream, ensemble->seed),
                       hash_bytes(&stream, sizeof stream, ~ensemble->seed)};
    EACH (i, m->count) {
        int64_t role = ensemble->design == DESIGN_SALTELLI ? (first + i) % (ensemble->factors + 2) : 0;
        bool second = role == 1 || role == p->factor + 2;
        int dimension = ensemble->design == DESIGN_SALTELLI ? 2 * p->factor + second : p->factor;
        double u = ensemble->design == DESIGN_LHS
                       ? ((double)latin_stratum(keys[0], m->samples[i], ensemble->samples) + m->uniforms[i]) /
                             (double)ensemble->samples
                       : (owen_scramble(keys[second], sobol_point(m->directions[dimension], (uint32_t)m->samples[i])) +
                          m->uniforms[i]) *
                             0x1p-32;
        m->uniforms[i] = fmin(u, 1 - 0x1p-53);
    }
}

static void make_parameter(Members *m, int index, int64_t first) {
    const Model *model = m->system->model;
    const Parameter *p = &model->parameters.at[index];
    double *values = members_column(m, index);
    if (p->kind == PARAMETER_SWEPT)
        EACH (i, m->count)
            values[i] =
                i && m->samples[i] ? values[i - 1] : sweep_value(&p->sweep, (first + i) / model->ensemble.per_point);
    if (p->kind == PARAMETER_DRAWN) {
        uint64_t stream = hash_bytes(p->name, strlen(p->name), 0);
        draw_uniforms(m, stream);
        if (model->ensemble.design != DESIGN_RANDOM) stratify(m, p, stream, first);
    }
    for (int offset = 0; argument_count(p) && offset < m->count; offset += TAPE_WIDTH) {
        int count = members_evaluate(m, m->tapes[index], offset);
        const double *rows[4];
        EACH (k, 4) rows[k] = tape_root(m->tapes[index], MIN(k, argument_count(p) - 1));
        EACH (i, count)
            values[offset + i] =
                p->kind == PARAMETER_COMPUTED
                    ? rows[0][i]
                    : distribution_quantile(p->distribution, (double[]){rows[0][i], rows[1][i], rows[2][i], rows[3][i]},
                                            m->uniforms[offset + i]);
    }
}

static void check_requirements(Members *m, int64_t first) {
    EACH (i, m->count) m->broken[i] = -1;
    for (int offset = 0; offset < m->count; offset += TAPE_WIDTH) {
        int count = members_evaluate(m, m->requirements, offset);
        EACH (r, m->system->requirements.count) {
            const Requirement *requirement = &m->system->requirements.at[r];
            const double *holds = tape_root(m->requirements, r);
            EACH (i, count) {
                if (holds[i] != 0 || m->broken[offset + i] >= 0) continue;
                if (requirement->fatal)
                    FAIL_AT(m->cx, requirement->place, "%s (member %lld)", requirement->message,
                            (long long)(first + offset + i));
                m->broken[offset + i] = r;
            }
        }
    }
}

void members_make(Members *m, int64_t first, int count) {
    const Model *model = m->system->model;
    const EnsembleSettings *ensemble = &model->ensemble;
    m->count = count;
    int64_t within = first % ensemble->per_point, per_sample = ensemble->per_point / ensemble->samples;
    EACH (i, count) {
        m->samples[i] = per_sample > 1 ? within / per_sample : within;
        within = within + 1 < ensemble->per_point ? within + 1 : 0;
    }
    if (ensemble->table_columns) read_table(m);
    EACH (i, model->parameter_order.count)
        if (model->parameters.at[model->parameter_order.at[i]].varies)
            make_parameter(m, model->parameter_order.at[i], first);
    check_requirements(m, first);
}

void members_require_some(Context *cx, const System *system) {
    const Resource *mark = cx->newest;
    int64_t total = system->model->ensemble.members, stride = MAX(total / SEARCHED_MEMBERS, 1) * SEARCH_BLOCK;
    Members *m = members_new(cx, system, SEARCH_BLOCK);
    members_make(m, total - 1, 1);
    const Requirement *broken = m->broken[0] < 0 ? NULL : &system->requirements.at[m->broken[0]];
    for (int64_t first = 0; first < total && (broken || !first); first += stride) {
        members_make(m, first, (int)MIN(SEARCH_BLOCK, total - first));
        EACH (i, m->count) broken = m->broken[i] < 0 ? NULL : broken;
    }
    context_release(cx, mark);
    if (broken) FAIL_AT(cx, broken->place, "%s%s", broken->message, total > 1 ? ", for every member" : "");
}
