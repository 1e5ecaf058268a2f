#include "api/job.h"
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_THREADS = 4096, MOST_SHARDS = 1000000 };

// Reads digits up to one of `endings`, or to the end. Returns -1 if there is anything else.
static int64_t whole_number(const char **text, const char *endings) {
    char *end = NULL;
    int64_t value = isdigit((unsigned char)**text) ? strtoll(*text, &end, 10) : -1;
    if (value < 0 || !strchr(endings, *end) || (*end && !end[1])) return -1;
    *text = end + (*end != 0);
    return value;
}

static void set_devices(Context *cx, Resources *resources, const char *value) {
    Resources chosen = *resources;
    chosen.gpu_count = 0;
    const char *rest = value;
    do {
        int64_t ordinal = whole_number(&rest, ",");
        EACH (i, chosen.gpu_count) ordinal = chosen.gpus[i] == ordinal ? -1 : ordinal;
        if (ordinal < 0 || ordinal > 9999 || chosen.gpu_count == MAX_GPUS)
            fail(cx, LAGSWARM_BAD_INPUT, "--devices takes different GPU numbers, as in 0,1, not '%s'",
                 shown(cx, value));
        chosen.gpus[chosen.gpu_count++] = (int)ordinal;
    } while (*rest);
    *resources = chosen;
}

void job_set_option(Context *cx, lagswarm_job *job, const char *name, const char *value) {
    static const char *const names[] = {"backend", "threads", "devices", "shard", "arch", "force", "resume"},
                             *const backends[] = {"auto", "cpu", "cuda"};
    RunOptions *options = &job->options;
    const char *rest = value;
    if (same(name, "backend")) {
        int backend = find_word(backends, LENGTH(backends), value);
        if (backend < 0) fail(cx, LAGSWARM_BAD_INPUT, "--backend takes auto, cpu or cuda, not '%s'", shown(cx, value));
        options->resources.backend = (Backend)backend;
    } else if (same(name, "threads")) {
        int64_t threads = whole_number(&rest, "");
        if (threads < 1 || threads > MOST_THREADS)
            fail(cx, LAGSWARM_BAD_INPUT, "--threads takes a number from 1 to %d, not '%s'", MOST_THREADS,
                 shown(cx, value));
        options->resources.threads = (int)threads;
    } else if (same(name, "devices")) {
        set_devices(cx, &options->resources, value);
    } else if (same(name, "shard")) {
        int64_t index = whole_number(&rest, "/"), count = whole_number(&rest, "");
        if (index < 0 || index >= count || count > MOST_SHARDS)
            fail(cx, LAGSWARM_BAD_INPUT, "--shard takes I/N, with I from 0 to N - 1 and N at most %d, not '%s'",
                 MOST_SHARDS, shown(cx, value));
        options->shard = (Shard){index, count};
    } else if (same(name, "arch")) {
        snprintf(job->arch, sizeof job->arch, "%s", value);
    } else if (same(name, "force") || same(name, "resume")) {
        if (!same(value, "0") && !same(value, "1")) fail(cx, LAGSWARM_BAD_INPUT, "the option '%s' takes 1 or 0", name);
        *(same(name, "force") ? &options->force : &options->resume) = same(value, "1");
    } else {
        fail(cx, LAGSWARM_BAD_INPUT, "unknown option '%s'%s", shown(cx, name),
             did_you_mean(cx, name, names, LENGTH(names)));
    }
}
