// The implicit method's Jacobian, as arrays of partial derivatives and the cell that each element adds to.
//
// Newton's method converges to the same solution with a rougher matrix, if on shorter steps. So where the whole one
// would be too large, the derivatives that reach furthest are left out.
#include "codegen/generator.h"

typedef enum { REACH_DIAGONAL, REACH_DIRECT, REACH_SUMS, REACH_PAST } Reach;
enum { MOST_ENTRIES = 2000000, MOST_VISITS = 2000000 }; // the second: of nodes, in differentiating
static const double SHORT_LAG = 0.2; // in steps: within this, a past value moves with the present one

typedef struct {
    Expr value, row, column; // each for any combination of the indices
    Indices indices;
    Reach reach;
} Partial;

typedef struct {
    Generator *gen;
    LIST(Partial) partials;
    double visits;
} Finder;

static bool is_atom(Expr e) {
    return e->op == OP_STATE || e->op == OP_UNKNOWN || reads_ring(e) || is_reduction(e) || e->boolean ||
           !(e->uses & USES_SOLUTION);
}

// The algebraic variables come after the tracked values. Returns NULL for what is no column.
static Expr column_of(const Generator *gen, Expr e) {
    bool is_unknown = e->op == OP_UNKNOWN && e->index < gen->unknowns.count;
    if (!is_unknown && e->op != OP_STATE && e->op != OP_PAST) return NULL;
    Expr first =
        number(gen->g, is_unknown ? gen->tracked + gen->tables.guess_of[e->index] : gen->tables.slot_of[e->index]);
    return e->at ? plus(gen->g, first, e->at) : first;
}

static bool is_open(Expr e) { return (e->op == OP_SUM || e->op == OP_PRODUCT) && e->uses & USES_SOLUTION; }

// `outer` is the derivative of the row's equation in e.
static void find_partials(Finder *f, Expr e, Partial outer) {
    Graph *g = f->gen->g;
    Exprs nodes = nodes_under(g->cx, &e, 1, is_atom), sums = {0};
    EACH (i, nodes.count)
        if (is_reduction(nodes.at[i])) PUSH(g->cx, sums, nodes.at[i]);
    EACH (i, nodes.count) {
        Expr atom = nodes.at[i];
        Partial p = outer;
        p.column = column_of(f->gen, atom);
        if (!p.column && !is_open(atom)) continue;
        p.reach = MAX(outer.reach, atom->op == OP_PAST ? REACH_PAST
                                   : !p.column         ? REACH_SUMS
                                   : p.column == p.row ? REACH_DIAGONAL
                                                       : REACH_DIRECT);
        if (p.reach != REACH_DIAGONAL && (f->visits += nodes.count) > MOST_VISITS) continue;
        Rewriter direction = {.graph = g};
        EACH (k, sums.count) rewrite_as(&direction, sums.at[k], number(g, 0));
        rewrite_as(&direction, atom, number(g, 1));
        if (is_number(p.value = times(g, outer.value, derive(&direction, e)), 0)) continue;
        if (atom->op == OP_PAST) {
            Expr now = time_now(g), reach = times(g, number(g, SHORT_LAG), minus(g, leaf(g, OP_UNTIL, 0), now));
            p.value = when(g, less(g, minus(g, now, reach), atom->arg[0]), p.value, number(g, 0));
        }
        if (p.column) {
            PUSH(g->cx, f->partials, p);
            continue;
        }
        Expr sum = clear_of(g, atom, outer.indices);
        if (!is_reduction(sum)) continue;
        if (sum->op == OP_PRODUCT) p.value = times(g, p.value, over(g, atom, sum->arg[0]));
        p.indices |= sum->at->free;
        if (indices_size(g, p.indices) <= MOST_ENTRIES) find_partials(f, sum->arg[0], p);
    }
}

static void add_equations(Finder *f, Expr equations, int first_row) {
    Graph *g = f->gen->g;
    Expr at = array_position(equations), row = at ? plus(g, number(g, first_row), at) : number(g, first_row);
    find_partials(f, array_element(equations), (Partial){number(g, 1), row, NULL, row->free, REACH_DIAGONAL});
}

// Returns false if there are too many.
static bool list_cells(const Finder *f, Reach reach, Cells *cells, Exprs *values) {
    Graph *g = f->gen->g;
    const Model *model = f->gen->system->model;
    cells->count = values->count = 0;
    EACH (i, f->partials.count) {
        const Partial *p = &f->partials.at[i];
        if (p->reach > reach) continue;
        if (cells->count + indices_size(g, p->indices) > MOST_ENTRIES) return false;
        PUSH(g->cx, *values, closure_over(g, p->value, p->indices).array);
        const double *rows = p->indices ? model_fixed_array(model, closure_over(g, p->row, p->indices).array)
                                        : &p->row->value,
                     *columns = p->indices ? model_fixed_array(model, closure_over(g, p->column, p->indices).array)
                                           : &p->column->value;
        EACH (k, (int)indices_size(g, p->indices)) PUSH(g->cx, *cells, (Cell){(int)rows[k], (int)columns[k]});
    }
    return true;
}

// From profiles: a step has some three iterations, and a product in both complex systems is eight multiply-adds.
static int relative_cost(const Generator *gen) {
    enum { EXPLICIT_STATE = 200, IMPLICIT_STATE = 600, PRODUCT = 12, SOLUTIONS = 4 };
    double own = 16 * gen->work + IMPLICIT_STATE * gen->tracked +
                 PRODUCT * (gen->skyline.work + SOLUTIONS * gen->skyline.entries);
    return (int)ceil(own / (6 * gen->work + EXPLICIT_STATE * gen->tracked));
}

const char *generate_jacobian(Generator *gen) {
    Finder f = {.gen = gen};
    EACH (k, gen->by_slot.count)
        add_equations(&f, for_stage(gen->l, gen->rates.at[k]), gen->tables.slot_of[gen->by_slot.at[k]]);
    EACH (i, gen->unknowns.count)
        add_equations(&f, held_for_stage(gen->l, gen->system->unknowns.at[i].residual),
                      gen->tracked + gen->tables.guess_of[i]);
    Cells cells = {0};
    Exprs values = {0};
    for (int reach = REACH_PAST; reach >= REACH_DIAGONAL; reach--) {
        if (!list_cells(&f, (Reach)reach, &cells, &values) && reach != REACH_DIAGONAL) continue;
        gen->skyline = skyline_of(gen->cx, gen->tracked + gen->tables.guess_of[gen->unknowns.count], &cells);
        if (gen->skyline.entries <= MOST_ENTRIES) break;
    }
    skyline_tabulate(gen->g, &gen->skyline, &cells);
    gen->partials = cells.count;
    gen->implicit_cost = relative_cost(gen);
    gen->text = (Text){.cx = gen->cx};
    gen->tables.constants.is_closed = true;
    Emitter e = stage_function_begin(gen, "jacobian", "wide until, Column partials", held_for_stage);
    e.fetches_ahead = true;
    emit_array(&e, "partials", &values, AS_REAL);
    function_end(gen, &e);
    return gen->text.data;
}
