// Known answers on every back end that can run, then its speed. The models are in configs/selftest.yaml.
#include "config/load.h"
#include "run/run.h"
#include "support/embedded.h"
#include "support/files.h"
#include <math.h>
#include <stdlib.h>

static const double SPEED_SECONDS = 0.5;

typedef struct {
    RunOptions options;
    const char *output;
    Text *text;
    int failures;
} Selftest;

static double timed_run(Context *cx, const Selftest *t, const Value *document) {
    const Study *study = study_build(cx, document, PURPOSE_RUN);
    const Resource *mark = cx->newest;
    double since = seconds_now();
    run_study(cx, study, &t->options, t->output);
    context_release(cx, mark);
    return seconds_now() - since;
}

static Value *model_of(Context *cx, const Value *entry) {
    return config_load_string(cx, document_emit(cx, value_find(entry, "model"), true), ".");
}

static double number_at(const Value *entry, const char *key) { return strtod(value_find(entry, key)->text, NULL); }

static void check_answer(Context *cx, Selftest *t, const Value *entry) {
    timed_run(cx, t, model_of(cx, entry));
    const Resource *mark = cx->newest;
    Dataset *d = dataset_open(cx, t->output);
    Field field = dataset_field(d, value_find(entry, "variable")->text);
    double value = NAN, expected = number_at(entry, "expected"), allowed = number_at(entry, "within");
    field_read(d, &field, (int64_t)field.shape[0] - 1, 1, &value);
    context_release(cx, mark);
    double error = fabs(value / expected - 1);
    t->failures += !(error <= allowed);
    text_add(t->text, "  %-32s error %.1e (at most %.0e)  %s\n", entry->key, error, allowed,
             error <= allowed ? "ok" : "FAILED");
}

static void add_modelled_rate(Context *cx, Selftest *t, const Value *entry) {
    const Resource *mark = cx->newest;
    Machine machine =
        machine_open(cx, study_build(cx, model_of(cx, entry), PURPOSE_RUN), &t->options.resources, 1, NULL);
    double rate = machine.engine->double_rate / number_at(entry, "double_instructions");
    context_release(cx, mark);
    if (rate > 0)
        text_add(t->text, "  %-32s %.0f members/s, if arithmetic is the bound\n", "modelled, not measured", rate);
}

static void check_speed(Context *cx, Selftest *t, const Value *entry) {
    for (int64_t members = 64, round = 0;; members *= round++ ? 4 : 1) { // the first round compiles
        Value *document = model_of(cx, entry);
        config_override(cx, document, format(cx, "ensemble.samples=%lld", (long long)members));
        double seconds = timed_run(cx, t, document);
        if (!round || seconds < SPEED_SECONDS) continue;
        text_add(t->text, "  %-32s %.0f members/s, over %lld members\n", entry->key, (double)members / seconds,
                 (long long)members);
        if (t->options.resources.backend == BACKEND_CUDA) add_modelled_rate(cx, t, entry);
        return;
    }
}

static void check_backend(Context *cx, void *data) {
    Selftest *t = data;
    Source *source = NEW(cx, Source, 1);
    *source = (Source){"selftest", ".", embedded_find("configs/selftest.yaml")->data};
    const Value *entries = document_parse(cx, source);
    EACH (i, entries->items.count)
        (value_find(entries->items.at[i], "expected") ? check_answer : check_speed)(cx, t, entries->items.at[i]);
}

void selftest(Context *cx, const RunOptions *options, Text *text) {
    Selftest t = {*options, path_from(cx, folder_temporary(cx, NULL), "selftest.nc"), text, 0};
    t.options.force = true;
    cx->on_note = NULL;
    for (int backend = BACKEND_CPU; backend <= BACKEND_CUDA; backend++) {
        const char *reason = NULL;
        bool absent = false, asked = (int)options->resources.backend == backend;
        if (options->resources.backend != BACKEND_AUTO && !asked) continue;
        text_add(text, "%s\n", backend == BACKEND_CPU ? "cpu" : "cuda");
        if (backend == BACKEND_CUDA && !cuda_probe(cx, NULL, &reason, &absent) && absent && !asked) {
            text_add(text, "  skipped: %s\n", reason);
            continue;
        }
        t.options.resources.backend = (Backend)backend;
        t.options.resources.gpu_count = backend == BACKEND_CUDA ? options->resources.gpu_count : 0;
        if (context_try(cx, check_backend, &t)) continue;
        if (cx->status == LAGSWARM_CANCELLED) fail_again(cx);
        text_add(text, "  FAILED: %s\n", cx->message);
        t.failures++;
    }
    if (t.failures) fail(cx, LAGSWARM_FAILED, "%d check%s failed", t.failures, t.failures > 1 ? "s" : "");
}
