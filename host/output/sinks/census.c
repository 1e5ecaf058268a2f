// The sink that counts members by status, regime, cause and event, and remembers a few that the summary names.
#include "output/sinks/census.h"
#include "backend/mover.h"

enum { GPU_TILE = 512 };

// A state is the counts, the largest error estimate, and for all members the witnesses.
typedef struct {
    const Scope *scope;
    int questions;
    size_t largest, size, witness_size;                             // the first is a place in the state
    size_t flags[FLAG_COLUMNS], events, estimates, criteria, whole; // the figures' offsets

    Census census;
    Buffer answers;
    Mover witnesses;
    const int *witness_cells;
    int64_t first_number; // of the latest batch
    double *state;
} Counter;

static int kinds_of(Context *cx, int column) { return split_words(cx, FLAG_MEANINGS[column], " ").count; }

static void add_figures(Counter *c) {
    Context *cx = c->scope->cx;
    const Outline *o = c->scope->outline;
    Figures *figures = c->scope->figures;
    EACH (column, FLAG_COLUMNS) {
        const char *name = o->columns.at[column].name;
        c->flags[column] = figures->size;
        if (name)
            figures_add(cx, figures,
                        (Figure){format(cx, "%s_count", name), format(cx, "members of each %s", name), "1",
                                 .counts = true, .axis = format(cx, "%s_kind", name), .flags = FLAG_MEANINGS[column],
                                 .size = (size_t)kinds_of(cx, column)});
    }
    c->events = figures->size;
    EACH (i, o->events.count)
        figures_add(cx, figures,
                    (Figure){format(cx, "%s_probability", o->events.at[i].name),
                             format(cx, "share of the members that %s in which %s held",
                                    o->criteria.count ? "were accepted" : "did not fail", o->events.at[i].name),
                             "1", .shape = o->events.at[i].shape, .size = 1});
    c->estimates = figures_add(
        cx, figures,
        (Figure){"checked_count", "members with an error estimate", "1", .counts = true, .size = o->integrated});
    figures_add(cx, figures, (Figure){"worst_error_estimate", "largest error estimate", "1", .size = o->integrated});
    c->criteria = figures_add(cx, figures,
                              (Figure){"accepted_count", "members that meet every requirement", "1", .counts = true,
                                       .size = o->criteria.count > 0});
    EACH (i, o->criteria.count)
        figures_add(cx, figures,
                    (Figure){format(cx, "%s_probability", o->criteria.at[i].name),
                             format(cx, "share of all members that meet the requirement %s", o->criteria.at[i].name),
                             "1", .shape = o->criteria.at[i].shape, .size = 1});
    if (!c->scope->whole) return;
    c->whole = figures_add(cx, figures, (Figure){"census", .kind = FIGURE_PRIVATE, .counts = true, .size = c->largest});
    figures_add(cx, figures, (Figure){"witnesses", .kind = FIGURE_PRIVATE, .size = WITNESSES * c->witness_size});
}

static int tile_length(const Scope *scope) { return scope->device->is_gpu ? GPU_TILE : scope->capacity; }

static Question question_of(const Scope *scope, int i) {
    const Outline *o = scope->outline;
    if (i >= accepted_question(o))
        return (Question){scope->rows[outline_accepted_column(o) + i - accepted_question(o)], BY_FLAG};
    if (i >= FIRST_EVENT_QUESTION)
        return (Question){scope->rows[o->first_event + i - FIRST_EVENT_QUESTION], BY_PRESENCE};
    return (Question){scope->rows[i], i == COLUMN_ESTIMATE ? BY_DOUBT : i == COLUMN_ROOT ? BY_SIGN : BY_FLAG};
}

static void open_on_device(Counter *c) {
    const Scope *scope = c->scope;
    Device *d = scope->device;
    Question *questions = NEW(scope->cx, Question, c->questions);
    EACH (i, c->questions) questions[i] = question_of(scope, i);
    c->answers = BUFFER(d, Answer, most_tiles(scope, tile_length(scope)) * (size_t)c->questions);
    c->census = (Census){.questions = device_share(d, questions, sizeof(Question) * (size_t)c->questions),
                         .question_count = c->questions,
                         .answers = c->answers.at};
    c->witnesses = mover_new(d, WITNESSES, scope->outline->first_result, false);
    c->witness_cells = scope_cells(scope, 0, scope->outline->first_result);
    c->state = NEW(scope->cx, double, c->size);
}

static void *open_census(const Scope *scope, StateShape *shape) {
    Counter *c = NEW(scope->cx, Counter, 1);
    const Outline *o = scope->outline;
    *c = (Counter){.scope = scope, .questions = accepted_question(o) + (o->criteria.count ? 1 + o->criteria.size : 0)};
    c->largest = (size_t)c->questions * CENSUS_KINDS;
    c->witness_size = (size_t)witness_size(scope->outline);
    shape->fixed = c->size = c->largest + 1 + (scope->whole ? WITNESSES * c->witness_size : 0);
    add_figures(c);
    if (scope->device) open_on_device(c);
    return c;
}

