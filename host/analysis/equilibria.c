// All of one parameter set's non-negative equilibria, as far as a search can find them: Newton's method from many
// starts, spread over orders of magnitude, with every subset of the populations extinct.
#include "analysis/toolkit.h"
#include "draw/philox.h"
#include "model/flows.h"
#include "model/write_out.h"
#include "support/sort.h"
#include <math.h>
#include <stdlib.h>

enum { SPECTRAL_NODES = 28, MOST_LISTED = 200, MOST_DEGENERATE = 3, LARGEST_ENUMERATED = 10 };

typedef struct {
    double *values;
    int count;
    bool resolved, degenerate;
    Complex root;
} Found;
typedef LIST(Found) FoundList;

static void make_start(Toolkit *t, const double *guess, int start, double *uniforms) {
    const Model *model = t->model;
    const System *system = t->evaluator->equations->system;
    int populations = model->states.count + model->densities.count;
    EACH (i, 2 * t->n) uniforms[i] = philox_uniform(0, (uint64_t)start, (uint64_t)i);
    EACH (i, t->n) {
        int density = i < system->states.count ? system->states.at[i].density : -1,
            population = density < 0 ? i : model->states.count + density;
        bool extinct = i < system->states.count &&
                       (populations <= LARGEST_ENUMERATED && start % 2 ? (start / 2) >> population & 1
                                                                       : uniforms[t->n + population] < 0.15);
        double decades = 1 + start % 7 * 0.7, size = guess[i] != 0 ? fabs(guess[i]) : 1;
        t->x[i] = !start ? guess[i] : extinct ? 0 : size * pow(10, decades * (2 * uniforms[population] - 1));
    }
}

static bool is_new(const FoundList *list, const Found *found) {
    double largest = 0;
    int degenerate = 0;
    EACH (i, found->count) largest = fmax(largest, fabs(found->values[i]));
    EACH (i, found->count) {
        if (fabs(found->values[i]) < 1e-15 * largest) found->values[i] = 0;
        if (found->values[i] < 0) return false;
    }
    EACH (k, list->count) {
        bool equal = true;
        EACH (i, found->count)
            equal =
                equal && fabs(found->values[i] - list->at[k].values[i]) <= 1e-6 * found->values[i] + 1e-12 * largest;
        if (equal) return false;
        degenerate += list->at[k].degenerate;
    }
    return !found->degenerate || degenerate < MOST_DEGENERATE;
}

static int in_order(const void *a, const void *b) {
    const Found *first = a, *second = b;
    int order = 0;
    EACH (i, first->count) order += (first->values[i] > 0) - (second->values[i] > 0);
    EACH (i, first->count) order = order ? order : compare_doubles(&first->values[i], &second->values[i]);
    return order;
}

static void print(const System *system, const FoundList *list, int starts, Text *text) {
    const Model *model = system->model;
    bool degenerate = false;
    EACH (i, analysis_variables(model)) {
        Named v = i < model->states.count ? variable_named(&model->states.at[i])
                                          : system->signals.at[i - model->states.count];
        text_add_shown(text, format(text->cx, "%s ", element_name(text->cx, v.name, v.shape, v.position)), 15);
    }
    text_add(text, "stability  rightmost root\n");
    EACH (k, list->count) {
        const Found *found = &list->at[k];
        double growth = creal(found->root);
        EACH (i, found->count) text_add(text, "%-14.8g ", found->values[i] + 0.0);
        if (!found->resolved)
            text_add(text, "unknown");
        else
            text_add(text, "%-10s %.6g", growth < 0 ? "stable" : growth > 0 ? "unstable" : "neutral", growth);
        if (found->resolved && cimag(found->root) > 0) text_add(text, " ± %.6gi", cimag(found->root));
        text_add(text, "%s\n", found->degenerate ? " *" : "");
        degenerate = degenerate || found->degenerate;
    }
    if (degenerate)
        text_add(text,
                 "* The Jacobian is singular here, as on a line of equilibria; at most %d such points are listed.\n",
                 MOST_DEGENERATE);
    text_add(text, "%d found%s, by a search from %d starts.\n", list->count,
             list->count == MOST_LISTED ? " (the most that are listed)" : "", starts);
}

void equilibria_list(const Model *model, const double *parameters, Text *text) {
    Context *cx = text->cx;
    Toolkit *t = toolkit_new(cx, equations_build(model_written_out(model_mean_field(model)), SPECTRAL_NODES), NULL);
    double *guess = NEW(cx, double, t->n), *uniforms = NEW(cx, double, 2 * t->n), *values = NULL;
    evaluator_set_member(t->evaluator, parameters);
    evaluate_guess(t->evaluator, guess);
    int starts = (int)fmin(fmax(2e7 / pow(t->n, 3), 20), 8000), count = analysis_variables(model);
    FoundList list = {0};
    for (int start = 0; start < starts && list.count < MOST_LISTED; start++) {
        make_start(t, guess, start, uniforms);
        if (!equilibrium_find(t->solver, t->x, 80)) continue;
        values = values ? values : NEW(cx, double, count);
        evaluate_shown(t->evaluator, t->x, values, NULL, NULL);
        Found found = {.values = values, .count = count, .degenerate = equilibrium_is_degenerate(t->solver)};
        if (!is_new(&list, &found)) continue;
        Root root;
        found.resolved = spectrum_rightmost(t->spectrum, &root);
        found.root = root.value;
        PUSH(cx, list, found);
        values = NULL;
    }
    if (list.count) qsort(list.at, (size_t)list.count, sizeof(Found), in_order);
    print(t->evaluator->equations->system, &list, starts, text);
}
