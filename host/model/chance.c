// Questions about a model's noise and transitions.
#include "model/model.h"

int noise_size(const Model *model) {
    const Noise *last = model->noises.count ? &model->noises.at[model->noises.count - 1] : NULL;
    return last ? last->first + shape_size(last->shape) : 0;
}

int transitions_size(const Model *model) {
    int size = 0;
    EACH (i, model->transitions.count) size += shape_size(model->transitions.at[i].shape);
    return size;
}

bool model_has_completions(const Model *model) {
    EACH (i, model->transitions.count) {
        const Transition *t = &model->transitions.at[i];
        EACH (position, shape_size(t->shape))
            if (t->delays[t->owners[position]].kind != DELAY_NONE) return true;
    }
    return false;
}

// Every definition counts, so that observing one changes nothing.
bool model_goes_by_events(const Model *model) {
    if (model->time.dynamics != DYNAMICS_EXACT || model->noises.count || model->unknowns.count ||
        model->densities.count || model->forcings.count)
        return false;
    unsigned uses = 0;
    EACH (i, model->states.count) uses |= is_number(array_element(model->states.at[i].equation), 0) ? 0 : USES_TIME;
    EACH (i, model->definitions.count) uses |= model->definitions.at[i].expr->uses;
    EACH (i, model->events.count) uses |= model->events.at[i].expr->uses;
    EACH (i, model->jumps.count) uses |= model->jumps.at[i].condition ? model->jumps.at[i].condition->uses : 0;
    Exprs all = model_expressions(model);
    EACH (i, all.count) uses |= all.at[i]->uses & USES_PAST;
    return !(uses & (USES_TIME | USES_PAST));
}
