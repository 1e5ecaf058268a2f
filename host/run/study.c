#include "run/study.h"
#include "ensemble/members.h"
#include "output/sinks/sketch.h"
#include "support/hash.h"
#include "support/threads.h"
#include <math.h>

enum { ANALYSIS_BATCH = 2048, ANALYSIS_BATCH_BYTES = 16 << 20, BOOKKEEPING_BYTES = 300 };

static double oldest_kept(Context *cx, const System *system) {
    const Resource *mark = cx->newest;
    Members *members = members_new(cx, system, 1);
    Tape *tape = tape_new(cx, &system->oldest, 1, TAPE_WIDTH);
    double oldest = 0;
    for (int64_t i = 0; i < system->model->output.trajectories; i++) {
        members_make(members, kept_member(system->model, i), 1);
        members_evaluate(members, tape, 0);
        if (members->broken[0] < 0) oldest = fmax(oldest, *tape_root(tape, 0));
    }
    context_release(cx, mark);
    return oldest;
}

static void build_classes(Context *cx, void *data) {
    (void)cx;
    Study *study = data;
    study->class_program = program_build(system_build(study->model, SYSTEM_CLASSES, 0));
}

Study *study_build(Context *cx, const Value *document) {
    Study *study = NEW(cx, Study, 1);
    const Model *model = study->model = model_build(cx, document, true);
    study->system = system_build(model, SYSTEM_SIMULATION, 0);
    members_require_some(cx, study->system);
    if (model->time.given) study->program = program_build(study->system);
    bool keeps_densities = model->densities.count && model->output.trajectories && model->output.age_interval;
    if (keeps_densities)
        build_classes(cx, study);
    else if (study->program && study->system->bands.count)
        context_try(cx, build_classes, study); // a model that only bands can run is not refused for that
    if (model->analysis.stability) study->analysis = analysis_build(model);
    study->layout = layout_build(cx, model, keeps_densities ? oldest_kept(cx, study->class_program->system) : 0);
    study->fingerprint = format(
        cx, "%s",
        digest_of(format(cx, "%s%llx", document_emit(cx, document, false), (unsigned long long)model->data_hash)).hex);
    return study;
}

static double bytes_per_member(const Study *study) {
    const Model *model = study->model;
    const Layout *layout = study->layout;
    double cells = (double)model->output.times * layout->shown.count;
    int64_t pool = layout_pool(layout);
    double kept = (double)model->output.trajectories / (double)model->ensemble.members *
                  (cells + (double)model->output.times * model->densities.count * layout->ages);
    double bands = layout->by_sweep ? cells * (BAND_POINTS + sketch_points(pool)) / (double)pool : 0;
    double on_device = study->program ? study->program->varying.count + study->program->result_columns + cells : 0;
    return BOOKKEEPING_BYTES +
           8 * (model->parameters.count + model->ensemble.table_columns + layout->rows + on_device + kept + bands);
}

Machine machine_open(Context *cx, const Study *study, const Resources *resources, int64_t members,
                     const atomic_bool *cancelled) {
    int threads = resources->threads ? resources->threads : usable_cores();
    Machine m = {.backend = "cpu",
                 .description = format(cx, "cpu (%d thread%s)", threads, threads > 1 ? "s" : ""),
                 .workers = threads,
                 .helpers = 1,
                 .least_batch = 1,
                 .bytes_per_member = bytes_per_member(study),
                 .cancelled = cancelled};
    double largest = fmin(ANALYSIS_BATCH, ANALYSIS_BATCH_BYTES / m.bytes_per_member);
    if (!study->program && resources->backend == BACKEND_CUDA)
        note(cx, "warning: nothing is integrated, and analysis runs on the CPU");
    if (study->program) {
        m.engine = engine_new(cx, study->program, resources, cancelled);
        Resources same_backend = *resources;
        same_backend.backend = m.engine->backend;
        if (study->class_program) m.class_engine = engine_new(cx, study->class_program, &same_backend, cancelled);
        bool on_gpu = m.engine->backend == BACKEND_CUDA;
        m.backend = on_gpu ? "cuda" : "cpu";
        m.description = m.engine->description;
        m.workers = m.engine->workers;
        m.helpers = on_gpu ? (threads + m.workers - 1) / m.workers : 1;
        largest = fmin(m.engine->largest_batch, (double)m.engine->batch_bytes / m.bytes_per_member);
        // A GPU is no faster on a small batch, so it takes all that it can; a CPU needs only full vectors.
        m.least_batch = on_gpu ? (int)fmin(largest, ceil((double)members / m.workers))
                               : (int)MIN(4 * m.engine->lanes, (members + m.workers - 1) / m.workers);
        m.least_batch = MAX(m.least_batch, m.engine->lanes);
    }
    m.capacity = (int)fmax(fmin(largest, (double)members), 1);
    return m;
}
