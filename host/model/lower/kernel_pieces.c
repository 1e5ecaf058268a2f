#include "model/lower/kernel_pieces.h"
#include "model/lower/age.h"
#include "model/pilots.h"

enum {
    MOST_CUTS = 128,
    MOST_HALVINGS = 24,
    MOST_MODES = 2000,
    MODES_OF_PIECE = 56,
    MODES_OF_TAIL = 160,
    MOST_ELEMENTS_TRIED = 48
};
// Pilots that reach less far are tried if need be. The members beyond them are then checked like any other.
static const double REACHES[] = {4, 3, 2};
static const double TOLERANCE_SHARE = 0.3, TIGHTEST = 1e-9, LOOSEST = 1e-5;
static const double BEYOND_PILOTS = 30; // times the tolerance, that a member's own fit may be off by
static const double NEGLIGIBLE = 1e-13; // of the kernel's total
// A close fit needs terms that cancel.
static const double SINGLE_GAIN = 30, LEAST_GAIN = 300, LARGEST_GAIN = 3e4, GAIN_BY_TOLERANCE = 1e-4;
static const double LATE_START = 0.15; // of its end: a fading kernel that starts later than this begins with a lag
// In widths. Errors die away at these rates, and an analysis sees the modes as roots there.
static const double CUT_OFF_DECAY = 4, FADING_DECAY = 8;

typedef struct {
    System *system;
    Graph *g;
    Expr weight, negligible; // the second: a piece's total
    Pilots *pilots;
    Pieces pieces;
    int modes;
    Expr is_sound; // for what the pilots could not show
} Cutter;

// An analysis compares fits, whose own roots must then differ.
static Demand demand_of(const System *system, bool fades) {
    const TimeSettings *time = &system->model->time;
    bool analyses = system->kind == SYSTEM_ANALYSIS;
    double tolerance =
        analyses ? TIGHTEST : TOLERANCE_SHARE * fmin(time->tolerance, time->accuracy ? time->accuracy / 10 : 1);
    return (Demand){fades,
                    analyses,
                    (fades ? FADING_DECAY : CUT_OFF_DECAY) * (analyses ? pow(system->spectral_nodes / 4.0, 0.35) : 1),
                    fmin(fmax(tolerance, TIGHTEST), LOOSEST),
                    time->single && !analyses ? SINGLE_GAIN
                                              : fmin(fmax(GAIN_BY_TOLERANCE / tolerance, LEAST_GAIN), LARGEST_GAIN),
                    fades ? MODES_OF_TAIL : MODES_OF_PIECE};
}

static Expr density_at(const Cutter *c, Piece piece, Expr share) {
    Expr width = minus(c->g, piece.to, piece.from);
    return when(c->g, less(c->g, piece.from, piece.to),
                times(c->g, width, at_age(c->g, c->weight, plus(c->g, piece.from, times(c->g, share, width)))),
                number(c->g, 0));
}

static Expr total_of(const Cutter *c, Piece piece) {
    return piece.fades ? number(c->g, 1) : graph_node(c->g, OP_AGE_SUM, 0, c->weight, piece.from, piece.to);
}

static Expr size_of(const Cutter *c, Expr from, Expr to) {
    return age_sum(c->g, unary(c->g, OP_ABS, c->weight), from, to);
}

static Expr is_negligible(const Cutter *c, Piece piece) {
    return piece.fades ? unary(c->g, OP_NOT, less(c->g, piece.from, piece.to))
                       : binary(c->g, OP_AND, is_finite(c->g, c->negligible),
                                at_most(c->g, size_of(c, piece.from, piece.to), c->negligible));
}

// The pilots are shared out among some of the root's elements. This is for one of those.
static Tape *element_tape(const Cutter *c, Expr root, int element, int elements, int *columns) {
    Graph *g = c->g;
    int position = (int)(element * (indices_size(g, root->free) - 1) / MAX(elements - 1, 1)),
        first = element * PILOTS / elements;
    Expr own = array_nth(g, array_of(g, root, dense_position(g, root->free)), position);
    *columns = (element + 1) * PILOTS / elements - first;
    return pilots_tape(c->pilots, &own, 1, first, *columns);
}

static int elements_tried(const Graph *g, Expr e) { return (int)fmin(indices_size(g, e->free), MOST_ELEMENTS_TRIED); }