static void add_census(void *sink, const Batch *batch) {
    Counter *c = sink;
    c->first_number = batch->members.first;
    c->census.table = batch->table;
    c->census.tiling = tiling_of(batch->pools, (int)range_length(batch->members) / batch->pools, tile_length(c->scope));
    int items = c->census.tiling.pools * c->census.tiling.tiles * c->questions;
    device_pass(c->scope->device, PASS_census, &c->census, items);
    buffer_get(c->scope->device, c->answers, sizeof(Answer) * (size_t)items);
}

static double *witness_at(const Counter *c, double *state, int witness) {
    return state + c->largest + 1 + c->witness_size * (size_t)witness;
}

// `members` has each witness's place in the batch, or -1.
static void fetch_witnesses(Counter *c, const int *members) {
    int listed[WITNESSES], count = 0;
    EACH (w, WITNESSES)
        if (members[w] >= 0) listed[count++] = members[w];
    const double *values = mover_fetch(&c->witnesses, (Selection){c->census.table, listed, c->witness_cells, 0}, count);
    EACH (w, WITNESSES) {
        double *witness = witness_at(c, c->state, w);
        witness[0] = members[w] < 0 ? NAN : (double)(c->first_number + members[w]);
        EACH (k, c->witnesses.width) witness[1 + k] = members[w] < 0 ? NAN : *values++;
    }
}

static void note_firsts(int *members, const Answer *answer) {
    for (int kind = 1; kind < CENSUS_KINDS; kind++)
        if (members[kind] < 0 && answer->counts[kind]) members[kind] = answer->first[kind];
}

static Values take_census(void *sink, int pool) {
    Counter *c = sink;
    int witnesses[WITNESSES];
    EACH (w, WITNESSES) witnesses[w] = -1;
    memset(c->state, 0, sizeof(double) * c->largest);
    c->state[c->largest] = -1;
    EACH (tile, c->census.tiling.tiles) {
        const Answer *answers = (const Answer *)c->answers.host + (tile * c->census.tiling.pools + pool) * c->questions,
                     *estimates = &answers[COLUMN_ESTIMATE];
        EACH (q, c->questions)
            EACH (kind, CENSUS_KINDS) c->state[q * CENSUS_KINDS + kind] += answers[q].counts[kind];
        note_firsts(witnesses + WITNESS_CAUSES, &answers[COLUMN_CAUSE]);
        note_firsts(witnesses + WITNESS_SCANS, &answers[COLUMN_SCAN_CAUSE]);
        if (estimates->largest <= c->state[c->largest]) continue;
        c->state[c->largest] = estimates->largest;
        witnesses[WITNESS_WORST] = estimates->largest_at;
    }
    if (c->scope->whole) fetch_witnesses(c, witnesses);
    return values_view(c->state, c->size);
}

static void merge_census(void *sink, Values *state, Values other) {
    const Counter *c = sink;
    double gain = other.at[c->largest] - state->at[c->largest];
    for (size_t i = 0; i < c->largest; i++) state->at[i] += other.at[i];
    state->at[c->largest] = fmax(state->at[c->largest], other.at[c->largest]);
    EACH (w, c->scope->whole ? WITNESSES : 0) {
        double *own = witness_at(c, state->at, w), *theirs = witness_at(c, other.at, w);
        bool earlier = isnan(own[0]) || theirs[0] < own[0];
        if (w == WITNESS_WORST && fabs(gain) > 0 ? gain > 0 : earlier)
            memcpy(own, theirs, sizeof(double) * c->witness_size);
    }
}

static void finish_census(void *sink, Values state, double *figures) {
    const Counter *c = sink;
    const Outline *o = c->scope->outline;
    const double *status = state.at + COLUMN_STATUS * CENSUS_KINDS,
                 *estimates = state.at + COLUMN_ESTIMATE * CENSUS_KINDS;
    EACH (column, FLAG_COLUMNS) {
        size_t end = column + 1 < FLAG_COLUMNS ? c->flags[column + 1] : c->events;
        memcpy(figures + c->flags[column], state.at + column * CENSUS_KINDS, sizeof(double) * (end - c->flags[column]));
    }
    const double *accepted = state.at + accepted_question(o) * CENSUS_KINDS;
    double counted = o->criteria.count ? accepted[1] : status[VERDICT_OK] + status[VERDICT_STOPPED];
    EACH (i, counted > 0 ? o->events.size : 0)
        figures[c->events + (size_t)i] = state.at[(FIRST_EVENT_QUESTION + i) * CENSUS_KINDS + KIND_PRESENT] / counted;
    if (o->criteria.count) figures[c->criteria] = counted;
    EACH (i, o->criteria.size)
        figures[c->criteria + 1 + (size_t)i] = accepted[(1 + i) * CENSUS_KINDS + 1] / (accepted[0] + accepted[1]);
    if (o->integrated) figures[c->estimates] = estimates[KIND_PRESENT] + estimates[KIND_MARKED];
    if (o->integrated && state.at[c->largest] >= 0) figures[c->estimates + 1] = state.at[c->largest];
    if (!c->scope->whole) return;
    memcpy(figures + c->whole, state.at, sizeof(double) * c->largest);
    memcpy(figures + c->whole + c->largest, witness_at(c, state.at, 0), sizeof(double) * WITNESSES * c->witness_size);
}

const Sink CENSUS_SINK = {open_census, add_census, take_census, merge_census, finish_census, .accumulates = false};
