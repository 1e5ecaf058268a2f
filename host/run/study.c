#include "run/study.h"
#include "ensemble/members.h"
#include "model/sliding.h"
#include "output/ledger.h"
#include "support/hash.h"
#include "support/threads.h"
#include <math.h>

enum { ANALYSIS_BATCH = 2048, ANALYSIS_BATCH_BYTES = 16 << 20, BOOKKEEPING_BYTES = 200 };

static double oldest_kept(Context *cx, const System *system) {
    const Resource *mark = cx->newest;
    Members *members = members_new(host_device(cx), system, (Exprs){&(Expr){system->oldest}, 1, 1}, 0, 1);
    Spread kept = {system->model->output.trajectories, system->model->ensemble.members};
    double oldest = 0;
    for (int64_t i = 0; i < kept.count; i++) {
        members_make(members, spread_member(kept, i), 1);
        if (*members_row(members, members->broken_row) < 0)
            oldest = fmax(oldest, *members_row(members, members->constants_row));
    }
    context_release(cx, mark);
    return oldest;
}

static void build_classes(Context *cx, void *data) {
    (void)cx;
    Study *study = data;
    study->fallbacks[FALLBACK_CLASSES] = program_build(system_build(study->model, SYSTEM_CLASSES, 0), false);
}

static void build_sliding(Context *cx, void *data) {
    (void)cx;
    Study *study = data;
    const Model *sliding = model_with_sliding(study->model);
    if (sliding) study->fallbacks[FALLBACK_SLIDING] = program_build(system_build(sliding, SYSTEM_SIMULATION, 0), false);
}

Study *study_of(Context *cx, const Model *model) {
    Study *study = NEW(cx, Study, 1);
    study->model = model;
    study->system = system_build(model, SYSTEM_SIMULATION, 0);
    members_require_some(cx, study->system);
    if (model->time.given) {
        if (!model_has_chance(model))
            context_try(cx, build_sliding, study); // without it, a member that slides is flagged
        study->program = program_build(study->system, study->fallbacks[FALLBACK_SLIDING] != NULL);
    }
    bool keeps_densities = model->densities.count && model->output.trajectories && model->output.age_interval;
    if (keeps_densities)
        build_classes(cx, study);
    else if (study->program && study->system->bands.count)
        context_try(cx, build_classes, study); // a model that only bands can run is not refused for that
    if (model->analysis.stability) study->analysis = analysis_build(model);
    study->layout =
        layout_build(cx, model, keeps_densities ? oldest_kept(cx, study->fallbacks[FALLBACK_CLASSES]->system) : 0);
    Digest digest =
        digest_of(format(cx, "%s%llx%s", document_emit(cx, model->document, false),
                         (unsigned long long)model->data_hash, model->purpose == PURPOSE_FIT ? " fit" : ""));
    study->outline = layout_outline(cx, study->layout, format(cx, "%s", digest.hex));
    return study;
}

// The bytes that a member takes in a batch: what reaches the host, and what stays with the kernels.
typedef struct {
    double delivered, working;
} Footprint;

static Footprint footprint_of(Context *cx, const Study *study) {
    const Layout *layout = study->layout;
    const Outline *o = &study->outline;
    const Resource *mark = cx->newest;
    const Sinks *by_pool = ledger_new(cx, o)->pool_sinks;
    // A pool has its tally, its census and its figures.
    double pools =
               by_pool ? (2 * sinks_bytes(by_pool) + 8.0 * (double)by_pool->figures.size) / (double)o->per_point : 0,
           kept = (double)layout->kept_rows.count * layout->stored_rows.count +
                  (double)layout->trajectories.count * (layout_cells(layout) + layout_density_values(layout)),
           refined = study->model->time.accuracy ? 2 * study->program->result_columns : 0,
           analysed = study->analysis ? layout->rows : 0,
           integrated = study->program
                            ? study->program->varying.count + study->program->result_columns + layout_cells(layout)
                            : 0;
    context_release(cx, mark);
    return (Footprint){BOOKKEEPING_BYTES + pools +
                           8 * (kept / (double)o->members + refined + analysed + model_given_columns(study->model)),
                       8 * (layout->rows + integrated + outline_results(o) * (1 + o->by_sweep))};
}

Machine machine_open(Context *cx, const Study *study, const Resources *resources, int64_t members,
                     const atomic_bool *cancelled) {
    int threads = resources->threads ? resources->threads : usable_cores();
    Machine m = {.backend = "cpu",
                 .description = format(cx, "cpu (%d thread%s)", threads, threads > 1 ? "s" : ""),
                 .workers = threads,
                 .helpers = 1,
                 .least_batch = 1,
                 .cancelled = cancelled};
    Footprint each = footprint_of(cx, study);
    m.bytes_per_member = each.delivered + each.working;
    double largest = fmin(ANALYSIS_BATCH, ANALYSIS_BATCH_BYTES / m.bytes_per_member);
    if (!study->program && resources->backend == BACKEND_CUDA)
        note(cx, "warning: nothing is integrated, and analysis runs on the CPU");
    if (study->program) {
        m.engine = engine_new(cx, study->program, resources, cancelled);
        Resources same_backend = *resources;
        same_backend.backend = m.engine->backend;
        EACH (kind, FALLBACKS)
            if (study->fallbacks[kind])
                m.fallbacks[kind] = engine_new(cx, study->fallbacks[kind], &same_backend, cancelled);
        bool on_gpu = m.engine->backend == BACKEND_CUDA;
        m.backend = on_gpu ? "cuda" : "cpu";
        m.description = m.engine->description;
        m.workers = m.engine->workers;
        m.helpers = on_gpu ? (threads + m.workers - 1) / m.workers : 1;
        if (on_gpu) m.bytes_per_member = each.delivered;
        largest = fmin(m.engine->largest_batch, (double)m.engine->batch_bytes / m.bytes_per_member);
        // A GPU also holds its tiles' sketches, which are at most as large as the series.
        if (on_gpu) largest = fmin(largest, (double)m.engine->gpu_batch_bytes / (each.delivered + 2 * each.working));
        // However large a member is, a vector's other lanes cost no more.
        if (!on_gpu) largest = fmax(floor(largest / m.engine->lanes), 1) * m.engine->lanes;
        // A GPU is no faster on a small batch, so it takes all that it can; a CPU needs only full vectors.
        m.least_batch = on_gpu ? (int)fmin(largest, ceil((double)members / m.workers))
                               : (int)MIN(4 * m.engine->lanes, (members + m.workers - 1) / m.workers);
        m.least_batch = MAX(m.least_batch, m.engine->lanes);
    }
    m.capacity = (int)fmax(fmin(largest, (double)members), 1);
    return m;
}
