// Orders the constraints into blocks that can be solved one after another, and solves linear ones directly.
#include "model/lower/system.h"

typedef uint64_t Set; // of algebraic variables

typedef struct {
    System *system; // NULL until it solves
    int count;
    const Model *model;
    // By constraint: what it varies with, and what it holds: plainly, in a lag or an integral's weight, and delayed.
    Set *now, *plain, *indirect, *past;
    int *solver; // by variable: the constraint that determines it
} Structure;

static Set bit(int i) { return (Set)1 << i; }
static bool hides_unknowns(Expr e) { return looks_back(e) || e->op == OP_INTEGRAL; }

// An array counts if any of its elements is there.
static Set unknowns_in(Context *cx, Expr e) {
    const Resource *mark = cx->newest;
    Exprs nodes = nodes_under(cx, &e, 1, is_constant);
    Set found = 0;
    EACH (i, nodes.count) found |= nodes.at[i]->op == OP_UNKNOWN ? bit(nodes.at[i]->index) : 0;
    context_release(cx, mark);
    return found;
}

// Within a block, an array's constraint holds only the elements at its own position.
static Expr unknown_in(Graph *g, Expr residual, int unknown) {
    return array_element(whole_variable(g, OP_UNKNOWN, unknown, residual));
}

static void find_incidence(Structure *s, int constraint) {
    Graph *g = s->model->graph;
    Expr residual = s->model->unknowns.at[constraint].equation;
    Exprs nodes = nodes_under(g->cx, &residual, 1, hides_unknowns);
    EACH (j, s->count)
        if (!is_number(derivative(g, array_element(residual), unknown_in(g, residual, j)), 0))
            s->now[constraint] |= bit(j);
    EACH (i, nodes.count) {
        Expr e = nodes.at[i];
        if (e->op == OP_UNKNOWN) s->plain[constraint] |= bit(e->index);
        if (!hides_unknowns(e)) continue;
        (e->op == OP_INTEGRAL ? s->indirect : s->past)[constraint] |= unknowns_in(g->cx, e->arg[0]);
        s->indirect[constraint] |= unknowns_in(g->cx, e->arg[1]);
    }
}

// Bipartite matching by augmenting paths; a constraint tries its own variable first.
static bool assign(Structure *s, int constraint, Set *tried) {
    EACH (offset, s->count) {
        int variable = (constraint + offset) % s->count;
        if (!(s->now[constraint] & bit(variable) & ~*tried)) continue;
        *tried |= bit(variable);
        if (s->solver[variable] < 0 || assign(s, s->solver[variable], tried)) {
            s->solver[variable] = constraint;
            return true;
        }
    }
    return false;
}

static Expr present_rule(Rewriter *rewriter, Expr e) {
    (void)rewriter;
    return hides_unknowns(e) ? e : NULL;
}

// Leaves its past alone.
static Expr with_present(Graph *g, Expr residual, Expr unknown, Expr value) {
    Rewriter rewriter = {.graph = g, .rule = present_rule};
    rewrite_as(&rewriter, unknown, value);
    return rewrite(&rewriter, residual);
}

static bool is_linear_in(Graph *g, Expr residual, Expr unknown) {
    residual = with_present(g, array_element(residual), unknown, leaf(g, OP_INPUT, 0));
    unknown = leaf(g, OP_INPUT, 0);
    Exprs nodes = nodes_under(g->cx, &residual, 1, NULL);
    EACH (i, nodes.count)
        if ((nodes.at[i]->boolean || nodes.at[i]->op == OP_FLOOR) && contains(g->cx, nodes.at[i], unknown))
            return false;
    return !contains(g->cx, derivative(g, residual, unknown), unknown);
}

static void solve_directly(System *system, Expr residual, Expr unknown) {
    Graph *g = system->graph;
    Expr slope = derivative(g, array_element(residual), unknown),
         rest = with_present(g, array_element(residual), unknown, number(g, 0));
    system->solutions[unknown->index] =
        array_like(g, residual, system_resolve_delayable(system, over(g, negated(g, rest), slope)));
    if (slope->op == OP_NUMBER) return;
    PUSH(g->cx, system->determinants, array_like(g, residual, system_resolve(system, slope)));
    PUSH(g->cx, system->determined, unknown->index);
}