// Leaves out the pilots whose parameters are impossible or whose piece is negligible, and each that repeats the one
// before.
static int sample(Cutter *c, Piece piece, double *kernels) {
    Expr share = leaf(c->g, OP_INPUT, 0), density = density_at(c, piece, share), total = total_of(c, piece);
    int elements = elements_tried(c->g, density), columns = 0, kept = 0;
    bool dropped = false;
    for (int element = 0, first = 0; element < elements; element++, first += columns) {
        Tape *tape = element_tape(c, density, element, elements, &columns);
        EACH (node, KERNEL_NODES) {
            double place = 0, weight = 0, *places = tape_row(tape, share);
            kernel_node(node, &place, &weight);
            EACH (j, columns) places[j] = place;
            tape_run(tape, columns);
            EACH (j, columns) kernels[(first + j) * KERNEL_FEATURES + node] = weight * tape_root(tape, 0)[j];
        }
        tape =
            element_tape(c, when(c->g, is_negligible(c, piece), number(c->g, NAN), total), element, elements, &columns);
        tape_run(tape, columns);
        EACH (j, columns) kernels[(first + j) * KERNEL_FEATURES + KERNEL_NODES] = tape_root(tape, 0)[j];
    }
    EACH (pilot, PILOTS) {
        const double *own = kernels + (ptrdiff_t)pilot * KERNEL_FEATURES;
        double *place = kernels + (ptrdiff_t)kept * KERNEL_FEATURES;
        bool is_sound = true, is_new = !kept;
        EACH (i, KERNEL_FEATURES)
            is_sound = is_sound && isfinite(own[i]), is_new = is_new || own[i] != place[i - KERNEL_FEATURES];
        EACH (i, is_sound && is_new ? KERNEL_FEATURES : 0) place[i] = own[i];
        kept += is_sound && is_new;
        dropped = dropped || !is_sound;
    }
    if (dropped) c->is_sound = binary(c->g, OP_AND, c->is_sound, is_finite(c->g, total));
    return kept;
}

// Zero unless it is late, since a short lag is dear.
static Expr start_of_tail(const Cutter *c, Expr from, Expr to) {
    Expr is_late = less(c->g, times(c->g, number(c->g, LATE_START), to), from);
    bool found = false;
    for (int element = 0, elements = elements_tried(c->g, is_late), columns = 0; element < elements; element++) {
        Tape *tape = element_tape(c, is_late, element, elements, &columns);
        tape_run(tape, columns);
        EACH (j, columns) found = found || tape_root(tape, 0)[j] != 0;
    }
    return found ? when(c->g, is_late, from, number(c->g, 0)) : number(c->g, 0);
}

static Exprs inputs_of(const Cutter *c, Piece piece) {
    Exprs inputs = {0};
    EACH (k, piece.fit->inputs) {
        double place = 0, weight = 0;
        if (piece.fit->features[k] < KERNEL_NODES) kernel_node(piece.fit->features[k], &place, &weight);
        Expr input =
            weight ? times(c->g, number(c->g, weight), density_at(c, piece, number(c->g, place))) : total_of(c, piece);
        EACH (j, k)
            input =
                minus(c->g, input, times(c->g, number(c->g, piece.fit->earlier[k * MOST_INPUTS + j]), inputs.at[j]));
        PUSH(c->g->cx, inputs, input);
    }
    return inputs;
}

// A piece that cannot be fitted whole is halved.
static bool add_piece(Cutter *c, Piece piece, int halvings) {
    Graph *g = c->g;
    double *kernels = NEW(g->cx, double, PILOTS *KERNEL_FEATURES);
    piece.fit = exponentials_fit(g->cx, kernels, sample(c, piece, kernels), demand_of(c->system, piece.fades));
    if (piece.fit) {
        piece.inputs = inputs_of(c, piece);
        if (piece.fit->modes)
            PUSH(g->cx, c->pieces, piece);
        else
            c->is_sound = binary(g, OP_AND, c->is_sound, is_negligible(c, piece));
        return (c->modes += piece.fit->modes) <= MOST_MODES;
    }
    Expr middle = times(g, number(g, 0.5), plus(g, piece.from, piece.to));
    return !piece.fades && halvings < MOST_HALVINGS &&
           add_piece(c, (Piece){.from = piece.from, .to = middle}, halvings + 1) &&
           add_piece(c, (Piece){.from = middle, .to = piece.to}, halvings + 1);
}

