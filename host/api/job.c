// The public functions. Each runs its body under a context, so that a failure comes back as a status.
#include "api/job.h"
#include "config/load.h"
#include "ensemble/members.h"
#include "fit/fit.h"
#include "output/conclude.h"
#include <stdlib.h>

typedef struct {
    lagswarm_job *job;
    const char *first, *second;
    const char *const *paths;
    int count;
    const double **values, *given;
    double *results;
    int64_t members;
    size_t *size;
} Call;

const char *lagswarm_version(void) { return LAGSWARM_VERSION; }

lagswarm_job *lagswarm_job_new(void) { return calloc(1, sizeof(lagswarm_job)); }

void lagswarm_job_free(lagswarm_job *job) {
    if (!job) return;
    context_release(&job->kept, NULL);
    context_release(&job->call, NULL);
    context_release(&job->lasting, NULL);
    free(job);
}

const char *lagswarm_error(const lagswarm_job *job) { return job->error ? job->error : ""; }

void lagswarm_on_progress(lagswarm_job *job, lagswarm_progress_callback callback, void *data) {
    job->options.progress = (Progress){callback, data};
}

void lagswarm_on_note(lagswarm_job *job, lagswarm_note_callback callback, void *data) {
    job->lasting.on_note = callback;
    job->lasting.note_data = data;
}

const char *lagswarm_text(const lagswarm_job *job, size_t *size) {
    if (size) *size = job->text.size;
    return text_string(&job->text);
}

static lagswarm_status call_in(Context *cx, void (*body)(Context *, void *), Call call) {
    lagswarm_job *job = call.job;
    context_release(&job->call, NULL);
    job->call.on_note = job->lasting.on_note;
    job->call.note_data = job->lasting.note_data;
    job->text = (Text){.cx = &job->call};
    bool done = context_try(cx, body, &call);
    job->error = done ? NULL : cx->message;
    return done ? LAGSWARM_OK : cx->status;
}

// Threads, locks and open files end with the call; only its text stays.
static lagswarm_status call_now(void (*body)(Context *, void *), Call call) {
    lagswarm_status status = call_in(&call.job->call, body, call);
    context_release_handles(&call.job->call);
    return status;
}

static const char *given(Context *cx, const char *text) {
    if (!text) fail(cx, LAGSWARM_BAD_INPUT, "an argument is NULL");
    return text;
}

static Value *document_of(Context *cx, const Call *c) {
    if (!c->job->document) fail(cx, LAGSWARM_BAD_INPUT, "no model is loaded");
    return c->job->document;
}

static void forget_compiled(lagswarm_job *job) {
    job->compiled = NULL;
    context_release(&job->kept, NULL);
}

static void load(Context *cx, void *data) {
    const Call *c = data;
    c->job->document = NULL;
    forget_compiled(c->job);
    context_release(cx, NULL);
    c->job->document =
        c->second ? config_load_string(cx, given(cx, c->first), c->second) : config_load_file(cx, given(cx, c->first));
    context_release_handles(cx);
}

lagswarm_status lagswarm_load_file(lagswarm_job *job, const char *path_or_bundled_name) {
    return call_in(&job->lasting, load, (Call){job, .first = path_or_bundled_name});
}

lagswarm_status lagswarm_load_string(lagswarm_job *job, const char *yaml, const char *folder) {
    return call_in(&job->lasting, load, (Call){job, yaml, .second = folder ? folder : "."});
}

static void override(Context *cx, void *data) {
    config_override(cx, document_of(cx, data), given(cx, ((Call *)data)->first));
}

lagswarm_status lagswarm_override(lagswarm_job *job, const char *assignment) {
    return call_in(&job->lasting, override, (Call){job, .first = assignment});
}

static void option(Context *cx, void *data) {
    const Call *c = data;
    job_set_option(cx, c->job, given(cx, c->first), given(cx, c->second));
}

lagswarm_status lagswarm_option(lagswarm_job *job, const char *name, const char *value) {
    return call_now(option, (Call){job, name, .second = value});
}

