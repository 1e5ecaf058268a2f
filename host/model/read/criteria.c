// The section `require`: conditions on a member's parameters and results.
#include "model/read/builder.h"

enum { MOST_CONDITIONS = 1000 };

static Expr as_parameter_rule(Rewriter *rewriter, Expr e) {
    const Model *model = rewriter->data;
    if (e->op != OP_INPUT) return NULL;
    return same_element(rewriter->graph, e, OP_PARAMETER, model->parameters.count + e->index, NULL);
}

typedef struct {
    int input;
    double value;
} Setting;

static Expr setting_rule(Rewriter *rewriter, Expr e) {
    const Setting *s = rewriter->data;
    return e->op == OP_INPUT && e->index == s->input ? number(rewriter->graph, s->value) : NULL;
}

static Expr with_result(Builder *b, Expr condition, Setting setting) {
    return rewrite(&(Rewriter){.graph = b->g, .rule = setting_rule, .data = &setting}, frozen(b, condition));
}

// The writer of crash_time > 50 may well have meant the members that never crash too.
static void warn_of_events_that_never_come(Builder *b, Expr condition, Place place) {
    const NamedList *results = &b->model->criteria.results;
    EACH (i, results->count) {
        const Named *result = &results->at[i];
        if (!same(strrchr(result->name, '_'), "_time") || same(result->name, "end_time")) continue;
        if (is_number(with_result(b, condition, (Setting){result->position, INFINITY}), 1) &&
            is_number(with_result(b, condition, (Setting){result->position, NAN}), 0))
            WARN_AT(b->cx, place,
                    "where its event never happens, %s has no value and fails every comparison; to keep those members, "
                    "write it as not (%s <= ...)",
                    result->name, result->name);
    }
}

static Expr read_criterion(Builder *b, const Entries *entries) {
    Expr *conditions = NEW(b->cx, Expr, entries->list.count);
    EACH (k, entries->list.count) {
        const Value *value = entries->list.at[k].value;
        Scope outer = entry_enter(b, entries, k, -1);
        b->scope.allowed = USES_INPUT;
        conditions[k] = parse_condition(&b->scope, value);
        b->scope = outer;
        warn_of_events_that_never_come(b, conditions[k], value->place);
    }
    return entries_join(b, entries, conditions, NULL);
}

void criteria_read(Builder *b) {
    Model *model = b->model;
    Criteria *criteria = &model->criteria;
    Section section = section_read(b, value_map(b->cx, model->document, "require"));
    Rewriter renumber = {.graph = b->g, .rule = as_parameter_rule, .data = model};
    EACH (i, section.count) {
        const Entries *entries = section.at[i];
        name_check(b, entries->name, entries->place);
        entries_require_all(b, entries, "condition");
        EACH (k, model->events.count)
            if (same(model->events.at[k].name, entries->name))
                FAIL_AT(b->cx, entries->place, "duplicate name: '%s' is both an event and a requirement",
                        entries->name);
        if (criteria->conditions.count + shape_size(entries->shape) > MOST_CONDITIONS)
            FAIL_AT(b->cx, entries->place, "more requirements than the limit of %d", MOST_CONDITIONS);
        Expr all = read_criterion(b, entries);
        PUSH(b->cx, criteria->names, (Named){entries->name, entries->place, all, entries->shape, 0});
        EACH (position, shape_size(entries->shape))
            PUSH(b->cx, criteria->conditions, rewrite(&renumber, array_nth(b->g, all, position)));
    }
}
