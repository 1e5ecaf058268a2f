// Going through all of a model's expressions.
#include "model/model.h"
#include <string.h>

#define OWN_COPY(cx, list)                                                                                             \
    ((list).at = copy_of(cx, (list).at, sizeof *(list).at * (size_t)(list).count), (list).capacity = (list).count)

static void *copy_of(Context *cx, const void *items, size_t bytes) {
    return bytes ? memcpy(allocate(cx, bytes, 1), items, bytes) : NULL;
}

static void update(Rewriter *rewriter, Expr *e) {
    if (*e) *e = rewrite(rewriter, *e);
}

void model_rewrite_equations(Model *model, Rewriter *rewriter) {
    Context *cx = model->graph->cx;
    OWN_COPY(cx, model->densities);
    EACH (d, model->densities.count) {
        update(rewriter, &model->densities.at[d].mortality);
        update(rewriter, &model->densities.at[d].birth);
    }
    Variables *kinds[] = {&model->states, &model->unknowns};
    EACH (k, LENGTH(kinds)) {
        OWN_COPY(cx, *kinds[k]);
        EACH (i, kinds[k]->count) update(rewriter, &kinds[k]->at[i].equation);
    }
}

Jumps jumps_rewritten(const Jumps *jumps, Rewriter *rewriter) {
    Context *cx = rewriter->graph->cx;
    Jumps own = *jumps;
    OWN_COPY(cx, own);
    EACH (i, own.count) {
        update(rewriter, &own.at[i].condition);
        update(rewriter, &own.at[i].time);
        Assignments *kinds[] = {&own.at[i].states, &own.at[i].densities};
        EACH (k, LENGTH(kinds)) {
            OWN_COPY(cx, *kinds[k]);
            EACH (j, kinds[k]->count) {
                Assignment *a = &kinds[k]->at[j];
                update(rewriter, &a->value), update(rewriter, &a->added), update(rewriter, &a->pooled);
            }
        }
    }
    return own;
}

DataSets data_rewritten(const DataSets *data, Rewriter *rewriter) {
    DataSets own = *data;
    OWN_COPY(rewriter->graph->cx, own);
    EACH (i, own.count)
        EACH (k, DATUM_ARGUMENTS) update(rewriter, &own.at[i].arguments[k]);
    return own;
}

void model_rewrite_readers(Model *model, Rewriter *rewriter) {
    NamedList *kinds[] = {&model->events, &model->definitions, &model->observed};
    EACH (k, LENGTH(kinds)) {
        OWN_COPY(model->graph->cx, *kinds[k]);
        EACH (i, kinds[k]->count) update(rewriter, &kinds[k]->at[i].expr);
    }
    OWN_COPY(model->graph->cx, model->transitions);
    EACH (i, model->transitions.count) update(rewriter, &model->transitions.at[i].rate);
    model->jumps = jumps_rewritten(&model->jumps, rewriter);
    model->data = data_rewritten(&model->data, rewriter);
}

static Expr listing_rule(Rewriter *rewriter, Expr e) {
    PUSH(rewriter->graph->cx, *(Exprs *)rewriter->data, e);
    return e;
}

Exprs model_expressions(const Model *model) {
    Exprs all = {0};
    Rewriter lister = {.graph = model->graph, .rule = listing_rule, .data = &all};
    Model copy = *model;
    model_rewrite_equations(&copy, &lister);
    model_rewrite_readers(&copy, &lister);
    return all;
}