static void run(Context *cx, void *data) {
    const Call *c = data;
    if (!run_study(cx, study_build(cx, document_of(cx, c), PURPOSE_RUN), &c->job->options, given(cx, c->first)))
        fail(cx, LAGSWARM_ALL_FAILED, "every member failed");
}

lagswarm_status lagswarm_run(lagswarm_job *job, const char *output_path) {
    return call_now(run, (Call){job, .first = output_path});
}

static void fit(Context *cx, void *data) {
    const Call *c = data;
    fit_study(cx, study_build(cx, document_of(cx, c), PURPOSE_FIT), &c->job->options, given(cx, c->first));
}

lagswarm_status lagswarm_fit(lagswarm_job *job, const char *output_path) {
    return call_now(fit, (Call){job, .first = output_path});
}

static void compile(Context *cx, void *data) {
    const Call *c = data;
    Strings names = {0};
    EACH (i, c->count) PUSH(cx, names, format(cx, "%s", given(cx, c->paths ? c->paths[i] : NULL)));
    c->job->compiled = compiled_new(cx, document_of(cx, c), names, &c->job->options.resources);
}

lagswarm_status lagswarm_compile(lagswarm_job *job, const char *const *parameters, int count,
                                 lagswarm_outputs *outputs) {
    forget_compiled(job);
    job->kept.on_note = job->lasting.on_note;
    job->kept.note_data = job->lasting.note_data;
    lagswarm_status status = call_in(&job->kept, compile, (Call){job, .paths = parameters, .count = count});
    if (status) forget_compiled(job);
    if (outputs) *outputs = status ? (lagswarm_outputs){0} : job->compiled->outputs;
    return status;
}

static void evaluate_given(Context *cx, void *data) {
    const Call *c = data;
    if (!c->job->compiled) fail(cx, LAGSWARM_BAD_INPUT, "no model is compiled");
    compiled_evaluate(cx, c->job->compiled, c->given, c->members, c->results, c->job->options.progress);
}

lagswarm_status lagswarm_evaluate(lagswarm_job *job, const double *given, int64_t members, double *results) {
    return call_now(evaluate_given, (Call){job, .given = given, .results = results, .members = members});
}

static void merge(Context *cx, void *data) {
    const Call *c = data;
    if (!merge_shards(cx, c->paths, c->count, given(cx, c->first), c->job->options.force, c->job->options.progress))
        fail(cx, LAGSWARM_ALL_FAILED, "every member failed");
}

lagswarm_status lagswarm_merge(lagswarm_job *job, const char *const *shard_paths, int count, const char *output_path) {
    return call_now(merge, (Call){job, output_path, .paths = shard_paths, .count = count});
}

static void read_variable(Context *cx, void *data) {
    const Call *c = data;
    Dataset *d = dataset_open(cx, given(cx, c->first));
    Field field = dataset_field(d, given(cx, c->second));
    double *values = NEW(cx, double, field.shape[0] * field.row_size);
    field_read(d, &field, 0, (int64_t)field.shape[0], values);
    *c->values = values;
    *c->size = field.shape[0] * field.row_size;
}

lagswarm_status lagswarm_read(lagswarm_job *job, const char *output_path, const char *variable, const double **values,
                              size_t *count) {
    *values = NULL;
    *count = 0;
    return call_now(read_variable, (Call){job, output_path, variable, .values = values, .size = count});
}

static void check(Context *cx, void *data) {
    const Call *c = data;
    check_study(cx, study_build(cx, document_of(cx, c), PURPOSE_RUN), &c->job->options, &c->job->text);
}

lagswarm_status lagswarm_check(lagswarm_job *job) { return call_now(check, (Call){.job = job}); }

static void summary(Context *cx, void *data) {
    output_summarise(cx, given(cx, ((Call *)data)->first), &((Call *)data)->job->text);
}

lagswarm_status lagswarm_summary(lagswarm_job *job, const char *output_path) {
    return call_now(summary, (Call){job, .first = output_path});
}

