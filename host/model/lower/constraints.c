// Orders the constraints into blocks that can be solved one after another, and solves linear ones directly.
#include "model/lower/system.h"

typedef uint64_t Set; // of algebraic variables

typedef struct {
    System *system;
    int count;
    Set *now, *indirect; // by constraint: what it holds plainly, and through a delay or an integral's weight
    int *solver;         // by variable: the constraint that determines it
} Structure;

static Set bit(int i) { return (Set)1 << i; }
static bool hides_unknowns(Expr e) { return e->op == OP_DELAY || e->op == OP_INTEGRAL; }

// Any of its elements.
static bool holds_unknown(Context *cx, Expr e, int unknown) {
    const Resource *mark = cx->newest;
    Exprs nodes = nodes_under(cx, &e, 1, is_constant);
    bool found = false;
    EACH (i, nodes.count) found = found || (nodes.at[i]->op == OP_UNKNOWN && nodes.at[i]->index == unknown);
    context_release(cx, mark);
    return found;
}

// Within a block, an array's constraint holds only the elements at its own position.
static Expr unknown_in(Graph *g, Expr residual, int unknown) {
    return array_element(whole_variable(g, OP_UNKNOWN, unknown, residual));
}

static void find_incidence(Structure *s, int constraint) {
    Graph *g = s->system->graph;
    Expr residual = s->system->model->unknowns.at[constraint].equation;
    Exprs nodes = nodes_under(g->cx, &residual, 1, hides_unknowns);
    EACH (j, s->count) {
        if (!is_number(derivative(g, array_element(residual), unknown_in(g, residual, j)), 0))
            s->now[constraint] |= bit(j);
        EACH (i, nodes.count)
            if (hides_unknowns(nodes.at[i]) && holds_unknown(g->cx, nodes.at[i], j)) s->indirect[constraint] |= bit(j);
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

static bool is_linear_in(Graph *g, Expr residual, Expr unknown) {
    Exprs nodes = nodes_under(g->cx, &residual, 1, NULL);
    EACH (i, nodes.count)
        if ((nodes.at[i]->boolean || nodes.at[i]->op == OP_FLOOR) && contains(g->cx, nodes.at[i], unknown))
            return false;
    return !contains(g->cx, derivative(g, residual, unknown), unknown);
}

static void solve_directly(System *system, Expr residual, Expr unknown) {
    Graph *g = system->graph;
    Expr slope = derivative(g, array_element(residual), unknown),
         rest = substitute(g, array_element(residual), unknown, number(g, 0));
    system->solutions[unknown->index] =
        array_like(g, residual, system_resolve(system, over(g, negated(g, rest), slope)));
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
            Expr residual = system_resolve(system, variables[s->solver[j]].equation);
            system->unknowns.at[first++].residual = residual;
        }
}

// For each variable, all those that its solution needs, itself included.
static Set *dependencies(const Structure *s) {
    Graph *g = s->system->graph;
    Set *needs = NEW(g->cx, Set, s->count);
    EACH (j, s->count)
        EACH (k, s->count)
            if (holds_unknown(g->cx, s->system->model->unknowns.at[s->solver[j]].equation, k)) needs[j] |= bit(k);
    EACH (k, s->count)
        EACH (j, s->count)
            if (needs[j] & bit(k)) needs[j] |= needs[k];
    return needs;
}

void constraints_solve(System *system) {
    Context *cx = system->graph->cx;
    const Variable *variables = system->model->unknowns.at;
    int count = system->model->unknowns.count;
    Structure s = {system, count, NEW(cx, Set, count), NEW(cx, Set, count), NEW(cx, int, count)};
    EACH (i, count) {
        s.solver[i] = -1;
        find_incidence(&s, i);
    }
    EACH (i, count) assign(&s, i, &(Set){0});
    EACH (j, count)
        if (s.solver[j] < 0)
            FAIL_AT(cx, variables[j].place,
                    "the constraint does not determine '%s': it must depend on the present value of that variable "
                    "(index 1)",
                    variables[j].name);
    const Set *needs = dependencies(&s);
    Set solved = 0;
    EACH (pass, count)
        EACH (j, count) {
            Set block = 0;
            EACH (k, count)
                if ((needs[j] & bit(k)) && (needs[k] & bit(j))) block |= bit(k);
            if ((solved & bit(j)) || (needs[j] & ~block & ~solved)) continue;
            EACH (k, count)
                if ((block & bit(k)) && (s.indirect[s.solver[k]] & block))
                    FAIL_AT(cx, variables[s.solver[k]].place,
                            "the constraint on '%s' depends on that variable's own past, or holds it in a lag or in an "
                            "integral's weight, which is not supported",
                            variables[k].name);
            solve_block(&s, block);
            solved |= block;
        }
}
