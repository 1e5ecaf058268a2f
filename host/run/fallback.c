#include "run/fallback.h"

static const int MOST_MEMBERS[FALLBACKS] = {[FALLBACK_CLASSES] = 32, [FALLBACK_SLIDING] = 1 << 16};
enum { MOST_VALUES = 1 << 22 };

// Cells go from one line's device to the other's through the host.
typedef struct {
    Mover from, to;
} Bridge;

struct Fallback {
    Line *main, *own;
    Engine *engine;
    int worker, kind;
    Bridge rows, series;
    int64_t *numbers;
};

Fallback *fallback_new(Line *main, const Machine *machine, int worker, int kind) {
    Fallback *f = NEW(main->members->device->cx, Fallback, 1);
    *f = (Fallback){.main = main, .engine = machine->fallbacks[kind], .worker = worker, .kind = kind};
    return f;
}

static Bridge bridge_new(const Fallback *f, int width) {
    int most = f->own->members->table.capacity;
    return (Bridge){mover_new(f->own->members->device, most, width, false),
                    mover_new(f->main->members->device, most, width, false)};
}

static void equip(Fallback *f) {
    Context *cx = f->main->members->device->cx;
    const Layout *layout = f->main->layout;
    int cells = f->main->simulator->series_cells,
        capacity =
            MIN(MIN(MOST_MEMBERS[f->kind], f->main->members->table.capacity), MOST_VALUES / (cells + layout->rows) + 1);
    f->own = line_new(f->engine->open(cx, f->engine, f->worker), layout, capacity, f->main->trace);
    f->rows = bridge_new(f, layout->rows);
    f->series = bridge_new(f, cells);
    f->numbers = NEW(cx, int64_t, capacity);
}

static void carry(const Bridge *bridge, Sheet from, Sheet to, const int *places, int count) {
    memcpy(mover_values(&bridge->to), mover_fetch(&bridge->from, (Selection){.sheet = from}, count),
           sizeof(double) * (size_t)count * (size_t)bridge->to.width);
    mover_store(&bridge->to, (Selection){to, .members = places}, count);
}

void fallback_run(Fallback *f, int64_t first_number, bool checked) {
    const Simulator *main = f->main->simulator;
    const HandedOn *list = &main->handed_on[f->kind];
    if (list->count && !f->own) equip(f);
    for (int done = 0, count; done < list->count; done += count) {
        count = MIN(list->count - done, f->own->members->table.capacity);
        EACH (k, count) f->numbers[k] = first_number + list->members[done + k];
        simulator_steer(f->own->simulator, main->steering);
        members_make_listed(f->own->members, f->numbers, count);
        line_run(f->own, checked);
        carry(&f->rows, f->own->members->table, main->members->table, list->members + done, count);
        carry(&f->series, f->own->simulator->series, main->series, list->members + done, count);
    }
}