// Those of a floor, as in a histogram by days, unless the members differ in which there are.
static void find_steps(const Cutter *c, Expr from, Expr to, Exprs *cuts) {
    Graph *g = c->g;
    Exprs nodes = nodes_under(g->cx, &c->weight, 1, is_constant);
    EACH (i, nodes.count) {
        if (nodes.at[i]->op != OP_FLOOR || is_constant(nodes.at[i])) continue;
        Expr x = nodes.at[i]->arg[0], ends[] = {at_age(g, x, from), at_age(g, x, to)}, both = plus(g, ends[0], ends[1]);
        if (both->free || model_varies(c->system->model, both)) continue;
        double range[2];
        model_fixed_values(g->cx, c->system->model, ends, 2, range);
        double first = floor(fmin(range[0], range[1])) + 1;
        for (int k = 0; first + k < fmax(range[0], range[1]) && k <= MOST_CUTS; k++)
            age_find_cuts(g, less(g, x, number(g, first + k)), cuts);
    }
}

static bool cut(Cutter *c, Expr convolution, Place place) {
    Graph *g = c->g;
    Expr from = convolution->arg[1]->arg[1], to = convolution->arg[1]->arg[2];
    if (convolution->index & KERNEL_FADES)
        return add_piece(c, (Piece){.from = start_of_tail(c, from, to), .to = to, .fades = true}, 0);
    Exprs cuts = {0};
    c->negligible = times(g, number(g, NEGLIGIBLE), size_of(c, from, to));
    find_steps(c, from, to, &cuts);
    age_find_cuts(g, c->weight, &cuts);
    age_find_knots(g, c->weight, &cuts);
    if (cuts.count > MOST_CUTS) FAIL_AT(g->cx, place, "this weight has more corners than the limit of %d", MOST_CUTS);
    age_sort(g, &cuts);
    EACH (i, cuts.count + 1) {
        Expr next =
            i < cuts.count ? binary(g, OP_MIN, binary(g, OP_MAX, cuts.at[i], convolution->arg[1]->arg[1]), to) : to;
        if (next != from && !add_piece(c, (Piece){.from = from, .to = next}, 0)) return false;
        from = next;
    }
    return true;
}

static Expr squared_length(Graph *g, const double *matrix, Exprs vector) {
    Expr sum = number(g, 0);
    EACH (i, vector.count) {
        Expr row = number(g, 0);
        EACH (k, vector.count) row = plus(g, row, times(g, number(g, matrix[i * vector.count + k]), vector.at[k]));
        sum = plus(g, sum, times(g, row, row));
    }
    return sum;
}

static void require_good_fit(const Cutter *c, Place place) {
    Graph *g = c->g;
    Expr error = number(g, 0), norm = error;
    EACH (i, c->pieces.count) {
        const Piece *piece = &c->pieces.at[i];
        error = plus(g, error, squared_length(g, piece->fit->error, piece->inputs));
        norm = plus(g, norm, squared_length(g, piece->fit->norm, piece->inputs));
    }
    Expr holds =
        at_most(g, error, times(g, number(g, pow(BEYOND_PILOTS * demand_of(c->system, false).tolerance, 2)), norm));
    PUSH(g->cx, c->system->requirements,
         (Requirement){
             holds_for_all(g, binary(g, OP_AND, c->is_sound, holds)), place,
             "this kernel is not finite, or is too unlike the others of the ensemble to share their exponentials",
             false});
}

Pieces kernel_pieces(System *system, Expr convolution, Place place) {
    Graph *g = system->graph;
    EACH (k, LENGTH(REACHES)) {
        Cutter c = {.system = system,
                    .g = g,
                    .is_sound = number(g, 1),
                    .weight = convolution->arg[1]->arg[0],
                    .pilots = pilots_new(system->model, REACHES[k], system->kind == SYSTEM_ANALYSIS)};
        if (!cut(&c, convolution, place)) continue;
        require_good_fit(&c, place);
        return c.pieces;
    }
    FAIL_AT(g->cx, place,
            "this kernel is too rough, or its shape varies too widely, to be resolved to the tolerance; loosen that, "
            "or narrow the parameters");
}
