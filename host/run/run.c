// A run: workers deliver batches, and this thread writes them and keeps the checkpoints.
#include "run/run.h"
#include "output/conclude.h"
#include "output/sources.h"
#include "run/crew.h"
#include "run/keeper.h"
#include "support/files.h"

static const double PATIENCE = 0.02; // seconds between looks at the progress

typedef struct {
    Context *cx;
    const RunOptions *options;
    Outline outline;
    Schedule schedule;
    int64_t done;
    atomic_bool cancelled;
    Keeper keeper;
    Crew *crew;
    const FitAddition *fit; // or NULL
    bool is_writing;        // a failure then leaves the ledger unfit to save
} Run;

static void report_progress(void *data) {
    Run *run = data;
    const Progress *progress = &run->options->progress;
    if (progress->callback && progress->callback(run->done, run->schedule.total, progress->data)) run->cancelled = true;
    check_cancelled(run->cx, &run->cancelled);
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
    bool was_read = context_try(run->cx, compare_output, &comparison);
    context_release(run->cx, mark);
    if (!was_read && !run->options->force) fail(run->cx, run->cx->status, "cannot resume: %s", run->cx->message);
    if (!comparison.matches && !run->options->force)
        fail(run->cx, LAGSWARM_BAD_INPUT,
             "cannot resume: %s exists and is not this run's output (the model, a table, the seed or the shard has "
             "changed); add --force to replace it",
             shown(run->cx, output));
    return comparison.matches;
}

// A kill just after the output appeared leaves its checkpoints; another run's are not ours to remove.
static void tidy_complete(Run *run, const char *output) {
    if (!path_exists(destination_folder(run->cx, output))) return;
    Destination *left = destination_take(run->cx, output, false);
    run->keeper.destination = left;
    left->committed = keeper_owns_checkpoints(&run->keeper);
}

static void find_gaps(Run *run) {
    Schedule *schedule = &run->schedule;
    Range left = shard_range(run->outline.shard, run->outline.members);
    for (Range gap; range_length(gap = ledger_next_gap(run->keeper.writer->ledger, left)); left.first = gap.end) {
        PUSH(run->cx, schedule->gaps, gap);
        schedule->unclaimed += range_length(gap);
    }
    run->done = schedule->total - schedule->unclaimed;
    if (run->done)
        note(run->cx, "resuming: %lld of %lld members are done", (long long)run->done, (long long)schedule->total);
}

static void take_deliveries(Context *cx, void *data) {
    (void)cx;
    Run *run = data;
    while (run->done < run->schedule.total) {
        report_progress(run);
        const Delivery *delivery = crew_next(run->crew, PATIENCE);
        run->is_writing = true;
        if (delivery) {
            writer_add(run->keeper.writer, delivery);
            run->done += range_length(delivery->counted);
            run->keeper.has_news = run->keeper.has_news || range_length(delivery->counted);
            crew_release(run->crew);
        }
        if (run->done < run->schedule.total) keeper_save_if_due(&run->keeper);
        run->is_writing = false;
    }
    report_progress(run);
}

static void save_last(Context *cx, void *keeper) {
    (void)cx;
    keeper_save(keeper);
}

// What stopped the run is what is reported, even if saving fails too.
static void compute(Run *run) {
    Context *cx = run->cx;
    if (context_try(cx, take_deliveries, run)) return;
    lagswarm_status status = cx->status;
    const char *message = format(cx, "%s", cx->message);
    run->cancelled = true;
    if (!run->is_writing && status != LAGSWARM_BAD_INPUT) context_try(cx, save_last, &run->keeper);
    fail(cx, status, "%s", message);
}

static bool lead(Run *run, Orders orders, const char *output) {
    Context *cx = run->cx;
    const RunOptions *options = run->options;
    int64_t total = run->schedule.total;
    Destination *destination = run->fit ? run->fit->destination : destination_take(cx, output, options->force);
    destination_check(cx, output, options->force); // another run may have finished since
    run->keeper.destination = destination;
    if (run->fit)
        keeper_start_without_checkpoints(&run->keeper, run->fit->bytes);
    else
        keeper_start(&run->keeper, options->resume, options->force);
    find_gaps(run);
    if (!run->fit)
        note(cx, "%lld member%s on %s%s", (long long)total, total == 1 ? "" : "s", orders.machine->description,
             options->team ? format(cx, ", %d ranks", options->team->size) : "");
    orders.schedule = &run->schedule;
    run->crew = crew_start(cx, orders);
    compute(run);
    Ledger *ledger = run->keeper.writer->ledger;
    char source[SOURCE_LENGTH];
    source_name(source, orders.machine->backend);
    if (!total) ledger_note_source(ledger, source);
    if (run->fit) run->fit->write(run->keeper.writer->d, run->fit->data);
    Conclusion conclusion = output_conclude(ledger, run->fit ? run->fit->text : NULL);
    destination_commit(destination);
    if (conclusion.warning) note(cx, "%s", conclusion.warning);
    if (conclusion.finished < total)
        note(cx, "warning: %lld of %lld members failed; the summary says why", (long long)(total - conclusion.finished),
             (long long)total);
    if (conclusion.finished && !conclusion.counted) note(cx, "warning: no member meets every requirement");
    return conclusion.finished || options->shard.count > 1;
}

static Run *run_new(Context *cx, const Study *study, const RunOptions *options, const char *output) {
    Run *run = NEW(cx, Run, 1);
    *run = (Run){.cx = cx, .options = options, .outline = study->outline};
    run->outline.shard = options->shard;
    run->schedule = (Schedule){.lock = PTHREAD_MUTEX_INITIALIZER,
                               .outline = &run->outline,
                               .total = range_length(shard_range(options->shard, run->outline.members)),
                               .cancelled = &run->cancelled};
    run->keeper = (Keeper){.cx = cx,
                           .name = output,
                           .layout = study->layout,
                           .outline = &run->outline,
                           .tick = report_progress,
                           .data = run};
    return run;
}

bool run_is_due(Context *cx, const Study *study, const RunOptions *options, const char *output) {
    Run *run = run_new(cx, study, options, output);
    destination_check(cx, output, options->force || options->resume);
    refuse_inputs(cx, study->model->document, output);
    if (!is_complete(run, output)) return true;
    tidy_complete(run, output);
    note(cx, "%s is already complete", shown(cx, output));
    return false;
}

static bool carry_out(Run *run, const Study *study, const char *output) {
    Context *cx = run->cx;
    const RunOptions *options = run->options;
    Machine *machine = NEW(cx, Machine, 1);
    *machine = machine_open(cx, study, &options->resources,
                            run->schedule.total / (options->team ? options->team->size : 1), &run->cancelled);
    Orders orders = {.study = study, .machine = machine, .team = options->team, .cancelled = &run->cancelled};
    if (team_leads(options->team)) return lead(run, orders, output);
    for (Crew *crew = crew_start(cx, orders); crew_is_working(crew); report_progress(run)) crew_next(crew, PATIENCE);
    return true;
}

bool run_study(Context *cx, const Study *study, const RunOptions *options, const char *output) {
    if (team_leads(options->team) && !run_is_due(cx, study, options, output)) return true;
    return carry_out(run_new(cx, study, options, output), study, output);
}

void run_fitted(Context *cx, const Study *study, const RunOptions *options, const char *output,
                const FitAddition *fit) {
    Run *run = run_new(cx, study, options, output);
    run->fit = fit;
    carry_out(run, study, output);
}
