// A run: workers leave checkpoints, and this thread folds them into the output as they appear.
#include "run/run.h"
#include "output/report/report.h"
#include "output/storage/destination.h"
#include "output/writer.h"
#include "run/crew.h"
#include "support/files.h"
#include <unistd.h>

static const double PATIENCE = 0.02, VISIBILITY_SECONDS = 180; // a network file system may show a new file late

typedef struct {
    Context *cx;
    const Study *study;
    const RunOptions *options;
    Outline outline;
    Range members;
    const char *fingerprint; // of this shard of this study
    Schedule schedule;
    atomic_bool cancelled;
    Part part;
} Run;

static void report_progress(Run *run) {
    const Progress *progress = &run->options->progress;
    if (progress->callback &&
        progress->callback(run->schedule.done, run->members.end - run->members.first, progress->data))
        run->cancelled = true;
    check_cancelled(run->cx, &run->cancelled);
}

static Outline outline_of(Context *cx, const Study *study, Shard shard) {
    const Model *model = study->model;
    const Layout *layout = study->layout;
    Outline outline = {.fingerprint = study->fingerprint,
                       .design = DESIGN_NAMES[model->ensemble.design],
                       .scanned = model->analysis.scanned < 0 ? "" : model->parameters.at[model->analysis.scanned].name,
                       .members = model->ensemble.members,
                       .per_point = model->ensemble.per_point,
                       .shard = shard,
                       .factors = layout->factors,
                       .sweeps = layout->sweeps,
                       .events = layout->events,
                       .summaries = layout->summaries,
                       .by_sweep = layout->by_sweep};
    EACH (i, layout->shown.count) PUSH(cx, outline.shown, layout->shown.at[i].name);
    EACH (i, model->parameters.count)
        if (model->parameters.at[i].kind == PARAMETER_SWEPT)
            PUSH(cx, outline.sweep_sizes, format(cx, "%lld", (long long)model->parameters.at[i].sweep.count));
    return outline;
}

static void refuse_inputs(Context *cx, const Value *value, const char *output) {
    const char *paths[] = {value->place.source ? value->place.source->name : "", value->is_path ? value->text : ""};
    EACH (i, LENGTH(paths))
        if (is_same_file(paths[i], output))
            fail(cx, LAGSWARM_BAD_INPUT,
                 "the output would replace %s, which the model is read from; choose another name", shown(cx, paths[i]));
    if (value->kind == VALUE_MAP)
        EACH (i, value->items.count) refuse_inputs(cx, value->items.at[i], output);
}

typedef struct {
    const Run *run;
    const char *path;
    bool matches;
} Comparison;

static void compare_output(Context *cx, void *data) {
    Comparison *c = data;
    Outline found = outline_read(dataset_open(cx, c->path));
    c->matches = same(found.fingerprint, c->run->outline.fingerprint) &&
                 found.shard.index == c->run->outline.shard.index && found.shard.count == c->run->outline.shard.count;
}

static bool is_complete(Run *run, const char *output) {
    Comparison comparison = {run, output, false};
    if (!run->options->resume || !path_exists(output)) return false;
    const Resource *mark = run->cx->newest;
    context_try(run->cx, compare_output, &comparison);
    context_release(run->cx, mark);
    if (!comparison.matches && !run->options->force)
        fail(run->cx, LAGSWARM_BAD_INPUT,
             "cannot resume: %s exists and is not this run's output (the model, a table, the seed or the shard has "
             "changed); add --force to replace it",
             shown(run->cx, output));
    return comparison.matches;
}

static void add_gap(Run *run, int64_t first, int64_t end) {
    if (first < end) PUSH(run->cx, run->schedule.gaps, (Range){first, end});
    run->schedule.unclaimed += end - first;
}

static void take_stock(Run *run, const Destination *destination) {
    Context *cx = run->cx;
    const RunOptions *options = run->options;
    Strings paths = destination_checkpoints(destination);
    if (paths.count && !options->resume && !options->force)
        fail(cx, LAGSWARM_BAD_INPUT,
             "%s holds the checkpoints of an unfinished run; add --resume to go on from them, or --force to discard "
             "them",
             shown(cx, destination->folder));
    int64_t next = run->members.first;
    EACH (i, paths.count) {
        report_progress(run);
        PartState state = options->resume ? part_load(&run->part, paths.at[i], run->fingerprint) : PART_FOREIGN;
        if (state == PART_FOREIGN && options->resume)
            fail(cx, LAGSWARM_BAD_INPUT,
                 "cannot resume: the model, a table, the seed or the shard has changed since the checkpoints in %s "
                 "were made; undo the change, or use --force without --resume to start afresh",
                 shown(cx, destination->folder));
        if (state == PART_SOUND && run->part.first >= next &&
            same(paths.at[i], part_path(cx, destination->folder, run->part.first))) {
            add_gap(run, next, run->part.first);
            next = run->part.first + run->part.count;
            run->schedule.done += run->part.count;
            continue;
        }
        if (options->resume)
            note(cx, "warning: the checkpoint %s is damaged, so its members are run again", shown(cx, paths.at[i]));
        unlink(paths.at[i]);
    }
    add_gap(run, next, run->members.end);
    if (run->schedule.done)
        note(cx, "resuming: %lld of %lld members are done", (long long)run->schedule.done,
             (long long)run->schedule.total);
}

