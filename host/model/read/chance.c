// The section `noise`, and what must hold of a model with chance in it.
#include "model/read/builder.h"

enum { MOST_NOISE_ELEMENTS = 200000 };
static const double NEARLY_WHOLE = 1e-12; // relative

void noise_declare(Builder *b) {
    static const char *const readings[] = {"ito", "stratonovich"};
    Model *model = b->model;
    Section section = section_read(b, value_map(b->cx, model->document, "noise"));
    EACH (i, section.count) {
        const Entries *entries = section.at[i];
        entries_require_all(b, entries, "kind of noise");
        if (entries->list.count > 1)
            FAIL_AT(b->cx, entries->list.at[1].value->key_place,
                    "an array of noise has one key, and is all of one kind");
        Expr whole =
            array_of(b->g, graph_element(b->g, OP_NOISE, noise_size(model), entries->at, NULL, NULL), entries->at);
        name_declare(b, entries, NAME_NOISE, i)->expr = whole;
        PUSH(b->cx, model->noises,
             (Noise){entries->name, entries->place, entries->shape, noise_size(model),
                     !value_choice(b->cx, entries_first(entries), readings, LENGTH(readings))});
        if (noise_size(model) > MOST_NOISE_ELEMENTS)
            FAIL_AT(b->cx, entries->place, "more sources of noise than the limit of %d", MOST_NOISE_ELEMENTS);
    }
}

void dynamics_read(Builder *b) {
    static const char *const kinds[] = {"deterministic", "exact", "leap"};
    const Value *value = value_find(value_find(b->model->document, "time"), "dynamics");
    b->model->time.dynamics =
        value ? (Dynamics)value_choice(b->cx, value, kinds, LENGTH(kinds)) : DYNAMICS_DETERMINISTIC;
    if (b->model->time.dynamics && !value_count(value_map(b->cx, b->model->document, "transitions")))
        FAIL_AT(b->cx, value->place, "'dynamics: %s' is for 'transitions', and the model has none", value->text);
}

void refuse_delayed_noise(Builder *b, Expr delayed, Place place) {
    if (delayed->uses & USES_NOISE)
        FAIL_AT(b->cx, place, "white noise has no past value; let it drive a state, and delay that");
}

static Expr rounded(Graph *g, Expr e) { return unary(g, OP_FLOOR, plus(g, e, number(g, 0.5))); }

Expr require_whole(Builder *b, Expr e, Place place, const char *message) {
    Graph *g = b->g;
    require(b,
            at_most(g, unary(g, OP_ABS, minus(g, e, rounded(g, e))),
                    times(g, number(g, NEARLY_WHOLE), unary(g, OP_ABS, e))),
            place, message);
    return rounded(g, e);
}

// Of a node that holds noise: whether that is only scaled, added up or chosen by it.
static bool is_linear(Expr e) {
    bool in[3];
    EACH (i, 3) in[i] = e->arg[i] && e->arg[i]->uses & USES_NOISE;
    switch (e->op) {
    case OP_MULTIPLY: return in[0] != in[1];
    case OP_DIVIDE: return !in[1];
    case OP_IF: return !in[0];
    default:
        return e->op == OP_NOISE || e->op == OP_ADD || e->op == OP_SUBTRACT || e->op == OP_NEGATE || e->op == OP_SUM ||
               e->op == OP_ARRAY;
    }
}

static void require_linear(Builder *b, const char *name, Place place, Expr e) {
    Exprs nodes = nodes_under(b->cx, &e, 1, is_constant);
    EACH (i, nodes.count)
        if (nodes.at[i]->uses & USES_NOISE && !is_linear(nodes.at[i]))
            FAIL_AT(
                b->cx, place,
                "noise must enter linearly, as a term such as sigma*X*W, but in '%s' it does not; to put it inside a "
                "function, let it drive a state of its own",
                name);
}

// A start that varies is checked member by member, in the kernel.
static void check_counts(Builder *b) {
    EACH (i, b->model->states.count) {
        const Variable *v = &b->model->states.at[i];
        if (!v->is_count || !is_constant(v->initial) || model_varies(b->model, v->initial)) continue;
        const char *message =
            format(b->cx, "'%s' is a count, so it must start as a whole number, zero or more", v->name);
        require(b, at_most(b->g, number(b->g, 0), require_whole(b, array_element(v->initial), v->place, message)),
                v->place, message);
    }
}

static void refuse_setting(Builder *b, const char *section, const char *key, const char *reason) {
    FAIL_AT(b->cx, value_find(value_find(b->model->document, section), key)->key_place, "%s", reason);
}

static void check_settings(Builder *b) {
    Model *model = b->model;
    TimeSettings *time = &model->time;
    const char *what = model->noises.count ? "noise" : "'dynamics: leap'";
    if (!model_has_fixed_steps(model)) time->step = 0; // it is the leap's
    if (model_has_fixed_steps(model) && !time->step)
        FAIL_AT(b->cx, value_find(model->document, "time")->key_place, "%s needs a 'step' under 'time'", what);
    if (model_has_fixed_steps(model) && time->method == METHOD_IMPLICIT)
        refuse_setting(b, "time", "method", format(b->cx, "%s has no implicit method; shorten the step", what));
    if (model_has_fixed_steps(model) && model->densities.count)
        FAIL_AT(b->cx, model->densities.at[0].place,
                "%s does not go with 'age_structure'; write the ages as an array of stages", what);
    if (time->accuracy && model_has_random_transitions(model))
        refuse_setting(b, "time", "accuracy",
                       "random transitions have no finer run on the same path, so no 'accuracy'");
    if (model->analysis.lyapunov)
        refuse_setting(b, "analysis", "lyapunov",
                       "the Lyapunov exponent needs a model without noise, and 'dynamics: deterministic'");
    if (time->single)
        WARN_AT(b->cx, value_find(model->document, "precision")->place, "a model with chance runs in double precision");
    time->single = false;
}

void chance_check(Builder *b) {
    Model *model = b->model;
    EACH (i, model->states.count)
        require_linear(b, model->states.at[i].name, model->states.at[i].place, model->states.at[i].equation);
    EACH (i, model->transitions.count)
        require_linear(b, model->transitions.at[i].name, model->transitions.at[i].place, model->transitions.at[i].rate);
    check_counts(b);
    if (model->time.given && model_has_chance(model)) check_settings(b);
}
