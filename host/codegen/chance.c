// What a kernel with chance starts from: its random streams, and each transition's changes and delay.
#include "codegen/generator.h"
#include "support/hash.h"

static void add_streams(Generator *gen, const char *name, Shape shape) {
    EACH (position, shape_size(shape)) {
        const char *own = element_name(gen->cx, name, shape, position);
        graph_add_table(gen->g, &(double){(double)(hash_bytes(own, strlen(own), 0) >> STREAM_SHIFT)}, 1);
    }
}

void generate_chance(Generator *gen) {
    const Model *model = gen->system->model;
    if (!model_has_chance(model)) return;
    gen->streams = gen->g->tables.count;
    EACH (i, model->noises.count) add_streams(gen, model->noises.at[i].name, model->noises.at[i].shape);
    EACH (i, model->transitions.count) add_streams(gen, model->transitions.at[i].name, model->transitions.at[i].shape);
    Exprs amounts = {0}, delays = {0};
    EACH (i, model_has_random_transitions(model) ? model->transitions.count : 0)
        EACH (k, model->transitions.at[i].changes.count)
            PUSH(gen->cx, amounts, model->transitions.at[i].changes.at[k].amount);
    EACH (k, model_has_random_transitions(model) && model_has_completions(model) ? DELAY_ARGUMENTS : 0)
        EACH (i, model->transitions.count) PUSH(gen->cx, delays, model->transitions.at[i].delay_arguments[k]);
    Emitter e = function_begin(gen, "chance", "wide *sample, Stored(real) * amounts, Stored(real) * delays");
    emit_line(&e, "*sample = %s;", emit_value(&e, leaf(gen->g, OP_SAMPLE, 0), AS_WIDE));
    emit_array(&e, "amounts", &amounts, AS_REAL);
    emit_array(&e, "delays", &delays, AS_REAL);
    function_end(gen, &e);
}

typedef struct {
    Table firsts, owners, states, amounts, takes, delays;
    int amount_count;
} ChangeTables;

static void list_changes(const Generator *gen, const Transition *t, ChangeTables *tables) {
    int size = shape_size(t->shape);
    EACH (position, size) {
        PUSH(gen->cx, tables->delays, t->delays[t->owners[position]].kind);
        EACH (late, 2) {
            PUSH(gen->cx, tables->firsts, tables->owners.count);
            EACH (k, t->changes.count) {
                const Change *c = &t->changes.at[k];
                if (c->is_late != late || c->positions[position] < 0) continue;
                Expr amount = array_element(c->amount);
                PUSH(gen->cx, tables->owners, tables->firsts.count - 1);
                PUSH(gen->cx, tables->states, gen->tables.slot_of[c->state] + c->positions[position]);
                PUSH(gen->cx, tables->amounts, tables->amount_count + k * size + position);
                PUSH(gen->cx, tables->takes,
                     !late && gen->system->model->states.at[c->state].is_count &&
                         (amount->op != OP_NUMBER || amount->value < 0));
            }
        }
    }
    tables->amount_count += t->changes.count * size;
}

static bool has_one_delay(const Model *model) {
    Expr first = NULL;
    EACH (i, model->transitions.count)
        EACH (position, shape_size(model->transitions.at[i].shape)) {
            const Delay *own = &model->transitions.at[i].delays[model->transitions.at[i].owners[position]];
            if (own->kind == DELAY_NONE) continue;
            first = first ? first : own->arguments[0];
            if (own->kind != DELAY_FIXED || own->arguments[0] != first || first->free) return false;
        }
    return true;
}

void add_chance_sizes(const Generator *gen, Text *text) {
    const Model *model = gen->system->model;
    bool is_random = model_has_random_transitions(model), draws_delays = false, moves = false;
    ChangeTables tables = {0};
    Table counts = {0};
    EACH (i, is_random ? model->transitions.count : 0) list_changes(gen, &model->transitions.at[i], &tables);
    PUSH(gen->cx, tables.firsts, tables.owners.count);
    EACH (i, tables.delays.count) draws_delays = draws_delays || tables.delays.at[i] >= 0;
    EACH (i, model->states.count) {
        moves = moves || !is_number(array_element(model->states.at[i].equation), 0);
        EACH (k, array_size(gen->g, model->states.at[i].equation)) PUSH(gen->cx, counts, model->states.at[i].is_count);
    }
    unsigned events_use = 0;
    EACH (i, model->events.count) events_use |= model->events.at[i].expr->uses;
    const Size sizes[] = {{"NOISES", noise_size(model)},
                          {"TRANSITIONS", transitions_size(model)},
                          {"LEAPS", model->time.dynamics == DYNAMICS_LEAP},
                          {"EXACT", model->time.dynamics == DYNAMICS_EXACT},
                          {"BY_EVENTS", model_goes_by_events(model)},
                          {"MOVES", moves || model->unknowns.count},
                          {"TIMED_EVENTS", (events_use & (USES_TIME | USES_FORCING | USES_PAST)) != 0},
                          {"STREAMS", gen->streams},
                          {"CHANGES", tables.owners.count},
                          {"AMOUNTS", tables.amount_count},
                          {"COMPLETIONS", is_random && model_has_completions(model)},
                          {"ONE_DELAY", is_random && has_one_delay(model)},
                          {"DRAWS_DELAYS", draws_delays}};
    add_sizes(text, sizes, LENGTH(sizes));
    if (!model_has_chance(model)) return;
    add_table(text, "SHAKEN", gen->shaken.at, gen->shaken.count);
    add_table(text, "IS_COUNT", counts.at, counts.count);
    add_table(text, "FIRST_CHANGE_OF", tables.firsts.at, tables.firsts.count);
    add_table(text, "CHANGE_OWNER", tables.owners.at, tables.owners.count);
    add_table(text, "CHANGE_STATE", tables.states.at, tables.states.count);
    add_table(text, "CHANGE_AMOUNT", tables.amounts.at, tables.amounts.count);
    add_table(text, "CHANGE_TAKES", tables.takes.at, tables.takes.count);
    add_table(text, "DELAY_KIND", tables.delays.at, tables.delays.count);
}