static void equilibria(Context *cx, void *data) {
    const Call *c = data;
    const Model *model = model_build(cx, document_of(cx, c), PURPOSE_EQUILIBRIA);
    const System *system = system_build(model, SYSTEM_SIMULATION, 0);
    Members *members = members_new(host_device(cx), system, (Exprs){0}, 0, 1);
    members_make(members, 0, 1);
    int broken = (int)*members_row(members, members->broken_row);
    if (broken >= 0) FAIL_AT(cx, system->requirements.at[broken].place, "%s", system->requirements.at[broken].message);
    double *parameters = NEW(cx, double, model->parameters.count);
    parameters_unpack(model, members->table.at, 1, parameters);
    Strings varying = {0};
    EACH (i, model->parameters.count)
        if (model->parameters.at[i].varies)
            PUSH(cx, varying, format(cx, "%s = %.8g", parameter_name(cx, &model->parameters.at[i]), parameters[i]));
    if (varying.count)
        text_add(&c->job->text, "For member 0, where %s. Fix parameters with --set to choose others.\n",
                 join(cx, varying.at, varying.count, ", "));
    equilibria_list(model, parameters, &c->job->text);
}

lagswarm_status lagswarm_equilibria(lagswarm_job *job) { return call_now(equilibria, (Call){.job = job}); }

static void kernel(Context *cx, void *data) {
    const Call *c = data;
    const Study *study = study_build(cx, document_of(cx, c), PURPOSE_RUN);
    c->job->text = kernel_emit(cx, study->program ? study->program : program_build(study->system, false),
                               given(cx, c->first), *c->job->arch ? c->job->arch : NULL);
}

lagswarm_status lagswarm_kernel(lagswarm_job *job, const char *language) {
    return call_now(kernel, (Call){job, .first = language});
}

static void prepare_for_arch(Context *cx, lagswarm_job *job, const Study *study) {
    if (job->options.resources.backend == BACKEND_CPU)
        fail(cx, LAGSWARM_BAD_INPUT, "--arch names a GPU, so it cannot go with --backend cpu");
    if (study->program) cuda_prepare_for(cx, study->program, job->arch);
    EACH (kind, FALLBACKS)
        if (study->program && study->fallbacks[kind]) cuda_prepare_for(cx, study->fallbacks[kind], job->arch);
    text_add(&job->text, "the kernels are ready for cuda (%s)\n", shown(cx, job->arch));
}

static void prepare(Context *cx, void *data) {
    const Call *c = data;
    const Study *study = study_build(cx, document_of(cx, c), PURPOSE_RUN);
    if (*c->job->arch) {
        prepare_for_arch(cx, c->job, study);
        return;
    }
    Machine machine = machine_open(cx, study, &c->job->options.resources, 1, NULL);
    if (machine.engine) machine.engine->prepare(cx, machine.engine);
    EACH (kind, FALLBACKS)
        if (machine.fallbacks[kind]) machine.fallbacks[kind]->prepare(cx, machine.fallbacks[kind]);
    text_add(&c->job->text, "the kernels are ready for %s\n", machine.description);
}

lagswarm_status lagswarm_prepare(lagswarm_job *job) { return call_now(prepare, (Call){.job = job}); }

static void models(Context *cx, void *data) {
    Strings names = config_bundled_names(cx);
    EACH (i, names.count)
        text_add(&((Call *)data)->job->text, "%-16s%s\n", names.at[i],
                 value_find(config_load_file(cx, names.at[i]), "title")->text);
}

lagswarm_status lagswarm_models(lagswarm_job *job) { return call_now(models, (Call){.job = job}); }

static void devices(Context *cx, void *data) { backends_describe(cx, &((Call *)data)->job->text); }

lagswarm_status lagswarm_devices(lagswarm_job *job) { return call_now(devices, (Call){.job = job}); }

static void run_selftest(Context *cx, void *data) {
    selftest(cx, &((Call *)data)->job->options, &((Call *)data)->job->text);
}

lagswarm_status lagswarm_selftest(lagswarm_job *job) { return call_now(run_selftest, (Call){.job = job}); }