static void assemble(Run *run, Crew *crew, Writer *writer, const char *folder) {
    Context *cx = run->cx;
    double last_seen = seconds_now();
    for (int64_t next = run->members.first; next < run->members.end;) {
        const char *path = part_path(cx, folder, next);
        PartState state;
        while ((state = part_load(&run->part, path, run->fingerprint)) == PART_MISSING) {
            crew_watch(crew, PATIENCE);
            report_progress(run);
            if (run->schedule.done < run->schedule.total) last_seen = seconds_now();
            if (seconds_now() - last_seen > (run->options->team ? VISIBILITY_SECONDS : 1))
                fail(cx, LAGSWARM_FAILED, "the checkpoint %s is gone; every rank must see the output's folder",
                     shown(cx, path));
        }
        if (state != PART_SOUND) fail(cx, LAGSWARM_FAILED, "the checkpoint %s is damaged", shown(cx, path));
        writer_add(writer, &run->part);
        next += run->part.count;
        last_seen = seconds_now();
        crew_watch(crew, 0);
        report_progress(run);
    }
}

bool run_study(Context *cx, const Study *study, const RunOptions *options, const char *output) {
    Run *run = NEW(cx, Run, 1);
    *run = (Run){.cx = cx,
                 .study = study,
                 .options = options,
                 .outline = outline_of(cx, study, options->shard),
                 .members = shard_range(options->shard, study->model->ensemble.members),
                 .part = {.cx = cx, .layout = study->layout}};
    run->fingerprint = format(cx, "%s",
                              digest_of(format(cx, "%s %lld/%lld", study->fingerprint, (long long)options->shard.index,
                                               (long long)options->shard.count))
                                  .hex);
    run->schedule = (Schedule){.lock = PTHREAD_MUTEX_INITIALIZER,
                               .total = run->members.end - run->members.first,
                               .cancelled = &run->cancelled};
    bool follows = options->team && options->team->rank;
    if (!follows) {
        destination_check(cx, output, options->force || options->resume);
        refuse_inputs(cx, study->model->document, output);
        if (is_complete(run, output)) {
            // A kill just after the output appeared leaves its checkpoints; another run's are not ours to remove.
            Destination *left =
                path_exists(destination_folder(cx, output)) ? destination_take(cx, output, false) : NULL;
            Strings paths = left ? destination_checkpoints(left) : (Strings){0};
            if (paths.count) left->committed = part_load(&run->part, paths.at[0], run->fingerprint) == PART_SOUND;
            note(cx, "%s is already complete", shown(cx, output));
            return true;
        }
    }
    Machine *machine = NEW(cx, Machine, 1);
    *machine = machine_open(cx, study, &options->resources,
                            run->schedule.total / (options->team ? options->team->size : 1), &run->cancelled);
    Orders orders = {study,
                     machine,
                     follows ? NULL : &run->schedule,
                     options->team,
                     destination_folder(cx, output),
                     run->fingerprint,
                     &run->cancelled};
    if (follows) {
        for (Crew *crew = crew_start(cx, orders); crew_watch(crew, PATIENCE);) report_progress(run);
        return true;
    }
    Destination *destination = destination_take(cx, output, options->force);
    destination_check(cx, output, options->force); // another run may have finished since
    take_stock(run, destination);
    note(cx, "%lld member%s on %s%s", (long long)run->schedule.total, run->schedule.total == 1 ? "" : "s",
         machine->description, options->team ? format(cx, ", %d ranks", options->team->size) : "");
    Writer *writer = writer_new(cx, destination->draft, output, study->layout, &run->outline, machine->backend);
    assemble(run, crew_start(cx, orders), writer, destination->folder);
    int64_t finished = writer_finish(writer);
    run->schedule.done = run->schedule.total;
    report_progress(run);
    destination_commit(destination);
    report_warn(cx, output);
    if (finished < run->schedule.total)
        note(cx, "warning: %lld of %lld members failed; see `status` and `cause` in the output",
             (long long)(run->schedule.total - finished), (long long)run->schedule.total);
    return finished || options->shard.count > 1;
}
