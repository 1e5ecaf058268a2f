// The functions that say when each jump comes and what it sets. Each element of an array of jumps has a number.
#include "codegen/generator.h"

enum {
    FEW_DELAYED = 16,
    DEEP_QUEUE = 128, // for each of a few jumps with a delay
    SHALLOW_QUEUE = 16,
    MOST_QUEUED_VALUES = 1 << 22
};

void generate_triggers(Generator *gen, Conditions *set) {
    Graph *g = gen->g;
    const Jumps *jumps = &gen->system->jumps;
    if (!jumps->count && !model_has_chance(gen->system->model)) return;
    Exprs holds = {0};
    EACH (i, jumps->count) {
        Expr condition = array_of(g, jumps->at[i].condition ? jumps->at[i].condition : number(g, 0), jumps->at[i].at);
        PUSH(gen->cx, holds, for_free_sample(gen->l, lower_observed(gen->l, set, condition)));
    }
    Emitter e = function_begin(gen, "triggers", "wide t, ConstRow y, MaskRow holds");
    emit_array(&e, "holds", &holds, AS_MASK);
    function_end(gen, &e);
}

static void write_time(Generator *gen, Emitter *e, const Jump *jump) {
    emit_line(e, "*time = %s;", emit_value(e, unheld_sample(gen->l, jump->time), AS_WIDE));
}

static void write_values(Generator *gen, Emitter *e, const Jump *jump) {
    Graph *g = gen->g;
    Exprs values = {0}, places = {0};
    EACH (k, jump->states.count) {
        const Assignment *a = &jump->states.at[k];
        Expr position = array_element(a->position),
             place = plus(g, position, number(g, gen->tables.slot_of[a->target]));
        PUSH(gen->cx, values, unheld_sample(gen->l, a->value));
        PUSH(gen->cx, places, array_like(g, a->position, when(g, less(g, position, number(g, 0)), position, place)));
    }
    emit_array(e, "values", &values, AS_REAL);
    emit_array(e, "places", &places, AS_REAL);
}

static void write_densities(Generator *gen, Emitter *e, const Jump *jump, bool added) {
    Graph *g = gen->g;
    if (!jump->densities.count || gen->system->densities.count < 1) return;
    Exprs masses = {0}, pooled = {0};
    EACH (d, gen->system->densities.count) {
        PUSH(gen->cx, masses, added ? number(g, 0) : leaf(g, OP_DENSITY, d));
        PUSH(gen->cx, pooled, number(g, 0));
    }
    EACH (k, jump->densities.count) {
        const Assignment *a = &jump->densities.at[k];
        masses.at[a->target] =
            unheld_sample(gen->l, added ? times(g, a->added, leaf(g, OP_DENSITY, a->target)) : a->value);
        pooled.at[a->target] = unheld_sample(gen->l, a->pooled);
    }
    emit_losses(e, &masses);
    if (added) emit_array(e, "pooled", &pooled, AS_REAL);
}

static void write_kept(Generator *gen, Emitter *e, const Jump *jump) { write_densities(gen, e, jump, false); }
static void write_added(Generator *gen, Emitter *e, const Jump *jump) { write_densities(gen, e, jump, true); }

static void generate(Generator *gen, const char *name, const char *results,
                     void (*write)(Generator *, Emitter *, const Jump *)) {
    const Jumps *jumps = &gen->system->jumps;
    Emitter e = function_begin(gen, name, format(gen->cx, "int which, wide t, wide turn, ConstRow y%s", results));
    for (int i = 0, first = 0; i < jumps->count; first += shape_size(jumps->at[i++].shape)) {
        Emitter own = element_case_begin(gen, first, array_of(gen->g, number(gen->g, 0), jumps->at[i].at));
        write(gen, &own, &jumps->at[i]);
        function_end(gen, &own);
    }
    function_end(gen, &e);
}

void generate_jumps(Generator *gen) {
    if (!gen->system->jumps.count && !model_has_chance(gen->system->model)) return;
    generate(gen, "jump_time", ", wide *time", write_time);
    generate(gen, "jump_values", ", Row values, Row places", write_values);
    if (!gen->system->densities.count) return;
    generate(gen, "jump_kept", "", write_kept);
    generate(gen, "jump_added", ", real *pooled", write_added);
}

static int flags_of(Graph *g, const Jump *jump) {
    bool is_queued = jump->condition && (jump->time != time_now(g) || jump->keeps_values);
    return (jump->condition ? JUMP_TRIGGERED : 0) | (is_queued ? JUMP_QUEUED : 0) |
           (jump->at_start ? JUMP_AT_START : 0) | (jump->keeps_values ? JUMP_KEEPS_VALUES : 0) |
           (jump->densities.count ? JUMP_SETS_DENSITIES : 0);
}

void add_jump_sizes(const Generator *gen, Text *text) {
    const Jumps *jumps = &gen->system->jumps;
    LIST(int) flags = {0}, sizes = {0}, queues = {0};
    int largest = 0, kept = 0, queued = 0, triggers = 0;
    EACH (i, jumps->count) {
        const Jump *jump = &jumps->at[i];
        int size = 0, own = flags_of(gen->g, jump);
        EACH (k, jump->states.count) size += array_size(gen->g, jump->states.at[k].value);
        EACH (element, shape_size(jump->shape)) {
            PUSH(gen->cx, flags, own);
            PUSH(gen->cx, sizes, size);
            PUSH(gen->cx, queues, own & JUMP_QUEUED ? queued++ : 0);
        }
        triggers |= jump->condition != NULL;
        largest = MAX(largest, size);
        kept = MAX(kept, jump->keeps_values ? size : 0);
        if ((double)queued * SHALLOW_QUEUE * kept > MOST_QUEUED_VALUES)
            FAIL_AT(gen->cx, jump->place, "the jumps would keep more values from their triggers than the limit of %d",
                    MOST_QUEUED_VALUES);
    }
    text_add(text, "#define JUMPS %d\n#define TRIGGERS %d\n#define LARGEST_JUMP %d\n", flags.count, triggers, largest);
    text_add(text, "#define JUMP_QUEUES %d\n#define QUEUE_LENGTH %d\n#define QUEUED_VALUES %d\n", queued,
             queued <= FEW_DELAYED && kept <= FEW_DELAYED ? DEEP_QUEUE : SHALLOW_QUEUE, kept);
    add_table(text, "JUMP_FLAGS", flags.at, flags.count);
    add_table(text, "JUMP_SIZE", sizes.at, sizes.count);
    add_table(text, "JUMP_QUEUE", queues.at, queues.count);
}
