// What a model must be like to be fitted.
#include "model/read/builder.h"

enum { LEAST_PARTICLES = 32, MOST_FITTED = 1000, MOST_SCORES = 1 << 27 };

static Place place_of(const Model *model, const char *section, const char *key) {
    const Value *outer = value_find(model->document, section), *inner = key ? value_find(outer, key) : NULL;
    return inner ? inner->key_place : outer ? outer->key_place : model->document->place;
}

static void refuse_chance(Builder *b) {
    const Model *model = b->model;
    if (model->noises.count)
        FAIL_AT(
            b->cx, model->noises.at[0].place,
            "a fit does not go with noise, since one path gives no likelihood; 'require' works with it under 'run'");
    if (model_has_random_transitions(model))
        FAIL_AT(b->cx, place_of(model, "time", "dynamics"),
                "a fit does not go with stochastic transitions, since one path gives no likelihood; set 'dynamics: "
                "deterministic', or use 'require' under 'run'");
}

static void refuse_variations(Builder *b) {
    const Model *model = b->model;
    if (model->scenarios.count)
        FAIL_AT(b->cx, place_of(model, "scenarios", NULL),
                "a fit does not go with scenarios; fit without them, and then run them with the fit as ensemble.table");
    EACH (i, model->parameters.count)
        if (model->parameters.at[i].kind == PARAMETER_SWEPT)
            FAIL_AT(b->cx, model->parameters.at[i].place,
                    "a fit does not go with a sweep; give '%s' one value, or a distribution",
                    model->parameters.at[i].name);
    if (model->ensemble.table_columns)
        FAIL_AT(b->cx, place_of(model, "ensemble", "table"),
                "a fit does not go with a table; its priors are distributions");
}

void fit_check(Builder *b) {
    const Model *model = b->model;
    const EnsembleSettings *ensemble = &model->ensemble;
    refuse_chance(b);
    refuse_variations(b);
    if (!model->data.count && !model->criteria.names.count)
        FAIL_AT(b->cx, place_of(model, "data", NULL), "there is nothing to fit: add 'data' and 'time', or 'require'");
    if (!ensemble->factors)
        FAIL_AT(b->cx, place_of(model, "parameters", NULL),
                "there is nothing to fit: no parameter has a distribution as its prior");
    if (ensemble->factors > MOST_FITTED)
        FAIL_AT(b->cx, place_of(model, "parameters", NULL), "more parameters to fit than the limit of %d", MOST_FITTED);
    if (ensemble->samples < LEAST_PARTICLES || ensemble->samples > MOST_SCORES / (ensemble->factors + 1))
        FAIL_AT(b->cx, place_of(model, "ensemble", "samples"),
                "this fit takes from %d to %d samples; leave 'samples' out for 4096", LEAST_PARTICLES,
                MOST_SCORES / (ensemble->factors + 1));
}