static void solve_block(const Structure *s, Set block) {
    System *system = s->system;
    Graph *g = system->graph;
    const Variable *variables = system->model->unknowns.at;
    int first = system->unknowns.count, count = __builtin_popcountll(block), lowest = __builtin_ctzll(block);
    Expr only = variables[s->solver[lowest]].equation;
    if (count == 1 && system->kind != SYSTEM_ANALYSIS && is_linear_in(g, only, unknown_in(g, only, lowest))) {
        solve_directly(system, only, unknown_in(g, only, lowest));
        return;
    }
    EACH (j, s->count)
        if (block & bit(j)) {
            Expr guess =
                system->kind == SYSTEM_ANALYSIS && variables[j].guess ? variables[j].guess : variables[j].initial;
            system->solutions[j] = whole_variable(g, OP_UNKNOWN, system->unknowns.count, variables[j].equation);
            PUSH(g->cx, system->unknowns,
                 (SystemUnknown){.guess = guess,
                                 .first = first,
                                 .count = count,
                                 .origin = system->unknowns.count,
                                 .variable = j,
                                 .guarded = true});
        }
    EACH (j, s->count)
        if (block & bit(j)) {
            Expr residual = system_resolve_delayable(system, variables[s->solver[j]].equation);
            system->unknowns.at[first++].residual = residual;
        }
}

// For each variable, all those that its solution needs, itself included. The past of a recorded one is simply there.
static Set *dependencies(const Structure *s, Set recorded) {
    Set *needs = NEW(s->model->graph->cx, Set, s->count);
    EACH (j, s->count)
        needs[j] = s->plain[s->solver[j]] | s->indirect[s->solver[j]] | (s->past[s->solver[j]] & ~recorded);
    EACH (k, s->count)
        EACH (j, s->count)
            if (needs[j] & bit(k)) needs[j] |= needs[k];
    return needs;
}

// Those that need this variable, and that it needs.
static Set block_of(const Structure *s, const Set *needs, int variable) {
    Set block = 0;
    EACH (k, s->count)
        if ((needs[variable] & bit(k)) && (needs[k] & bit(variable))) block |= bit(k);
    return block;
}

static Structure structure_of(const Model *model) {
    Context *cx = model->graph->cx;
    int count = model->unknowns.count;
    Structure s = {NULL,
                   count,
                   model,
                   NEW(cx, Set, count),
                   NEW(cx, Set, count),
                   NEW(cx, Set, count),
                   NEW(cx, Set, count),
                   NEW(cx, int, count)};
    EACH (i, count) {
        s.solver[i] = -1;
        find_incidence(&s, i);
    }
    EACH (i, count) assign(&s, i, &(Set){0});
    EACH (j, count)
        if (s.solver[j] < 0)
            FAIL_AT(cx, model->unknowns.at[j].place,
                    "the constraint does not determine '%s': it must depend on the present value of that variable "
                    "(index 1)",
                    model->unknowns.at[j].name);
    return s;
}

uint64_t constraints_recorded(const Model *model) {
    Structure s = structure_of(model);
    const Set *needs = dependencies(&s, 0);
    Set recorded = 0;
    EACH (j, s.count)
        if (s.past[s.solver[j]] & block_of(&s, needs, j)) recorded |= block_of(&s, needs, j);
    return recorded;
}

void constraints_solve(System *system) {
    const Variable *variables = system->model->unknowns.at;
    Structure s = structure_of(system->model);
    s.system = system;
    const Set *needs = dependencies(&s, system->recorded);
    Set solved = 0;
    EACH (pass, s.count)
        EACH (j, s.count) {
            Set block = block_of(&s, needs, j);
            if ((solved & bit(j)) || (needs[j] & ~block & ~solved)) continue;
            EACH (k, s.count)
                if ((block & bit(k)) && (s.indirect[s.solver[k]] & block))
                    FAIL_AT(system->graph->cx, variables[s.solver[k]].place,
                            "the constraint on '%s' holds that variable in a lag or in an integral's weight, which is "
                            "not supported",
                            variables[k].name);
            solve_block(&s, block);
            solved |= block;
        }
}
